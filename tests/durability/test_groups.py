"""Threads that write at once share a transaction, and each call stays a commit of its own."""

import contextlib
import itertools
import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest

import matchstore
from matchstore import CommitUnknownError, ConflictError, ConnectionLostError, InputError
from matchstore.live.requests import SingleUpdate, WriteOptions
from matchstore.maintenance.caches import SPAN_BATCH
from matchstore.maintenance.schedule import SPAN_ROWS
from matchstore.model.ops import ADD, NO_VALUE
from matchstore.model.times import NO_TIME
from matchstore.storage.database import Transaction
from tests.durability import ledger
from tests.durability.effort import rounds, totals
from tests.durability.proxy import Proxy
from tests.durability.test_interruptions import interrupted
from tests.durability.test_writers import check_commit_order, lock_held, write
from tests.durability.workers import HANG_TIMEOUT, Worker, in_child, wait_until
from tests.tools import sql


def queue_length(session):
    return len(session._writer._queue._calls)


@contextlib.contextmanager
def queued(session, *calls):
    """Queue the calls in this order, and yield their futures. They run when the block ends."""
    with ThreadPoolExecutor(len(calls)) as pool, lock_held(session):
        futures = []
        for call in calls:
            futures.append(pool.submit(call))
            wait_until(lambda: queue_length(session) == len(futures) + 1)
        yield futures


@pytest.fixture
def commits(monkeypatch):
    """A list of the write transactions that have committed."""

    def counted(tx):
        commit(tx)
        done.extend([tx] * tx.writes)

    done, commit = [], Transaction._commit
    monkeypatch.setattr(Transaction, "_commit", counted)
    return done


def test_calls_in_one_transaction_keep_their_own_guards_and_receipts(store, commits):
    def synced(call):
        return lambda: (call(), len(commits))

    session = store.session(mode="maximum")
    session.init()
    commits.clear()
    with queued(
        session,
        synced(lambda: session.add(1, 2, expect=1)),
        lambda: session.add(3, 4, expect=1),
        lambda: session.add(2, 1, strict=True),
        synced(lambda: store.session().append([("add", 2, 5), ("hold", 2, 5)], key="k")),
        lambda: session.hold(1, 2),
        synced(lambda: session.append([("add", 2, 5), ("hold", 2, 5)], key="k")),
        lambda: session.add(8, 9, key="k"),
        synced(lambda: session.add(6, 7)),
    ) as calls:
        pass
    errors = [None, ConflictError, InputError, None, ConflictError, None, ConflictError, None]
    assert [call.exception() and type(call.exception()) for call in calls] == errors
    receipts, seen = zip(*(call.result() for call in calls if not call.exception()), strict=True)
    assert [(r.index, r.matched) for r in receipts] == [
        (2, [(1, 2)]),
        *[(4, [(2, 5)])] * 2,
        (5, [(6, 7)]),
    ]
    assert set(seen) == {2} == {len(commits)}  # the blocker's transaction, and the group's
    assert [(c.first_index, c.index) for c in session.commits()] == [(1, 1), (2, 2), (3, 4), (5, 5)]
    assert session.verify().problems == []


@pytest.fixture
def poison(monkeypatch):
    """A vertex whose update fails with an error that is no refusal."""

    def plan(request, live, now):
        if request._update[1] == "poison":
            raise ZeroDivisionError
        return original(request, live, now)

    original = SingleUpdate._plan
    monkeypatch.setattr(SingleUpdate, "_plan", plan)
    return "poison"


def addition(u, **options):
    return SingleUpdate((ADD, u, 0, NO_TIME, NO_VALUE), WriteOptions(**options))


def fill_spans(session, count):
    """Commit as many groups of new edges, each with the rows of one span."""
    for _ in range(count):
        first = session.index + 1
        session._writer.commit_all(session._ref, [*map(addition, range(first, first + SPAN_ROWS))])


def span_ends(db):
    return [end for (end,) in sql(db, "SELECT last_index FROM matchstore_spans ORDER BY 1")]


def test_groups_save_their_spans_in_batches_and_a_lone_call_saves_the_rest(db, store, commits):
    session = store.session()
    session.init()
    commits.clear()
    fill_spans(session, SPAN_BATCH + 2)
    assert (len(commits), len(span_ends(db))) == (SPAN_BATCH + 3, SPAN_BATCH)
    session.add("a", "b")
    assert span_ends(db) == [SPAN_ROWS * (i + 1) for i in range(SPAN_BATCH + 2)]
    assert session.verify().problems == []


@pytest.mark.parametrize("change", ["compact", "drop"])
def test_a_postponed_span_is_not_saved_once_its_rows_are_gone(db, store, change):
    session = store.session()
    fill_spans(session, 2)
    if change == "compact":
        session.compact(1)
    else:
        session.drop()
    session.add_edges([(v, -v) for v in range(1, 3 * SPAN_ROWS)])
    assert span_ends(db) == ([2 * SPAN_ROWS] if change == "compact" else [])
    assert session.verify().problems == []


@pytest.mark.parametrize("place", [0, 2, 4])
def test_one_thread_commits_many_requests_as_a_group(store, commits, poison, place):
    session = store.session()
    session.init()
    commits.clear()
    requests = [addition(1, key="k"), addition(2, expect=0), addition(1, key="k"), addition(3)]
    requests.insert(place, addition(poison))
    outcomes = session._commit_all(requests)
    assert isinstance(outcomes.pop(place), ZeroDivisionError)
    assert isinstance(outcomes.pop(1), ConflictError)
    assert [receipt.index for receipt in outcomes] == [1, 1, 2] and len(commits) == 1
    assert session.verify().ok


@pytest.mark.parametrize("place", [0, 1])
def test_a_call_that_fails_in_any_way_harms_no_other(store, poison, place):
    session, names = store.session(), ["a", "b"]
    names.insert(place, poison)
    with queued(session, *(lambda u=u: session.add(u, 0) for u in names)) as calls:
        pass
    assert isinstance(calls.pop(place).exception(), ZeroDivisionError)
    assert sorted(call.result().index for call in calls) == [2, 3]
    assert session.verify().ok


@pytest.mark.usefixtures("every_mode")
def test_many_threads_give_the_same_result_as_one(db):
    with matchstore.open(db, timeout=HANG_TIMEOUT) as store, ThreadPoolExecutor(32) as pool:
        session = store.session(**ledger.settings())
        acknowledged = list(pool.map(lambda who: write(session, who, 10), range(32)))
        check_commit_order(session, acknowledged)
        assert session.repair().mended == 0


def test_a_thread_that_never_pauses_does_not_starve_a_large_commit(store):
    def busy():
        with lock_held(session):
            large = pool.submit(session.add_edges, [(v, -v) for v in range(1, 1001)])
            wait_until(lambda: queue_length(session) == 2)
            session._writer._queue._calls[1].wakeup = threading.Lock()  # as if slow to wake
        return session.add("next", "call").index, large.result().index

    session = store.session()
    with ThreadPoolExecutor(1) as pool:
        assert busy() == (1002, 1001)


def test_an_interrupt_at_any_point_of_the_leader_leaves_no_call_waiting(db):
    def sweep():
        session = matchstore.open(db, timeout=20).session(snapshot_every=0, **ledger.settings())
        session.add("the", "start")
        queue, step = session._writer._queue, rounds(7, 2)
        with ThreadPoolExecutor(3) as pool:
            for point in itertools.count(0, step):
                queue._leader_lock.acquire()  # so that the others wait for this thread to lead
                calls = [pool.submit(session.add, point, f"follower {n}") for n in range(3)]
                wait_until(lambda: sum(not c.has_left for c in queue._calls) == 3)
                reached = interrupted(partial(session.add, point, "leader", key=str(point)), point)
                with contextlib.suppress(RuntimeError):  # the call may already have released it
                    queue._leader_lock.release()
                # A call that was applied twice would report its edge as skipped.
                assert [call.result().added for call in calls] == [1, 1, 1], point
                assert session.add(point, "leader", key=str(point)).added == 1
                assert session.index == 1 + 4 * (point // step + 1)
                if not reached:
                    assert session.verify().problems == []
                    return point // step

    # The main thread never leads a group.
    count = in_child(lambda: ThreadPoolExecutor(1).submit(sweep).result())
    assert count > 50
    totals["interrupts of the leader of a group"] += count


@pytest.mark.parametrize("when", ["before", "after"])
@pytest.mark.parametrize("down", [False, True])
def test_every_call_in_a_group_learns_the_outcome_of_a_cut_commit(postgres, when, down):
    direct = postgres.new_database()
    with Proxy(postgres.port) as proxy:
        url = postgres.url(direct.rpartition("/")[2], proxy.port)
        session = matchstore.open(url, timeout=2).session()
        session.add(1, 2)
        with queued(session, *(lambda u=u: session.add(u, 0, key=u) for u in "abc")) as calls:
            proxy.cut(when, skip=1, then=lambda: setattr(proxy, "down", down))
        errors = [call.exception() for call in calls]
    expected = CommitUnknownError if down else ConnectionLostError if when == "before" else None
    assert [error and type(error) for error in errors] == [expected] * 3
    assert not down or all(f"key {u!r}" in str(e) for u, e in zip("abc", errors, strict=True))
    assert matchstore.open(direct).session().init().index == (2 if when == "before" else 5)


def write_in_threads(send, db, first):
    def write_forever(who):
        for step in itertools.count():
            number = f"{first}.{who}.{step}"
            index = session.append(ledger.commit(number)).index
            with send_lock:
                send((index, number))

    session, send_lock = matchstore.open(db).session(), threading.Lock()
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(write_forever, range(8)))


@pytest.mark.usefixtures("every_mode")
def test_a_kill_among_threads_loses_no_acknowledged_commit(db, store):
    rng, session, messages = random.Random(1), store.session(**ledger.settings()), []
    session.init()
    for attempt in range(kills := rounds(4, 40)):
        with Worker(write_in_threads, db, attempt) as worker:
            messages += [worker.receive() for _ in range(20)]
            time.sleep(rng.uniform(0, 0.02))
            messages += worker.kill()
    session.init()
    tags = [e for e in session.events() if e.op == "remove" and "commit" in str(e.u)]
    stored = [(e.index, e.u.removeprefix("commit ")) for e in tags]
    assert set(messages) <= set(stored)
    ledger.check(session, ledger.commits(number for _, number in stored))
    totals["SIGKILLs among threads that share commits"] += kills
