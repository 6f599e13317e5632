"""Adapts the assignment algorithm to the engine protocol: validation, batches and queries."""

import numpy as np
from numpy.typing import NDArray

from matchstore.engines import checks, wide
from matchstore.engines.assignment.algorithm import Assignment
from matchstore.engines.assignment.graph import Graph
from matchstore.engines.assignment.journal import Journal
from matchstore.engines.buffers import flat, in_place, view, zeros
from matchstore.engines.protocol import LEFT, RIGHT, SKIPPED, WORK_PER_CALL
from matchstore.engines.scale import BONUS_HIGH, MAX_WEIGHT
from matchstore.model.bounds import LARGEST as LARGEST_BOUNDS
from matchstore.model.bounds import RADIX
from matchstore.model.ops import (
    ADD,
    ALLOW,
    FORBID,
    HOLD,
    INERTIA,
    JOIN,
    LEAVE,
    NO_VALUE,
    NO_VERTEX,
    RELEASE,
    REMOVE,
    RENEW,
    WEIGH,
)
from matchstore.model.settings import GOALS, Settings
from matchstore.model.values import LARGEST_CAPACITY, UNIT

try:
    import cython
except ImportError:
    from matchstore.engines.buffers import cython


class Engine:
    """The assignment engine. `protocol.FullEngine` documents its public methods."""

    def __init__(self, settings: Settings) -> None:
        """Create an empty engine. Raise ValueError if a setting is invalid."""
        if settings.goal not in GOALS:
            raise ValueError(f"the goal must be one of {', '.join(GOALS)}")
        if not 0 <= min(settings.capacity) <= max(settings.capacity) <= LARGEST_CAPACITY:
            raise ValueError("a side's capacity is out of range")
        if not 0 <= min(settings.minimum) <= max(settings.minimum) <= LARGEST_CAPACITY:
            raise ValueError("a side's minimum is out of range")
        if not 0 <= settings.inertia <= MAX_WEIGHT:
            raise ValueError("the inertia is out of range")
        # The algorithm always maximises, so the graph stores each weight times this sign.
        self.sign = -1 if settings.goal == "lightest" else 1
        bonus_high = 0 if settings.goal == "profit" else BONUS_HIGH
        self.graph = Graph(settings.capacity, settings.minimum, bonus_high)
        self.graph.inertia = settings.inertia
        self.journal = Journal(self.graph)
        self.assignment = Assignment(self.graph, self.journal)
        # The current update, which is rewritten to describe the resulting event.
        self.op = self.u = self.v = 0
        self.value = 0

    @property
    def n(self) -> int:
        return self.graph.n

    @property
    def m(self) -> int:
        return self.graph.edges.count

    @property
    def size(self) -> int:
        return self.graph.size

    @property
    def work(self) -> int:
        return self.graph.work

    @property
    def total_weight(self) -> int:
        total = self.graph.total_weight
        return self.sign * wide.to_int(wide.high(total), wide.low(total))

    @property
    def inertia(self) -> int:
        return self.graph.inertia

    # Updates

    def apply(
        self, ops: NDArray[np.uint8], ends: NDArray[np.int32], values: NDArray[np.int64] | None
    ) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
        if values is None:
            values = np.full(len(ops), NO_VALUE, np.int64)
        if ends.size != 2 * ops.size or values.size != ops.size:
            raise ValueError("each update needs two endpoints and a value")
        counts = np.empty(ops.size, np.int32)
        self.journal.changes.count = 0
        done = self._apply(
            in_place(ops, np.uint8),
            in_place(ends, np.int32),
            in_place(values, np.int64),
            view(counts),
        )
        self.graph.trim()
        return counts[:done], self.journal.changes.take()

    def update(self, op: int, u: int, v: int, value: int) -> list[int] | None:
        self.journal.changes.count = 0
        if self._apply_one(op, u, v, value) == SKIPPED:
            return None
        self.graph.trim()
        return self.journal.changes.as_list()

    def set_sides(self, sides: NDArray[np.uint8]) -> None:
        """Give the vertices of a graph without edges their sides."""
        for v, side in enumerate(sides[: self.graph.n].tolist()):
            self.assignment.set_side(v, side)

    def _apply(
        self, ops: memoryview, ends: memoryview, values: memoryview, counts: memoryview
    ) -> int:
        """Apply updates up to the work limit, fill in `counts`, and return how many were done."""
        work_limit = self.graph.work + WORK_PER_CALL
        done = 0
        with cython.nogil:
            while done < len(ops) and self.graph.work < work_limit:
                if done + 8 < len(ops):
                    self.graph.edges.prefetch_bucket(ends[2 * done + 16], ends[2 * done + 17])
                    self.graph.edges.prefetch_chain(ends[2 * done + 8], ends[2 * done + 9])
                count = self._apply_one(ops[done], ends[2 * done], ends[2 * done + 1], values[done])
                counts[done] = count
                if count != SKIPPED:
                    ops[done] = self.op
                    ends[2 * done] = self.u
                    ends[2 * done + 1] = self.v
                    values[done] = self.value
                done += 1
        return done

    def _apply_one(self, op: int, u: int, v: int, value: int) -> int:
        """Apply one update. Return its number of changes to the matching, or SKIPPED."""
        self.op = op
        self.u = u
        self.v = v
        self.value = value
        first = self.journal.changes.count
        if op == ADD:
            is_event = self._add()
        elif op in (JOIN, LEAVE):
            is_event = self._join_or_leave()
        elif op in (FORBID, ALLOW):
            is_event = self._forbid_or_allow()
        elif op == INERTIA:
            is_event = self._set_inertia()
        else:
            is_event = self._change_edge()
        if not is_event:
            return SKIPPED
        self.graph.work += 2
        if self.journal.flipped_count:
            self.journal.end_event()
        return self.journal.changes.count - first

    # Each of these validates and applies the current update. It returns False if the update is
    # skipped, and raises ValueError, before changing anything, if the update is invalid.

    def _add(self) -> int:
        u = self.u
        v = self.v
        n = self.graph.n
        if u == v:
            return False
        checks.next_ids(u, v, n)
        if (u < n and self.graph.side[u] == RIGHT) or (v < n and self.graph.side[v] == LEFT):
            checks.refuse(b"a vertex is on the wrong side")
        if self.value != NO_VALUE:
            checks.weight(self.value)
        edge = self.graph.edges.find(u, v)
        if edge >= 0:
            self.op = WEIGH
            return self.value != NO_VALUE and self._weigh(edge)
        if self.value == NO_VALUE:
            self.value = UNIT
        while self.graph.n <= max(u, v):
            self.graph.add_vertex()
        if self.graph.side[u] != LEFT:
            self.assignment.set_side(u, LEFT)
        if self.graph.side[v] != RIGHT:
            self.assignment.set_side(v, RIGHT)
        self.assignment.insert(u, v, self.sign * self.value)
        return True

    def _weigh(self, edge: int) -> int:
        if self.graph.weight_of(edge) == self.sign * self.value:
            return False
        self.assignment.weigh(edge, self.sign * self.value)
        return True

    def _join_or_leave(self) -> int:
        v = self.v
        if self.u != v or not 0 <= v < self.graph.n + (self.op == JOIN):
            checks.refuse(b"both endpoints must be one vertex, and a new one needs the next id")
        if self.op == LEAVE:
            if self.graph.degree[v]:
                checks.refuse(b"a vertex that has edges cannot leave")
            self.value = NO_VALUE
        if not (
            self.value == NO_VALUE
            or 0 <= self.value <= LARGEST_CAPACITY
            or RADIX <= self.value <= LARGEST_BOUNDS
        ):
            checks.refuse(b"a capacity or a minimum is out of range")
        if v == self.graph.n:
            self.graph.add_vertex()
        elif self.graph.capacity_with(v, self.value) < self.graph.held[v]:
            checks.refuse(b"a capacity is below the vertex's number of holds")
        self.assignment.set_bounds(v, self.value)
        return True

    def _forbid_or_allow(self) -> int:
        """At most add vertices, without a side. The caller keeps the forbidden pairs."""
        u = self.u
        v = self.v
        n = self.graph.n
        if self.op == ALLOW and not (0 <= u < n and 0 <= v < n):
            checks.refuse(b"there is no such vertex")
        checks.next_ids(u, v, n)
        while self.graph.n <= max(u, v):
            self.graph.add_vertex()
        self.value = NO_VALUE
        return True

    def _set_inertia(self) -> int:
        if not 0 <= self.value <= MAX_WEIGHT:
            checks.refuse(b"the inertia is out of range")
        self.u = self.v = NO_VERTEX
        self.assignment.set_inertia(self.value)
        return True

    def _change_edge(self) -> int:
        edge = self.graph.find(self.u, self.v)
        if edge >= 0:
            self.u = self.graph.edges.left(edge)
            self.v = self.graph.edges.right(edge)
        if self.op == WEIGH:
            checks.weight(self.value)
            return edge >= 0 and self._weigh(edge)
        self.value = NO_VALUE
        if self.op == REMOVE:
            if edge < 0:
                return False
            self.assignment.delete(edge)
        elif self.op == HOLD:
            if edge < 0:
                checks.refuse(b"an edge that does not exist cannot be held")
            if self.graph.is_held(edge):
                return False
            if self._is_full_of_holds(self.u) or self._is_full_of_holds(self.v):
                checks.refuse(b"holds already use all of an endpoint's capacity")
            self.assignment.hold(edge)
        elif self.op == RELEASE:
            if edge < 0 or not self.graph.is_held(edge):
                return False
            self.assignment.release(edge)
        elif self.op != RENEW:
            checks.refuse(b"there is no such op")
        return True

    def _is_full_of_holds(self, v: int) -> bool:
        return self.graph.held[v] == self.graph.capacity[v]

    # Queries

    def has_edge(self, u: int, v: int) -> bool:
        return self.graph.find(u, v) >= 0

    def has_edges(self, ends: NDArray[np.int32]) -> NDArray[np.uint8]:
        found = np.empty(ends.size // 2, np.uint8)
        self._find_all(flat(ends, np.int32), view(found))
        return found

    def weight(self, u: int, v: int) -> int:
        edge = self.graph.find(u, v)
        if edge < 0:
            raise ValueError("an edge that does not exist has no weight")
        return self.sign * self.graph.weight_of(edge)

    def neighbours(self, v: int) -> list[int]:
        return self._first_neighbours(v, self.graph.degree[self._checked_vertex(v)])

    def mates_of(self, v: int) -> list[int]:
        return self._first_neighbours(v, self.graph.matched[self._checked_vertex(v)])

    def holds_of(self, v: int) -> list[int]:
        return self._first_neighbours(v, self.graph.held[self._checked_vertex(v)])

    def side(self, v: int) -> int:
        return self.graph.side[self._checked_vertex(v)]

    def sides(self) -> NDArray[np.uint8]:
        return np.asarray(self.graph.side)[: self.graph.n]

    def pairs(self) -> NDArray[np.int32]:
        return self._first_edges(self.graph.matched)

    def holds(self) -> NDArray[np.int32]:
        """Return the held pairs as sorted rows."""
        return self._first_edges(self.graph.held)

    def _find_all(self, ends: memoryview, found: memoryview) -> None:
        for i in range(len(found)):
            found[i] = self.graph.find(ends[2 * i], ends[2 * i + 1]) >= 0

    def _first_neighbours(self, v: int, count: int) -> list[int]:
        first = self.graph.start[v]
        return [self.graph.neighbour[slot] for slot in range(first, first + count)]

    def _checked_vertex(self, v: int) -> int:
        if not 0 <= v < self.graph.n:
            raise ValueError("there is no such vertex")
        return v

    def _first_edges(self, counts: memoryview) -> NDArray[np.int32]:
        """Return the first counts[u] pairs of each left vertex u, as sorted rows."""
        found = zeros(2 * self.graph.size, np.int32)
        end = 0
        for u in range(self.graph.n):
            if self.graph.side[u] == LEFT:
                for slot in range(self.graph.start[u], self.graph.start[u] + counts[u]):
                    found[end] = u
                    found[end + 1] = self.graph.neighbour[slot]
                    end += 2
        rows = np.asarray(found)[:end].reshape(-1, 2)
        return rows[np.argsort(row_keys(rows), kind="stable")]


def row_keys(rows: NDArray[np.int32]) -> NDArray[np.int64]:
    """Return one integer for each row of two ids. The integers sort as the rows do."""
    return rows[:, 0].astype(np.int64) << 32 | rows[:, 1]
