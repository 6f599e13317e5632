"""Statements that share a round trip to PostgreSQL fail, and are interrupted, as if sent singly."""

import itertools
import signal
import threading

import psycopg
import pytest

import matchstore
from matchstore import ConnectionLostError, StorageError
from matchstore.storage import urls
from matchstore.storage.backend import Query
from matchstore.storage.pipeline import Pipeline
from tests.durability import ledger
from tests.durability.effort import rounds
from tests.durability.workers import HANG_TIMEOUT, in_child, wait_until
from tests.tools import sql

OTHERS = "FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()"


@pytest.fixture(autouse=True)
def patience(monkeypatch):
    """A busy machine must not pass for a silent server."""
    monkeypatch.setattr("matchstore.storage.pipeline._LONG_SILENCE", HANG_TIMEOUT)


@pytest.fixture(params=[True, False], ids=["libpq 14", "libpq 13"])
def either_libpq(request, monkeypatch):
    monkeypatch.setattr(psycopg.capabilities, "has_pipeline", lambda: request.param)


@pytest.fixture
def pipeline(direct, either_libpq):
    opened = Pipeline(urls.settings(direct))
    opened.may_prepare = True
    yield opened
    opened.driver.close()


def hang_up(db):
    sql(db, f"SELECT pg_terminate_backend(pid) {OTHERS}")
    wait_until(lambda: not sql(db, f"SELECT 1 {OTHERS}"))


def test_a_small_commit_takes_two_round_trips(proxy, proxied):
    with matchstore.open(proxied) as store:
        session = store.session()
        session.add(0, 1)
        before = proxy.round_trips
        assert [session.add(0, v).index for v in (2, 3, 4)] == [2, 3, 4]
        assert proxy.round_trips - before == 3 * 2


@pytest.mark.parametrize("table", ["matchstore_log", "matchstore_sessions"])
@pytest.mark.usefixtures("either_libpq")
def test_a_write_that_is_rejected_beside_its_commit_stores_nothing(direct, table):
    with matchstore.open(direct) as store:
        session = store.session(**ledger.settings())
        session.append(ledger.commit(0))
        sql(direct, f"ALTER TABLE {table} ADD CONSTRAINT closed CHECK (false) NOT VALID")
        with pytest.raises(StorageError, match=r"rejected .*closed.* nothing was written") as error:
            session.append(ledger.commit("lost"))
        assert type(error.value) is StorageError
        sql(direct, f"ALTER TABLE {table} DROP CONSTRAINT closed")
        session.append(ledger.commit(1))
        ledger.check(session, ledger.commits(range(2)))


@pytest.mark.usefixtures("either_libpq")
def test_connections_that_were_closed_while_idle_are_replaced(direct):
    with matchstore.open(direct) as store:
        session = store.session()
        session.add(1, 2)
        for call in (lambda: session.add(3, 4).added, lambda: len(session.snapshots()) + 1):
            hang_up(direct)
            assert call() == 1
        hang_up(direct)
        assert session.mate(3) == 4


def test_a_connection_that_is_lost_before_commit_leaves_no_doubt(direct, proxy, proxied):
    def lose(done, total):
        proxy.down = True  # so the writer could not find out by asking
        hang_up(direct)

    with matchstore.open(proxied, timeout=1) as store:
        session = store.session()
        session.add(1, 2)
        with pytest.raises(ConnectionLostError):
            session.append([("add", 3, 4)], progress=lose)
        proxy.down = False
        assert session.add(5, 6).index == 2


@pytest.mark.usefixtures("either_libpq")
def test_a_commit_whose_replies_break_off_anywhere_is_applied_once(proxy, proxied):
    with matchstore.open(proxied) as store:
        session, updates, failures = store.session(**ledger.settings()), [], 0
        for point in itertools.count(0, rounds(7, 1)):
            updates += [("add", point, -1), ("remove", point, -1)]
            session.append(updates[-2:-1])  # so that every round starts on a used connection
            cuts, proxy.bytes_left = proxy.cuts, point
            try:
                session.append(updates[-1:])
            except ConnectionLostError:
                failures += 1
                assert session.append(updates[-1:]).removed == 1
            proxy.bytes_left = None
            assert session.index == len(updates)
            if proxy.cuts == cuts:
                break
        ledger.check(session, updates)
    assert failures < proxy.cuts > 30


def test_ctrl_c_ends_a_wait_for_the_lock_on_the_server_too(direct):
    def is_waiting():
        return bool(sql(direct, f"SELECT 1 {OTHERS} AND wait_event_type = 'Lock'"))

    def interrupt():
        wait_until(is_waiting)
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    def write():
        signal.signal(signal.SIGINT, signal.default_int_handler)
        session = matchstore.open(direct, timeout=2 * HANG_TIMEOUT).session()
        session.add(1, 2)
        with psycopg.connect(direct) as blocker:
            blocker.execute("SELECT * FROM matchstore_sessions FOR UPDATE")
            threading.Thread(target=interrupt).start()
            with pytest.raises(KeyboardInterrupt):
                session.add(3, 4)
            assert not is_waiting()
        return session.add(5, 6).index

    assert in_child(write) == 2


def test_a_statement_that_was_skipped_or_rejected_is_prepared_next_time(pipeline):
    count = Query("SELECT count(*) FROM later", prepare=True)
    for first in ("SELECT 1 / 0", "SELECT 1"):
        pipeline.queue.append((Query(first), ()))
        with pytest.raises((psycopg.errors.DivisionByZero, psycopg.errors.UndefinedTable)):
            pipeline.run(count)
    pipeline.run(Query("CREATE TABLE later ()"))
    assert [pipeline.run(count)[0] for _ in range(2)] == [[(0,)]] * 2
    assert pipeline.run(Query("SELECT statement FROM pg_prepared_statements"))[0] == [(count.sql,)]


def test_values_arrive_unchanged_whatever_their_size(pipeline):
    values = (-(2**63), "é'\\%s", bytes(range(256)) * 40_000, None)
    echo = Query("SELECT $1::bigint, $2::text, $3::bytea, $4::bigint")
    pipeline.queue.append((echo, values))  # its reply fills the socket while the next is sent
    assert pipeline.run(echo, values)[0] == [values]
    with pytest.raises(psycopg.DataError):
        pipeline.run(Query("SELECT $1::text"), ["cut\0short"])
