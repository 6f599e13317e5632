"""What a running service feels: the cost of a window, and of asking why just after a write."""

import statistics
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import matchstore
from benchmarks import streams
from benchmarks.measuring import medians, table, timed, within
from matchstore.model.ops import ADD
from matchstore.model.updates import Updates
from tests.postgres import Cluster

_HEADER = ("what", "matchstore", "reference", "ratio", "target")
_SECOND = 10**6
_WRITES = 600
_MARKETS = (("assignment", 8_000), ("maximum", 8_000), ("weighted", 8_000), ("fast", 200_000))


def report(folder: Path, scale: float = 1) -> None:
    """`scale` multiplies the sizes."""
    table("An event in bulk, with a window against without", _HEADER, _windows(folder, scale))
    table("`why` just after a write, against that write", _HEADER, _whys(folder, scale))


def _windows(folder: Path, scale: float) -> Iterator[list[str]]:
    """The reference has the same edges come and go at the same times, by explicit removals."""
    for shape, mode, vertices, live, updates in (
        ("800,000 edges", "fast", 200_000, 800_000, 2_000_000),
        ("8,000 edges", "fast", 4_000, 8_000, 1_000_000),
        ("8,000 edges", "maximum", 4_000, 8_000, 500_000),
    ):
        vertices, live, updates = (int(size * scale) for size in (vertices, live, updates))
        stream = streams.sliding_window(max(vertices, 4_000), live, updates)
        ops = stream[:, 0].astype(np.uint8)
        seconds = np.cumsum(ops, dtype=np.int64) - ops  # one insertion a second
        plain = Updates(ops, stream[:, 1:].copy(), times=seconds * _SECOND)
        contacts = plain.take(np.flatnonzero(ops == ADD))
        for api, db in (("Matcher", None), ("session", folder / "window.db")):
            ours, reference = medians(
                partial(_append, db, contacts, len(plain), mode=mode, window=live),
                partial(_append, db, plain, len(plain), mode=mode),
                repeats=3,
            )
            what = f"`{api}.append`, {mode}, {shape}"
            yield within(what, ours / len(plain), reference / len(plain), 5)


def _append(db: Path | None, updates: Updates, events: int, **settings: Any) -> None:
    if db is None:
        receipt = matchstore.Matcher(seed=1, **settings).append(updates)
    else:
        db.unlink(missing_ok=True)
        with matchstore.open(db) as store:
            receipt = store.session(seed=1, **settings).append(updates)
    assert receipt.index == events


def _whys(folder: Path, scale: float) -> Iterator[list[str]]:
    with Cluster() as postgres:
        for mode, present in _MARKETS:
            present = int(present * scale)
            what = f"{mode}, {present:,} vertices"
            for name, db in (
                ("SQLite", folder / f"why-{mode}.db"),
                ("PostgreSQL", postgres.new_database()),
            ):
                with matchstore.open(db) as store:
                    session = store.session(seed=1, mode=mode)
                    yield from _why_rows(f"{name}, {what}", session, present)
            matcher = matchstore.Matcher(seed=1, mode=mode)
            yield from _why_rows(f"`Matcher`, {what}", matcher, present)


def _why_rows(
    what: str, graph: matchstore.Session | matchstore.Matcher, present: int
) -> Iterator[list[str]]:
    """Riders arrive in four batches with a prune after each, and then one by one.

    After each write, `why` is asked for that rider or for one of the batches.
    """
    rng, riders = np.random.default_rng(1), present // 2
    cabs = -1 - rng.integers(0, riders, (riders + _WRITES, 8))
    for batch in np.array_split(np.arange(riders), 4):
        graph.add_edges(np.column_stack([batch.repeat(8), cabs[batch].ravel()]))
        graph.remove_vertex(int(batch[0]))
        graph.prune()
    writes: list[float] = []
    asks: tuple[list[float], list[float]] = ([], [])
    for rider in range(riders, riders + _WRITES):
        writes.append(timed(partial(graph.add, rider, int(cabs[rider, 0]))))
        asked = int(rng.integers(riders)) if rider % 2 else rider
        asks[rider % 2].append(timed(partial(graph.why, asked)))
    for whom, samples in zip(("the new rider", "one from before a prune"), asks, strict=True):
        yield within(f"{what}: {whom}", statistics.median(samples), statistics.median(writes), 5)
