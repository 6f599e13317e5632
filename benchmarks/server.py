"""The HTTP server under many clients: its rate, its latencies, its feeds and its memory."""

import contextlib
import resource
import socket
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import uvloop

import matchstore
from benchmarks import http_load
from benchmarks.http_load import Run
from benchmarks.measuring import REPEATS, duration, table, times, verdict
from tests.postgres import Cluster, free_port

CLIENTS = 64
_UPDATES, _FEED = "/sessions/lobby/updates", "/sessions/lobby/feed"


def report(folder: Path, requests: int = 10_000) -> None:
    """`requests` is the size of one round."""
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
    header = ("what", "requests a second", "median", "99th percentile", "ratio", "target")
    files = str(folder / "served.db"), str(folder / "plain.db")
    table("The server on SQLite", header, _rows(*files, requests))
    with Cluster() as postgres:
        urls = postgres.new_database(), postgres.new_database()
        table("The server on PostgreSQL", header, _rows(*urls, requests))


def report_memory(folder: Path, requests: int = 1_000_000) -> None:
    """Half of the requests name a new vertex, which only `auto_prune` forgets."""
    sizes = []
    with _serving(str(folder / "long.db")) as (port, pid):
        for _ in range(50):
            _load(port, _UPDATES, requests // 50, [_FEED])
            sizes.append(int(subprocess.check_output(["ps", "-o", "rss=", "-p", str(pid)])) / 1024)
    peaks = np.reshape(sizes, (5, -1)).max(axis=1)
    rows = [(f"up to {requests * n // 5:,}", f"{peak:.0f} MiB") for n, peak in enumerate(peaks, 1)]
    growth = peaks[-1] / peaks[0]
    rows.append(("last against first", f"{times(growth)}, for ≤ 1.1×{verdict(growth <= 1.1)}"))
    table("The server's memory, with `auto_prune`", ("requests", "most resident"), rows)


def _rows(db: str, plain_db: str, requests: int) -> Iterator[list[str]]:
    many = [f"{_FEED}?vertex={player}" for player in range(http_load.PLAYERS)]
    plain_port = free_port()
    with (
        _serving(db) as (port, _),
        _running(plain_port, "benchmarks.plain_endpoint", plain_db, plain_port),
    ):
        loads = [
            (plain_port, "/threads", requests // 2),
            (plain_port, "/loop", requests // 2),
            (port, _UPDATES, requests),
            (port, _UPDATES, requests, [_FEED]),
            (port, _UPDATES, requests, many),
            (port, _UPDATES, requests // 10, [_FEED], 1),
        ]
        # They take turns, so that a busy spell slows them alike. The first round only warms up.
        rounds = [[_load(*load) for load in loads] for _ in range(REPEATS + 1)][1:]
    threads, loop, bare, followed, crowded, lone = zip(*rounds, strict=True)
    yield _writes("FastAPI inserts one synced row, in its thread pool", threads)
    yield _writes("the same in its event loop", loop)
    yield _writes("a write, against the faster of those", bare, max(threads, loop, key=_rate), 1.5)
    for what, runs, target in (
        ("with one feed of all commits", followed, None),
        (f"with {len(many):,} feeds, each on one vertex", crowded, 0.5),
    ):
        yield _writes(f"a write {what}, against none", runs, bare, target)
        yield _arrivals(runs)
    yield _writes(f"a write by a single client in place of {CLIENTS}, with one feed", lone)
    yield _arrivals(lone)


def _writes(
    what: str, runs: Sequence[Run], against: Sequence[Run] = (), target: float | None = None
) -> list[str]:
    ratio = _rate(runs) / _rate(against or runs)
    goal = "" if target is None else f"≥ {target:g}×{verdict(ratio >= target)}"
    waits = _percentiles([wait for run in runs for wait in run.waits])
    return [what, f"{_rate(runs):,.0f}", *waits, times(ratio) if against else "", goal]


def _arrivals(runs: Sequence[Run]) -> list[str]:
    delays = _percentiles([delay for run in runs for delay in run.delays()])
    return ["from that request to its arrival in a feed", "", *delays, "", ""]


def _rate(runs: Sequence[Run]) -> float:
    return statistics.median(run.rate for run in runs)


def _percentiles(seconds: list[float]) -> list[str]:
    return [duration(value) for value in np.percentile(seconds, [50, 99])]


def _load(
    port: int, path: str, requests: int, feeds: Sequence[str] = (), clients: int = CLIENTS
) -> Run:
    return uvloop.run(http_load.run(port, path, clients, requests, list(feeds)))


@contextlib.contextmanager
def _serving(db: str) -> Iterator[tuple[int, int]]:
    """Run `matchstore serve` on a new session, and yield its port and its process id."""
    with matchstore.open(db) as store:
        store.session("lobby", seed=1, auto_prune=True).init()
    with _running(port := free_port(), "matchstore", "serve", "--db", db, "--port", port) as pid:
        yield port, pid


@contextlib.contextmanager
def _running(port: int, *module_and_arguments: object) -> Iterator[int]:
    command = [sys.executable, "-m", *map(str, module_and_arguments)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        try:
            while not _is_listening(port):
                if process.poll() is not None:
                    raise RuntimeError(f"{command[2]} did not start")
                time.sleep(0.05)
            yield process.pid
        finally:
            process.terminate()


def _is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
