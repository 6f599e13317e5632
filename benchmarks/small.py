"""One update at a time: in memory, durably, from many threads, and one question."""

import contextlib
import itertools
import sqlite3
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import psycopg

import matchstore
from benchmarks import peer, stores, streams
from benchmarks.measuring import duration, faster, medians, table, times, within
from tests.postgres import Cluster

THREADS = 32
CALLS = 4096  # in a round: enough that the caches which fall due are part of it
_HEADER = ("what", "matchstore", "reference", "ratio", "target")


def report(folder: Path) -> None:
    table("One call an edge, in memory", _HEADER, _in_memory())
    stream = streams.sliding_window()
    stores.fill(db := folder / "small.db", stream)
    with contextlib.closing(sqlite3.connect(folder / "raw.db", isolation_level=None)) as raw:
        raw.executescript(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA fullfsync = ON; "
            "CREATE TABLE edges (u INTEGER PRIMARY KEY, v)"
        )
        table("Durable calls on SQLite", _HEADER, _durable(db, raw, "?", (0.5, 2.5, 10)))
    with Cluster() as postgres:
        stores.fill(url := postgres.new_database(), stream)
        with psycopg.connect(url, autocommit=True) as remote:
            remote.execute("CREATE TABLE edges (u bigint PRIMARY KEY, v bigint)")
            table(
                "Durable calls on PostgreSQL",
                _HEADER,
                _durable(url, remote, "%s", (0.4, None, None)),
            )


def _in_memory() -> Iterator[list[str]]:
    for name, power_law in (("uniform", False), ("power-law", True)):
        stream = streams.sliding_window(power_law=power_law)
        rounds = [_in_turns(stream) for _ in range(3)]
        theirs, numbers, strings = np.median(rounds, axis=0) / len(stream)
        yield faster(
            f"`Matcher.add` and `remove` against the peer's calls, {name}", numbers, theirs, 1
        )
        yield faster(f"the same with string names, {name}", strings, theirs, None)


def _in_turns(stream: streams.Stream) -> list[float]:
    """The three take a twentieth of the stream in turn, so that a busy spell slows them alike."""
    names = [f"rider-{v}" for v in range(stream.max() + 1)]
    solver, numbers, strings = peer.solver(stream), matchstore.Matcher(1), matchstore.Matcher(1)
    seconds = np.zeros(3)
    for part in np.array_split(stream, 20):
        seconds[0] += peer.feed(solver, part)
        ops, us, vs = part.T.tolist()
        seconds[1] += peer.calls(numbers.add, numbers.remove, ops, us, vs)
        texts = [names[u] for u in us], [names[v] for v in vs]
        seconds[2] += peer.calls(strings.add, strings.remove, ops, *texts)
    return seconds.tolist()


def _durable(
    db: Path | str, raw: sqlite3.Connection, mark: str, targets: tuple[float | None, ...]
) -> Iterator[list[str]]:
    def lone() -> None:
        for u in itertools.islice(fresh, CALLS):
            session.add(u, u % 200_000)

    def bare() -> None:
        for u in itertools.islice(keys, CALLS):
            raw.execute(f"INSERT INTO edges VALUES ({mark}, {mark})", (u, u))

    def one_of_many(gate: threading.Barrier) -> None:
        gate.wait()
        for u in itertools.islice(fresh, CALLS // THREADS):
            start = time.perf_counter()
            session.add(u, u % 200_000)
            waits.append(time.perf_counter() - start)

    def many() -> None:
        list(pool.map(one_of_many, [threading.Barrier(THREADS)] * THREADS))

    def ask(question: Callable[[int], object]) -> None:
        for v in asked:
            question(v)

    fresh, keys, waits = itertools.count(10**6), itertools.count(), []
    with matchstore.open(db) as store, ThreadPoolExecutor(THREADS) as pool:
        session = store.session()
        session.add(0, 0)
        alone, commit, together = (t / CALLS for t in medians(lone, bare, many, repeats=9))
        asked = np.random.default_rng(1).choice(session.edges().to_numpy()[:, 0], CALLS).tolist()
        select = f"SELECT v FROM edges WHERE u = {mark}"
        mate, row = medians(
            partial(ask, session.mate),
            partial(ask, lambda v: raw.execute(select, (v % CALLS,)).fetchone()),
        )
    one, group, question = targets
    yield faster("one `add` against a bare one-row commit", alone, commit, one)
    yield faster(f"an `add` among {THREADS} threads against the same", together, commit, group)
    for share in (50, 99):
        wait = float(np.percentile(waits, share))
        yield [f"their latency, percentile {share}", duration(wait), "", times(wait / commit), ""]
    yield within("`mate(v)` against a bare one-row SELECT", mate / CALLS, row / CALLS, question)
