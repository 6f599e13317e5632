"""SIGKILL at random moments loses no acknowledged commit, and leaves no partial commit."""

import itertools
import random
import shutil
import signal
import time
from pathlib import Path

import alembic.command  # noqa: F401  imported once, not by every worker
import pytest

import matchstore
from matchstore.storage import documents, schema
from matchstore.writing import appender
from tests.durability import ledger
from tests.durability.effort import rounds, totals
from tests.durability.workers import Worker
from tests.tools import lay_out, sql

KILLS = rounds(3, 50)  # for each phase, database and mode
SIZE = 40


def timed(send, phase, action):
    send(("begin", phase))
    started = time.perf_counter()
    result = action()
    send(("end", phase, time.perf_counter() - started, result))


def write_forever(send, db, name, first, phase):
    # Small rows and parts, so that a commit and a snapshot each take several inserts.
    appender.ROW_EVENTS, documents.PART_BYTES = 16, 256
    session = matchstore.open(db).session(name)
    for number in itertools.count(first):
        updates = ledger.commit(number, SIZE)
        timed(send, "append", lambda updates=updates: session.append(updates).index)
        if phase == "snapshot":
            timed(send, phase, lambda: session.snapshot().index)
        elif phase == "compaction":
            timed(send, phase, lambda: session.compact(max(0, session.index - 100)).first_index)


def migrate_and_write(send, db):
    store = matchstore.open(db)
    timed(send, "migration", lambda: store._db._prepare())
    session = store.session(**ledger.settings())
    timed(send, "append", lambda: session.append(ledger.commit(0)).index)
    signal.pause()


def receive_until(worker, messages, kind, phase):
    messages.append(worker.receive())
    while messages[-1][:2] != (kind, phase):
        messages.append(worker.receive())
    return messages[-1]


def results(messages, phase):
    return [message[3] for message in messages if message[:2] == ("end", phase)]


def count_kill(messages, phase):
    """Return 1 if the kill happened during the phase."""
    struck = messages[-1] == ("begin", phase)
    totals[f"SIGKILLs during {phase}s" if struck else "SIGKILLs at other moments"] += 1
    return int(struck)


@pytest.mark.parametrize("phase", ["append", "snapshot", "compaction"])
@pytest.mark.usefixtures("every_mode")
def test_a_killed_writer_leaves_whole_commits(db, phase):
    rng = random.Random(phase)
    struck, stored = 0, {}
    for attempt in itertools.count():
        if struck == KILLS:
            break
        name = f"run {attempt // 3}"
        if name not in stored:
            with matchstore.open(db) as store:
                store.session(name, snapshot_every=70, **ledger.settings()).init()
        done, messages = stored.get(name, 0), []
        with Worker(write_forever, db, name, done, phase) as worker:
            for _ in range(2):
                took = receive_until(worker, messages, "end", phase)[2]
            receive_until(worker, messages, "begin", phase)
            time.sleep(rng.uniform(0, took))
            messages += worker.kill()
        struck += count_kill(messages, phase)
        done += len(results(messages, "append"))
        with matchstore.open(db) as store:
            session = store.session(name)
            status = session.init()  # takes the lock, and so waits for a COMMIT in progress
            if status.index != results(messages, "append")[-1]:
                assert messages[-1] == ("begin", "append")
                done += 1
            assert status.first_index >= max(results(messages, "compaction"), default=0)
            assert {s.index for s in session.snapshots()} >= set(results(messages, "snapshot"))
            ledger.check(session, ledger.commits(range(done), SIZE))
        totals["commits acknowledged by killed writers"] += len(results(messages, "append"))
        stored[name] = done
    if not db.startswith("postgres"):
        assert sql(db, "PRAGMA integrity_check") == [("ok",)]


@pytest.mark.parametrize("old", [None, "format-1"])
def test_a_killed_migration_leaves_a_store_that_the_next_writer_completes(db, tmp_path, old):
    def reset():
        erase(db)
        if old:
            lay_out(
                shutil.copy(
                    Path(__file__).parents[1] / f"samples/{old}/store.db", tmp_path / "old"
                ),
                db,
            )

    rng = random.Random(1)
    reset()
    with Worker(migrate_and_write, db) as worker:
        took = receive_until(worker, [], "end", "migration")[2]
    struck = 0
    while struck < KILLS:
        reset()
        with Worker(migrate_and_write, db) as worker:
            messages = [worker.receive()]
            time.sleep(rng.uniform(0, took))
            messages += worker.kill()
        struck += count_kill(messages, "migration")
        took = next((m[2] for m in messages if m[:2] == ("end", "migration")), took)
        with matchstore.open(db) as store:
            assert all(store.session(s.session).verify() for s in store.sessions())
            session = store.session(**ledger.settings())
            first = [0] if session.init().index or results(messages, "append") else []
            session.append(ledger.commit(1), key="next")
            ledger.check(session, ledger.commits([*first, 1]))


def erase(db):
    if db.startswith("postgres"):
        matchstore.open(db).session().init()  # waits for a killed writer's transaction to end
        sql(db, f"DROP TABLE {', '.join([*schema.metadata.tables, schema.VERSION_TABLE])}")
    else:
        for path in Path(db).parent.glob("store.db*"):
            path.unlink()
