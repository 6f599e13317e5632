"""Inserts removals for the edges that do not recur in the input within a time window."""

import heapq
from array import array
from dataclasses import replace

import numpy as np

from matchstore.formats.columns.vertex_codes import Labels
from matchstore.model.ops import ADD, FORBID, HOLD, NO_VALUE, RELEASE, REMOVE, RENEW, WEIGH
from matchstore.model.updates import Updates
from matchstore.model.vertices import Pair, Vertex


class Window:
    """Removes each edge once it has not been seen for `length` microseconds."""

    def __init__(self, length: int) -> None:
        self._length = length
        self._expiry: dict[frozenset[Vertex], int | None] = {}  # None once a row removed the edge
        # A heap of (due, arrival, edge). Each key of _expiry has one entry, which is due no later
        # than its expiry.
        self._queue: list[tuple[int, int, Pair]] = []
        self._arrivals = 0
        # The held edges. If an edge's entry fell due during the hold, it is kept here until the
        # release.
        self._held: dict[frozenset[Vertex], tuple[int, Pair] | None] = {}

    def apply(self, updates: Updates) -> Updates:
        """Return the updates with the removals inserted, each dated at its expiry."""
        if updates.times is None:
            return updates
        labels = Labels()
        packed = array("q")
        for row, (op, u, v, time, value) in enumerate(updates.rows()):
            while self._queue and self._queue[0][0] <= time:
                if expired := self._pop():
                    due, (a, b) = expired
                    packed.extend((REMOVE, labels[a], labels[b], due, NO_VALUE, -1))
            packed.extend((op, labels[u], labels[v], time, value, row))
            if op in (ADD, REMOVE, FORBID):
                self._observe(op, u, v, time)
            elif op in (RENEW, WEIGH) and self._expiry.get(frozenset((u, v))) is not None:
                self._observe(ADD, u, v, time)
            elif op == HOLD:
                self._held.setdefault(frozenset((u, v)), None)
            if op in (REMOVE, FORBID, RELEASE) and self._held:
                self._release(frozenset((u, v)), time)
        table = np.frombuffer(packed, np.int64).reshape(-1, 6)
        return replace(
            updates,
            ops=table[:, 0].astype(np.uint8),
            ends=table[:, 1:3].copy(),
            labels=labels.listed,
            times=table[:, 3].copy(),
            values=None if updates.values is None else table[:, 4].copy(),
            origin=updates.origin and updates.origin.take(table[:, 5]),
        )

    def _observe(self, op: int, u: Vertex, v: Vertex, time: int) -> None:
        key, due = frozenset((u, v)), time + self._length
        if key in self._expiry:
            earlier = self._expiry[key]
            renewed = due if earlier is None else max(due, earlier)
            self._expiry[key] = renewed if op == ADD else None
        elif op == ADD and u != v:
            self._expiry[key] = due
            self._arrivals += 1
            heapq.heappush(self._queue, (due, self._arrivals, (u, v)))

    def _release(self, key: frozenset[Vertex], time: int) -> None:
        if (entry := self._held.pop(key, None)) is not None:
            if (expiry := self._expiry[key]) is not None:
                self._expiry[key] = max(expiry, time)
            heapq.heappush(self._queue, (time, *entry))

    def _pop(self) -> tuple[int, Pair] | None:
        """Pop the first entry and return (expiry, edge), unless it was renewed, removed or held."""
        due, arrival, edge = heapq.heappop(self._queue)
        key = frozenset(edge)
        expiry = self._expiry[key]
        if expiry is not None and expiry > due:
            heapq.heappush(self._queue, (expiry, arrival, edge))
            return None
        if key in self._held:
            self._held[key] = (arrival, edge)
            return None
        del self._expiry[key]
        return None if expiry is None else (expiry, edge)
