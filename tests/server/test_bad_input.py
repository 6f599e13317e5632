"""Bad input gets a 4xx that names the cause. Nothing is written, and nobody else is harmed."""

import json
import random
from collections import Counter

import pytest

import matchstore
from matchstore.model.modes import MODES
from matchstore.model.ops import OP_NAMES
from tests.durability.effort import rounds
from tests.durability.workers import wait_until
from tests.server.harness import Server, answer

UPDATES = "/sessions/s/updates"
GOOD = {"u": "a", "v": "b"}


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    folder = tmp_path_factory.mktemp("shared")
    with Server(str(folder / "store.db"), folder / "log", "--max-body", 100_000) as server:
        server.create(mode="assignment")
        yield server


@pytest.fixture
def untouched(shared):
    yield shared
    assert [(s["session"], s["index"]) for s in shared.get("/sessions").json["sessions"]] == [
        ("s", 0)
    ]


def head(length, *more):
    lines = [f"POST {UPDATES} HTTP/1.1", "Host: localhost", "Content-Type: application/json", *more]
    lines += [] if length is None else [f"Content-Length: {length}"]
    return "\r\n".join([*lines, "", ""]).encode()


@pytest.mark.parametrize(
    ("body", "status", "code", "cause"),
    [
        (b"", 400, "malformed_json", "column 1"),
        (b'{"updates": [', 400, "malformed_json", "column 14"),
        (b'{"updates": ["\xff"]}', 400, "malformed_json", "UTF-8"),
        (b'{"updates": [], "updates": []}', 400, "malformed_json", "twice"),
        (b'{"updates": [{"u": 1, "v": 2, "weight": NaN}]}', 400, "malformed_json", "NaN"),
        pytest.param(b"9" * 5000, 400, "malformed_json", "digits", id="digits"),
        pytest.param(b"[" * 50_000, 400, "nesting_too_deep", "16 levels", id="nesting"),
        pytest.param(b" " * 100_001, 413, "body_too_large", "100,000 bytes", id="size"),
        ([], 422, "invalid_field", "The body should be an object"),
        ({}, 422, "missing_field", "`updates`"),
        ({"updates": "a b"}, 422, "invalid_field", "`updates`"),
        ({"updates": [GOOD], "key": "k"}, 422, "unknown_field", "`key`"),
        ({"updates": [GOOD], "\ud800": 1}, 422, "invalid_field", "unicode"),
        ({"updates": [GOOD], "expect": "0"}, 422, "invalid_field", "`expect`"),
        ({"updates": [GOOD], "strict": 1}, 422, "invalid_field", "`strict`"),
        ({"updates": [GOOD], "replace": "a"}, 422, "invalid_field", "`replace`"),
        ({"updates": [GOOD], "replace": ["z"]}, 422, "edge_outside_scope", "`replace`"),
        ({"updates": [["leave", "a"]], "replace": True}, 422, "bad_row", "only edges"),
    ],
)
def test_a_bad_body(untouched, body, status, code, cause):
    refused = untouched.request("POST", UPDATES, body)
    assert refused.problem == (status, code) and cause in refused.json["detail"]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (7, "should be an object"),
        ([], "neither"),
        (["add", "a"], "neither"),
        (["c", ["d"]], "cannot be a vertex"),
        (["add", "c", "d", {}], "time"),
        (["add", "c", "d", None, [1]], "weight"),
        (["join", "c", "many"], "capacity"),
        ({"u": "c"}, "both `u` and `v`"),
        ({"op": "join", "u": "c", "v": "d"}, "no `v`"),
        ({"op": "marry", "u": "c", "v": "d"}, "unknown `op`"),
        ({"op": "inertia"}, "inertia"),
        ({"u": "c", "v": "d", "wieght": 1}, "wieght` is unknown"),
        ({"u": "c", "v": 1.5}, "an integer or a string"),
        ({"u": "c", "v": True}, "an integer or a string"),
        ({"u": "c", "v": 2**63}, "64 signed bits"),
        ({"u": "c", "v": " "}, "empty"),
        ({"u": "c", "v": "\ud800"}, "surrogate"),
        ({"u": "c", "v": "d", "time": "soon"}, "soon"),
        ({"u": "c", "v": "d", "time": 1e300}, "time"),
        ({"u": "c", "v": "d", "weight": 1e300}, "weight"),
        ({"u": "c", "v": "d", "weight": 10**400}, "weight"),
        ({"u": "c", "v": "d", "capacity": 2}, "`capacity`"),
    ],
)
def test_a_bad_row_is_refused_alone_and_with_good_ones(untouched, row, cause):
    for rows in ([row], [GOOD, row], [GOOD] * 1000 + [row]):
        refused = untouched.post(*rows)
        assert refused.problem[0] == 422 and cause in refused.json["detail"]


@pytest.mark.parametrize(
    ("line", "status", "code"),
    [
        ("GET /sessions/s/matching?at=x", 422, "invalid_parameter"),
        ("GET /sessions/s/matching?at=0&at=0", 422, "invalid_parameter"),
        ("GET /sessions/s/matching?at=0&as_of=1", 422, "invalid_input"),
        ("GET /sessions/s/matching?as_of=noon", 422, "invalid_input"),
        ("GET /sessions/s/matching?index=0", 422, "unknown_parameter"),
        ("GET /sessions/s/why", 422, "missing_parameter"),
        ("GET /sessions/s/why?vertex=%FF", 400, "wrong_encoding"),
        ("GET /sessions/s/feed?vertex=", 422, "invalid_input"),
        ("GET /sessions?names=numbers", 422, "invalid_parameter"),
        ("POST /sessions/s/updates?strict=true", 422, "unknown_parameter"),
        ("PUT /sessions/%FF", 400, "wrong_encoding"),
        ("PUT /sessions/%00", 422, "invalid_input"),
        ("DELETE /sessions/s", 405, "wrong_method"),
        ("GET /sessions/s/updates", 405, "wrong_method"),
        ("GET /session", 404, "no_such_route"),
    ],
)
def test_a_bad_url(untouched, line, status, code):
    assert untouched.request(*line.split()).problem == (status, code)


@pytest.mark.parametrize("mode", MODES)
def test_a_random_write_is_applied_or_refused_whole(serve, mode):
    """Its rows are nearly right, so they reach further than those made from the schema."""
    rng, statuses, index = random.Random(mode), Counter(), 0
    odd = [None, True, "", "+", "prune", -1, 0, 2**31, 2**64, 10**400, 1e-9, 1e18, [], {}, [[1]]]

    def cell(usual):
        return rng.choice(odd if rng.random() < 0.08 else usual)

    def row():
        op = cell(("add",) * 12 + OP_NAMES)
        cells = [op, cell("abc"), cell([1, 2, 3]), cell([None, 50, "1970-01-02"]), cell([2, 0.5])]
        cells = [*cells, cell([1])][: rng.choice([1, 2, 2, 3, 3, 3, 3, 3, 3, 4, 5, 6])]
        keys = ["op", "u", "v", "time", cell(["weight"] * 3 + ["capacity", "inertia"]), "minimum"]
        return rng.choice([cells, dict(zip(map(str, keys), cells, strict=False))])

    server = serve()
    server.create(mode=mode, window="1h")
    for _ in range(rounds(250, 5000)):
        options = {"replace": cell([False] * 8 + [True, ["a"]]), "strict": rng.random() < 0.1}
        done = server.post(*(row() for _ in range(rng.choice([1, 1, 2, 3]))), **options)
        statuses[done.status] += 1
        index = done.json.get("index", index)
    assert statuses.keys() <= {200, 409, 422} and min(statuses[200], statuses[422]) > 30
    with matchstore.open(server.db) as store:
        assert store.session("s").index == index and store.session("s").verify().ok


def test_bad_headers(untouched):
    body = {"updates": [GOOD]}
    form = untouched.request("POST", UPDATES, body, {"Content-Type": "text/plain"})
    assert form.problem == (415, "not_json")
    assert untouched.post(GOOD, key="k" * 256).problem == (422, "invalid_input")
    resumed = untouched.request("GET", "/sessions/s/feed", headers={"Last-Event-ID": "x"})
    assert resumed.problem == (422, "invalid_header")
    assert answer(untouched.raw(b"HELLO\r\n\r\n")).problem == (400, "malformed_request")
    endless = untouched.raw(b"GET /sessions HTTP/1.1\r\nX: " + b"x" * 66_000)
    assert answer(endless).problem == (431, "headers_too_large")


def test_a_body_of_unknown_length_ends_at_the_limit(untouched):
    chunks = (b"2710\r\n" + b" " * 10_000 + b"\r\n") * 11
    client = untouched.raw(head(None, "Transfer-Encoding: chunked") + chunks)
    assert answer(client).problem == (413, "body_too_large")


def test_a_client_that_vanishes_within_its_body_writes_nothing(untouched):
    def refusals():
        return untouched.metric("requests_total", route="updates", status="400") or 0

    before, body = refusals(), json.dumps({"updates": [GOOD]}).encode()
    untouched.raw(head(len(body) + 1) + body).close()
    wait_until(lambda: refusals() == before + 1)


def test_clients_that_stall_are_cut_off_while_others_are_served(serve):
    server = serve("--client-timeout", 1.5)
    server.create()
    feed = server.feed()
    stalled = [server.raw(data) for data in (b"", b"GET /sess", head(100) + b'{"updates"') * 20]
    assert server.commit(GOOD)["index"] == 1
    assert {answer(client).problem for client in stalled} == {(408, "request_timeout")}
    server.commit(["c", "d"])
    assert len(feed.until(2)) == 2  # an idle feed has not stalled


def test_an_offer_of_http2_does_not_lose_the_body(api):
    body = json.dumps({"updates": [["b", "h2c"]]}).encode()
    offer = head(len(body), "Connection: Upgrade, HTTP2-Settings", "Upgrade: h2c")
    assert answer(api.raw(offer + body)).json["matched"] == [["b", "h2c"]]


def test_a_client_that_stalls_in_a_pipelined_request_is_cut_off(serve):
    server = serve("--client-timeout", 0.3)
    server.create()
    with server.raw(b"GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n" + head(100)) as client:
        assert b"request_timeout" in client.makefile("rb").read()
