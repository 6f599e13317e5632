"""Many processes and threads on one store: commit order, first writes, lock waits and forks."""

import contextlib
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import islice

import pytest

import matchstore
from matchstore import ConflictError, LockTimeoutError, StorageError
from matchstore.storage import heads
from tests.durability import ledger
from tests.durability.effort import rounds, totals
from tests.durability.workers import FORK, HANG_TIMEOUT, Worker, in_child, together
from tests.oracle import as_set, check_guarantee
from tests.tools import run, sql

EACH = rounds(20, 100)


def open_session(db, name="default"):
    return matchstore.open(db, timeout=HANG_TIMEOUT).session(
        name, snapshot_every=500, **ledger.settings()
    )


def write(session, who, count=EACH):
    """Return the index at which each commit ended, and its number."""
    numbers = [f"{who}.{step}" for step in range(count)]
    return [(session.append(ledger.commit(number)).index, number) for number in numbers]


def check_commit_order(session, acknowledged):
    """Assert that each commit ends at the index in its receipt, with no gap between commits."""
    ordered = sorted(one for each in acknowledged for one in each)
    ledger.check(session, ledger.commits(number for _, number in ordered))
    ends = [(e.index, e.u) for e in session.events() if e.op == "remove" and "commit" in str(e.u)]
    assert ends == [(index, f"commit {number}") for index, number in ordered]
    totals["commits by racing writers"] += len(ordered)


def read(session, finished):
    seen = {}
    while not (seen and finished.wait(0.02)):
        matching = session.matching()
        if ledger.MODE != "assignment":
            check_guarantee(list(session.edges(matching.index)), list(matching))
        seen[matching.index] = as_set(matching)
    return seen


def follow(session, count):
    events = []
    for event in session.follow(poll=0.01):
        events.append(event)
        count -= event.op == "remove" and "commit" in str(event.u)
        if not count:
            return events


@contextlib.contextmanager
def lock_held(session):
    """Keep a commit of one edge open in another thread."""
    inside, leave = threading.Event(), threading.Event()

    def wait(done, total):
        inside.set()
        leave.wait(HANG_TIMEOUT)

    with ThreadPoolExecutor(1) as pool:
        held = pool.submit(session.append, [("add", "held", "open")], progress=wait)
        try:
            assert inside.wait(HANG_TIMEOUT)
            yield
        finally:
            leave.set()
        held.result()


@pytest.mark.usefixtures("every_mode")
def test_eight_writers_with_readers_and_a_follower_agree_with_one_process(db):
    session, finished = open_session(db), FORK.Event()
    session.init()
    with (
        Worker(lambda send: follow(open_session(db), 8 * EACH)) as follower,
        Worker(lambda send: read(open_session(db), finished)) as one,
        Worker(lambda send: read(open_session(db), finished)) as another,
    ):
        acknowledged = together(*(lambda who=who: write(open_session(db), who) for who in range(8)))
        finished.set()
        assert follower.receive() == list(session.events())
        seen = [*one.receive().items(), *another.receive().items()]
    check_commit_order(session, acknowledged)
    ends = {index for each in acknowledged for index, _ in each}
    for index, pairs in seen:
        assert index in ends | {0}, "a reader saw half a commit"
        assert pairs == as_set(session.matching(index))


def test_threads_share_a_store_and_a_handle(db):
    with matchstore.open(db, timeout=HANG_TIMEOUT) as store, ThreadPoolExecutor(8) as pool:
        shared, finished = store.session(**ledger.settings()), threading.Event()
        shared.init()
        readers = [pool.submit(read, shared, finished) for _ in range(2)]
        try:
            handles = [shared] * 4 + [store.session(), store.session()]
            acknowledged = list(pool.map(write, handles, range(6)))
        finally:
            finished.set()
        check_commit_order(shared, acknowledged)
        for index, pairs in (one for reader in readers for one in reader.result().items()):
            assert pairs == as_set(shared.matching(index))


def test_a_read_that_overlaps_the_first_write_of_its_handle_sees_no_drop(store, monkeypatch):
    def overtaken(tx, name):
        monkeypatch.undo()
        head = heads.read(tx, name)
        with ThreadPoolExecutor(1) as pool:
            pool.submit(session.add, 1, 2).result()
        return head

    store.session("other").init()
    session = store.session()
    monkeypatch.setattr(heads, "read", overtaken)
    assert session.index in (0, 1)
    assert session.index == 1


@pytest.mark.parametrize("round_", range(rounds(1, 4)))
def test_racing_first_writes_migrate_once_and_make_one_session(db, round_):
    acknowledged = together(*(lambda who=who: write(open_session(db), who, 1) for who in range(8)))
    assert sql(db, "SELECT count(*) FROM matchstore_version") == [(1,)]
    check_commit_order(open_session(db), acknowledged)


def test_racing_first_writes_of_threads_migrate_once(db):
    with ThreadPoolExecutor(4) as pool:
        acknowledged = list(pool.map(lambda who: write(open_session(db), who, 1), range(4)))
    check_commit_order(open_session(db), acknowledged)


def test_only_one_racing_writer_passes_expect_and_a_key_applies_once(db):
    def expecting(who):
        with contextlib.suppress(ConflictError):
            open_session(db).append(ledger.commit(who), expect=0)
            return [who]
        return []

    (winner,) = (w for won in together(*(partial(expecting, w) for w in range(4))) for w in won)
    receipts = together(*[lambda: open_session(db).append(ledger.commit("keyed"), key="k")] * 4)
    assert receipts == receipts[:1] * 4
    ledger.check(open_session(db), ledger.commits([winner, "keyed"]))


@pytest.mark.usefixtures("every_mode")
def test_compactions_and_snapshots_beside_writers_lose_nothing(db):
    def maintain():
        session = open_session(db)
        for event in islice(session.follow(poll=0.01), 0, 4 * EACH, EACH // 4):
            session.snapshot()
            session.compact(event.index)
        return []

    open_session(db).init()
    acknowledged = together(
        maintain, *(lambda who=who: write(open_session(db), who) for who in range(3))
    )
    ordered = sorted(one for each in acknowledged for one in each)
    assert open_session(db).status().first_index > 0
    ledger.check(open_session(db), ledger.commits(number for _, number in ordered))


def test_a_lock_wait_ends_with_an_error_and_reads_do_not_wait(db):
    with matchstore.open(db, timeout=0.05) as store:
        session = store.session()
        session.add(1, 2)
        with lock_held(session):
            for waiter in (session, store.session()):
                with pytest.raises(LockTimeoutError, match=r"more than 0\.05 s"):
                    waiter.add(3, 4)
            refused = run("add", 3, 4, "--db", db, "--timeout", 0.05)
            assert (refused.returncode, "--timeout" in refused.stderr) == (1, True)
            assert list(session.edges()) == [(1, 2)]
        assert waiter.add(3, 4).index == 3


def test_postgres_writes_other_sessions_while_one_is_locked(postgres):
    with matchstore.open(postgres.new_database()) as store:
        store.session("old").add(1, 2)
        with lock_held(store.session("busy")):
            assert store.session("old").add(3, 4).index == 2
            assert store.session("new").add(3, 4).index == 1
        assert [status.index for status in store.sessions()] == [1, 1, 2]


def test_a_forked_child_refuses_an_inherited_handle_and_may_open_its_own(db):
    session = open_session(db)
    session.append(ledger.commit(0))

    def child():
        for attempt in (lambda: session.add(1, 2), session.matching, session.status):
            with pytest.raises(StorageError, match="opened before a fork"):
                attempt()
        return open_session(db).append(ledger.commit(1)).index

    assert in_child(child) == session.index
    session.append(ledger.commit(2))
    ledger.check(session, ledger.commits(range(3)))


def test_a_fork_during_a_commit_harms_neither_side(db):
    def child():
        if db.startswith("postgres"):
            return open_session(db).index
        with pytest.raises(StorageError, match="forked while"):
            matchstore.open(db)
        return 1

    session = open_session(db)
    session.add(1, 2)
    with lock_held(session):
        assert in_child(child) == 1
    ledger.check(session, [("add", 1, 2), ("add", "held", "open")])


def test_a_connection_that_was_busy_at_one_fork_does_not_cross_the_next(tmp_path):
    session = open_session(str(tmp_path / "store.db"))
    session.add(1, 2)
    with lock_held(session):
        in_child(int)
    # SQLite removes the WAL when the last connection closes.
    assert in_child(lambda: [path.name for path in tmp_path.iterdir()]) == ["store.db"]


@pytest.mark.parametrize("mode", ["maximum", "assignment", "weighted"])
def test_exactly_one_of_eight_racing_processes_holds_each_driver(db, mode):
    def dispatch(who):
        session, outcomes = matchstore.open(db, timeout=HANG_TIMEOUT).session(), {}
        for driver in drivers:
            try:
                outcomes[driver] = session.hold(f"rider {who} of {driver}", driver).events_by_op
            except ConflictError as error:
                outcomes[driver] = str(error)
        return outcomes

    drivers = [f"driver {n}" for n in range(rounds(10, 100))]
    with matchstore.open(db) as store:
        session = store.session(mode=mode)
        session.add_edges((f"rider {who} of {d}", d) for who in range(8) for d in drivers)
        results = together(*(partial(dispatch, who) for who in range(8)))
        matching = session.matching()
        assert session.verify().ok
    assert len(matching.held) == len(drivers)
    for driver in drivers:
        (winner,) = (who for who in range(8) if results[who][driver] == {"hold": 1})
        assert matching.mate(driver) == f"rider {winner} of {driver}"
        conflict = f"is held with 'rider {winner} of {driver}'"
        assert sum(conflict in result[driver] for result in results) == 7
    totals["races for a hold"] += len(drivers)
