"""Inserts removals for the edges that do not recur in the input within a time window."""

from array import array
from dataclasses import replace

import numpy as np

from matchstore.expiry import RENEWING_OPS, Window
from matchstore.formats.columns.vertex_codes import Labels
from matchstore.model.durations import LONGEST_WINDOW
from matchstore.model.ops import ADD, FORBID, HOLD, NO_VALUE, RELEASE, REMOVE, RENEW
from matchstore.model.updates import Updates
from matchstore.model.vertices import Pair, Vertex


class InputWindow:
    """Removes each edge once it has not been seen for `length` microseconds.

    The vertices have no ids yet, so an edge's key is its number in order of arrival.
    """

    def __init__(self, length: int) -> None:
        self._window = Window(min(length, LONGEST_WINDOW))
        self._keys: dict[frozenset[Vertex], int] = {}
        self._edges: dict[int, Pair] = {}  # by key, as the input first wrote them
        self._arrivals = 0
        self._held: set[frozenset[Vertex]] = set()  # also those that the input has not added

    def apply(self, updates: Updates) -> Updates:
        """Return the updates with the removals inserted, each dated at its expiry."""
        if updates.times is None:
            return updates
        window, is_held, labels, packed = self._window, self._is_held, Labels(), array("q")
        for row, (op, u, v, time, value) in enumerate(updates.rows()):
            while (key := window.first_overdue(time, is_held)) >= 0:
                (a, b), due = self._edges[key], window.due_of(key)
                packed.extend((REMOVE, labels[a], labels[b], due, NO_VALUE, -1))
                self._remove(key, due)
            packed.extend((op, labels[u], labels[v], time, value, row))
            if u != v:
                self._observe(op, u, v, time)
        window.tidy(is_held)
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
        """Give the window the event that a row will be, if any."""
        edge = frozenset((u, v))
        key, was_held = self._keys.get(edge), edge in self._held
        if op == HOLD:
            self._held.add(edge)
        elif op in (REMOVE, FORBID, RELEASE):
            self._held.discard(edge)
        if key is None:
            if op == ADD:
                self._keys[edge] = key = self._arrivals = self._arrivals + 1
                self._edges[key] = (u, v)
                self._window.track(ADD, key, time)
                if was_held:
                    self._window.track(HOLD, key, time)
        elif op in RENEWING_OPS:
            self._window.track(RENEW, key, time)
        elif op in (REMOVE, FORBID):
            self._remove(key, time)
        elif op == HOLD or (op == RELEASE and was_held):
            self._window.track(op, key, time)

    def _remove(self, key: int, time: int) -> None:
        del self._keys[frozenset(self._edges.pop(key))]
        self._window.track(REMOVE, key, time)

    def _is_held(self, key: int) -> bool:
        return frozenset(self._edges[key]) in self._held
