"""Checks the invariants of a loaded state, and the guarantee along a recorded history.

Neither check picks any pairs.
"""

import numpy as np

from matchstore.engines.buffers import view
from matchstore.engines.fast.algorithm import Engine
from matchstore.engines.fast.graph import Graph
from matchstore.model import ops as op_codes

REMOVE, ADD, RENEW = op_codes.REMOVE, op_codes.ADD, op_codes.RENEW
JOIN, LEAVE = op_codes.JOIN, op_codes.LEAVE
FORBID, ALLOW = op_codes.FORBID, op_codes.ALLOW


def find_violation(engine: Engine, edges: memoryview, owners: memoryview, free: memoryview) -> str:
    """Describe an invariant that a newly loaded engine breaks, or return "" if all hold.

    The arrays are flat views of those in `StateArrays`. This takes O(n + m) time.
    """
    # These compact copies fit in the processor's cache, unlike the vertex records.
    is_free = view((engine.mates() < 0).view(np.uint8))
    levels = view(np.array(engine.graph.level))
    return _check_edges(engine, edges, owners, free, is_free, levels) or _check_vertices(engine)


def _check_edges(
    engine: Engine,
    edges: memoryview,
    owners: memoryview,
    free: memoryview,
    is_free: memoryview,
    levels: memoryview,
) -> str:
    """Check invariants 6 and 7, and that every pair is an edge."""
    pairs = wrong_bits = wrong_owners = 0  # counted without branches, so that loading is fast
    for i in range(len(owners)):
        u = edges[2 * i]
        v = edges[2 * i + 1]
        wrong_bits += (free[2 * i] != is_free[v]) + (free[2 * i + 1] != is_free[u])
        wrong_owners += (levels[u] != levels[v]) & (owners[i] != levels[v])
        pairs += engine.graph.mate[u] == v
    if wrong_bits:
        return "an F-bitmap is wrong"
    if wrong_owners:
        return "an edge is owned by its endpoint at the lower level"
    return "" if pairs == engine.size else "a pair is not an edge"


def _check_vertices(engine: Engine) -> str:
    """Check invariants 1 to 5."""
    g = engine.graph
    for u in range(g.n):
        v = g.mate[u]
        if v >= 0 and (v == u or g.mate[v] != u or g.level[v] != g.level[u]):
            return "two mates do not point to each other, or are at different levels"
        if v < 0 and g.level[u] == 1:
            return "a free vertex is at level 1"
        if g.level[u] == 0 and (g.owned[u] if v < 0 else g.degree[u]) >= engine.threshold:
            return "a vertex at level 0 has too many edges"
        if has_short_aug_path(g, u):
            return "the matching has an augmenting path of 1 or 3 edges"
    return ""


def has_short_aug_path(g: Graph, u: int) -> bool:
    """Return whether u is on an augmenting path of 1 edge, or in the middle of one of 3."""
    if g.free_count[u] == 0:
        return False
    v = g.mate[u]
    if v < 0:
        return True
    if g.free_count[v] == 0:
        return False
    # Both mates have a free neighbour. There is no path only if it is the same, single vertex.
    return g.free_count[u] + g.free_count[v] > 2 or g.get_free(u, -1) != g.get_free(v, -1)


class Auditor:
    """Implements `protocol.Auditor`, for effects that any revision of the engine recorded."""

    def __init__(self, engine: Engine) -> None:
        """Take over the engine's graph and matching. The engine must not be used afterwards."""
        self.graph = engine.graph

    def follow(
        self, ops: memoryview, ends: memoryview, counts: memoryview, changes: memoryview
    ) -> int:
        """Apply recorded events. Return the position of the first invalid one, or -1."""
        first = 0
        for i in range(len(ops)):
            end = first + 3 * counts[i]
            if not (
                first <= end <= len(changes)
                and self._apply_update(ops[i], ends[2 * i], ends[2 * i + 1])
                and self._apply_changes(changes, first, end)
                and self._keeps_guarantee(ends[2 * i], ends[2 * i + 1], changes, first, end)
            ):
                return i
            first = end
        return -1

    def _apply_update(self, op: int, u: int, v: int) -> bool:
        """Apply an event to the graph. Return False if it is impossible in the current state."""
        g = self.graph
        if op in (ADD, FORBID, JOIN) and u == g.n:
            g.add_vertex()
        if op in (ADD, FORBID) and v == g.n:
            g.add_vertex()
        if op in (JOIN, LEAVE):
            return 0 <= u == v < g.n and (op == JOIN or g.degree[u] == 0)
        if u == v or not (0 <= u < g.n and 0 <= v < g.n):
            return False
        slot = g.find(u, v)
        if op == ADD and slot < 0:
            g.add_edge(u, v)
        elif op == REMOVE and slot >= 0:
            g.remove_edge(u, slot)
        elif op in (FORBID, ALLOW):
            return slot < 0  # an edge is removed before it is forbidden
        else:
            return op == RENEW and slot >= 0
        return True

    def _apply_changes(self, changes: memoryview, first: int, end: int) -> bool:
        """Apply changes[first:end] to the matching. Return False if one of them is impossible."""
        # A mate of -2 means unmatched but not yet in F, like the algorithm's PENDING. A hub that
        # only swaps mates then costs O(1).
        g = self.graph
        for row in range(first, end, 3):
            u = changes[row + 1]
            v = changes[row + 2]
            if not 0 <= u < v < g.n:
                return False
            if changes[row]:
                if g.mate[u] >= 0 or g.mate[v] >= 0 or g.find(u, v) < 0:
                    return False
                self._set_mate(u, v)
                self._set_mate(v, u)
            elif g.mate[u] == v:
                g.mate[u] = -2
                g.mate[v] = -2
            else:
                return False
        for row in range(first, end, 3):
            for side in range(1, 3):
                if g.mate[changes[row + side]] == -2:
                    g.mate[changes[row + side]] = -1
                    g.insert_to_f_list(changes[row + side])
        return True

    def _set_mate(self, u: int, mate: int) -> None:
        if self.graph.mate[u] == -1:
            self.graph.delete_from_f_list(u)
        self.graph.mate[u] = mate

    def _keeps_guarantee(self, u: int, v: int, changes: memoryview, first: int, end: int) -> bool:
        """Return whether the event on (u, v) left no short augmenting path, and no stale pair.

        A new augmenting path of 1 or 3 edges would use the new edge, a new pair or a newly free
        vertex, so only those are checked.
        """
        g = self.graph
        if (
            has_short_aug_path(g, u)
            or has_short_aug_path(g, v)
            or (g.mate[u] == v and g.find(u, v) < 0)
        ):
            return False
        for row in range(first, end, 3):
            for side in range(1, 3):
                w = changes[row + side]
                if has_short_aug_path(g, w) or (
                    g.mate[w] < 0 and g.neighbour_on_3_aug_path(w) >= 0
                ):
                    return False
        return True
