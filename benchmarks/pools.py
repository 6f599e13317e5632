"""Seeded streams of weighted updates within one pool. Every update changes the graph."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from benchmarks.markets import in_turns

NEAR = 10  # the opponents that each arrival is offered


class Pool(NamedTuple):
    rows: NDArray[np.int64]  # op, u, v
    lengths: NDArray[np.float64]  # of each row's edge, at six decimals; shorter is better
    opening: int  # the rows before this one build the pool up
    closing: int  # the rows from this one on continue the stream, for timing single calls

    def weights(self, goal: str) -> NDArray[np.float64]:
        """For `profit`, a cut-off minus the length. Nine edges in ten are below the cut-off."""
        if goal == "lightest":
            return self.lengths
        cut_off = np.percentile(self.lengths[self.opening :], 90)
        return np.round(cut_off - self.lengths, 6)

    def final_rows(self) -> NDArray[np.intp]:
        """The rows that added the edges which are there before the closing. None comes twice."""
        ops, u, v = self.rows[: self.closing].T
        keys = u << 32 | v
        return np.flatnonzero(~np.isin(keys, keys[ops == 0]))


def queue(present: int, arrivals: int) -> Pool:
    """Players with normally distributed ratings. The oldest leaves as each arrives."""
    ratings = np.random.default_rng(1).normal(1500, 300, (2 * present + arrivals, 1))
    return _nearest(ratings, present)


def points(present: int, arrivals: int) -> Pool:
    """The same with points in the plane."""
    return _nearest(np.random.default_rng(2).random((2 * present + arrivals, 2)) * 1000, present)


def random_edges(vertices: int, degree: int, replaced: int) -> Pool:
    """Random edges with random lengths. The oldest is removed as each is added."""
    rng, live = np.random.default_rng(3), vertices * degree // 2
    edges = np.sort(rng.integers(vertices, size=(2 * (live + replaced), 2)))
    _, firsts = np.unique(edges[:, 0] << 32 | edges[:, 1], return_index=True)
    edges = edges[np.sort(firsts)]
    edges = edges[edges[:, 0] != edges[:, 1]][: live + replaced]
    steps = np.arange(len(edges))
    return _pool(edges, rng.random(len(edges)), steps - live, steps, replaced)


def complete(vertices: int) -> Pool:
    """Each new vertex gets an edge of random length to every earlier one. None leaves."""
    higher, lower = np.tril_indices(vertices + 10, -1)
    lengths = np.round(np.random.default_rng(4).random(len(lower)), 6)
    rows = np.column_stack([np.ones_like(lower), lower, higher])
    return Pool(rows, lengths, 0, vertices * (vertices - 1) // 2)


def _nearest(places: NDArray[np.float64], present: int) -> Pool:
    """Each arrival gets an edge to the nearest of those present.

    The stream starts when the first arrivals, who had little choice, have all left.
    """
    edges, lengths = [], []
    for v in range(1, len(places)):
        oldest = max(0, v - present + 1)
        distances = np.sqrt(np.square(places[oldest:v] - places[v]).sum(axis=1))
        near = np.sort(np.argpartition(distances, min(NEAR, len(distances)) - 1)[:NEAR])
        edges += [(oldest + u, v) for u in near.tolist()]
        lengths += distances[near].tolist()
    ends = np.array(edges)
    comes, goes = ends[:, 1] - 2 * present, ends[:, 0] - present
    kept, steps = goes >= 0, len(places) - 2 * present
    return _pool(ends[kept], np.array(lengths)[kept], comes[kept], goes[kept], steps)


def _pool(
    edges: NDArray[np.int64],
    lengths: NDArray[np.float64],
    comes: NDArray[np.int64],
    goes: NDArray[np.int64],
    steps: int,
) -> Pool:
    """The opening has the steps below 0, and the closing the second half of the others."""
    rows, which = in_turns(edges, comes, goes, steps)
    when = np.where(rows[:, 0] == 1, comes[which], goes[which])
    opening, closing = np.searchsorted(when, [0, steps // 2]).tolist()
    return Pool(rows, np.round(lengths[which], 6), opening, closing)
