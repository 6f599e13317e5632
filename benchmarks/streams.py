"""Seeded update streams, as (m, 3) arrays of op, u, v. Every update changes the graph."""

import numpy as np
from numpy.typing import NDArray

Stream = NDArray[np.int64]


def sliding_window(
    vertices: int = 200_000,
    live: int = 800_000,
    updates: int = 2_000_000,
    power_law: bool = False,
    seed: int = 1,
) -> Stream:
    """Build up `live` edges; then the oldest leaves as each new one comes."""
    rng = np.random.default_rng(seed)
    needed = live + (updates - live) // 2
    draws = (needed + needed // 4, 2)
    if power_law:  # Chung and Lu's model, with exponent 2.5
        weights = np.arange(1, vertices + 1) ** (-1 / 1.5)
        edges = rng.permutation(vertices)[rng.choice(vertices, draws, p=weights / weights.sum())]
    else:
        edges = rng.integers(0, vertices, draws)
    edges = edges[edges[:, 0] != edges[:, 1]]
    _, first = np.unique(edges.min(axis=1) * vertices + edges.max(axis=1), return_index=True)
    edges = edges[np.sort(first)][:needed]
    churn = np.stack([_rows(0, edges[: needed - live]), _rows(1, edges[live:])], axis=1)
    return np.concatenate([_rows(1, edges[:live]), churn.reshape(-1, 3)])


def spider(legs: int = 20_000, rounds: int = 20_000) -> Stream:
    """A hub with legs of two edges, and a pendant edge that comes and goes."""
    knees = np.arange(2, 2 * legs + 2, 2)
    feet = np.column_stack([knees, knees + 1])
    thighs = np.column_stack([np.zeros_like(knees), knees])
    return np.concatenate([_rows(1, feet), _rows(1, thighs), _flicker(0, 1, rounds)])


def odd_clique(size: int = 501, rounds: int = 20_000) -> Stream:
    """The dense worst case: a vertex of high degree must go free at every other update."""
    clique = np.column_stack(np.triu_indices(size, 1))
    return np.concatenate([_rows(1, clique), _flicker(0, size, rounds)])


def hub(neighbours: int = 1_000_000) -> Stream:
    """A star is built, and then loses its leaves, oldest first."""
    leaves = np.arange(1, neighbours + 1)
    edges = np.column_stack([np.zeros_like(leaves), leaves])
    return np.concatenate([_rows(1, edges), _rows(0, edges)])


def _rows(op: int, edges: NDArray[np.int64]) -> Stream:
    return np.column_stack([np.full(len(edges), op), edges])


def _flicker(u: int, v: int, rounds: int) -> Stream:
    return np.tile([[1, u, v], [0, u, v]], (rounds, 1))
