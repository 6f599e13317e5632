"""On a full disk a commit fails as a whole, and the same handle works once there is space."""

import contextlib
import itertools
import os
import resource
import sqlite3
import subprocess

import pytest

import matchstore
from matchstore import StorageError
from matchstore.storage.sqlite import SQLite
from tests.durability import ledger
from tests.durability.effort import rounds, totals
from tests.durability.workers import in_child
from tests.postgres import RUN_AS
from tests.tools import churn, sql


@contextlib.contextmanager
def small_disk(folder):
    folder.mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=16m,mode=700", "tmpfs", folder]
    if os.geteuid() != 0 or subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("mounting a small file system is not allowed here")
    try:
        yield folder
    finally:
        subprocess.run(["umount", "--lazy", folder], check=True)


@contextlib.contextmanager
def filled(folder, room):
    free = os.statvfs(folder)
    with contextlib.suppress(OSError):  # a server may take some of the space meanwhile
        (folder / "ballast").write_bytes(bytes(max(0, free.f_bavail * free.f_frsize - room)))
    try:
        yield
    finally:
        (folder / "ballast").unlink()


@contextlib.contextmanager
def files_limited_to(size):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def write_until_full(session, full_disks):
    """On each disk, write until that fails; then make room and send the same commit again."""
    updates, numbers = ledger.commit("first"), itertools.count()
    session.append(updates)
    for disk in full_disks:
        with disk:
            for number in itertools.islice(numbers, 2000):
                batch, index = churn(number, 400, 5000), session.index
                updates += batch
                try:
                    session.append(batch, key=str(number))
                except StorageError as error:
                    assert "space" in str(error) and "nothing was written" in str(error)
                    break
            else:
                pytest.fail("the disk never filled")
            assert session.index == index
            assert len(session.matching()) == session.status().matching_size
            for attempt in (session.snapshot, lambda index=index: session.compact(index // 2)):
                with contextlib.suppress(StorageError):
                    attempt()
            assert session.verify().problems == []
        session.append(batch, key=str(number), expect=index)
    ledger.check(session, updates)
    return len(full_disks)


def test_sqlite_at_a_limit_on_file_size(tmp_path):
    def write(number):
        session = matchstore.open(tmp_path / f"{number}.db").session(**ledger.settings())
        return write_until_full(session, [files_limited_to(70_000 + 23_456 * number)])

    totals["full disks"] += sum(in_child(write, number) for number in range(rounds(4, 15)))


@pytest.mark.parametrize("size", [0, 4096, 20_000, 40_000])
def test_a_first_write_without_space_can_be_repeated(tmp_path, size):
    def write():
        session = matchstore.open(tmp_path / "store.db").session(**ledger.settings())
        with files_limited_to(size), pytest.raises(StorageError, match="space"):
            session.append(ledger.commit(0))
        session.append(ledger.commit(0))
        ledger.check(session, ledger.commit(0))

    in_child(write)


def test_a_failed_sync_reports_that_the_write_may_have_been_stored(tmp_path):
    error = sqlite3.OperationalError("disk I/O error")
    error.sqlite_errorcode = sqlite3.SQLITE_IOERR_FSYNC
    translated = (backend := SQLite(str(tmp_path / "store.db"), 1)).translate_error(error)
    assert "may have been stored" in str(translated)
    assert isinstance(translated, matchstore.CommitUnknownError)
    error.sqlite_errorcode = sqlite3.SQLITE_PROTOCOL  # a race for a WAL lock, and no damage
    assert isinstance(backend.translate_error(error), matchstore.LockTimeoutError)


def test_sqlite_on_a_full_file_system(tmp_path):
    with small_disk(tmp_path / "disk") as disk, matchstore.open(disk / "store.db") as store:
        session = store.session(snapshot_every=1000, **ledger.settings())
        disks = [filled(disk, 30_000 * number) for number in range(rounds(3, 6))]
        totals["full disks"] += write_until_full(session, disks)
        session.snapshot(disk / "kept")
        kept = (disk / "kept").read_bytes()
        session.add("one", "more")
        with filled(disk, 0), pytest.raises(StorageError):
            session.snapshot(disk / "kept")
        assert (disk / "kept").read_bytes() == kept
        assert not list(disk.glob(".*"))


def test_postgres_on_a_full_tablespace(server):
    with small_disk(server.folder / "disk") as disk:
        os.chown(disk, RUN_AS["user"], RUN_AS["group"])
        db = server.new_database()
        sql(db, f"CREATE TABLESPACE small LOCATION '{disk}'")
        sql(db, f"ALTER DATABASE {db.rpartition('/')[2]} SET default_tablespace = small")
        try:
            with matchstore.open(db) as store:
                session = store.session(snapshot_every=1000, **ledger.settings())
                disks = [filled(disk, 30_000 * number) for number in range(rounds(3, 6))]
                totals["full disks"] += write_until_full(session, disks)
        finally:
            server.stop()
