"""A server that crashes, and connections that are cut around COMMIT."""

import contextlib
import itertools
import random
import time

import pytest

import matchstore
from matchstore import CommitUnknownError, ConnectionLostError
from tests.durability import ledger
from tests.durability.effort import rounds, totals
from tests.durability.workers import FORK, Worker, wait_until
from tests.tools import run, sql

WHEN = pytest.mark.parametrize("when", ["before", "after"])


@WHEN
@pytest.mark.parametrize("keyed", [False, True])
@pytest.mark.usefixtures("every_mode")
def test_a_writer_finds_out_whether_a_cut_commit_was_stored(proxied, proxy, when, keyed):
    count = rounds(3, 25)
    with matchstore.open(proxied) as store:
        store.session("other").init()
        session = store.session(snapshot_every=0, **ledger.settings())
        for number in range(count):  # the first also creates the session
            updates, key = ledger.commit(number), f"key {number}" if keyed else None
            proxy.cut(when)
            if when == "before":
                with pytest.raises(ConnectionLostError, match="was not stored"):
                    session.append(updates, key=key)
            receipt = session.append(updates, key=key)
            assert (proxy.cuts, receipt.index) == (number + 1, session.index)
            assert not keyed or session.append(updates, key=key) == receipt
        ledger.check(session, ledger.commits(range(count)))


@WHEN
def test_another_writers_commit_is_not_mistaken_for_the_cut_one(direct, proxied, proxy, when):
    with matchstore.open(proxied) as store, matchstore.open(direct) as other:
        session = store.session(**ledger.settings())
        session.add(1, 2)
        proxy.cut(when, then=lambda: other.session().add(5, 6))
        with pytest.raises(ConnectionLostError) if when == "before" else contextlib.nullcontext():
            assert session.add(3, 4).index == 2
        session.add(7, 8)
        firsts = [1, 5, 7] if when == "before" else [1, 3, 5, 7]
        ledger.check(session, [("add", u, u + 1) for u in firsts])


@WHEN
def test_an_unknown_outcome_is_reported_and_a_keyed_retry_applies_once(proxied, proxy, when):
    with matchstore.open(proxied, timeout=0.2) as impatient, matchstore.open(proxied) as store:
        session = impatient.session(**ledger.settings())
        session.append(ledger.commit(0))
        proxy.cut(when, then=lambda: setattr(proxy, "down", True))
        with pytest.raises(CommitUnknownError, match="same key 'k'"):
            session.append(ledger.commit(1), key="k")
        proxy.down = False
        store.session().init()  # waits until the server has ended the lost transaction
        assert session.append(ledger.commit(1), key="k").index == session.index
        ledger.check(session, ledger.commits(range(2)))


def test_the_command_line_tells_how_to_retry_an_unknown_commit(direct, proxied, proxy):
    matchstore.open(direct).session().init()
    proxy.cut("after", then=lambda: setattr(proxy, "down", True))
    lost = run("add", 1, 2, "--db", proxied, "--timeout", 0.2)
    assert lost.returncode == 1 and "unknown" in lost.stderr and "--key" in lost.stderr
    again = run("add", 1, 2, "--db", direct, "--expect", 0)
    assert again.returncode == 1 and "ends at 1" in again.stderr


@WHEN
@pytest.mark.parametrize("at", [b"CREATE TABLE", b"COMMIT\0"])
def test_a_cut_migration_writes_no_update_and_can_be_repeated(proxied, proxy, when, at):
    with matchstore.open(proxied) as store:
        session = store.session(**ledger.settings())
        proxy.cut(when, at=at)
        with pytest.raises(ConnectionLostError):
            session.append(ledger.commit(0))
        session.append(ledger.commit(0))
        ledger.check(session, ledger.commit(0))


@WHEN
def test_a_cut_while_caches_are_saved_does_not_fail_the_commit(proxied, proxy, when, caplog):
    with matchstore.open(proxied) as store:
        session = store.session(snapshot_every=1, **ledger.settings())
        session.init()
        proxy.cut(when, skip=1)
        session.append(ledger.commit(0))
        assert "The commit is safe" in caplog.text
        ledger.check(session, ledger.commit(0))


def test_commits_are_synced_even_if_synchronous_commit_is_off(server):
    db = server.new_database()
    sql(db, f"ALTER DATABASE {db.rpartition('/')[2]} SET synchronous_commit = off")
    with matchstore.open(db) as store, store._db.write(create=True) as tx:
        assert tx.one("SELECT current_setting('synchronous_commit')") == ("on",)


def write_through_crashes(send, db, name, who, finished):
    """Retry each commit under its key until it is acknowledged."""
    session, acknowledged = matchstore.open(db, timeout=0.1 + 5 * (who % 2)).session(name), []
    send("ready")
    for step in itertools.count():
        number = f"{who}.{step}"
        while True:
            try:
                acknowledged.append(
                    (session.append(ledger.commit(number), key=number).index, number)
                )
                break
            except (ConnectionLostError, CommitUnknownError, matchstore.LockTimeoutError):
                time.sleep(0.02)
        if finished.is_set():
            return acknowledged


def follow_to_the_end(send, db):
    feed = matchstore.open(db).session("a").follow(poll=0.01)
    send("ready")
    return list(itertools.takewhile(lambda event: event.u != "end", feed))


def test_keyed_writers_and_a_follower_survive_server_crashes(server):
    db, rng, finished = server.new_database(), random.Random(3), FORK.Event()
    with matchstore.open(db) as store, contextlib.ExitStack() as stack:
        sessions = {name: store.session(name, **ledger.settings()) for name in "ab"}
        for session in sessions.values():
            session.init()
        follower = stack.enter_context(Worker(follow_to_the_end, db))
        writers = [
            (name, stack.enter_context(Worker(write_through_crashes, db, name, who, finished)))
            for who, name in enumerate("aabb")
        ]
        assert {worker.receive() for worker in [follower, *(w for _, w in writers)]} == {"ready"}
        for _ in range(rounds(2, 15)):
            before = sessions["a"].index
            wait_until(lambda before=before: sessions["a"].index > before)
            time.sleep(rng.uniform(0, 0.2))
            server.stop("immediate")
            with pytest.raises(ConnectionLostError):
                sessions["a"].matching()
            server.start()
            totals["crashes of PostgreSQL under load"] += 1
        finished.set()
        for name, session in sessions.items():
            ordered = sorted(one for n, writer in writers if n == name for one in writer.receive())
            ledger.check(session, ledger.commits(number for _, number in ordered))
            totals["commits by writers across those crashes"] += len(ordered)
        events = list(sessions["a"].events())
        sessions["a"].add("end", 0)
        assert follower.receive() == events
