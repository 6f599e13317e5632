"""Ctrl-C and the caller's own exceptions leave the store and the handle consistent."""

import gc
import itertools
import os
import random
import signal
import subprocess
import sys

import pytest

import matchstore
from matchstore.storage.sqlite import SQLite
from matchstore.writing import appender
from tests.durability import ledger
from tests.durability.effort import rounds, totals
from tests.durability.workers import HANG_TIMEOUT, Worker, in_child, wait_until
from tests.tools import command


class CallerError(Exception):
    pass


def interrupted(action, point):
    """Run `action`, and raise KeyboardInterrupt at signal check number `point`.

    Python checks for signals when a function starts and when a built-in returns. Return whether the
    action ran long enough to be interrupted.
    """
    left = point

    def count(frame, event, argument):
        nonlocal left
        if event in ("call", "c_return") and (left := left - 1) < 0:
            sys.setprofile(None)
            raise KeyboardInterrupt

    try:
        sys.setprofile(count)
        action()
    except KeyboardInterrupt:
        pass
    finally:
        sys.setprofile(None)
    return left < 0


def test_an_exception_from_the_callers_iterator_writes_nothing(store):
    def failing():
        yield from ledger.commit("lost")
        raise CallerError

    session = store.session(**ledger.settings())
    for number in range(2):
        with pytest.raises(CallerError):
            session.append(failing(), key=str(number))
        session.append(ledger.commit(number), key=str(number))
    ledger.check(session, ledger.commits(range(2)))


@pytest.mark.parametrize("error", [CallerError, KeyboardInterrupt, MemoryError])
@pytest.mark.usefixtures("every_mode")
def test_an_exception_after_some_rows_rolls_them_back(store, monkeypatch, error):
    def fail(done, total):
        if done == total:
            raise error

    monkeypatch.setattr(appender, "ROW_EVENTS", 4)
    session = store.session(**ledger.settings())
    for number in range(2):
        with pytest.raises(error):
            session.append(ledger.commit("lost"), progress=fail)
        session.append(ledger.commit(number))
    ledger.check(session, ledger.commits(range(2)))


def test_an_interrupt_at_any_point_of_a_commit_leaves_no_lock_and_no_trace(db):
    def sweep():
        session = matchstore.open(db, timeout=5).session(snapshot_every=0, **ledger.settings())
        other = matchstore.open(db, timeout=5).session()
        session.init()
        step, updates = rounds(5, 2), []
        for point in itertools.count(0, step):
            updates += (mine := [("add", point, -1), ("remove", point, -1)])
            reached = interrupted(lambda: session.append(mine, key=str(point)), point)  # noqa: B023
            other.init()  # needs the lock
            assert session.append(mine, key=str(point)).index == len(updates), point
            if not reached:
                ledger.check(session, updates)
                return point // step

    count = in_child(sweep)
    assert count > 50
    totals["interrupts at chosen points"] += count


def test_an_interrupt_while_an_engine_allocates_is_not_turned_into_another_error(every_mode):
    def build():
        matchstore.Matcher(mode=every_mode).add("a", "b")

    build()  # so that no import is interrupted
    assert next(point for point in itertools.count() if not interrupted(build, point)) > 20


def test_an_interrupt_during_a_migration_leaves_a_usable_handle(db, tmp_path, postgres):
    def sweep():
        session = matchstore.open(db, timeout=5).session(**ledger.settings())
        point = 100
        while interrupted(lambda: session.append(ledger.commit(0), key="k"), point):
            point += point // 4
        ledger.check(session, ledger.commit(0))
        return point

    warm = postgres.new_database() if db.startswith("postgres") else tmp_path / "warm.db"
    matchstore.open(warm).session().init()  # so that the interrupts do not land in imports
    assert in_child(sweep) > 1000


def write_while_interrupted(send, db, wanted):
    armed, caught = False, 0

    def interrupt(number, frame):
        nonlocal armed
        if armed:
            armed = False
            raise KeyboardInterrupt

    signal.signal(signal.SIGINT, interrupt)
    session = matchstore.open(db, timeout=10).session(snapshot_every=50, **ledger.settings())
    session.init()
    send("ready")
    for number in itertools.count():
        updates = ledger.commit(number)
        try:
            armed = True
            session.append(updates, key=str(number))
            session.matching()
            if number % 5 == 0:
                session.compact(session.snapshot().index // 2)
            armed = False
        except KeyboardInterrupt:
            caught += 1
        receipt = session.append(updates, key=str(number))
        assert (receipt.index, receipt.matching_size) == (session.index, len(session.matching()))
        if caught == wanted:
            ledger.check(session, ledger.commits(range(number + 1)))
            return number + 1


@pytest.mark.usefixtures("every_mode")
def test_sigint_at_random_moments_leaves_the_handle_usable(db):
    rng, wanted = random.Random(2), rounds(30, 200)
    with Worker(write_while_interrupted, db, wanted) as worker:
        assert worker.receive() == "ready"
        while not worker.has_message(rng.uniform(0, 0.01)):
            os.kill(worker.process.pid, signal.SIGINT)
        count = worker.receive()
    with matchstore.open(db) as store:
        ledger.check(store.session(), ledger.commits(range(count)))
    totals["SIGINTs at random moments"] += wanted


def test_ctrl_c_on_the_command_line_keeps_the_batches_that_were_committed(db, store):
    session = store.session(**ledger.settings())
    session.init()
    with subprocess.Popen(
        command("append", "-", "--batch", 2, "--db", db),
        stdin=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        process.stdin.write("add 1 2\nadd 2 3\n")
        process.stdin.flush()
        wait_until(lambda: session.index == 2)
        process.send_signal(signal.SIGINT)
        process.wait(HANG_TIMEOUT)  # standard input stays open, so only the signal can end it
        output = process.stderr.read()
    assert process.returncode == 130 and "Stopped after committing" in output
    ledger.check(session, [("add", 1, 2), ("add", 2, 3)])


def test_an_interrupt_just_after_sqlite_has_begun_leaves_no_lock(tmp_path, monkeypatch):
    """Python also looks for signals after a call with *arguments, which the sweep cannot see."""

    def begin_then_interrupt(*arguments):
        monkeypatch.undo()
        SQLite._retry_while_busy(*arguments)
        raise KeyboardInterrupt

    with matchstore.open(tmp_path / "store.db", timeout=0.2) as store:
        session = store.session()
        session.add(1, 2)
        monkeypatch.setattr(SQLite, "_retry_while_busy", begin_then_interrupt)
        gc.disable()  # a collection would close a dropped connection
        try:
            with pytest.raises(KeyboardInterrupt):
                session.add(3, 4)
            assert session.add(3, 4).index == 2
        finally:
            gc.enable()
