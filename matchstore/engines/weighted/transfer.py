"""The loops that copy the weighted engine's state to arrays and back, for state.py.

The writing functions take arrays whose lengths and ranges have been checked. They raise ValueError
for any other defect of structure. A 128-bit value is a row of its high and its low word.
"""

import numpy as np
from numpy.typing import NDArray

from matchstore.engines import wide
from matchstore.engines.buffers import zeros
from matchstore.engines.edges import EdgeTable
from matchstore.engines.maximum.algorithm import Algorithm as MaximumMatching
from matchstore.engines.weighted.blossoms import Blossoms
from matchstore.engines.weighted.constants import EXCLUDED, NONE, UNLABELLED
from matchstore.engines.weighted.engine import Engine

LOW_WORD = 0xFFFFFFFFFFFFFFFF


def read_edges(engine: Engine) -> tuple[NDArray[np.int32], NDArray[np.int64], NDArray[np.int32]]:
    """Return the edges, stored weights and positions, by the lower endpoints' blocks."""
    graph = engine.graph
    ends = zeros(2 * graph.edges.count, np.int32)
    weights = zeros(graph.edges.count, np.int64)
    positions = zeros(2 * graph.edges.count, np.int32)
    i = 0
    for u in range(graph.n):
        for slot in range(graph.start[u], graph.start[u] + graph.degree[u]):
            if u < graph.neighbour[slot]:
                ends[2 * i] = u
                ends[2 * i + 1] = graph.neighbour[slot]
                weights[i] = graph.weight[slot]
                positions[2 * i] = slot - graph.start[u]
                positions[2 * i + 1] = graph.position(graph.arc[slot] ^ 1)
                i += 1
    return np.reshape(ends, (-1, 2)), np.asarray(weights), np.reshape(positions, (-1, 2))


def read_vertices(engine: Engine) -> tuple[NDArray[np.int32], NDArray[np.int64], NDArray[np.bool_]]:
    """Return each vertex's mate, its price, and whether it is excluded."""
    graph = engine.graph
    blossoms = engine.blossoms
    mates = zeros(graph.n, np.int32)
    prices = zeros(2 * graph.n, np.uint64)
    for v in range(graph.n):
        arc = blossoms.mate[v]
        mates[v] = NONE if arc == NONE else graph.edges.ends[arc ^ 1]
        prices[2 * v] = wide.high(blossoms.price(v))
        prices[2 * v + 1] = wide.low(blossoms.price(v))
    is_excluded = np.asarray(blossoms.label)[: graph.n] == EXCLUDED
    return np.asarray(mates), np.reshape(prices, (-1, 2)).view(np.int64), is_excluded


def read_blossoms(
    engine: Engine,
) -> tuple[NDArray[np.int32], NDArray[np.int32], NDArray[np.int64], NDArray[np.int32]]:
    """Return the length, base index, dual and arcs of each blossom, inner blossoms first."""
    graph = engine.graph
    blossoms = engine.blossoms
    outer_first = zeros(graph.n, np.int32)
    count = _list_blossoms(blossoms, outer_first)
    lengths = zeros(count, np.int32)
    base_indexes = zeros(count, np.int32)
    duals = zeros(2 * count, np.uint64)
    arcs = zeros(2 * (graph.n + count), np.int32)
    end = 0
    for i in range(count):
        blossom = outer_first[count - 1 - i]
        base_indexes[i] = blossoms.index[blossoms.base_child[blossom]]
        duals[2 * i] = wide.high(blossoms.dual(blossom))
        duals[2 * i + 1] = wide.low(blossoms.dual(blossom))
        child = blossoms.first_child(blossom)
        while blossoms.index[child] == lengths[i]:
            arcs[end] = graph.edges.ends[blossoms.cycle_arc[child]]
            arcs[end + 1] = graph.edges.ends[blossoms.cycle_arc[child] ^ 1]
            end += 2
            lengths[i] += 1
            child = blossoms.next[child]
    dual_rows = np.reshape(duals, (-1, 2)).view(np.int64)
    return np.asarray(lengths), np.asarray(base_indexes), dual_rows, np.asarray(arcs)[:end].copy()


def _list_blossoms(blossoms: Blossoms, found: memoryview) -> int:
    """List all blossoms in breadth-first order, and return their number."""
    count = 0
    for v in range(blossoms.graph.n):
        if blossoms.group[v] == v and blossoms.top[v] != v:
            found[count] = blossoms.top[v]
            count += 1
    done = 0
    while done < count:
        first = child = blossoms.base_child[found[done]]
        while True:
            if child >= blossoms.room:
                found[count] = child
                count += 1
            child = blossoms.next[child]
            if child == first:
                break
        done += 1
    return count


def read_dummies(engine: Engine) -> tuple[int, int, int]:
    return engine.dummies.joined, engine.dummies.enabled, engine.dummies.credit


def write_edges(
    engine: Engine, ends: memoryview, weights: memoryview, positions: memoryview
) -> None:
    """Fill a graph that has no edges."""
    graph = engine.graph
    for i in range(len(ends)):
        graph.degree[ends[i]] += 1
    graph.allocate_blocks()
    graph.edges = EdgeTable(len(weights) + len(weights) // 8 + 16)
    for i in range(len(weights)):
        for half in range(2 * i, 2 * i + 2):
            v = ends[half]
            if (
                not 0 <= positions[half] < graph.degree[v]
                or graph.neighbour[graph.start[v] + positions[half]] != NONE
            ):
                raise ValueError("a neighbour's position is out of range or used twice")
        if graph.find(ends[2 * i], ends[2 * i + 1]) != NONE:
            raise ValueError("an edge is duplicated")
        graph.connect(
            ends[2 * i], positions[2 * i], ends[2 * i + 1], positions[2 * i + 1], weights[i]
        )


def write_pairs(engine: Engine, pairs: memoryview, held: memoryview) -> None:
    """Set the reported matching, and exclude the held vertices."""
    reported = engine.reported
    for i in range(0, len(pairs), 2):
        arc = engine.graph.find(pairs[i], pairs[i + 1])
        if arc == NONE or reported.mate[pairs[i]] != NONE or reported.mate[pairs[i + 1]] != NONE:
            raise ValueError("a pair is not an edge, or shares a vertex with another")
        reported.match(arc)
        reported.changes.count = 0
    for i in range(0, len(held), 2):
        arc = engine.graph.find(held[i], held[i + 1])
        if arc == NONE or reported.mate[held[i]] != arc or engine.algorithm.is_excluded(held[i]):
            raise ValueError("a held edge is not in the matching, or is duplicated")
        engine.blossoms.label[held[i]] = engine.blossoms.label[held[i + 1]] = EXCLUDED


def attach_maximum(engine: Engine, maximum: MaximumMatching) -> None:
    """Give the dummies the maximum engine that measures the deficiency."""
    engine.dummies.maximum = maximum


def write_pool(engine: Engine, pool: int, joined: int) -> None:
    engine.dummies.pool = pool
    engine.dummies.joined = joined


def write_dummies(engine: Engine, enabled: int, credit: int) -> None:
    engine.dummies.enabled = enabled
    engine.dummies.credit = credit
    for dummy in range(enabled):
        engine.blossoms.label[dummy] = UNLABELLED


def write_vertices(engine: Engine, mates: memoryview, prices: memoryview) -> None:
    """Set the algorithm's matching and the prices, before there are blossoms."""
    blossoms = engine.blossoms
    for v in range(len(mates)):
        blossoms.group_price[v] = wide.join(prices[2 * v], prices[2 * v + 1] & LOW_WORD)
        if mates[v] != NONE:
            blossoms.mate[v] = engine.graph.find(v, mates[v])
            if blossoms.mate[v] == NONE or mates[mates[v]] != v:
                raise ValueError("the mates are not a matching of the graph")


def write_blossoms(
    engine: Engine,
    lengths: memoryview,
    base_indexes: memoryview,
    arcs: memoryview,
    duals: memoryview,
    made: memoryview,
) -> None:
    """Shrink each cycle in turn, and list the blossoms in `made`. This checks condition 3."""
    blossoms = engine.blossoms
    last_cycle = zeros(engine.graph.n, np.int32)  # by group: 1 + the last cycle that it was in
    start = 0
    for i in range(len(lengths)):
        first = child = base_child = blossoms.outermost(arcs[start])
        for index in range(lengths[i]):
            tail = arcs[start + 2 * index]
            head = arcs[start + 2 * index + 1]
            arc = engine.graph.find(tail, head)
            group = blossoms.group[tail]
            if arc == NONE or blossoms.top[group] != child or last_cycle[group] == i + 1:
                raise ValueError("a blossom is not a cycle of the graph")
            from_base = (index - base_indexes[i] + lengths[i]) % lengths[i]
            if (blossoms.mate[tail] == arc) != (from_base % 2 == 1):
                raise ValueError("a blossom's cycle does not alternate")
            if blossoms.label[group] == EXCLUDED:
                raise ValueError("a blossom contains an excluded vertex")
            if from_base == 0:
                base_child = child
            last_cycle[group] = i + 1
            blossoms.cycle_arc[child] = arc
            blossoms.next[child] = blossoms.outermost(head)
            child = blossoms.next[child]
        if child != first:
            raise ValueError("a blossom is not a cycle of the graph")
        made[i] = blossom = blossoms.shrink(first)
        blossoms.base_child[blossom] = base_child
        blossoms.base[blossom] = blossoms.base[base_child]
        dual = wide.join(duals[2 * i], duals[2 * i + 1] & LOW_WORD)
        blossoms.duals[blossom - blossoms.room] = dual
        start += 2 * lengths[i]


def solve(engine: Engine) -> None:
    """Find a dual solution for an engine that has none. The reported matching stays as it is."""
    engine.algorithm.solve()
