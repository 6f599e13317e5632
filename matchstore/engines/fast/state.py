"""Converts between the fast engine and arrays that hold its complete logical state."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from matchstore.engines.buffers import filled, flat, view
from matchstore.engines.fast import hints
from matchstore.engines.fast.algorithm import Engine
from matchstore.engines.fast.audit import find_violation
from matchstore.engines.fast.graph import Graph

try:
    import cython
except ImportError:
    from matchstore.engines.buffers import cython


@dataclass(frozen=True)
class StateArrays:
    mates: NDArray[np.int32]  # -1 for none
    edges: NDArray[np.int32]  # lower and higher endpoint, ordered by the lower
    positions: NDArray[np.int32]  # the edge's position in each endpoint's block
    owners: NDArray[np.uint8]  # which endpoint owns the edge: 0 or 1
    free: NDArray[np.uint8]  # the edge's bit in the F-bitmap of each endpoint
    levels: NDArray[np.uint8]
    threshold: int
    generator: int


def dump(engine: Engine) -> StateArrays:
    """Return a copy of the engine's state, in O(n + m) time."""
    g = engine.graph
    edges = np.empty((g.m, 2), np.int32)
    positions = np.empty((g.m, 2), np.int32)
    owners = np.empty(g.m, np.uint8)
    free = np.empty((g.m, 2), np.uint8)
    _read_edges(g, flat(edges, np.int32), flat(positions, np.int32), view(owners), flat(free, "B"))
    levels = np.asarray(g.level)[: g.n].copy()
    return StateArrays(
        engine.mates(), edges, positions, owners, free, levels, engine.threshold, engine.generator
    )


def load(state: StateArrays) -> Engine:
    """Return an engine with this state, in O(n + m) time.

    Raise ValueError if the arrays are malformed or break an invariant.
    """
    n, m = len(state.mates), len(state.edges)
    shapes = (state.edges.shape, state.positions.shape, state.free.shape, state.owners.shape)
    if shapes != ((m, 2), (m, 2), (m, 2), (m,)) or state.levels.shape != (n,):
        raise ValueError("its arrays differ in length")
    if state.threshold != threshold_for(n) or not 0 <= state.generator < 2**64:
        raise ValueError("its threshold or generator is impossible")
    if n and (state.mates.min() < -1 or state.mates.max() >= n or state.levels.max() > 1):
        raise ValueError("a mate or a level is out of range")
    engine = Engine(state.generator)
    engine.threshold = state.threshold
    engine.size = int(np.count_nonzero(state.mates >= 0)) // 2
    g = engine.graph
    g.reserve_vertices(n + 16)
    g.n = n
    engine.resize_lists()
    np.asarray(g.mate)[:n] = state.mates
    np.asarray(g.level)[:n] = state.levels
    edges = flat(state.edges, np.int32)
    _count_degrees(g, edges)
    g.allocate_blocks()
    np.asarray(g.neighbour)[: g.used] = -1  # no neighbour yet
    _write_edges(
        g, edges, flat(state.positions, np.int32), flat(state.owners, "B"), flat(state.free, "B")
    )
    problem = find_violation(engine, edges, flat(state.owners, "B"), flat(state.free, "B"))
    if problem:
        raise ValueError(problem)
    return engine


def adopt(edges: NDArray[np.int32], mates: NDArray[np.int32], seed: int) -> Engine:
    """Return an engine for a graph and its matching, which is kept unchanged.

    `edges` holds sorted rows of (lower, higher), and `mates` has -1 for a free vertex. Levels and
    owners are derived from the arguments alone, in O(n + m log m) time. Raise ValueError if the
    matching is invalid or has an augmenting path of 1 or 3 edges.
    """
    n = len(mates)
    ends = edges.reshape(-1)
    if (len(ends) and not 0 <= ends.min() <= ends.max() < n) or (n and mates.max() >= n):
        raise ValueError("a vertex is out of range")
    degrees = np.bincount(ends, minlength=n)
    heavy = degrees >= threshold_for(n)
    levels = ((mates >= 0) & (heavy | heavy[np.maximum(mates, 0)])).astype(np.uint8)
    # The owner of an edge is an endpoint at level 1 if there is one. Otherwise it is a matched
    # endpoint, whose degree is below T, so invariant 2 holds.
    priority = (levels + (mates >= 0))[edges]
    positions = np.empty(len(ends), np.int32)
    starts = np.repeat(np.cumsum(degrees) - degrees, degrees)
    positions[np.argsort(ends, kind="stable")] = np.arange(len(ends)) - starts
    owners = (priority[:, 1] > priority[:, 0]).astype(np.uint8)
    free = (mates < 0)[edges[:, ::-1]].astype(np.uint8)
    return load(
        StateArrays(
            mates, edges, positions.reshape(-1, 2), owners, free, levels, threshold_for(n), seed
        )
    )


def threshold_for(n: int) -> int:
    """Return T = ceil(sqrt(n))."""
    return math.isqrt(n - 1) + 1 if n else 0


def _read_edges(
    g: Graph, edges: memoryview, positions: memoryview, owners: memoryview, free: memoryview
) -> None:
    """Fill the per-edge arrays of `StateArrays`, given as flat views, from the graph."""
    i = 0
    with cython.nogil:
        # Every slot is written, but `i` advances only at an edge's lower endpoint. A branch on that
        # would be mispredicted half the time.
        for u in range(g.n):
            for slot in range(g.start[u], g.start[u] + g.degree[u]):
                if i < g.m:
                    edges[2 * i], edges[2 * i + 1] = u, g.neighbour[slot]
                    positions[2 * i], positions[2 * i + 1] = slot, g.twin[slot]
                    i += u < g.neighbour[slot]
        for i in range(g.m):
            slot, twin = positions[2 * i], positions[2 * i + 1]
            positions[2 * i] = slot - g.start[edges[2 * i]]
            positions[2 * i + 1] = twin - g.start[edges[2 * i + 1]]
            owners[i] = 1 - g.owns_slot(slot)
            free[2 * i] = g.is_free_slot(slot)
            free[2 * i + 1] = g.is_free_slot(twin)


def _count_degrees(g: Graph, edges: memoryview) -> None:
    """Set the degrees from `edges`. Raise ValueError for an invalid or repeated edge."""
    last_neighbour = filled(g.n, -1, np.int32)  # the last lower endpoint seen with each vertex
    previous = 0
    for i in range(len(edges) // 2):
        u = edges[2 * i]
        v = edges[2 * i + 1]
        if not previous <= u < v < g.n or last_neighbour[v] == u:
            raise ValueError("an edge is out of range, out of order or duplicated")
        previous = u
        last_neighbour[v] = u
        g.degree[u] += 1
        g.degree[v] += 1


def _write_edges(
    g: Graph, edges: memoryview, positions: memoryview, owners: memoryview, free: memoryview
) -> None:
    """Fill the graph's empty blocks from the per-edge arrays.

    Raise ValueError if a position is out of range or used twice.
    """
    for i in range(len(owners)):
        if i + 16 < len(owners):
            hints.records(g, edges[2 * i + 32], edges[2 * i + 33])
            hints.slots(g, edges[2 * i + 16], edges[2 * i + 17])
        u = edges[2 * i]
        v = edges[2 * i + 1]
        if not (0 <= positions[2 * i] < g.degree[u] and 0 <= positions[2 * i + 1] < g.degree[v]):
            raise ValueError("a neighbour's position is out of range")
        u_slot = g.start[u] + positions[2 * i]
        v_slot = g.start[v] + positions[2 * i + 1]
        if g.neighbour[u_slot] >= 0 or g.neighbour[v_slot] >= 0:
            raise ValueError("two neighbours share a position")
        if owners[i]:
            g.connect(v, v_slot, u, u_slot)
        else:
            g.connect(u, u_slot, v, v_slot)
        if free[2 * i]:
            g.set_free(u, u_slot)
        if free[2 * i + 1]:
            g.set_free(v, v_slot)
    for u in range(g.n):
        g.update_hub_status(u)
