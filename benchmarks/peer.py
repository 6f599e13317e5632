"""DynMatch's C++ algorithms through chszlablib, which takes one call for each edge."""

import time
from typing import Any, NamedTuple

import chszlablib
import numpy as np

from benchmarks.streams import Stream

OURS = "neiman_solomon"  # it keeps the same guarantee


class LogPage(NamedTuple):
    seconds: float
    mean_replay: float  # the time to reach an index, averaged over 20 evenly spaced ones
    size: int


def solver(stream: Stream, algorithm: str = OURS) -> Any:
    return chszlablib.DynMatching(int(stream[:, 1:].max()) + 1, algorithm)


def feed(matching: Any, part: Stream) -> float:
    """Apply updates, and return the time of the loop alone."""
    return calls(matching.insert_edge, matching.delete_edge, *part.T.tolist())


def calls(insert: Any, delete: Any, ops: list[int], us: list[Any], vs: list[Any]) -> float:
    start = time.perf_counter()
    for op, u, v in zip(ops, us, vs, strict=True):
        if op:
            insert(u, v)
        else:
            delete(u, v)
    return time.perf_counter() - start


def run(stream: Stream, algorithm: str = OURS) -> LogPage:
    matching = solver(stream, algorithm)
    steps = np.array([feed(matching, part) for part in np.array_split(stream, 20)])
    middles = np.cumsum(steps) - steps / 2
    return LogPage(steps.sum(), middles.mean(), matching.get_current_solution().matching_size)


def median_run(stream: Stream, algorithm: str = OURS, repeats: int = 3) -> LogPage:
    return sorted(run(stream, algorithm) for _ in range(repeats))[repeats // 2]
