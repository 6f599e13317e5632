"""One place for each vertex of a part, good for all of its indexes."""

import numpy as np
from numpy.typing import NDArray

from matchstore.model.events import edge_keys, key_edges
from matchstore.model.ops import ADD, REMOVE, WEIGH
from matchstore.model.settings import LEFT, NO_SIDE, RIGHT
from matchstore.pictures.parts import Part

Floats = NDArray[np.float64]

_FEW = 40  # vertices
_CENTRE_ROW = 4  # the lowest for the centre, so that it stands near its best neighbours


def scattered(part: Part, aspect: float) -> Floats:
    """Rows of x and y from 0 to 1, for a picture about `aspect` times as wide as high."""
    n, (ends, lives) = part.drawn, _lifetimes(part)
    if n < 2:
        return np.full((n, 2), 0.5)
    strengths = np.ones(len(ends))
    if len(ends) > 3 * n:  # they cannot all be short, so favour those that are there longest
        totals = np.bincount(ends.reshape(-1), np.repeat(lives**2, 2), n)
        strengths = 3 * lives**2 / np.sqrt(totals[ends].prod(axis=1))
    tries = [_settled(n, ends, strengths, seed) for seed in range(8 if n <= _FEW else 1)]
    places = min(tries, key=lambda p: float(np.square(p[ends[:, 0]] - p[ends[:, 1]]).sum()))
    places -= places.mean(axis=0)
    places = places @ np.linalg.svd(places, full_matrices=False)[2].T  # the long way across
    low, high = places.min(axis=0), places.max(axis=0)
    places = (places - (low + high) / 2) / np.maximum(high - low, (high - low).max() / 3) + 0.5
    # Halfway to even spacing, or a few stragglers would leave the rest in one corner.
    ranks = places.argsort(axis=0, kind="stable").argsort(axis=0) / (n - 1)
    low, high = places.min(axis=0), places.max(axis=0)
    places = (places + low + ranks * (high - low)) / 2
    return _spread(places, aspect, 0.6 if n <= _FEW else 0.9)


def names_above(part: Part, places: Floats) -> NDArray[np.bool_]:
    """Whose name goes towards a lower y, since most of its edges lead the other way."""
    ends, lives = _lifetimes(part)
    offsets = places[ends[:, 1]] - places[ends[:, 0]]
    slopes = lives * (offsets[:, 1] / (np.linalg.norm(offsets, axis=1) + 1e-9)) ** 3
    return np.bincount(ends.T.reshape(-1), np.append(slopes, -slopes), part.drawn) > 0


def columns(part: Part) -> Floats:
    """Rows of x, which is 0 on the left and 1 on the right, and y, which counts lines of text.

    Those who never get a side stand below, in the middle.
    """
    sides, (ends, lives) = part.last_sides(), _lifetimes(part)
    left, right, neither = (np.flatnonzero(sides == side) for side in (LEFT, RIGHT, NO_SIDE))
    height, y = max(len(left), len(right)), np.zeros(part.drawn)

    def stack(column: NDArray[np.intp], by: Floats) -> None:
        order = column[np.argsort(by[column], kind="stable")]
        y[order] = (np.arange(len(column)) + 0.5) * height / max(1, len(column)) - 0.5

    by = y.copy() if part.centre is None else _ranks(part, part.centre)
    stack(left, by)
    stack(right, by)
    if part.centre is not None:
        y[part.centre] = min(y[part.centre], _CENTRE_ROW)
    elif len(ends) < len(left) * len(right) / 2:  # in a denser graph no order is any clearer
        own, other, pull = ends.reshape(-1), ends[:, ::-1].reshape(-1), np.repeat(lives, 2)
        total = np.bincount(own, pull, part.drawn)
        for column in (right, left) * 4:  # each moves to the mean height of its neighbours
            mean = np.bincount(own, pull * y[other], part.drawn) / np.maximum(total, 1)
            stack(column, np.where(total > 0, mean, height))
    y[neither] = height + np.arange(len(neither))
    return np.column_stack([np.array([0.5, 0, 1])[sides], y])


def _ranks(part: Part, centre: int) -> Floats:
    """Lower for a neighbour whose last weight suits the goal better."""
    weighed = np.isin(part.steps.ops, (ADD, WEIGH))
    ends = np.concatenate([part.edges, part.steps.ends[weighed]])
    weights = np.append(part.weights, part.steps.values[weighed])
    own, ranks = (ends == centre).any(axis=1), np.zeros(part.drawn)
    for pair, weight in zip(ends[own].tolist(), weights[own].tolist(), strict=True):
        ranks[sum(pair) - centre] = weight if part.settings.goal == "lightest" else -weight
    return ranks


def _lifetimes(part: Part) -> tuple[NDArray[np.int32], Floats]:
    """The edges that are ever drawn, and at how many steps each is there."""
    ops, count = part.steps.ops, len(part.steps.ops)
    toggles = np.flatnonzero((ops == ADD) | (ops == REMOVE))
    ends = np.concatenate([part.edges, part.steps.ends[toggles]])
    spans = np.append(
        np.full(len(part.edges), count + 1), (count - toggles) * np.where(ops[toggles], 1, -1)
    )
    inside = (ends < part.drawn).all(axis=1)
    keys, which = np.unique(edge_keys(ends[inside]), return_inverse=True)
    return key_edges(keys), np.bincount(which, spans[inside], len(keys)).astype(np.float64)


def _settled(n: int, ends: NDArray[np.int32], strengths: Floats, seed: int) -> Floats:
    """Fruchterman and Reingold's forces, with a pull to the centre that holds components in."""
    places = np.random.default_rng(seed).normal(0, n**0.5 / 2, size=(n, 2))
    a, b = ends.T
    for heat in np.geomspace(max(1, np.sqrt(n) / 3), 0.01, 200):
        force = _pushes(places, 1 / (_squared_distances(places) + 1e-3)) - 0.4 * places
        pull = places[a] - places[b]
        pull *= (np.linalg.norm(pull, axis=1) * strengths)[:, None]
        for axis in (0, 1):
            force[:, axis] += np.bincount(b, pull[:, axis], n) - np.bincount(a, pull[:, axis], n)
        places += force * heat / np.maximum(np.linalg.norm(force, axis=1, keepdims=True), heat)
    return places


def _spread(places: Floats, aspect: float, share: float) -> Floats:
    """Push apart those that stand closer than this share of an even spacing."""
    size = np.array([aspect, 1])
    places, room = places * size, share * np.sqrt(aspect / len(places))
    for _ in range(80):
        overlap = np.maximum(room / np.sqrt(_squared_distances(places) + 1e-8) - 1, 0)
        places = np.clip(places + 0.3 * _pushes(places, overlap), 0, size)
    shares: Floats = places / size
    return shares


def _squared_distances(places: Floats) -> Floats:
    x, y = places.T
    squares: Floats = np.square(x[:, None] - x) + np.square(y[:, None] - y)
    return squares


def _pushes(places: Floats, factors: Floats) -> Floats:
    """For each place, the sum of its offsets from the others, each times its factor."""
    sums = np.column_stack([np.einsum("ij,j->i", factors, axis.copy()) for axis in places.T])
    pushes: Floats = places * factors.sum(axis=1, keepdims=True) - sums
    return pushes
