"""Other code that accesses an open SQLite file does not cause the loss of acknowledged commits."""

import contextlib
import os
import sqlite3
import subprocess
import sys
from pathlib import Path, PureWindowsPath

import pytest

import matchstore
from matchstore import InputError
from matchstore.storage.sqlite import uri
from tests.durability import ledger
from tests.durability.effort import rounds, totals
from tests.durability.test_deployments import UNPRIVILEGED, read_only
from tests.durability.workers import FORK, Worker, in_child
from tests.tools import churn, run, sql


@pytest.fixture
def path(tmp_path):
    return tmp_path / "store.db"


def edges_in_another_process(path):
    return run("edges", "--db", path, check=True).stdout.split()


def posix_locks(path):
    mine = f" {os.getpid()} "
    lines = Path("/proc/locks").read_text().splitlines()
    return [line for line in lines if mine in line and f":{path.stat().st_ino} " in line]


@pytest.mark.parametrize("ending", ["", "-shm"])
def test_refusing_the_stores_own_file_keeps_sqlites_locks(path, tmp_path, ending):
    with matchstore.open(path) as store:
        session, file, link = store.session(), Path(f"{path}{ending}"), tmp_path / "link.csv"
        session.add(1, 2)
        link.symlink_to(file)
        for name in (file, link):
            for attempt in (
                matchstore.read,
                lambda f: store.restore(f, name="x"),
                session.snapshot,
            ):
                with pytest.raises(InputError):
                    attempt(name)
                assert posix_locks(file)


def test_a_program_that_reads_the_stores_files_loses_no_commit(path):
    with matchstore.open(path) as store:
        session = store.session()
        session.add(1, 2)
        for file in path.parent.iterdir():
            file.read_bytes()
        run("status", "--db", path, check=True)
        assert session.add(3, 4).index == 2
        assert "Index 3" in run("add", 5, 6, "--db", path, check=True).stdout
        assert session.mate(5) == 6
        assert edges_in_another_process(path) == list("123456")
    assert list(path.parent.iterdir()) == [path]


def test_a_busy_writer_without_its_locks_loses_nothing_when_other_processes_open_the_file(path):
    def write(send):
        session, number = matchstore.open(path).session(**ledger.settings()), 0
        while not finished.is_set():
            session.append(ledger.commit(number))
            path.open("rb").close()
            if (number := number + 1) == 1:
                send("ready")
        return number

    finished, visits = FORK.Event(), rounds(20, 300)
    with Worker(write) as writer:
        writer.receive()
        for _ in range(visits):
            sql(str(path), "SELECT count(*) FROM matchstore_log")
        finished.set()
        count = writer.receive()
    with matchstore.open(path) as store:
        ledger.check(store.session(), ledger.commits(range(count)))
    totals["visits to a file whose writer had dropped its locks"] += visits


def test_closing_a_store_keeps_the_locks_of_the_programs_own_connection(path):
    def descriptors():
        return len(os.listdir("/proc/self/fd"))

    def use():
        with matchstore.open(path) as store:
            store.session().add(1, 2)

    def program():
        before = descriptors()
        use()
        with contextlib.closing(sqlite3.connect(path)) as own:
            own.execute("SELECT * FROM sqlite_master").fetchall()
            use()
            assert posix_locks(path)
        use()
        return descriptors() - before

    assert in_child(program) == 0


def test_a_store_opened_for_each_request_beside_the_programs_connection_leaks_nothing(path):
    def request(number):
        with contextlib.closing(sqlite3.connect(path)) as own, matchstore.open(path) as store:
            own.execute("SELECT * FROM sqlite_master").fetchall()
            store.session().add(number, -1)
        return len(os.listdir("/proc/self/fd"))

    counts = in_child(lambda: [request(number) for number in range(20)])
    assert len(set(counts[2:])) == 1


VERIFIER = """
import sys, matchstore
def wait(done, total):
    if not waited:
        waited.append(print("reading", flush=True) or input())
waited = []
try:
    print(matchstore.open(sys.argv[1]).session().verify(progress=wait))
except matchstore.StorageError as error:
    print(type(error).__name__, error)
"""


def test_a_reader_without_write_access_says_that_the_file_changed(path):
    with matchstore.open(path) as store:
        for seed in range(8):
            store.session().append(churn(seed, 60_000, 5000))
    reader = [*UNPRIVILEGED, sys.executable, "-c", VERIFIER, path]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with read_only(path.parent, "both"):
        process = subprocess.Popen(reader, **pipes)
        assert process.stdout.readline() == "reading\n"
    with matchstore.open(path) as store:
        store.session().compact(store.session().index)
    output = process.communicate("\n")[0]
    assert output.startswith("StorageError") and "changed while it was read" in output


def test_a_shared_file_is_left_in_wal_mode_and_reuses_the_space_of_a_drop(path):
    def fill_and_drop():
        with matchstore.open(path) as store:
            store.session(seed=1).append(churn(1, 50_000, 5000))
            store.session().drop()
        return path.stat().st_size

    sql(str(path), "CREATE TABLE theirs (x)")
    assert 200_000 < fill_and_drop() >= fill_and_drop() - 8192
    assert sql(str(path), "PRAGMA journal_mode") == [("wal",)]
    manual = (Path(__file__).parents[2] / "docs/operating.md").read_text()
    assert "journal_mode" in manual and "auto_vacuum" in manual


def test_a_unc_path_gives_a_uri_that_sqlite_accepts():
    address = uri(PureWindowsPath(r"\\server\share\my store.db"))
    assert address == "file:////server/share/my%20store.db"
    with pytest.raises(sqlite3.OperationalError, match="unable to open"):  # not "invalid authority"
        sqlite3.connect(f"{address}?mode=ro", uri=True)
