"""Each route answers with what the command or the library's call of that name gives."""

import json
from urllib.parse import quote

import pytest

import matchstore
from matchstore import json_output
from matchstore.model.modes import MODES
from matchstore.model.ops import OP_NAMES
from tests.server.harness import answer
from tests.tools import churn, mixed

EVERY_OP = [
    {"op": "join", "u": "cab", "capacity": 2, "minimum": 1},
    {"op": "add", "u": "ann", "v": "cab", "weight": 2.5, "time": "2024-01-01T00:00:00Z"},
    {"u": "bob", "v": "cab", "time": 1704067260},
    ["add", "cy", "van", 1704067270],
    {"op": "renew", "u": "bob", "v": "cab", "time": 1704067280},
    {"op": "weigh", "u": "bob", "v": "cab", "weight": 4, "time": 1704067280},
    ["hold", "ann", "cab"],
    {"op": "release", "u": "ann", "v": "cab"},
    ["forbid", "cy", "cab"],
    ["forbid", "ann", "van"],
    ["allow", "cy", "cab"],
    {"op": "inertia", "inertia": 0.5},
    ["join", "dee"],
    ["leave", "dee"],
    ["add", "eve", "van", 1704067290],
    ["remove", "eve", "van"],
    {"op": "prune"},
]


def test_a_query_answers_with_the_json_of_its_command(serve, db, cli):
    server = serve(db=db)
    server.create(mode="assignment", window="1h")
    for row in EVERY_OP:
        server.commit(row)
    events = server.get("/sessions/s/events").json["events"]
    assert {event["op"] for event in events} == set(OP_NAMES)
    queries = [
        ("matching", {"at": 7}, "--at 7"),
        ("matching", {"at_time": 1704067265}, "--at-time 1704067265"),
        ("edges", {"as_of": events[3]["committed_at"]}, f"--as-of {events[3]['committed_at']}"),
        ("forbidden", {}, ""),
        ("waiting", {"at": 15, "side": "left"}, "--at 15 --side left"),
        ("waiting", {"at": 1, "short": "true"}, "--at 1 --short"),
        ("mate", {"vertex": "ann"}, "ann"),
        ("mates", {"vertex": "cab"}, "cab"),
        ("why", {"vertex": "eve", "at": 15}, "eve --at 15"),
        ("history", {"vertex": "cab", "start": 3, "end": 9}, "cab --from 3 --to 9"),
        ("diff", {"start": 2, "end": 9}, "2 9"),
    ]
    common = ("--db", db, "--session", "s", "--json")
    for name, query, arguments in queries:
        printed = cli(name, *arguments.split(), *common).stdout
        assert server.get(f"/sessions/s/{name}", **query).text == printed
    assert server.get("/sessions/s").text == cli("status", *common).stdout
    assert server.get("/sessions").json == cli.json("sessions", "--db", db)
    assert events == list(map(json.loads, cli("log", *common).stdout.splitlines()))

    server.create("again", mode="assignment", window="1h")
    server.commit(*events[:6], to="again")
    again, original = server.get("/sessions/again/edges"), server.get("/sessions/s/edges", at=6)
    assert again.json == original.json


@pytest.mark.parametrize("mode", MODES)
def test_a_receipt_is_that_of_the_command(serve, cli, mode):
    server = serve()
    settings = {"seed": 1} if MODES[mode].seeded else {}
    settings |= {"minimum": (1, 0)} if MODES[mode].minimums else {}
    server.create(mode=mode, **settings)
    with matchstore.open() as store:
        store.session(mode=mode, **settings).init()
    for op, u, v in [("add", "a", "b"), ("add", "c", "b"), ("add", "c", "b"), ("remove", "a", "b")]:
        assert server.post([op, u, v]).text == cli(op, u, v, "--json").stdout


def test_put_creates_a_session_once(serve):
    server, settings = serve(), {"mode": "assignment", "capacity": [1, 3], "auto_prune": True}
    assert server.get("/sessions").json == {"sessions": []}
    assert server.post(["a", "b"]).problem == (404, "session_not_found")
    racing = [server.send("PUT", "/sessions/s", settings) for _ in range(4)]
    answers = list(map(answer, racing))
    assert sorted(one.status for one in answers) == [200, 200, 200, 201]
    assert all(one.json.items() >= settings.items() for one in answers)
    assert server.request("PUT", "/sessions/s", {"mode": "fast"}).problem == (
        409,
        "settings_mismatch",
    )
    assert server.request("PUT", "/sessions/s", {"auto_prune": False}).json["auto_prune"] is False
    assert server.request("PUT", "/sessions/plain").json["mode"] == "fast"
    assert server.request("PUT", "/sessions/bad", {"capacity": [1, 3]}).status == 422
    assert server.get("/sessions/bad").problem == (404, "session_not_found")


def test_names_may_hold_anything(serve):
    server, name, vertex = serve(), "a/updates?é %2F#", "x&y=/+ ü"
    server.create(path := quote(name, safe=""))
    server.commit([vertex, 7], to=path)
    assert server.get(f"/sessions/{path}").json["session"] == name
    assert server.get(f"/sessions/{path}/mates", vertex=vertex).json["mates"] == [7]
    assert server.get(f"/sessions/{path}/mates", vertex=7).json["mates"] == [vertex]


def test_the_options_of_a_write(api):
    api.commit(["join", "a"], ["a", "b"], ["a", "c"], ["d", "e"])
    stale = api.post(["x", "y"], expect=3)
    assert stale.problem == (409, "unexpected_index")
    repeated = api.post(["a", "b"], strict=True)
    assert repeated.problem == (422, "no_change") and '`"strict": true`' in repeated.json["detail"]
    assert api.post(["hold", "a", "e"]).problem == (409, "edge_not_found")
    assert api.commit(["a", "z"], joined_only=True)["skipped_by_reason"]["not_joined"] == 1
    assert api.commit(["a", "f"], ["a", "c"], replace=["a"], expect=4)["removed"] == 1
    assert sorted(api.get("/sessions/s/edges").json["edges"]) == [
        ["a", "c"],
        ["a", "f"],
        ["d", "e"],
    ]
    api.commit(["d", "e"], replace=True)
    assert api.get("/sessions/s/edges").json["edges"] == [["d", "e"]]


@pytest.mark.parametrize("row", [("add", "a", 1), ("add", "a", 1, 50, 2.5), ("remove", "b", 2)])
def test_a_key_is_shared_with_the_library(serve, row):
    server = serve()
    server.create(mode="assignment")
    server.commit(["b", 2])
    first = server.commit(row, key="clé".encode())
    assert server.commit(row, key="clé".encode()) == first and first["index"] == 2
    assert server.post(["x", "y"], key="clé".encode()).problem == (409, "key_reused")
    with matchstore.open(server.db) as store:
        assert store.session("s").append([row], key="clé").index == store.session("s").index == 2


def test_expire_moves_the_window(api):
    api.create("recent", window=60)
    api.commit(["add", "a", "b", 1000], to="recent")
    expired = api.request("POST", "/sessions/recent/expire", {"time": 2000, "expect": 1})
    assert expired.json["unmatched"] == [["a", "b"]]
    assert api.request("POST", "/sessions/s/expire", {}).problem == (422, "no_window")


@pytest.mark.parametrize("kind", ["events", "commits"])
def test_pages_cover_the_log_once(api, kind):
    for seed in range(9):
        api.commit(*churn(seed, 7, name=mixed))
    found, start = [], 1
    while start is not None:
        page = api.get(f"/sessions/s/{kind}", start=start, limit=4).json
        assert 0 < len(page[kind]) <= 4
        found, start = found + page[kind], page["next"]
    with matchstore.open(api.db) as store:
        assert found == json.loads(json_output.encode(getattr(store.session("s"), kind)()))


def test_long_lists_are_encoded_like_short_ones(api, cli):
    assert len(api.commit(*([v, f"v{v}"] for v in range(2500)))["matched"]) == 2500
    printed = cli("matching", "--db", api.db, "--session", "s", "--json").stdout
    assert api.get("/sessions/s/matching").text == printed


def test_names_text_turns_every_vertex_into_a_string_and_nothing_else(api):
    def as_text(value):
        if isinstance(value, dict):
            return {key: as_text(item) for key, item in value.items()}
        if isinstance(value, list):
            return list(map(as_text, value))
        return str(value) if type(value) is int and value > 2**53 else value

    a, b, c, d = (2**60 + n for n in range(4))
    rows = [[str(a), b], [b, c], ["hold", a, b], ["forbid", a, d]]
    receipt = api.request("POST", "/sessions/s/updates?names=text", {"updates": rows}).json
    assert (receipt["matched"], receipt["index"]) == ([[str(a), str(b)]], 4)
    queries = dict.fromkeys(("matching", "edges", "forbidden", "waiting", "events", "commits"), ())
    queries |= {name: {"vertex": a} for name in ("mate", "mates", "why", "history")}
    for name, query in (queries | {"diff": {"start": 0}}).items():
        plain = api.get(f"/sessions/s/{name}", **dict(query)).json
        text = api.get(f"/sessions/s/{name}", **dict(query), names="text").json
        assert text == as_text(plain) != plain
    assert next(api.feed(start=1, names="text"))["matched"] == receipt["matched"]


def test_history_that_is_gone_or_yet_to_come(api):
    for v in range(4):
        api.commit([v, v + 10])
    with matchstore.open(api.db) as store:
        store.session("s").compact(2)
    for path in ("matching?at=1", "events?from=1", "feed?from=2"):
        assert api.get(f"/sessions/s/{path}").problem == (410, "history_compacted")
    assert next(api.feed(last_id=2))["index"] == 3
    cut, whole = (api.get("/sessions/s/history", vertex=0, **q) for q in ({}, {"start": 3}))
    assert [one.headers["Matchstore-First-Index"] for one in (cut, whole)] == ["2", None]
    assert api.get("/sessions/s/matching", at=5).problem == (422, "index_out_of_range")
    assert api.get("/sessions/s/mates", vertex="nobody").problem == (404, "vertex_not_found")


def test_a_dropped_session_stays_dropped_until_it_is_created_again(api):
    api.commit(["a", "b"])
    feed = api.feed()
    with matchstore.open(api.db) as store:
        store.session("s").drop()
        assert [event["code"] for event in feed] == ["session_dropped"]
        assert api.post(["c", "d"]).problem == (404, "session_not_found")
        assert store.sessions() == []
        api.create()
        api.commit(["c", "d"])
        store.session("s").drop()
        store.session("s").add("e", "f")
    assert api.commit(["g", "h"])["index"] == 2


def test_metrics_follow_requests_commits_and_sessions(api):
    api.commit(["a", "b"], ["b", "c"], ["join", "d"])
    api.post(["a", "b"], expect=0)
    api.get("/sessions/s/matching")
    for route, status in [("updates", "200"), ("updates", "409"), ("matching", "200")]:
        assert api.metric("requests_total", route=route, status=status) == 1
    assert api.metric("commit_seconds_count") == 2 and api.metric("commit_seconds_sum") > 0
    totals = [api.metric(f"session_{what}", session="s") for what in ("index", "edges", "pairs")]
    assert totals == [3, 2, 1]
    assert (api.metric("pending_writes"), api.metric("loaded_sessions")) == (0, 1)


def test_a_monitor_may_ask_for_health_with_head(api):
    assert api.request("HEAD", "/healthz").status == 200
