"""Converts between the weighted engine and arrays that hold its complete logical state.

The engine-specific part is stored under these keys. Its vertices are the graph's: the four dummies,
and then the vertex with the id v as v + 4. A 128-bit value has a high and a low word, both signed,
and counts halves of a millionth.

| key | content |
|---|---|
| joined, enabled, credit | the fields of `Dummies` |
| positions | each edge's position at both endpoints: first the dummies' edges, then the real ones |
| mates | each vertex's mate in the algorithm's own matching, or -1 |
| prices_high, prices_low | each vertex's y |
| cycle_lengths | the number of children of each blossom. A blossom follows those inside it |
| base_indexes | the position of each blossom's base child in its cycle |
| duals_high, duals_low | each blossom's z |
| cycle_arcs | the tail and head of each arc of each cycle |
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from matchstore.engines import maximum
from matchstore.engines.buffers import flat, view
from matchstore.engines.protocol import PortableState, SavedState, State
from matchstore.engines.scale import BONUS_HIGH, MAX_WEIGHT
from matchstore.engines.weighted import certificate, transfer
from matchstore.engines.weighted.constants import DUMMIES, DUMMY_WEIGHT, MOST_CREDIT, NONE
from matchstore.engines.weighted.engine import Engine
from matchstore.model.events import new_ids, pair_keys
from matchstore.model.settings import Settings


def create(settings: Settings) -> Engine:
    return Engine(settings)


def dump(engine: Engine) -> State:
    """Return a copy of the engine's state, in O(n + m) time."""
    edges, weights, positions = transfer.read_edges(engine)
    mates, prices, is_excluded = transfer.read_vertices(engine)
    lengths, base_indexes, duals, cycle_arcs = transfer.read_blossoms(engine)
    joined, enabled, credit = transfer.read_dummies(engine)
    pairs = engine.pairs()
    first_real = len(edges) - engine.m
    portable = PortableState(
        n=engine.n,
        edges=edges[first_real:] - DUMMIES,
        pairs=pairs,
        held=pairs[is_excluded[pairs[:, 0] + DUMMIES]],
        weights=weights[first_real:] // engine.scale,
    )
    # A dummy's edges are read in the order of its block, and stored in the order of the vertices.
    order = np.argsort(pair_keys(edges[:first_real]))
    positions[:first_real] = positions[order]
    own: dict[str, int | NDArray[Any]] = {
        "joined": joined,
        "enabled": enabled,
        "credit": credit,
        "positions": positions.reshape(-1),
        "mates": mates,
        "prices_high": prices[:, 0].copy(),
        "prices_low": prices[:, 1].copy(),
        "cycle_lengths": lengths,
        "base_indexes": base_indexes,
        "duals_high": duals[:, 0].copy(),
        "duals_low": duals[:, 1].copy(),
        "cycle_arcs": cycle_arcs,
    }
    return State(portable, own)


def load(settings: Settings, portable: PortableState, saved: SavedState) -> Engine:
    """Return an engine with this state, in O((n + m) log n) time.

    Raise ValueError if the state is malformed, or if its duals do not prove the matching optimal.
    """
    n = portable.n + DUMMIES
    mates = saved.column("mates", np.int32)
    prices = _dual_values(saved, "prices")
    # Check n against the size of the data first, so that a corrupt n allocates nothing.
    if mates.shape != (n,) or len(prices) != n:
        raise ValueError("its arrays differ in length")
    lengths = saved.column("cycle_lengths", np.int32)
    base_indexes = saved.column("base_indexes", np.int32)
    duals = _dual_values(saved, "duals")
    arcs = saved.column("cycle_arcs", np.int32)
    if {lengths.shape, base_indexes.shape} != {(len(duals),)} or arcs.shape != (
        2 * lengths.sum(dtype=np.int64),
    ):
        raise ValueError("its arrays differ in length")
    if not (_is_within(mates, NONE, n) and _is_within(arcs, 0, n)):
        raise ValueError("a vertex is out of range")
    if ((lengths < 3) | (lengths % 2 == 0) | (base_indexes < 0) | (base_indexes >= lengths)).any():
        raise ValueError("a blossom is not an odd cycle with a base")
    joined, enabled, credit = (saved.number(key) for key in ("joined", "enabled", "credit"))
    if not (0 <= enabled <= joined <= DUMMIES and 0 <= credit <= MOST_CREDIT):
        raise ValueError("its dummy vertices are invalid")

    engine = _build(settings, portable, joined, saved.column("positions", np.int32))
    transfer.write_dummies(engine, enabled, credit)
    transfer.write_vertices(engine, flat(mates, np.int32), flat(prices, np.int64))
    blossoms = np.empty(len(lengths), np.int32)
    cycles = flat(lengths, np.int32), flat(base_indexes, np.int32), flat(arcs, np.int32)
    transfer.write_blossoms(engine, *cycles, flat(duals, np.int64), view(blossoms))
    certificate.check(engine, view(blossoms))
    return engine


def adopt(settings: Settings, portable: PortableState) -> Engine:
    """Return an engine for a graph and its matching. Raise ValueError unless that is optimal.

    This solves the graph from scratch, and then checks the given pairs against the result.
    """
    solver = _build(settings, portable, 0, None)
    transfer.solve(solver)
    state = dump(solver)
    return load(settings, state.portable, state)


def renumber(settings: Settings, state: State, kept: NDArray[np.bool_]) -> Engine:
    """A vertex without edges is free, in no blossom and joined to no dummy, so the duals hold."""
    is_kept = np.concatenate([np.ones(DUMMIES, bool), kept])
    ids = np.append(new_ids(is_kept), np.int32(NONE))  # the extra entry maps NONE to itself
    portable = state.portable.renumbered(kept)
    own = state.own | {
        "mates": ids[state.column("mates", np.int32)[is_kept]],
        "prices_high": state.column("prices_high", np.int64)[is_kept],
        "prices_low": state.column("prices_low", np.int64)[is_kept],
        "cycle_arcs": ids[state.column("cycle_arcs", np.int32)],
    }
    return load(settings, portable, State(portable, own))


def _build(
    settings: Settings, portable: PortableState, joined: int, positions: NDArray[np.int32] | None
) -> Engine:
    """Return an engine with the graph, its reported pairs and its holds, but no dual solution.

    Without `positions`, each block lists its edges in the order given.
    """
    real_weights = _checked_weights(portable)
    has_edge = np.zeros(portable.n, bool)
    has_edge[portable.edges] = True
    pool = np.flatnonzero(has_edge).astype(np.int32) + DUMMIES
    dummy_edges = np.column_stack([np.arange(joined).repeat(len(pool)), np.tile(pool, joined)])
    ends = np.concatenate([dummy_edges, portable.edges + DUMMIES], dtype=np.int32).reshape(-1)
    if positions is None:
        order = np.argsort(ends, kind="stable")
        positions = np.empty(len(ends), np.int32)
        positions[order] = np.arange(len(ends)) - np.searchsorted(ends[order], ends[order])
    if positions.shape != ends.shape:
        raise ValueError("its arrays differ in length")
    engine = Engine(settings, portable.n)
    dummy_weights = np.full(len(dummy_edges), DUMMY_WEIGHT, np.int64)
    weights = np.concatenate([dummy_weights, real_weights * engine.scale])
    transfer.write_edges(engine, view(ends), view(weights), flat(positions, np.int32))
    pairs, held = (flat(rows + DUMMIES, np.int32) for rows in (portable.pairs, portable.held))
    transfer.write_pairs(engine, pairs, held)
    transfer.write_pool(engine, len(pool), joined)
    if settings.goal != "profit":
        # This also proves that the pairs are as many as can be, on which the dummies rely.
        transfer.attach_maximum(engine, maximum.adopt(settings, portable))
    return engine


def _checked_weights(portable: PortableState) -> NDArray[np.int64]:
    """Return the weights. Raise ValueError for any bad shape, range or order in the graph."""
    weights = portable.weights
    if not 0 <= portable.n < 2**29:
        raise ValueError("its number of vertices is impossible")
    for rows in (portable.edges, portable.pairs, portable.held):
        if rows.shape[1:] != (2,) or not _is_within(rows, 0, portable.n):
            raise ValueError("a vertex is out of range")
        if (rows[:, 0] >= rows[:, 1]).any() or (np.diff(rows[:, 0]) < 0).any():
            raise ValueError("an edge or a pair is out of order")
    if weights is None or weights.shape != (len(portable.edges),):
        raise ValueError("it lacks weights")
    if not _is_within(weights, -MAX_WEIGHT, MAX_WEIGHT + 1):
        raise ValueError("a weight is out of range")
    return weights


def _dual_values(saved: SavedState, name: str) -> NDArray[np.int64]:
    """Return prices or duals as rows of a high and a low word.

    No valid one is negative or far above the bonus. Checking that rules out overflow later.
    """
    high, low = saved.column(f"{name}_high", np.int64), saved.column(f"{name}_low", np.int64)
    if high.ndim != 1 or high.shape != low.shape:
        raise ValueError("its arrays differ in length")
    if not _is_within(high, 0, 2 * BONUS_HIGH + 1):
        raise ValueError("a dual variable is out of range")
    return np.column_stack([high, low])


def _is_within(values: NDArray[Any], start: int, stop: int) -> bool:
    return values.size == 0 or bool(start <= values.min() and values.max() < stop)
