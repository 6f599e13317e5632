"""Writes share commits, slow work stalls nobody else, limits refuse, and SIGTERM is orderly."""

import contextlib
import json
import os
import signal
import socket
import sqlite3
import time
from functools import partial

import psycopg
import pytest

import matchstore
from matchstore.server.connections import GuardedConnection
from tests.durability.workers import wait_until
from tests.server.harness import answer


@contextlib.contextmanager
def locked(db):
    """Hold the lock of session "s", as another writer would."""
    if db.startswith("postgres"):
        with psycopg.connect(db) as connection:
            connection.execute("SELECT 1 FROM matchstore_sessions WHERE name = 's' FOR UPDATE")
            yield
    else:
        with contextlib.closing(sqlite3.connect(db, isolation_level=None)) as connection:
            connection.execute("BEGIN IMMEDIATE")
            yield


def queue(server, *bodies):
    """Send writes that cannot finish yet, and return their connections once all are waiting."""
    sent = [server.send("POST", "/sessions/s/updates", body) for body in bodies]
    wait_until(lambda: server.metric("pending_writes") == len(sent))
    return sent


def edges(count):
    return [{"updates": [[-v, v]]} for v in range(1, count + 1)]


def test_waiting_writes_share_a_transaction_and_keep_their_own_outcomes(serve, db):
    server = serve(db=db)
    server.create()
    with locked(db):
        sent = queue(server, *edges(20), {"updates": [["x", "y"]], "expect": 99})
        assert server.get("/sessions/s").json["index"] == 0
    *receipts, refused = map(answer, sent)
    assert [one.json["matched"] for one in receipts] == [[[-v, v]] for v in range(1, 21)]
    assert sorted(one.json["index"] for one in receipts) == list(range(1, 21))
    assert refused.problem == (409, "unexpected_index")
    assert server.metric("commit_group_size_count") <= 2


def test_on_postgres_a_blocked_session_delays_no_other(serve, postgres):
    server = serve(db=postgres.new_database())
    server.create(), server.create("other")
    with locked(server.db):
        sent = queue(server, *edges(50))
        assert server.commit(["a", "b"], to="other")["index"] == 1
    assert {answer(connection).status for connection in sent} == {200}


def slow_down(folder):
    """Make `edges` and large commits compute until the file "go" appears."""

    def slow(function, is_slow):
        def slowed(*arguments):
            if is_slow(*arguments):
                (folder / function.__name__).touch()
                while not (folder / "go").exists():
                    sum(range(1000))
                    time.sleep(0.01)
            return function(*arguments)

        setattr(matchstore.Session, function.__name__, slowed)

    slow(matchstore.Session.edges, lambda *_: True)
    slow(matchstore.Session._commit_all, lambda _, requests: not requests[0].can_share)


def test_slow_queries_and_a_large_commit_stall_no_other_session(serve, tmp_path):
    server = serve(prepare=partial(slow_down, tmp_path))
    server.create(), server.create("other")
    slow = [server.send("GET", "/sessions/s/edges") for _ in range(40)]
    slow += queue(server, {"updates": [[-v, v] for v in range(1, 2000)]})
    wait_until(lambda: (tmp_path / "edges").exists() and (tmp_path / "_commit_all").exists())
    feed = server.feed("other")
    assert server.commit(["a", "b"], to="other")["index"] == next(feed)["index"] == 1
    assert server.get("/sessions/other/matching").json["size"] == 1
    assert server.get("/healthz").status == server.get("/sessions/s").status == 200
    (tmp_path / "go").touch()
    assert {answer(connection).status for connection in slow} == {200}


def test_a_write_that_cannot_get_the_lock_may_be_repeated(serve, db):
    server = serve("--timeout", 0.05, db=db)
    server.create()
    with locked(db):
        refused = server.post(["a", "b"])
    assert refused.problem == (503, "lock_timeout") and refused.headers["Retry-After"] == "1"
    assert "timeout=" not in refused.text and "secret" not in refused.text
    assert server.commit(["a", "b"])["added"] == 1


def test_the_limit_on_waiting_writes(serve):
    server = serve("--max-pending", 3)
    server.create()
    with locked(server.db):
        gone, *sent = queue(server, *edges(3))
        assert server.post(["a", "b"]).problem == (503, "too_many_writes")
        gone.close()  # its request was complete, so it is committed like the others
    assert {answer(connection).status for connection in sent} == {200}
    assert server.commit(["a", "b"])["index"] == 4


def test_the_limits_on_feeds_and_on_sessions_in_memory(serve):
    server = serve("--max-feeds", 2, "--max-sessions", 2)
    for name in "abc":
        server.create(name)
        server.commit([1, 2], to=name)
    assert server.metric("loaded_sessions") == 2
    first, second = server.feed("a"), server.feed("b")
    assert server.get("/sessions/a/feed").problem == (503, "too_many_feeds")
    assert server.post([3, 4], to="c").problem == (503, "too_many_sessions")
    first.close()
    wait_until(lambda: server.metric("open_feeds") == 1)
    assert [server.commit([3, 4], to=name)["index"] for name in "cab"] == [2, 2, 2]
    assert next(second)["index"] == 2


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_finishes_the_commits_closes_the_feeds_and_exits(api, number):
    def is_listening():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", api.port)) == 0

    feed = api.feed()
    half = b"POST /sessions/s/updates HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9\r\n\r\n{"
    with api.raw(half), api.raw(b""):
        with locked(api.db):
            sent = queue(api, *edges(5))
            os.kill(api.process.pid, number)
            assert list(feed) == []
            wait_until(lambda: not is_listening())
        assert sorted(answer(connection).json["index"] for connection in sent) == [1, 2, 3, 4, 5]
        api.process.join()
    assert api.process.exitcode == 0
    with matchstore.open(api.db) as store:
        assert store.session("s").index == 5


def test_the_waiting_queries_of_clients_that_have_left_are_not_run(serve, tmp_path):
    def answered(status):
        return server.metric("requests_total", route="edges", status=status) or 0

    server = serve(prepare=partial(slow_down, tmp_path))
    server.create()
    server.get("/sessions/s")
    impatient = [server.send("GET", "/sessions/s/edges") for _ in range(20)]
    wait_until((tmp_path / "edges").exists)
    for connection in impatient:
        connection.close()
    patient = server.send("GET", "/sessions/s/edges")
    server.get("/healthz")  # by its answer, the server has seen them close
    (tmp_path / "go").touch()
    assert answer(patient).status == 200
    wait_until(lambda: answered("200") + answered("400") == 21)
    assert answered("200") <= 4  # with the three that had begun


def record_pipelines(file):
    def on_message_complete(self, original=GuardedConnection.on_message_complete):
        original(self)
        with file.open("a") as lengths:
            print(len(self.pipeline), file=lengths)

    GuardedConnection.on_message_complete = on_message_complete


def test_pipelined_requests_are_read_no_faster_than_they_are_answered(serve, tmp_path):
    server = serve(prepare=partial(record_pipelines, tmp_path / "lengths"))
    server.create()
    head = b"POST /sessions/s/updates HTTP/1.1\r\nHost: localhost\r\nContent-Length: 8000\r\n"
    head += b"Content-Type: application/json\r\n\r\n"
    requests = b"".join(head + json.dumps(body).encode().ljust(8000) for body in edges(200))
    with server.raw(requests):
        wait_until(lambda: server.get("/sessions/s").json["index"] == 200)
    assert max(map(int, (tmp_path / "lengths").read_text().split())) < 70  # two reads of 256 KiB
