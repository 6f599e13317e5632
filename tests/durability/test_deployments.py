"""Deployments with replicas, backups, read-only files and PgBouncer."""

import contextlib
import sqlite3
import subprocess
import sys
from itertools import islice
from pathlib import Path

import pytest

import matchstore
from matchstore import HistoryError, NotFoundError, StorageError
from tests.durability import ledger, specimen
from tests.durability.bouncer import pgbouncer
from tests.durability.workers import HANG_TIMEOUT, together
from tests.postgres import RUN_AS, Cluster
from tests.tools import command, sql

# Without these two capabilities, file permissions apply to root too.
UNPRIVILEGED = ["setpriv", "--bounding-set", "-dac_override,-dac_read_search"] if RUN_AS else []
READER = """
import sys, matchstore
from tests.durability import specimen
with matchstore.open(sys.argv[1]) as store:
    session = store.session()
    for line in sys.stdin:
        print(ascii(specimen.answers(sys.argv[1])), session.index, session.verify().ok, flush=True)
"""


def test_a_streaming_replica_serves_every_read_and_refuses_writes(server, tmp_path):
    db = server.new_database()
    specimen.build(db, compacted=True)
    with Cluster(server) as standby, matchstore.open(db) as primary:
        url = standby.url(db.rpartition("/")[2])
        assert specimen.answers(url) == specimen.answers(db)
        with matchstore.open(url) as replica:
            session, source = replica.session(), primary.session()
            assert replica.sessions() == primary.sessions()
            assert session.snapshots() == source.snapshots()
            assert list(session.matching(maximum=True)) == list(source.matching(maximum=True))
            assert session.verify() and session.repair().index == source.index
            assert session.copy(tmp_path / "copy.db").index == source.index
            feed = session.follow(source.index + 1, poll=0.01)
            for u in ("before", "after"):
                index = source.add(u, "restart").index
                assert next(feed) == next(source.events(index))
                standby.stop()
                standby.start()
            for write in (lambda: session.add(1, 2), session.snapshot, session.drop):
                with pytest.raises(StorageError, match="read-only; write to the primary"):
                    write()


@contextlib.contextmanager
def read_only(folder, what):
    paths = [] if what == "folder" else list(folder.iterdir())
    paths += [] if what == "file" else [folder]
    for path in paths:
        path.chmod(0o555)
    try:
        yield
    finally:
        for path in paths:
            path.chmod(0o755)


@pytest.mark.parametrize("what", ["file", "folder", "both"])
def test_a_read_only_sqlite_file_serves_every_read_and_is_not_modified(tmp_path, what):
    db = tmp_path / "store.db"
    specimen.build(db)
    reader = [*UNPRIVILEGED, sys.executable, "-c", READER, db]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}

    def ask():
        print(file=process.stdin, flush=True)
        return process.stdout.readline()

    def correct():
        found = specimen.answers(db)
        return f"{found!a} {found['status'].index} True\n"

    with subprocess.Popen(reader, cwd=Path(__file__).parents[2], **pipes) as process:
        expected, before = correct(), db.read_bytes()
        with read_only(tmp_path, what):
            assert ask() == expected
            write = [*UNPRIVILEGED, *command("add", 1, 2, "--db", db)]
            refused = subprocess.run(write, capture_output=True, text=True)
            assert refused.returncode == 1 and "read-only" in refused.stderr
        assert (list(tmp_path.iterdir()), db.read_bytes()) == ([db], before)
        with matchstore.open(db) as store:  # its owner writes, and the commit is only in the WAL
            store.session().add("new", "edge")
            expected = correct()
            with read_only(tmp_path, what):
                assert ask() == expected


@pytest.mark.usefixtures("every_mode")
def test_a_backup_is_a_store_and_handles_notice_a_recovery_from_it(db, postgres, tmp_path):
    def back_up():
        if db.startswith("postgres"):
            postgres.run("pg_dump", "-Fc", "-f", postgres.folder / "dump", db)
        else:
            sql(db, "VACUUM INTO ?", str(tmp_path / "backup.db"))

    def recover():
        if db.startswith("postgres"):
            postgres.run("pg_restore", "--clean", "-d", db, postgres.folder / "dump")
        else:
            with (
                contextlib.closing(sqlite3.connect(tmp_path / "backup.db")) as backup,
                contextlib.closing(sqlite3.connect(db)) as target,
            ):
                backup.backup(target)

    with matchstore.open(db) as store:
        session = store.session(**ledger.settings())
        session.append(ledger.commit(0))
        back_up()
        feed = session.follow(poll=0.01)
        assert len(list(islice(feed, session.append(ledger.commit(1)).index))) == session.index
        session.matching()
        store.session("later").add(1, 2)
        recover()
        store.session().append(ledger.commits([2, 3]))
        session.append(ledger.commit(4))
        ledger.check(session, ledger.commits([0, 2, 3, 4]))
        with pytest.raises(NotFoundError):
            store.session("later").status()
        with pytest.raises(HistoryError, match="no longer contains"):
            list(islice(feed, 2))


@pytest.fixture
def bouncer(postgres):
    with pgbouncer(postgres) as url:
        yield url


def test_everything_works_behind_pgbouncer_in_transaction_mode(bouncer):
    def write(who):
        session = matchstore.open(bouncer, timeout=HANG_TIMEOUT).session(**ledger.settings())
        numbers = [f"{who}.{step}" for step in range(15)]
        return [(session.append(ledger.commit(n), key=n).index, n) for n in numbers]

    written = together(*(lambda who=who: write(who) for who in range(6)))
    updates = ledger.commits(n for _, n in sorted(one for each in written for one in each))
    with matchstore.open(bouncer) as store:
        session = store.session()
        assert list(session.follow(timeout=0)) == list(session.events())
        session.compact(session.snapshot().index // 2)
        ledger.check(session, updates)
        ledger.check(session.branch("branch"), updates)
    assert [sql(bouncer, "SHOW lock_timeout") for _ in range(2)] == [[("0",)]] * 2
    assert sql(bouncer, "SELECT * FROM pg_locks WHERE locktype = 'advisory'") == []
