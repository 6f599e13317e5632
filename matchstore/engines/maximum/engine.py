"""Adapts the maximum algorithm to the engine protocol: batches, reported changes and queries."""

import numpy as np
from numpy.typing import NDArray

from matchstore.engines.buffers import flat, grown, view, zeros
from matchstore.engines.maximum.algorithm import Algorithm
from matchstore.engines.maximum.labels import HELD, NONE
from matchstore.engines.protocol import SKIPPED, WORK_PER_CALL
from matchstore.model.ops import ADD, ALLOW, FORBID, HOLD, JOIN, LEAVE, RELEASE, REMOVE, RENEW

try:
    import cython
except ImportError:
    from matchstore.engines.buffers import cython


class Engine(Algorithm):
    """The maximum engine. `protocol.HoldingEngine` documents its public methods."""

    def __init__(self, n: int = 0) -> None:
        Algorithm.__init__(self, n)
        self.changes = zeros(192, np.int32)  # rows of (made, u, v), for the updates of this call
        self.changes_end = 0

    @property
    def n(self) -> int:
        return self.graph.n

    @property
    def m(self) -> int:
        return self.graph.m

    @property
    def work(self) -> int:
        return self.forest.work

    def apply(
        self, ops: NDArray[np.uint8], ends: NDArray[np.int32], values: NDArray[np.int64] | None
    ) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
        if ends.size != 2 * len(ops):
            raise ValueError("each update needs two endpoints")
        counts = np.empty(len(ops), np.int32)
        self.changes_end = 0
        done = self._apply(flat(ops, np.uint8), flat(ends, np.int32), view(counts))
        self.graph.trim()
        changes = np.asarray(self.changes)[: self.changes_end].reshape(-1, 3).copy()
        if len(self.changes) > 4096:
            self.changes = zeros(192, np.int32)
        return counts[:done], changes

    def update(self, op: int, u: int, v: int, value: int) -> list[int] | None:
        self.changes_end = 0
        if self._apply_one(op, u, v) == SKIPPED:
            return None
        self.graph.trim()
        return [self.changes[i] for i in range(self.changes_end)]

    def has_edge(self, u: int, v: int) -> bool:
        return 0 <= u < self.graph.n and 0 <= v < self.graph.n and self.graph.find(u, v) >= 0

    def has_edges(self, ends: NDArray[np.int32]) -> NDArray[np.uint8]:
        found = np.empty(ends.size // 2, np.uint8)
        self._find_all(flat(ends, np.int32), view(found))
        return found

    def neighbours(self, v: int) -> list[int]:
        return self.graph.neighbours(v) if 0 <= v < self.graph.n else []

    def mates_of(self, v: int) -> list[int]:
        if 0 <= v < self.graph.n and self.forest.node[v].mate != NONE:
            return [self.forest.node[v].mate]
        return []

    def holds_of(self, v: int) -> list[int]:
        return self.mates_of(v) if 0 <= v < self.graph.n and self.forest.label[v] == HELD else []

    def pairs(self) -> NDArray[np.int32]:
        mates = self.forest.nodes["mate"][: self.graph.n]
        lower = np.flatnonzero(mates > np.arange(len(mates)))
        return np.column_stack([lower, mates[lower]]).astype(np.int32)

    def _apply(self, ops: memoryview, ends: memoryview, counts: memoryview) -> int:
        """Apply updates up to the work limit, fill in `counts`, and return how many were done."""
        done, work_limit = 0, self.forest.work + WORK_PER_CALL
        with cython.nogil:
            while done < len(ops) and self.forest.work < work_limit:
                counts[done] = self._apply_one(ops[done], ends[2 * done], ends[2 * done + 1])
                done += 1
        return done

    def _find_all(self, ends: memoryview, found: memoryview) -> None:
        for i in range(len(found)):
            found[i] = self.graph.find(ends[2 * i], ends[2 * i + 1]) >= 0

    def _apply_one(self, op: int, u: int, v: int) -> int:
        """Apply one update. Return its number of changes to the matching, or SKIPPED."""
        if not self._dispatch(op, u, v):
            return SKIPPED
        self.forest.work += 1
        if self.forest.head != self.forest.tail:
            self.run_search()
        return self._record_changes() if self.forest.touched_count else 0

    def _dispatch(self, op: int, u: int, v: int) -> int:
        """Start one update. Return False if it is skipped; raise ValueError if it is invalid."""
        if op == ADD:
            if u == v:
                return False
            if not (0 <= u < self.graph.n and 0 <= v < self.graph.n):
                self._ensure_vertices(u, v)
            return self.insert(u, v)
        if op == REMOVE:
            return self.delete(u, v)
        if op == HOLD:
            return self.hold(u, v)
        if op == RELEASE:
            return self.release(u, v)
        if op == JOIN:
            self._ensure_vertices(u, u)
        elif op == FORBID:
            self._ensure_vertices(u, v)
        elif op == LEAVE:
            if not 0 <= u < self.graph.n or self.graph.degree(u):
                raise ValueError("only a known vertex without edges can leave")
        elif op not in (RENEW, ALLOW):
            raise ValueError("the maximum engine does not support this op")
        return True

    def _ensure_vertices(self, u: int, v: int) -> int:
        """Add whichever of u and v is new. Raise ValueError unless it has the next unused id."""
        if not (0 <= u <= self.graph.n and 0 <= v <= self.graph.n + (u == self.graph.n)):
            raise ValueError("a new vertex must have the next id")
        while self.graph.n <= max(u, v):
            self.add_vertex()
        return 0

    def _record_changes(self) -> int:
        """Append this update's net changes to `changes`, broken pairs first. Return the count."""
        first, count = self.changes_end, self.forest.touched_count
        if first + 3 * count > len(self.changes):
            self._grow_changes(first + 3 * count)
        for made in range(2):
            for i in range(count):
                u = self.forest.touched[i]
                mate, former = self.forest.node[u].mate, self.forest.former_mate[u]
                if mate != former:
                    self._record(made, u, mate if made else former)
        self.forest.forget_changes()
        return (self.changes_end - first) // 3

    def _record(self, made: int, u: int, v: int) -> None:
        if u < v:
            self.changes[self.changes_end] = made
            self.changes[self.changes_end + 1] = u
            self.changes[self.changes_end + 2] = v
            self.changes_end += 3

    def _grow_changes(self, needed: int) -> int:
        self.changes = grown(self.changes, 2 * needed)
        return 0
