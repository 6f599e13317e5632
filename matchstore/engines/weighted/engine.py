"""Adapts the weighted algorithm to the engine protocol: validation, batches and queries.

Public methods take the caller's ids. The others take the graph's, which start after the dummies.
"""

import numpy as np
from numpy.typing import NDArray

from matchstore.engines import checks, wide
from matchstore.engines.buffers import flat, in_place, view, zeros
from matchstore.engines.protocol import SKIPPED, WORK_PER_CALL
from matchstore.engines.scale import BONUS_HIGH
from matchstore.engines.weighted.algorithm import Algorithm
from matchstore.engines.weighted.blossoms import Blossoms
from matchstore.engines.weighted.constants import DUMMIES, EXCLUDED, NONE
from matchstore.engines.weighted.dummies import Dummies
from matchstore.engines.weighted.graph import Graph
from matchstore.engines.weighted.reported import ReportedMatching
from matchstore.model.ops import (
    ADD,
    ALLOW,
    FORBID,
    HOLD,
    JOIN,
    LEAVE,
    NO_VALUE,
    RELEASE,
    REMOVE,
    RENEW,
    WEIGH,
)
from matchstore.model.settings import GOALS, Settings
from matchstore.model.values import UNIT

try:
    import cython
except ImportError:
    from matchstore.engines.buffers import cython

MAX_VERTICES = 2**30 - 64  # so that the number of a blossom fits in 32 bits


class Engine:
    """The weighted engine. `protocol.HoldingEngine` and `WeightedEngine` document its methods."""

    def __init__(self, settings: Settings, n: int = 0) -> None:
        """Create an engine with n vertices and no edges. Raise ValueError for an unknown goal."""
        if settings.goal not in GOALS:
            raise ValueError(f"the goal must be one of {', '.join(GOALS)}")
        # The algorithm maximises doubled gains, so the graph stores each weight times this.
        self.scale = -2 if settings.goal == "lightest" else 2
        wants_most_pairs = settings.goal != "profit"
        self.graph = Graph(2 * BONUS_HIGH if wants_most_pairs else 0)
        self.blossoms = Blossoms(self.graph)
        self.algorithm = Algorithm(self.graph, self.blossoms)
        self.dummies = Dummies(self.graph, self.algorithm, wants_most_pairs)
        self.reported = ReportedMatching(self.graph, self.blossoms)
        self._reserve(DUMMIES + n + 16)
        self._extend_to(DUMMIES + n - 1)
        for dummy in range(DUMMIES):
            self.blossoms.label[dummy] = EXCLUDED
        # The current update, which is rewritten to describe the resulting event.
        self.op = 0
        self.value = 0

    @property
    def n(self) -> int:
        return self.graph.n - DUMMIES

    @property
    def m(self) -> int:
        return self.graph.edges.count - self.dummies.joined * self.dummies.pool

    @property
    def size(self) -> int:
        return self.reported.size

    @property
    def work(self) -> int:
        return self.graph.work

    @property
    def total_weight(self) -> int:
        total = self.reported.total_weight
        return wide.to_int(wide.high(total), wide.low(total)) // self.scale

    # Updates

    def apply(
        self, ops: NDArray[np.uint8], ends: NDArray[np.int32], values: NDArray[np.int64] | None
    ) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
        if values is None:
            values = np.full(len(ops), NO_VALUE, np.int64)
        if ends.size != 2 * ops.size or values.size != ops.size:
            raise ValueError("each update needs two endpoints and a value")
        counts = np.empty(ops.size, np.int32)
        self.reported.changes.count = 0
        done = self._apply(
            in_place(ops, np.uint8), flat(ends, np.int32), in_place(values, np.int64), view(counts)
        )
        self._trim()
        return counts[:done], self.reported.changes.take()

    def update(self, op: int, u: int, v: int, value: int) -> list[int] | None:
        self.reported.changes.count = 0
        if self._apply_one(op, u, v, value) == SKIPPED:
            return None
        self._trim()
        return self.reported.changes.as_list()

    def _apply(
        self, ops: memoryview, ends: memoryview, values: memoryview, counts: memoryview
    ) -> int:
        """Apply updates up to the work limit, fill in `counts`, and return how many were done."""
        work_limit = self.graph.work + WORK_PER_CALL
        done = 0
        with cython.nogil:
            while done < len(ops) and self.graph.work < work_limit:
                count = self._apply_one(ops[done], ends[2 * done], ends[2 * done + 1], values[done])
                counts[done] = count
                if count != SKIPPED:
                    ops[done] = self.op
                    values[done] = self.value
                done += 1
        return done

    def _apply_one(self, op: int, u: int, v: int, value: int) -> int:
        """Apply one update, in the caller's ids. Return its number of changes, or SKIPPED."""
        self.op = op
        self.value = value if op in (ADD, WEIGH) else NO_VALUE
        first = self.reported.changes.count
        if op == ADD:
            is_event = self._add(u, v)
        elif op in (JOIN, LEAVE):
            is_event = self._join_or_leave(u, v, value)
        elif op in (FORBID, ALLOW):
            is_event = self._forbid_or_allow(u, v)
        else:
            is_event = self._change_edge(self._find(u, v))
        if not is_event:
            return SKIPPED
        self.graph.work += 2
        return self.reported.changes.count - first

    # Each of these validates and applies the current update. It returns False if the update is
    # skipped, and raises ValueError, before changing anything, if the update is invalid.

    def _add(self, u: int, v: int) -> int:
        if u == v:
            return False
        checks.next_ids(u, v, self.graph.n - DUMMIES)
        if self.value != NO_VALUE:
            checks.weight(self.value)
        arc = self._find(u, v)
        if arc != NONE:
            self.op = WEIGH
            return self.value != NO_VALUE and self._weigh(arc)
        if self.value == NO_VALUE:
            self.value = UNIT
        # The lower endpoint goes first, so that the order in which they were given does not matter.
        lower = min(u, v) + DUMMIES
        higher = max(u, v) + DUMMIES
        self._extend_to(higher)
        self.algorithm.insert(lower, higher, self.scale * self.value)
        self.dummies.follow_insert(lower, higher)
        return self._repair()

    def _join_or_leave(self, u: int, v: int, value: int) -> int:
        if u != v or not 0 <= v < self.graph.n - DUMMIES + (self.op == JOIN):
            checks.refuse(b"both endpoints must be one vertex, and a new one needs the next id")
        if self.op == JOIN and value != NO_VALUE:
            checks.refuse(b"a vertex has no capacity and no minimum in this mode")
        if self.op == LEAVE and self.graph.degree[v + DUMMIES]:
            checks.refuse(b"a vertex that has edges cannot leave")
        self._extend_to(v + DUMMIES)
        return True

    def _forbid_or_allow(self, u: int, v: int) -> int:
        """At most add vertices. The caller keeps the forbidden pairs."""
        if self.op == ALLOW and not (self._is_vertex(u) and self._is_vertex(v)):
            checks.refuse(b"there is no such vertex")
        checks.next_ids(u, v, self.graph.n - DUMMIES)
        self._extend_to(max(u, v) + DUMMIES)
        return True

    def _change_edge(self, arc: int) -> int:
        if self.op == WEIGH:
            checks.weight(self.value)
            return arc != NONE and self._weigh(arc)
        if self.op == REMOVE:
            return arc != NONE and self._remove(arc)
        if self.op == HOLD:
            if arc == NONE:
                checks.refuse(b"an edge that does not exist cannot be held")
            return not self._is_held(arc) and self._hold(arc)
        if self.op == RELEASE:
            return arc != NONE and self._is_held(arc) and self._release(arc)
        if self.op != RENEW:
            checks.refuse(b"the weighted engine does not support this op")
        return True

    def _weigh(self, arc: int) -> int:
        weight = self.scale * self.value
        if self.graph.weight_of(arc) == weight:
            return False
        self.reported.prepare_weight(arc, weight)
        self.algorithm.weigh(arc, weight)
        return self._repair()

    def _remove(self, arc: int) -> int:
        u = self.graph.edges.ends[arc]
        v = self.graph.edges.ends[arc ^ 1]
        was_held = self._is_held(arc)
        if self.reported.mate[u] == arc:
            self.reported.touch(arc)
            self.reported.unmatch(u)
        self.algorithm.delete(arc)
        self.dummies.follow_delete(u, v)
        if was_held:
            self.algorithm.admit(u)
            self.algorithm.admit(v)
        return self._repair()

    def _hold(self, arc: int) -> int:
        u = self.graph.edges.ends[arc]
        v = self.graph.edges.ends[arc ^ 1]
        if self.algorithm.is_excluded(u) or self.algorithm.is_excluded(v):
            checks.refuse(b"an endpoint is already in another held edge")
        is_new_pair = self.reported.mate[u] != arc
        for half in range(2):
            end = self.graph.edges.ends[arc ^ half]
            if is_new_pair and self.reported.mate[end] != NONE:
                self.reported.touch(self.reported.mate[end])
                self.reported.unmatch(end)
            self.algorithm.exclude(end)
        self.dummies.follow_hold(u, v)
        self._repair()
        if is_new_pair:  # only now, because an event lists its broken pairs first
            self.reported.match(arc)
        return True

    def _release(self, arc: int) -> int:
        u = self.graph.edges.ends[arc]
        v = self.graph.edges.ends[arc ^ 1]
        self.algorithm.admit(u)
        self.algorithm.admit(v)
        self.dummies.follow_release(u, v)
        self.reported.touch(arc)
        return self._repair()

    def _repair(self) -> int:
        """Make both matchings optimal again. Return True, for an update that became an event."""
        self.dummies.repair(self.reported.size)
        if self.blossoms.touched_count:
            self.reported.follow()
        return True

    def _is_held(self, arc: int) -> bool:
        u = self.graph.edges.ends[arc]
        return self.reported.mate[u] == arc and self.algorithm.is_excluded(u)

    # Vertices and memory

    def _is_vertex(self, v: int) -> bool:
        """Return whether the caller's id is in use."""
        return 0 <= v < self.graph.n - DUMMIES

    def _find(self, u: int, v: int) -> int:
        """Return the arc from the lower to the higher of two of the caller's ids, or NONE."""
        if not (self._is_vertex(u) and self._is_vertex(v)):
            return NONE
        return self.graph.find(min(u, v) + DUMMIES, max(u, v) + DUMMIES)

    def _extend_to(self, last: int) -> int:
        """Add free vertices until `last` is one."""
        while self.graph.n <= last:
            v = self.graph.n
            if v == self.blossoms.room:
                self._reserve(v + v // 4 + 256)
            self.blossoms.add_vertex(v)
            self.reported.mate[v] = NONE
            self.graph.n += 1
        return 0

    def _reserve(self, count: int) -> int:
        if count > MAX_VERTICES:
            raise MemoryError("the graph has outgrown the engine's 2^30 vertices")
        self.graph.reserve(count)
        self.blossoms.reserve(count)
        self.algorithm.search.reserve(count)
        self.reported.reserve(count)
        return 0

    def _trim(self) -> int:
        """Release memory if most edges have been removed."""
        if self.graph.is_mostly_unused():
            renumbered = self.graph.compact()
            self.blossoms.renumber_arcs(renumbered)
            self.reported.renumber_arcs(renumbered)
            self.dummies.maximum.graph.trim()
        return 0

    # Queries

    def has_edge(self, u: int, v: int) -> bool:
        return self._find(u, v) != NONE

    def has_edges(self, ends: NDArray[np.int32]) -> NDArray[np.uint8]:
        found = np.empty(ends.size // 2, np.uint8)
        self._find_all(flat(ends, np.int32), view(found))
        return found

    def weight(self, u: int, v: int) -> int:
        arc = self._find(u, v)
        if arc == NONE:
            raise ValueError("an edge that does not exist has no weight")
        return self.graph.weight_of(arc) // self.scale

    def neighbours(self, v: int) -> list[int]:
        if not self._is_vertex(v):
            return []
        first = self.graph.start[v + DUMMIES]
        return [
            self.graph.neighbour[slot] - DUMMIES
            for slot in range(first, first + self.graph.degree[v + DUMMIES])
            if self.graph.neighbour[slot] >= DUMMIES
        ]

    def mates_of(self, v: int) -> list[int]:
        if not self._is_vertex(v) or self.reported.mate[v + DUMMIES] == NONE:
            return []
        return [self.graph.edges.ends[self.reported.mate[v + DUMMIES] ^ 1] - DUMMIES]

    def holds_of(self, v: int) -> list[int]:
        is_held = self._is_vertex(v) and self.algorithm.is_excluded(v + DUMMIES)
        return self.mates_of(v) if is_held else []

    def pairs(self) -> NDArray[np.int32]:
        found = zeros(2 * self.reported.size, np.int32)
        end = 0
        for u in range(DUMMIES, self.graph.n):
            arc = self.reported.mate[u]
            if arc != NONE and u < self.graph.edges.ends[arc ^ 1]:
                found[end] = u - DUMMIES
                found[end + 1] = self.graph.edges.ends[arc ^ 1] - DUMMIES
                end += 2
        return np.asarray(found).reshape(-1, 2)

    def _find_all(self, ends: memoryview, found: memoryview) -> None:
        for i in range(len(found)):
            found[i] = self._find(ends[2 * i], ends[2 * i + 1]) != NONE
