"""A feed sends every commit once and in order, from wherever it starts."""

import json
import sqlite3
from contextlib import closing

import matchstore
from matchstore import json_output
from matchstore.server import commit_log, fan_out, feed_stream
from tests.durability.bouncer import pgbouncer
from tests.durability.workers import wait_until
from tests.tools import churn, sql

NEVER = 3600  # seconds between polls
OPEN = b"GET /sessions/s/feed HTTP/1.1\r\nHost: localhost\r\n\r\n"


def commits(db):
    with matchstore.open(db) as store:
        return json.loads(json_output.encode(store.session("s").commits()))


def large(n):
    """Rows whose commit takes about 400 kB in a feed."""
    return [[f"{n} {v} {'u' * 1000}", f"{n} {v} {'v' * 1000}"] for v in range(200)]


def test_a_feed_starts_now_or_at_from_or_after_the_last_id(serve, db):
    server = serve("--poll", NEVER, db=db)
    server.create()
    for v in (0, 10, 20):
        server.commit([v, v + 1], [v + 2, v + 3])
    feeds = {
        (8, 10): server.feed(),
        (2, 4, 6, 8, 10): server.feed(start=0),
        (4, 6, 8, 10): server.feed(start=4),
        (6, 8, 10): server.feed(start=1, last_id=4),
        (10,): server.feed(start=9),
    }
    assert feeds[8, 10].last_id == "6"
    server.commit(["remove", 0, 1], ["prune"])
    server.commit([0, 50], [1, 51])
    log = {commit["index"]: commit for commit in commits(db)}
    for indexes, feed in feeds.items():
        assert feed.until(10) == [log[index] for index in indexes]


def test_vertex_keeps_the_commits_that_change_its_pairs_across_prunes(api):
    watched = [[3], [3, 4], ["v5"]]

    def name(v):
        return "v5" if v == 5 else v

    live = [api.feed(vertex=vertices) for vertices in watched]
    for seed in range(30):
        api.commit(*churn(seed, 4, vertices=8, name=name))
        api.commit(["leave", name(seed % 8)], ["prune"])
    api.commit(*(["leave", v] for v in (3, 4, "v5")))
    end = api.commit([3, "x"], ["v5", "y"])["index"]
    log = commits(api.db)
    for vertices, feed in zip(watched, live, strict=True):
        changes = [{v for pair in c["matched"] + c["unmatched"] for v in pair} for c in log]
        wanted = [c for c, changed in zip(log, changes, strict=True) if changed & set(vertices)]
        assert 3 < len(wanted) < len(log)
        assert feed.until(end) == api.feed(vertex=vertices, start=1).until(end) == wanted


def test_on_postgres_servers_notify_each_other(serve, postgres):
    db = postgres.new_database()
    writer, reader = serve(db=db), serve("--poll", NEVER, db=db)
    writer.create()
    listeners = "SELECT 1 FROM pg_stat_activity WHERE query ~ '^LISTEN' AND state = 'idle'"
    wait_until(lambda: len(sql(db, f"{listeners} AND datname = current_database()")) == 2)
    feed = reader.feed()
    for v in range(1, 4):
        writer.commit([-v, v])
        assert next(feed)["matched"] == [[-v, v]]


def test_polling_finds_the_commits_of_other_programs(serve, db):
    server = serve("--poll", 0.01, db=db)
    server.create()
    feed = server.feed()
    with matchstore.open(db) as store:
        for v in range(1, 4):
            store.session("s").add(-v, v)
            assert next(feed)["matched"] == [[-v, v]]


def test_behind_pgbouncer_feeds_poll_and_nothing_listens(serve, postgres):
    with pgbouncer(postgres) as db:
        writer, reader = serve(db=db), serve("--poll", 0.01, db=db)
        writer.create()
        feed = reader.feed()
        for v in range(1, 20):
            assert writer.commit([-v, v])["matched"] == next(feed)["matched"]
            assert sql(db, "SELECT pg_listening_channels()") == []


def test_a_commit_of_several_rows_is_one_event(api):
    feed = api.feed()
    with matchstore.open(api.db) as store:
        store.session("s").add_edges([(-v, v) for v in range(1, 70_000)])
        store.session("s").add("a", "b")
    whole, last = feed.until(70_000)
    assert (whole["first_index"], len(whole["matched"]), last["first_index"]) == (1, 69_999, 70_000)


def test_a_feed_ends_if_the_log_is_replaced_by_a_backup(api):
    api.commit(["a", "b"])
    with closing(sqlite3.connect(api.db)) as live, closing(sqlite3.connect(":memory:")) as backup:
        live.backup(backup)
        feed = api.feed()
        api.commit(["c", "d"])
        assert next(feed)["index"] == 2
        backup.backup(live)
    api.commit(["e", "f"], ["g", "h"])
    assert [event["code"] for event in feed] == ["history_changed"]


def test_a_client_that_pauses_delays_nobody_and_misses_nothing(api):
    paused, reading = api.feed(), api.feed()
    for n in range(30):  # more than the sockets' buffers hold
        assert api.commit(*large(n))["index"] == next(reading)["index"]
    assert paused.until(6000) == commits(api.db)


def test_the_buffer_of_a_feed_is_bounded(tmp_path):
    with matchstore.open(tmp_path / "store.db") as store:
        session = store.session()
        for n in range(40):
            session.add_edges(large(n)[:10])
        notices = commit_log.read_page(session, 0, session.index)
    subscriber = fan_out.Subscriber(0, frozenset(), text_names=False)
    for notice in notices:
        subscriber.push(notice)
    assert sum(len(notice.frame(False)) for notice in notices) > 3 * fan_out.BUFFER_BYTES
    assert subscriber.is_behind() and len(subscriber.take(0)) <= fan_out.BUFFER_BYTES


def test_a_feed_is_closed_when_its_client_vanishes_or_never_reads(serve):
    server = serve("--client-timeout", 1)
    server.create()
    with server.raw(OPEN):
        with server.raw(OPEN):
            wait_until(lambda: server.metric("open_feeds") == 2)
        wait_until(lambda: server.metric("open_feeds") == 1)
        for n in range(30):
            server.commit(*large(n))
        wait_until(lambda: server.metric("open_feeds") == 0)


def test_a_feed_is_closed_when_its_client_vanishes_with_a_request_behind_it(serve):
    server = serve(prepare=keep_alive_often)
    server.create()
    with server.raw(OPEN + OPEN):
        wait_until(lambda: server.metric("open_feeds") == 1)
    wait_until(lambda: server.metric("open_feeds") == 0)
    assert "ERROR" not in server.log


def keep_alive_often():
    feed_stream._KEEP_ALIVE_SECONDS = 0.01


def test_a_quiet_feed_on_a_vertex_moves_its_id_on(serve):
    server = serve(prepare=keep_alive_often)
    server.create()
    feed = server.feed(vertex="z")
    server.commit(["a", "b"])
    while feed.last_id != "1":
        assert feed.read_block().keys() == {"id"}


def test_a_feed_does_not_resume_after_an_id_that_the_log_lacks(serve):
    """As after a drop and a new session of that name, whose first commits it would skip."""
    server = serve()
    server.create()
    server.commit(["a", "b"])
    assert server.feed(last_id=2).status == 409
    refused = server.request("GET", "/sessions/s/feed", headers={"Last-Event-ID": "2"})
    assert refused.problem == (409, "history_changed") and "ends at 1" in refused.json["detail"]
    behind = serve("--read-only", "--poll", 0.01).feed(last_id=2)  # its replica may catch up
    server.commit(["c", "d"]), server.commit(["e", "f"])
    assert next(behind)["index"] == 3


def test_a_feed_that_waits_for_a_later_start_sends_no_id_to_resume_from(serve):
    server = serve(prepare=keep_alive_often)
    server.create()
    assert "id" not in server.feed(vertex="z", start=9).read_block()


def test_a_feed_that_is_behind_never_reads_on_in_a_new_session_of_its_name(serve):
    server = serve("--poll", NEVER)
    server.create()
    paused, reading = server.feed(), server.feed()
    for n in range(30):
        assert server.commit(*large(n))["index"] == next(reading)["index"]
    old = commits(server.db)
    with matchstore.open(server.db) as store:
        store.session("s").drop()
        store.session("s").add_edges([(-v, v) for v in range(1, 6001)])
    while (event := next(paused)).get("code") != "session_dropped":
        assert event == old.pop(0)
