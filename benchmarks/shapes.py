"""Speed and matching size on every kind of graph, beside three of the peer's algorithms."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import matchstore
from benchmarks import peer, stores, streams
from benchmarks.measuring import duration, medians, table, times, verdict

ALGORITHMS = (peer.OURS, "naive", "baswana_gupta_sen")
REAL_GRAPHS = (
    "munmun_digg.undo.0.1.seq",
    "facebook_combined.txt",
    "wiki-Vote.txt",
    "ca-GrQc.mtx",
    "astro-ph.graph",
)


def report(graphs: Path | None) -> None:
    header = ("graph", "updates", "matchstore", *(f"`{name}`" for name in ALGORITHMS), "ratio")
    title = "Time, and the matching's share of the maximum"
    table(title, header, (_row(*named) for named in _streams(graphs)))


def _streams(graphs: Path | None) -> Iterator[tuple[str, streams.Stream, int | None]]:
    yield "uniform", streams.sliding_window(), None
    yield "power-law", streams.sliding_window(power_law=True), None
    yield "spider, 20,000 legs", streams.spider(), 100
    yield "odd clique of 501", streams.odd_clique(), None
    for name, stream in real_graphs(graphs):
        yield name, stream, None


def real_graphs(folder: Path | None) -> Iterator[tuple[str, streams.Stream]]:
    for name in REAL_GRAPHS:
        if folder is not None and (folder / name).exists():
            yield name.split(".")[0], _events_of(folder / name)


def _events_of(file: Path) -> streams.Stream:
    """The peer takes only updates that change the graph."""
    edges: set[frozenset[object]] = set()
    rows = []
    for op, u, v, *_ in matchstore.read(file):
        if u != v and (frozenset((u, v)) in edges) != (op == "add"):
            edges ^= {frozenset((u, v))}
            rows.append((op == "add", u, v))
    return np.array(rows, np.int64)


def _row(name: str, stream: streams.Stream, target: int | None) -> list[str]:
    (ours,) = medians(partial(stores.in_memory, stream))
    matcher = stores.in_memory(stream)
    best = len(matcher.matching(maximum=True))
    runs = [peer.median_run(stream, algorithm) for algorithm in ALGORITHMS]
    results = [(ours, len(matcher.matching())), *((run.seconds, run.size) for run in runs)]
    ratio = runs[0].seconds / ours
    goal = "" if target is None else f" (≥ {target}×{verdict(ratio >= target)})"
    cells = (f"{duration(seconds)}, {size / best:.3f}" for seconds, size in results)
    return [name, f"{len(stream):,}", *cells, times(ratio) + goal]
