"""The maximum mode, beside the peer's dynamic blossom algorithm, which is not exact."""

import gc
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import matchstore
from benchmarks import peer, shapes, stores, streams
from benchmarks.measuring import duration, faster, medians, table, timed, times

SMALL = (20_000, 80_000, 200_000)  # vertices, live edges, updates


def report(graphs: Path | None) -> None:
    header = (
        "graph",
        "an event",
        "`blossom`",
        "ratio",
        "target",
        "pairs",
        "its pairs",
        "slowest call",
    )
    table("The maximum mode", header, (_row(*named) for named in _streams(graphs)))
    header = ("uniform stream", "an event", "against 20,000", "against `fast`", "slowest call")
    table("Its growth", header, _growth())


def _streams(graphs: Path | None) -> Iterator[tuple[str, streams.Stream, float]]:
    for name, stream in shapes.real_graphs(graphs):
        yield name, stream, 3
    yield "uniform, 20,000 vertices", streams.sliding_window(*SMALL), 3
    yield "power-law, 20,000 vertices", streams.sliding_window(*SMALL, power_law=True), 1


def _row(name: str, stream: streams.Stream, target: float) -> list[str]:
    def theirs() -> None:
        runs.append(peer.run(stream, "blossom"))

    runs: list[peer.LogPage] = []
    ours, _ = medians(partial(_exact, stream), theirs, repeats=5 if len(stream) < 100_000 else 1)
    size, run = len(_exact(stream).matching()), sorted(runs)[len(runs) // 2]
    assert size == len(stores.in_memory(stream).matching(maximum=True))
    speed = faster(name, ours / len(stream), run.seconds / len(stream), target)
    return [*speed, f"{size:,}", f"{run.size:,}", duration(_slowest(stream))]


def _growth() -> Iterator[list[str]]:
    first = None
    for scale in (1, 10):
        stream = streams.sliding_window(*(scale * size for size in SMALL))
        seconds, fast = (timed(partial(run, stream)) for run in (_exact, stores.in_memory))
        first = first or seconds / len(stream)
        yield [
            f"{scale * SMALL[0]:,} vertices",
            duration(seconds / len(stream)),
            times(seconds / len(stream) / first),
            times(seconds / fast),
            duration(_slowest(stream)),
        ]


def _exact(stream: streams.Stream) -> matchstore.Matcher:
    matcher = matchstore.Matcher(mode="maximum")
    matcher.append(stream)
    return matcher


def _slowest(stream: streams.Stream) -> float:
    matcher, slowest = matchstore.Matcher(mode="maximum"), 0.0
    updates = list(zip(*stream.T.tolist(), strict=True))
    gc.disable()  # a collection would pass for a slow event
    try:
        for op, u, v in updates:
            start = time.perf_counter()
            (matcher.add if op else matcher.remove)(u, v)
            slowest = max(slowest, time.perf_counter() - start)
    finally:
        gc.enable()
    return slowest
