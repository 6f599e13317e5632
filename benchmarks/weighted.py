"""The weighted mode, beside solving afresh with rustworkx's `max_weight_matching`."""

import gc
import statistics
import time
import tracemalloc
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import rustworkx

import matchstore
from benchmarks import pools
from benchmarks.measuring import duration, faster, table, timed, times, within
from benchmarks.pools import Pool

GOALS = ("lightest", "profit")
TARGETS = {"lightest": 1000, "profit": 20_000}  # an event in a queue against one solve
SOLVE_SECONDS = 2  # a solve is repeated, up to five times, until it has taken this long


class Solve(NamedTuple):
    seconds: float
    pairs: int
    total: int  # millionths


class Run(NamedTuple):
    events: int  # between the opening and the closing, in one `append`
    seconds: float  # of one of them
    pairs: int
    total: int
    bytes_an_edge: float  # all that the Matcher then holds, its vertices and their names included
    slowest: float  # of the closing's events, each in a call of its own
    broken: list[int]  # the number of pairs that each of those broke


def report(size: int = 2000) -> None:
    """`size` is the number of vertices in the smaller queues. A low one gives a quick trial."""
    small, odd, large, half = (f"{n:,}" for n in (size, size + 1, 10 * size, size // 2))
    streams = {
        f"a queue of {small}": pools.queue(size, 2 * size),
        f"a queue of {odd}": pools.queue(size + 1, 2 * size),
        f"a queue of {large}": pools.queue(10 * size, size),
        f"{small} points": pools.points(size, 2 * size),
        f"{large} points": pools.points(10 * size, size // 2),
        f"random edges, {large} vertices": pools.random_edges(10 * size, 8, 2 * size),
        f"a complete graph of {size // 10:,}": pools.complete(size // 10),
        f"a complete graph of {half}": pools.complete(size // 2),
    }
    # rustworkx is so slow at the large size that it solves only the queue.
    unsolved = (f"{large} points", f"random edges, {large} vertices")
    ours: dict[tuple[str, str], Run] = {}
    solved: dict[tuple[str, str], Solve] = {}

    def speeds() -> Iterator[list[str]]:
        for name, pool in streams.items():
            for goal in GOALS:
                run = ours[name, goal] = _run(pool, goal)
                peer = ["", ""]
                if name not in unsolved:
                    solve = solved[name, goal] = _solve(pool, goal)
                    assert run.total == solve.total
                    assert goal == "profit" or run.pairs == solve.pairs
                    peer = [duration(solve.seconds), times(solve.seconds / run.seconds)]
                events, pairs = f"{run.events:,}", f"{run.pairs:,}"
                yield [name, goal, events, duration(run.seconds), *peer, pairs]

    def targets() -> Iterator[list[str]]:
        for goal in GOALS:
            for name in (f"a queue of {small}", f"a queue of {odd}"):
                seconds = ours[name, goal].seconds, solved[name, goal].seconds
                yield faster(f"an event against a solve: {name}, {goal}", *seconds, TARGETS[goal])
            name = f"a complete graph of {half}"
            load = ours[name, goal].seconds * ours[name, goal].events
            yield within(f"loading {name}, {goal}", load, solved[name, goal].seconds, 1)
            for kind in ("a queue of {}", "{} points"):
                more, fewer = (ours[kind.format(n), goal].seconds for n in (large, small))
                yield within(f"{kind.format(large)} against {small}, {goal}", more, fewer, None)

    table(
        "An event after the opening, beside one solve of the final graph",
        ("stream", "goal", "events", "matchstore", "rustworkx", "ratio", "pairs"),
        speeds(),
    )
    table("Targets", ("what", "matchstore", "reference", "ratio", "target"), targets())
    table(
        "Single calls, and memory",
        ("stream", "goal", "the slowest call", "pairs broken: mean", "most", "bytes an edge"),
        ([*case, *_extremes(run)] for case, run in ours.items()),
    )


def _extremes(run: Run) -> list[str]:
    broken = f"{statistics.fmean(run.broken):.2f}", f"{max(run.broken):,}"
    return [duration(run.slowest), *broken, f"{run.bytes_an_edge:.0f}"]


def _run(pool: Pool, goal: str) -> Run:
    parts = [pool.opening, pool.closing]
    rows, weights = np.split(pool.rows, parts), np.split(pool.weights(goal), parts)
    matchstore.Matcher(mode="weighted").append(rows[1][:100])  # so that no import is counted
    tracemalloc.start()
    try:
        matcher = matchstore.Matcher(mode="weighted", goal=goal)
        if pool.opening:
            matcher.append(rows[0], weights=weights[0])
        seconds = timed(partial(matcher.append, rows[1], weights=weights[1]))
        size = tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
    matching, calls, broken = matcher.matching(), [], []
    gc.disable()  # a collection would pass for a slow event
    try:
        for (op, u, v), weight in zip(rows[2].tolist(), weights[2].tolist(), strict=True):
            start = time.perf_counter()
            receipt = matcher.add(u, v, weight=weight) if op else matcher.remove(u, v)
            calls.append(time.perf_counter() - start)
            broken.append(len(receipt.unmatched))
    finally:
        gc.enable()
    return Run(
        events=len(rows[1]),
        seconds=seconds / len(rows[1]),
        pairs=len(matching),
        total=round(matching.total_weight * 1e6),
        bytes_an_edge=size / len(pool.final_rows()),
        slowest=max(calls),
        broken=broken,
    )


def _solve(pool: Pool, goal: str) -> Solve:
    """Building the graph is not timed. It has only the edges that gain, and their vertices."""
    final = pool.final_rows()
    weights = np.rint(pool.weights(goal)[final] * 1e6).astype(np.int64)
    ceiling = int(weights.max()) + 1
    gains = ceiling - weights if goal == "lightest" else weights
    vertices, ends = np.unique(pool.rows[final[gains > 0], 1:], return_inverse=True)
    graph = rustworkx.PyGraph()
    graph.add_nodes_from(vertices.tolist())
    edges = np.column_stack([ends.reshape(-1, 2), gains[gains > 0]])
    graph.add_edges_from(list(map(tuple, edges.tolist())))
    samples: list[float] = []
    while len(samples) < 5 and sum(samples) < SOLVE_SECONDS:
        start = time.perf_counter()
        pairs = rustworkx.max_weight_matching(graph, goal == "lightest", weight_fn=int)
        samples.append(time.perf_counter() - start)
    gain = sum(graph.get_edge_data(u, v) for u, v in pairs)
    total = ceiling * len(pairs) - gain if goal == "lightest" else gain
    return Solve(statistics.median(samples), len(pairs), total)
