"""Computes one position for each drawn vertex, which is used at every index of an excerpt."""

import numpy as np
from numpy.typing import NDArray

from matchstore.model.events import edge_keys, key_edges
from matchstore.model.ops import ADD, REMOVE, WEIGH
from matchstore.model.settings import LEFT, NO_SIDE, RIGHT
from matchstore.pictures.excerpts import Excerpt

Floats = NDArray[np.float64]

_SMALL_GRAPH = 40  # vertices
_CENTRE_ROW = 4  # the centre is drawn no lower than this, to stay near its best neighbours


def force_directed(excerpt: Excerpt, aspect: float) -> Floats:
    """Lay out a general graph, for a picture about `aspect` times as wide as it is high.

    Return a row of x and y, each from 0 to 1, for each drawn vertex.
    """
    n, (ends, lifetimes) = excerpt.drawn, _lifetimes(excerpt)
    if n < 2:
        return np.full((n, 2), 0.5)
    strengths = np.ones(len(ends))
    if len(ends) > 3 * n:  # not all edges can be short, so favour the longest-lived
        totals = np.bincount(ends.reshape(-1), np.repeat(lifetimes**2, 2), n)
        strengths = 3 * lifetimes**2 / np.sqrt(totals[ends].prod(axis=1))
    attempts = [
        _fruchterman_reingold(n, ends, strengths, seed)
        for seed in range(8 if n <= _SMALL_GRAPH else 1)
    ]
    positions = min(attempts, key=lambda p: float(np.square(p[ends[:, 0]] - p[ends[:, 1]]).sum()))
    positions -= positions.mean(axis=0)
    # Rotate the principal axis to the horizontal.
    positions = positions @ np.linalg.svd(positions, full_matrices=False)[2].T
    low, high = positions.min(axis=0), positions.max(axis=0)
    positions = (positions - (low + high) / 2) / np.maximum(
        high - low, (high - low).max() / 3
    ) + 0.5
    # Move halfway to even spacing. Otherwise a few outliers would squeeze the rest into a corner.
    ranks = positions.argsort(axis=0, kind="stable").argsort(axis=0) / (n - 1)
    low, high = positions.min(axis=0), positions.max(axis=0)
    positions = (positions + low + ranks * (high - low)) / 2
    return _spread(positions, aspect, 0.6 if n <= _SMALL_GRAPH else 0.9)


def names_above(excerpt: Excerpt, positions: Floats) -> NDArray[np.bool_]:
    """Return a mask of the vertices to label above, because most of their edges lead down."""
    ends, lifetimes = _lifetimes(excerpt)
    offsets = positions[ends[:, 1]] - positions[ends[:, 0]]
    slopes = lifetimes * (offsets[:, 1] / (np.linalg.norm(offsets, axis=1) + 1e-9)) ** 3
    return np.bincount(ends.T.reshape(-1), np.append(slopes, -slopes), excerpt.drawn) > 0


def two_columns(excerpt: Excerpt) -> Floats:
    """Lay out a bipartite graph in two columns.

    Return a row of x and y for each drawn vertex: x is 0 on the left and 1 on the right, and y
    counts lines of text. Vertices that never get a side are placed below, in the middle.
    """
    sides, (ends, lifetimes) = excerpt.last_sides(), _lifetimes(excerpt)
    left, right, neither = (np.flatnonzero(sides == side) for side in (LEFT, RIGHT, NO_SIDE))
    height, y = max(len(left), len(right)), np.zeros(excerpt.drawn)

    def stack(column: NDArray[np.intp], by: Floats) -> None:
        order = column[np.argsort(by[column], kind="stable")]
        y[order] = (np.arange(len(column)) + 0.5) * height / max(1, len(column)) - 0.5

    by = y.copy()
    if excerpt.centre is not None and excerpt.settings.features.weighted:
        by = _ranks(excerpt, excerpt.centre)
    stack(left, by)
    stack(right, by)
    if excerpt.centre is not None:
        y[excerpt.centre] = min(y[excerpt.centre], _CENTRE_ROW)
    elif len(ends) < len(left) * len(right) / 2:  # no order makes a denser graph any clearer
        own, other, pull = ends.reshape(-1), ends[:, ::-1].reshape(-1), np.repeat(lifetimes, 2)
        total = np.bincount(own, pull, excerpt.drawn)
        for column in (right, left) * 4:  # barycentre heuristic, to reduce crossings
            mean = np.bincount(own, pull * y[other], excerpt.drawn) / np.maximum(total, 1)
            stack(column, np.where(total > 0, mean, height))
    y[neither] = height + np.arange(len(neither))
    return np.column_stack([np.array([0.5, 0, 1])[sides], y])


def _ranks(excerpt: Excerpt, centre: int) -> Floats:
    """Return a sort key that puts the centre's neighbours with the best latest weight first."""
    weighed = np.isin(excerpt.steps.ops, (ADD, WEIGH))
    ends = np.concatenate([excerpt.edges, excerpt.steps.ends[weighed]])
    weights = np.append(excerpt.weights, excerpt.steps.values[weighed])
    own, ranks = (ends == centre).any(axis=1), np.zeros(excerpt.drawn)
    for pair, weight in zip(ends[own].tolist(), weights[own].tolist(), strict=True):
        ranks[sum(pair) - centre] = weight if excerpt.settings.goal == "lightest" else -weight
    return ranks


def _lifetimes(excerpt: Excerpt) -> tuple[NDArray[np.int32], Floats]:
    """Return the edges that are ever drawn, and the number of steps for which each exists."""
    ops, count = excerpt.steps.ops, len(excerpt.steps.ops)
    toggles = np.flatnonzero((ops == ADD) | (ops == REMOVE))
    ends = np.concatenate([excerpt.edges, excerpt.steps.ends[toggles]])
    spans = np.append(
        np.full(len(excerpt.edges), count + 1), (count - toggles) * np.where(ops[toggles], 1, -1)
    )
    inside = (ends < excerpt.drawn).all(axis=1)
    keys, which = np.unique(edge_keys(ends[inside]), return_inverse=True)
    return key_edges(keys), np.bincount(which, spans[inside], len(keys)).astype(np.float64)


def _fruchterman_reingold(n: int, ends: NDArray[np.int32], strengths: Floats, seed: int) -> Floats:
    """Return a force-directed layout. A pull towards the origin keeps the components together."""
    positions = np.random.default_rng(seed).normal(0, n**0.5 / 2, size=(n, 2))
    a, b = ends.T
    for temperature in np.geomspace(max(1, np.sqrt(n) / 3), 0.01, 200):
        force = _repulsion(positions, 1 / (_squared_distances(positions) + 1e-3)) - 0.4 * positions
        pull = positions[a] - positions[b]
        pull *= (np.linalg.norm(pull, axis=1) * strengths)[:, None]
        for axis in (0, 1):
            force[:, axis] += np.bincount(b, pull[:, axis], n) - np.bincount(a, pull[:, axis], n)
        positions += (
            force
            * temperature
            / np.maximum(np.linalg.norm(force, axis=1, keepdims=True), temperature)
        )
    return positions


def _spread(positions: Floats, aspect: float, share: float) -> Floats:
    """Push apart vertices that are closer than `share` of the distance of an even spacing."""
    size = np.array([aspect, 1])
    positions, min_distance = positions * size, share * np.sqrt(aspect / len(positions))
    for _ in range(80):
        overlap = np.maximum(min_distance / np.sqrt(_squared_distances(positions) + 1e-8) - 1, 0)
        positions = np.clip(positions + 0.3 * _repulsion(positions, overlap), 0, size)
    shares: Floats = positions / size
    return shares


def _squared_distances(positions: Floats) -> Floats:
    x, y = positions.T
    squares: Floats = np.square(x[:, None] - x) + np.square(y[:, None] - y)
    return squares


def _repulsion(positions: Floats, factors: Floats) -> Floats:
    """Return for each vertex the sum of its offsets from the others, weighted by `factors`."""
    sums = np.column_stack([np.einsum("ij,j->i", factors, axis.copy()) for axis in positions.T])
    forces: Floats = positions * factors.sum(axis=1, keepdims=True) - sums
    return forces
