"""Taking medians, and printing them as Markdown."""

import statistics
import time
from collections.abc import Callable, Iterable, Sequence

REPEATS = 5


def timed(call: Callable[[], object]) -> float:
    start = time.perf_counter()
    result = call()
    seconds = time.perf_counter() - start
    del result  # after the clock has stopped
    return seconds


def medians(*calls: Callable[[], object], repeats: int = REPEATS) -> list[float]:
    """Time each call. They take turns, so that a busy spell slows them alike."""
    rounds = [[timed(call) for call in calls] for _ in range(repeats)]
    return [statistics.median(samples) for samples in zip(*rounds, strict=True)]


def duration(seconds: float) -> str:
    for unit, size in (("s", 1.0), ("ms", 1e-3)):
        if seconds >= size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds * 1e6:.3g} µs"


def times(ratio: float) -> str:
    return f"{ratio:,.0f}×" if ratio >= 100 else f"{ratio:.1f}×" if ratio >= 3 else f"{ratio:.2f}×"


def faster(what: str, ours: float, theirs: float, target: float | None) -> list[str]:
    """A row for something that should be at least `target` times as fast as its reference."""
    goal = "" if target is None else f"≥ {target:g}×{verdict(theirs / ours >= target)}"
    return [what, duration(ours), duration(theirs), times(theirs / ours), goal]


def within(what: str, ours: float, theirs: float, target: float | None) -> list[str]:
    """A row for something that should take at most `target` times as long as its reference."""
    goal = "" if target is None else f"≤ {target:g}×{verdict(ours / theirs <= target)}"
    return [what, duration(ours), duration(theirs), times(ours / theirs), goal]


def verdict(met: bool) -> str:
    return "" if met else " **missed**"


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n### {title}\n")
    for row in (header, ["---"] * len(header)):
        print("|", " | ".join(row), "|")
    for cells in rows:
        print("|", " | ".join(map(str, cells)), "|", flush=True)
