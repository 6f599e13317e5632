"""Deleting or replacing the files of an open SQLite store corrupts nothing, and is reported."""

import contextlib
import os
import sqlite3
import subprocess
from pathlib import Path
from unittest import mock

import pytest

import matchstore
from matchstore import CommitUnknownError, StorageError
from matchstore.maintenance.caches import DueCaches
from matchstore.storage.database import Transaction
from matchstore.storage.inodes import PathProbe
from tests.durability.test_sqlite_files import edges_in_another_process
from tests.durability.workers import wait_until
from tests.tools import churn, lay_out, run, sql

LOSS = "removed or replaced while in use.*commits may have gone"
RESTORES = [
    "cp backup.db s.db; rm s.db-wal s.db-shm",
    "rm s.db s.db-wal s.db-shm; cp -p backup.db s.db",
    "mv backup.db s.db",
    "rm s.db; cp backup.db s.db",
]


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return "s.db"


def delete(path, *suffixes):
    for suffix in suffixes:
        os.unlink(path + suffix)


def around_commit(monkeypatch, before=int, after=int):
    """Run two functions around the COMMIT statement of the next write."""

    def execute(tx, statement, **values):
        if statement != "COMMIT" or not tx.writes:
            return original(tx, statement, **values)
        monkeypatch.setattr(Transaction, "all", original)
        before()
        original(tx, statement)
        after()

    original = Transaction.all
    monkeypatch.setattr(Transaction, "all", execute)


@pytest.mark.parametrize("restore", RESTORES)
@pytest.mark.parametrize("then", ["write", "close"])
def test_a_backup_that_is_restored_under_an_open_store_stays_intact(path, caplog, restore, then):
    with matchstore.open(path) as store:
        session = store.session(seed=1)
        index = session.append(churn(1, 3000, 500)).index
        sql(path, "VACUUM INTO 'backup.db'")
        backup = Path("backup.db").read_bytes()
        session.append(churn(2, 30_000, 5000))
        subprocess.run(restore, shell=True, check=True)
        if then == "write":
            with pytest.raises(StorageError, match=LOSS):
                session.add("a", "b")
            assert Path(path).read_bytes() == backup
            assert session.add("a", "b").index == (index := index + 1)
    assert then == "write" or Path(path).read_bytes() == backup
    assert "commits may be lost" in caplog.text
    assert sql(path, "PRAGMA integrity_check") == [("ok",)]
    assert sql(path, "PRAGMA journal_mode") == [("wal" if then == "write" else "delete",)]
    with matchstore.open(path) as store:
        assert store.session().index == index and store.session().verify().ok


def test_the_wal_of_a_replaced_database_is_kept_for_its_owner(path):
    run("add", 1, 2, "--db", "backup.db", check=True)
    with matchstore.open(path) as store:
        store.session().add(3, 4)
        subprocess.run("mv s.db old.db; mv backup.db s.db", shell=True, check=True)
        with pytest.raises(StorageError) as raised:
            store.session().add(5, 6)
    (aside,) = Path().glob("s.db-wal.orphaned-*")
    assert aside.name in str(raised.value)
    aside.rename("old.db-wal")
    assert edges_in_another_process("old.db") == list("34")
    assert edges_in_another_process(path) == list("12")


def test_a_restored_backup_of_an_older_format_is_migrated(path):
    lay_out(Path(__file__).parents[1] / "samples/format-1/store.db", "backup.db")
    with matchstore.open(path) as store:
        store.session("before").add(1, 2)
        os.rename("backup.db", path)
        with pytest.raises(StorageError, match=LOSS):
            store.session("after").add(1, 2)
        assert store.session("after").add(1, 2).index == 1


def test_a_store_that_has_only_read_sees_the_backup_and_is_told_before_it_writes(path):
    run("add", 1, 2, "--db", path, check=True)
    sql(path, "VACUUM INTO 'backup.db'")
    with matchstore.open(path) as store:
        run("add", 3, 4, "--db", path, check=True)
        assert store.session().index == 2
        os.rename("backup.db", path)
        assert store.session().index == 1
        with pytest.raises(StorageError, match=LOSS):
            store.session().add(5, 6)


@pytest.mark.parametrize(
    "change",
    [*RESTORES, "rm s.db-wal", "mv ../live ../old; cp -r ../old ../live"],
)
def test_a_read_that_has_come_to_trust_a_quiet_folder_still_reports_a_loss(
    tmp_path, monkeypatch, change
):
    def reads_without_probing():
        with mock.patch.object(PathProbe, "inode", autospec=True, side_effect=probe) as spy:
            assert session.index == 2
        return not spy.called

    probe = PathProbe.inode
    monkeypatch.setattr("matchstore.storage.inodes.SETTLING_SECONDS", 0.1)
    (folder := tmp_path / "live").mkdir()
    with matchstore.open(folder / "s.db") as store:
        session = store.session()
        session.add(1, 2)
        session.add(3, 4)
        sql(str(folder / "s.db"), f"VACUUM INTO '{folder / 'backup.db'}'")
        assert not reads_without_probing()
        wait_until(reads_without_probing)
        subprocess.run(change, shell=True, check=True, cwd=folder)
        with pytest.raises(StorageError, match=LOSS):
            session.mate(3)


@pytest.mark.parametrize("suffixes", [["-wal"], ["-wal", "-shm"]])
def test_each_open_store_reports_a_deleted_wal_once(path, suffixes):
    run("add", 1, 2, "--db", path, check=True)
    with matchstore.open(path) as first, matchstore.open(path) as second:
        first.session().add(3, 4)
        delete(path, *suffixes)
        for store in (first, second):
            with pytest.raises(StorageError, match=LOSS):
                store.session().add(5, 6)
        assert first.session().add(5, 6).index == second.session().index == 2
    assert edges_in_another_process(path) == list("1256")


def test_a_writer_whose_wal_was_replaced_reports_it_and_corrupts_nothing(path):
    run("add", 1, 2, "--db", path, check=True)
    with matchstore.open(path) as store:
        session = store.session()
        session.add(3, 4)
        delete(path, "-wal", "-shm")
        run("add", 5, 6, "--db", path, check=True)
        with pytest.raises(StorageError, match=LOSS):
            session.add(7, 8)
        assert session.add(7, 8).index == 3
        assert session.verify().ok
    assert edges_in_another_process(path) == list("125678")


def test_a_deleted_wal_index_loses_nothing(path):
    with matchstore.open(path) as store:
        session = store.session()
        session.add(1, 2)
        delete(path, "-shm")
        assert "Index 2" in run("add", 3, 4, "--db", path, check=True).stdout
        assert session.add(5, 6).index == 3
    assert edges_in_another_process(path) == list("123456")


def test_no_write_goes_through_a_deleted_wal_index_that_the_program_keeps_open(path):
    with matchstore.open(path) as store:
        session = store.session()
        session.add(1, 2)
        with contextlib.closing(sqlite3.connect(path)) as own:
            own.execute("SELECT * FROM sqlite_master").fetchall()
            delete(path, "-shm")
            with pytest.raises(StorageError, match="-shm was removed"):
                session.add(3, 4)
        assert session.add(3, 4).index == 2
    assert edges_in_another_process(path) == list("1234")


def test_a_write_that_loses_its_wal_index_does_not_overwrite_the_next_writer(path):
    def intrude(done, total):
        delete(path, "-shm")
        run("add", 3, 4, "--db", path, check=True)

    with matchstore.open(path) as store:
        session = store.session()
        session.add(1, 2)
        with pytest.raises(StorageError, match="-shm was removed") as raised:
            session.append([("add", 5, 6)], progress=intrude)
        assert not isinstance(raised.value, CommitUnknownError)
        assert session.add(5, 6).index == 3
    assert edges_in_another_process(path) == list("123456")


@pytest.mark.parametrize("when", ["progress", "before", "after", "caches"])
def test_a_wal_that_is_replaced_during_a_write_is_reported_to_that_call(path, monkeypatch, when):
    def intrude(*ignored):
        delete(path, "-wal", "-shm")
        run("add", 5, 6, "--db", path, check=True)
        return True

    run("add", 1, 2, "--db", path, check=True)
    with matchstore.open(path) as store:
        session = store.session()
        session.add(3, 4)
        with monkeypatch.context() as patch, pytest.raises(StorageError, match=LOSS) as raised:
            if when == "caches":
                patch.setattr(DueCaches, "has_work", intrude)
            elif when != "progress":
                around_commit(patch, **{when: intrude})
            session.append([("add", 7, 8)], progress=intrude if when == "progress" else None)
        assert isinstance(raised.value, CommitUnknownError) == (when != "progress")
        assert session.add(7, 8).index == 3
    assert edges_in_another_process(path) == list("125678")


def test_a_commit_is_not_acknowledged_because_another_store_noticed_the_loss_first(
    path, monkeypatch
):
    def lose_wal_then_check(connection, wrote):
        monkeypatch.undo()
        delete(store._db.backend.path.as_posix(), "-wal", "-shm")
        assert other.session().index == 1
        store._db.backend.check_after_transaction(connection, wrote)

    run("add", 1, 2, "--db", path, check=True)
    with matchstore.open(path) as store, matchstore.open(path) as other:
        session = store.session()
        session.add(3, 4)
        monkeypatch.setattr(store._db.backend, "check_after_transaction", lose_wal_then_check)
        with pytest.raises(CommitUnknownError, match=LOSS):
            session.add(5, 6)


def test_closing_a_store_whose_files_were_all_deleted_logs_nothing(path, caplog):
    with matchstore.open(path) as store:
        store.session().add(1, 2)
        delete(path, "", "-wal", "-shm")
    assert (caplog.text, os.listdir()) == ("", [])
