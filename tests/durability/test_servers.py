"""Server configurations: other encodings, URLs with options, and timeouts."""

import time

import pytest

import matchstore
from matchstore import ConnectionLostError, InputError, LockTimeoutError
from matchstore.engines import registry
from matchstore.live.graph import LiveGraph
from tests.durability import ledger
from tests.durability.test_writers import lock_held
from tests.postgres import PASSWORD
from tests.tools import sql


@pytest.mark.parametrize(("encoding", "name"), [("SQL_ASCII", "日本"), ("LATIN1", "café")])
def test_a_database_in_another_encoding_works(postgres, encoding, name):
    with matchstore.open(postgres.new_database(f"TEMPLATE template0 ENCODING {encoding}")) as store:
        store.session(name).add("日本", "é", key="日本")
        assert [status.session for status in store.sessions()] == [name]
        assert store.session(name).mate("é") == "日本"


def test_a_name_that_the_encoding_cannot_hold_is_an_input_error(postgres):
    with matchstore.open(postgres.new_database("TEMPLATE template0 ENCODING LATIN1")) as store:
        with pytest.raises(InputError, match=r"encoding .* cannot hold the session's name"):
            store.session("日本").add(1, 2)
        assert store.sessions() == []


@pytest.mark.parametrize("option", ["pgbouncer=true", "schema=public", "sslmode=allow&pool=1"])
def test_an_unknown_option_is_named(postgres, option):
    name = option.rpartition("&")[2].partition("=")[0]
    with pytest.raises(InputError, match=f"the option '{name}'") as caught:
        matchstore.open(f"{postgres.url()}?{option}")
    assert "password" not in str(caught.value)


def test_a_user_with_an_at_sign_may_be_an_option(postgres):
    database = postgres.new_database().rpartition("/")[2]
    sql(postgres.url(), f"""CREATE ROLE "sa@proj.iam" SUPERUSER LOGIN PASSWORD '{PASSWORD}'""")
    url = f"postgresql://127.0.0.1:{postgres.port}/{database}?user=sa@proj.iam&password={PASSWORD}"
    with matchstore.open(url) as store:
        assert store.session().add(1, 2).index == 1
        assert database in repr(store) and PASSWORD not in repr(store)


def limited(postgres, setting):
    db = postgres.new_database()
    with matchstore.open(db) as store:
        store.session(**ledger.settings()).append(ledger.commits(range(3)))
    sql(db, f"ALTER DATABASE {db.rpartition('/')[2]} SET {setting}")
    return db


def test_long_work_holds_no_transaction_open(postgres, monkeypatch, tmp_path):
    def watched(work):
        def run(*arguments):
            states.extend(sql(db, query))
            return work(*arguments)

        return run

    db, states = postgres.new_database(), []
    query = "SELECT state FROM pg_stat_activity WHERE datname = current_database()"
    with matchstore.open(db) as store:
        store.session().append(ledger.commits(range(3)))
    monkeypatch.setattr(LiveGraph, "replay", watched(LiveGraph.replay))
    monkeypatch.setattr(registry, "largest_matching", watched(registry.largest_matching))
    for action in (
        lambda session: session.verify(),
        lambda session: session.matching(maximum=True),
        lambda session: session.add(1, 2),
        lambda session: session.repair(),
        lambda session: session.branch("branch", at=5),
        lambda session: session.snapshot(),
        lambda session: session.compact(4),
    ):
        with matchstore.open(db) as store:
            states.clear()
            action(store.session())
            assert ("idle",) in states and ("idle in transaction",) not in states


def test_a_verify_that_a_compaction_overtakes_finds_no_damage(store):
    def compact(done, total):
        if not session.status().first_index:
            session.snapshot()
            session.append(ledger.commit("later"), key="later")
            session.compact(session.index)

    session = store.session(snapshot_every=20)
    for number in range(10):
        session.append(ledger.commit(number))
    assert store.session().verify(progress=compact).problems == []


def test_a_transaction_that_the_server_ends_can_be_repeated(postgres):
    def stall(done, total):
        while sql(db, "SELECT 1 FROM pg_stat_activity WHERE state = 'idle in transaction'"):
            time.sleep(0.05)

    db = limited(postgres, "idle_in_transaction_session_timeout = 1000")
    with matchstore.open(db) as store:
        session = store.session()
        with pytest.raises(ConnectionLostError, match="nothing was written"):
            session.append(ledger.commit(3), progress=stall)
        session.append(ledger.commit(3))
        ledger.check(session, ledger.commits(range(4)))


def test_a_wait_that_statement_timeout_cancels_is_a_lock_timeout(postgres):
    db = limited(postgres, "statement_timeout = 1000")
    with (
        matchstore.open(db) as store,
        matchstore.open(db) as other,
        lock_held(other.session()),
        pytest.raises(LockTimeoutError, match="statement_timeout"),
    ):
        store.session().add(1, 2)
