"""The main job on the two large streams."""

import compileall
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import matchstore
from benchmarks import peer, stores, streams
from benchmarks.measuring import faster, medians, table, verdict, within
from tests.postgres import Cluster

_COMMAND = Path(sys.executable).with_name("matchstore")


def report(folder: Path) -> None:
    header = ("what", "matchstore", "reference", "ratio", "target")
    # An install compiles the bytecode, as it did numpy's. A checkout may have none.
    compileall.compile_dir(Path(matchstore.__file__).parents[1] / "cli", quiet=1)
    compileall.compile_dir(Path(matchstore.__file__).parent, quiet=1)
    with Cluster() as postgres:
        for name, power_law in (("Uniform", False), ("Power-law", True)):
            stream = streams.sliding_window(power_law=power_law)
            table(f"{name} degrees", header, _main_job(stream, folder, postgres))
    table("Starting a command", header, _starting(folder / "store.db"))


def _main_job(stream: streams.Stream, folder: Path, postgres: Cluster) -> Iterator[list[str]]:
    db, scratch, file = folder / "store.db", folder / "scratch.db", folder / "updates.txt"
    with file.open("w") as out:
        out.write(f"# 200000 {len(stream)}\n")
        np.savetxt(out, stream, "%d")
    urls = [postgres.new_database() for _ in range(5)]

    def whole_process() -> None:
        scratch.unlink(missing_ok=True)
        _run(_COMMAND, "append", file, "--db", scratch)

    runs: list[peer.LogPage] = []
    _, memory, sqlite, remote, process = medians(
        lambda: runs.append(peer.run(stream)),
        lambda: stores.in_memory(stream),
        lambda: stores.fill(db, stream),
        lambda: stores.fill(urls.pop(), stream),
        whole_process,
    )
    theirs = sorted(runs)[len(runs) // 2]
    yield faster("`Matcher.append` against the peer", memory, theirs.seconds, 10)
    yield faster("`session.append`, SQLite, against the peer", sqlite, theirs.seconds, 7)
    yield faster("`session.append`, PostgreSQL, against the peer", remote, theirs.seconds, 2)
    yield faster("`matchstore append FILE` against the peer's loop", process, theirs.seconds, 3)
    query = stores.mean_query(db)
    yield faster("`matching(at=N)` against the peer's replay", query, theirs.mean_replay, 100)

    stores.fill(scratch, stream, snapshot_every=0)
    reopening, replaying = medians(partial(stores.reopen, db), partial(stores.reopen, scratch))
    yield faster("reopening for a write against replaying the log", reopening, replaying, 5)

    def maximum() -> None:
        with matchstore.open(scratch) as store:
            store.session().matching(maximum=True)

    building, solving = medians(lambda: stores.fill(scratch, stream[:800_000]), maximum)
    yield within("`--maximum` against appending its 800,000 edges", solving, building, 1)
    size = db.stat().st_size / len(stream)
    yield ["the store's size", f"{size:.1f} bytes an event", "", "", f"≤ 20{verdict(size <= 20)}"]


def _starting(db: Path) -> Iterator[list[str]]:
    imports, mate, help_ = medians(
        lambda: _run(sys.executable, "-c", "import numpy, sqlalchemy"),
        lambda: _run(_COMMAND, "mate", 7, "--at", 1_500_000, "--db", db),
        lambda: _run(_COMMAND, "--help"),
        repeats=9,
    )
    yield within("`mate V --at N` against importing numpy and SQLAlchemy", mate, imports, 2)
    yield within("`--help`, which imports neither, against the same", help_, imports, 1)


def _run(*command: object) -> None:
    subprocess.run(list(map(str, command)), check=True, capture_output=True)
