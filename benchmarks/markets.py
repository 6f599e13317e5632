"""Seeded streams of weighted updates between two sides. Every update changes the graph."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree


class Market(NamedTuple):
    rows: NDArray[np.int64]  # op, left, right; the sides share no id
    weights: NDArray[np.float64]  # of each row's edge, at six decimals
    capacity: tuple[int, int]
    opening: int  # the rows that build the market up; the rest keep it at its size

    def with_equal_weights(self) -> "Market":
        return self._replace(weights=np.ones(len(self.rows)))

    def final_edges(self) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
        """The edges at the end, and their weights. No edge comes twice."""
        keys = self.rows[:, 1] << 32 | self.rows[:, 2]
        stays = ~np.isin(keys, keys[self.rows[:, 0] == 0])
        return self.rows[stays, 1:], self.weights[stays]


def rides(present: int = 20_000, arrivals: int = 10_000, in_range: int = 10) -> Market:
    """Riders and cabs come in turn to random points, and the oldest leaves as each arrives.

    Nearer is heavier.
    """
    points = np.random.default_rng(1).random((present + arrivals, 2))
    reach = math.sqrt(2 * in_range / (math.pi * present))
    near = KDTree(points).query_pairs(reach, output_type="ndarray").astype(np.int64)
    near = near[(near.sum(axis=1) % 2 == 1) & (near[:, 1] - near[:, 0] < present)]
    near = near[np.lexsort(near.T)]
    distances = np.linalg.norm(points[near[:, 0]] - points[near[:, 1]], axis=1)
    edges = np.where(near[:, :1] % 2 == 0, near, near[:, ::-1])
    comes, goes = near[:, 1] - present, near[:, 0]
    return _market(edges, 1 - distances / reach, (1, 1), comes, goes, arrivals)


def reviewers(papers: int = 3000, present: int = 2200, withdrawals: int = 400) -> Market:
    """Each reviewer has scores for the 77 papers nearest by topic. A paper takes 3, a reviewer 5.

    The oldest reviewer withdraws as each new one signs up.
    """
    rng = np.random.default_rng(2)
    fields = rng.normal(size=(40, 8))
    popularity = rng.dirichlet(np.full(len(fields), 4))
    count = papers + present + withdrawals
    topics = fields[rng.choice(len(fields), count, p=popularity)] + rng.normal(0, 0.6, (count, 8))
    distances, nearest = KDTree(topics[:papers]).query(topics[papers:], min(77, papers))
    turns = np.arange(present + withdrawals).repeat(nearest.shape[1])
    edges = np.column_stack([nearest.ravel(), papers + turns])
    scores = np.exp(-distances.ravel() / 3)
    shuffled = np.lexsort((rng.random(len(turns)), turns))  # not each reviewer's best first
    return _market(edges[shuffled], scores[shuffled], (3, 5), turns - present, turns, withdrawals)


def random_edges(a_side: int = 10_000, degree: int = 8, turnover: int = 10_000) -> Market:
    """Edges at random, of which the oldest leaves as each new one comes."""
    rng = np.random.default_rng(3)
    live = a_side * degree
    lefts, rights = np.divmod(rng.choice(a_side**2, live + turnover, replace=False), a_side)
    turns = np.arange(live + turnover)
    edges = np.column_stack([lefts, a_side + rights])
    return _market(edges, rng.random(len(edges)), (1, 1), turns - live, turns, turnover)


def _market(
    edges: NDArray[np.int64],
    weights: NDArray[np.float64],
    capacity: tuple[int, int],
    comes: NDArray[np.int64],
    goes: NDArray[np.int64],
    turns: int,
) -> Market:
    """The edges that come before turn 0 are the opening."""
    rows, which = in_turns(edges, comes, goes, turns)
    return Market(
        rows=rows,
        weights=weights[which].round(6).clip(1e-6),
        capacity=capacity,
        opening=int(np.count_nonzero(comes < 0)),
    )


def in_turns(
    edges: NDArray[np.int64], comes: NDArray[np.int64], goes: NDArray[np.int64], turns: int
) -> tuple[NDArray[np.int64], NDArray[np.intp]]:
    """Return rows of (op, u, v) by turn, removals first, and the edge of each row."""
    leaving = np.flatnonzero(goes < turns)
    which = np.concatenate([leaving, np.arange(len(edges))])
    ops = np.repeat([0, 1], [len(leaving), len(edges)])
    order = np.argsort(np.concatenate([goes[leaving], comes]), kind="stable")
    return np.column_stack([ops, edges[which]])[order], which[order]
