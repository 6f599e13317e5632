"""Converts between the assignment engine and arrays that hold its complete logical state.

The engine-specific part consists of each vertex's price and the order within each block. The edges
are listed in the order of their left endpoints' blocks, so only their positions at the right
endpoints are stored.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from matchstore.engines.assignment.engine import Engine, row_keys
from matchstore.engines.assignment.graph import Graph
from matchstore.engines.assignment.prices import Prices
from matchstore.engines.buffers import flat, view
from matchstore.engines.edges import EdgeTable
from matchstore.engines.protocol import LEFT, NO_SIDE, RIGHT, PortableState, SavedState, State
from matchstore.engines.scale import BONUS_HIGH, MAX_WEIGHT, REQUIRED_HIGH
from matchstore.model import bounds
from matchstore.model.ops import NO_VALUE
from matchstore.model.settings import Settings


def dump(engine: Engine) -> State:
    """Return a copy of the engine's state."""
    g = engine.graph
    edges = np.empty((g.edges.count, 2), np.int32)
    weights = np.empty(g.edges.count, np.int64)
    positions = np.empty(g.edges.count, np.int32)
    _read_edges(g, flat(edges, np.int32), view(weights), view(positions))
    portable = PortableState(
        n=g.n,
        edges=edges,
        pairs=engine.pairs(),
        held=engine.holds(),
        weights=weights * engine.sign,
        sides=engine.sides().copy(),
        capacities=np.asarray(g.own_bounds)[: g.n].copy(),
        inertia=g.inertia,
    )
    own: dict[str, int | NDArray[Any]] = {
        "positions": positions,
        "prices_high": np.asarray(g.price_high)[: g.n].copy(),
        "prices_low": np.asarray(g.price_low)[: g.n].astype(np.int64),
    }
    return State(portable, own)


def load(settings: Settings, portable: PortableState, saved: SavedState) -> Engine:
    """Return an engine with this state, in O(n + m) time.

    Raise ValueError if the state is malformed, or if its prices do not prove the matching optimal.
    """
    weights, sides, capacities = checked_columns(portable)
    positions = saved.column("positions", np.int32)
    high = saved.column("prices_high", np.int64)
    low = saved.column("prices_low", np.int64).astype(np.uint64)
    if (positions.shape, high.shape, low.shape) != (weights.shape, sides.shape, sides.shape):
        raise ValueError("its arrays differ in length")
    # A valid price lies between -C and C plus the largest gain. That rules out overflow later.
    top = REQUIRED_HIGH + (0 if settings.goal == "profit" else BONUS_HIGH)
    too_high = (high > top) | ((high == top) & (low > 2 * MAX_WEIGHT))  # weight and inertia
    too_low = high < -REQUIRED_HIGH
    if (too_high | too_low | ((sides == NO_SIDE) & ((high != 0) | (low != 0)))).any():
        raise ValueError("a price is out of range")
    engine = Engine(settings._replace(inertia=portable.inertia))
    g = engine.graph
    _write_vertices(g, flat(sides, np.uint8), flat(capacities, np.int64))
    np.asarray(g.price_high)[: g.n] = high
    np.asarray(g.price_low)[: g.n] = low
    edges = flat(portable.edges, np.int32)
    _write_edges(g, edges, flat(weights * engine.sign, np.int64), flat(positions, np.int32))
    _write_pairs(g, flat(portable.pairs, np.int32), flat(portable.held, np.int32))
    _check_certificate(g, engine.assignment.prices)
    return engine


def checked_columns(
    portable: PortableState,
) -> tuple[NDArray[np.int64], NDArray[np.uint8], NDArray[np.int64]]:
    """Return the weights, sides and capacities. Raise ValueError for any bad shape or range."""
    weights, sides, capacities = portable.weights, portable.sides, portable.capacities
    if weights is None or sides is None or capacities is None:
        raise ValueError("it lacks weights, sides or capacities")
    for rows in (portable.edges, portable.pairs, portable.held):
        if rows.shape[1:] != (2,) or ((rows < 0) | (rows >= portable.n)).any():
            raise ValueError("a vertex is out of range")
    if weights.shape != (len(portable.edges),) or {sides.shape, capacities.shape} != {
        (portable.n,)
    }:
        raise ValueError("its arrays differ in length")
    for rows in (portable.pairs, portable.held):
        if (np.diff(row_keys(rows)) <= 0).any():
            raise ValueError("a pair is out of order or duplicated")
    if ((weights < -MAX_WEIGHT) | (weights > MAX_WEIGHT)).any():
        raise ValueError("a weight is out of range")
    own = capacities[capacities != NO_VALUE]
    if ((own < 0) | (own == bounds.NO_CAPACITY) | (own > bounds.LARGEST)).any():
        raise ValueError("a capacity or a minimum is out of range")
    if not isinstance(portable.inertia, int):  # the engine checks its range
        raise ValueError("the inertia is not an integer")
    if not np.isin(sides, (NO_SIDE, LEFT, RIGHT)).all():
        raise ValueError("a side is out of range")
    for rows in (portable.edges, portable.pairs, portable.held):
        if (sides[rows[:, 0]] != LEFT).any() or (sides[rows[:, 1]] != RIGHT).any():
            raise ValueError("a vertex is on the wrong side")
    return weights, sides, capacities


def _read_edges(g: Graph, edges: memoryview, weights: memoryview, positions: memoryview) -> None:
    i = 0
    for u in range(g.n):
        if g.side[u] == LEFT:
            for slot in range(g.start[u], g.start[u] + g.degree[u]):
                edges[2 * i] = u
                edges[2 * i + 1] = g.neighbour[slot]
                weights[i] = g.weight[slot]
                positions[i] = g.position(g.edge_at(slot), True)
                i += 1


def _write_vertices(g: Graph, sides: memoryview, capacities: memoryview) -> None:
    g.reserve_vertices(len(sides) + 16)
    for v in range(len(sides)):
        g.add_vertex()
        g.set_bounds(v, capacities[v])
        g.set_side(v, sides[v])


def _write_edges(g: Graph, edges: memoryview, weights: memoryview, positions: memoryview) -> None:
    """Fill an empty graph with edges. Raise ValueError for a bad order, position or duplicate."""
    for i in range(len(edges)):
        g.degree[edges[i]] += 1
    g.allocate_blocks()
    g.edges = EdgeTable(len(weights) + len(weights) // 8 + 16)
    previous = -1
    left_position = 0
    for i in range(len(weights)):
        u = edges[2 * i]
        v = edges[2 * i + 1]
        if u < previous or g.edges.find(u, v) >= 0:
            raise ValueError("an edge is out of order or duplicated")
        left_position = left_position + 1 if u == previous else 0
        previous = u
        if not 0 <= positions[i] < g.degree[v] or g.neighbour[g.start[v] + positions[i]] >= 0:
            raise ValueError("a neighbour's position is out of range or used twice")
        g.connect(g.edges.add(u, v), left_position, positions[i], weights[i])


def _write_pairs(g: Graph, pairs: memoryview, held: memoryview) -> None:
    """Set the counters of pairs and holds, and check that the order of each block agrees."""
    for i in range(len(pairs) // 2):
        edge = g.edges.find(pairs[2 * i], pairs[2 * i + 1])
        if edge < 0:
            raise ValueError("a pair is not an edge")
        g.count_pair(edge)
    _check_block_order(g, pairs, g.matched)
    for i in range(len(held) // 2):
        edge = g.edges.find(held[2 * i], held[2 * i + 1])
        if edge < 0 or not g.is_pair(edge):
            raise ValueError("a held edge is not in the matching")
        g.held[held[2 * i]] += 1
        g.held[held[2 * i + 1]] += 1
    _check_block_order(g, held, g.held)


def _check_block_order(g: Graph, rows: memoryview, counts: memoryview) -> None:
    """Check that each edge in `rows` is among the first counts[v] slots of both endpoints v."""
    for i in range(len(rows) // 2):
        u = rows[2 * i]
        v = rows[2 * i + 1]
        edge = g.edges.find(u, v)
        if g.position(edge, False) >= counts[u] or g.position(edge, True) >= counts[v]:
            raise ValueError("a pair or a hold is at the wrong position among the neighbours")


def _check_certificate(g: Graph, prices: Prices) -> None:
    """Raise ValueError unless the three conditions of prices.py hold."""
    for v in range(g.n):
        if prices.vertex_violates(v):
            raise ValueError(
                "a vertex is over its capacity, or its price does not fit its minimum "
                "or its unused capacity"
            )
    for edge in range(g.edges.count):  # a new table numbers its edges from 0
        if not g.is_held(edge) and prices.edge_violates(edge):
            raise ValueError("its prices do not prove the matching optimal")
