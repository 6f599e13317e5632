"""Turns insertions and deletions into the events that they are under a window, in one loop.

It does for these two ops what `Validator.update` does for any.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from matchstore.engines.buffers import flat, view
from matchstore.expiry import HoldTest, Window
from matchstore.model import ops as op_codes
from matchstore.model import times as time_codes

# These copies become C constants when compiled.
REMOVE, ADD, RENEW, NO_TIME = op_codes.REMOVE, op_codes.ADD, op_codes.RENEW, time_codes.NO_TIME
EXPIRY = -1  # in place of a row


class Expanded(NamedTuple):
    """Consecutive events, which the window has tracked and the engine has not yet seen."""

    ops: NDArray[np.uint8]
    ends: NDArray[np.int32]
    times: NDArray[np.int64]
    rows: NDArray[np.int64]  # the update that each event is, or -1 for an expiry
    earlier_dues: NDArray[np.int64]  # the expiry time of each event's edge before it


class Expansion:
    """Works through a batch. An update whose ids are equal or -1 only advances the clock."""

    def __init__(
        self,
        window: Window,
        bipartite: bool,
        ops: NDArray[np.uint8],
        ids: NDArray[np.int32],
        times: NDArray[np.int64],
    ) -> None:
        self.window, self.bipartite = window, bipartite
        self.ops, self.ids = flat(ops, np.uint8), flat(ids, np.int32)
        self.times = flat(times, np.int64)
        self.done = 0  # updates

    def next_events(self, limit: int, is_held: HoldTest) -> Expanded:
        """Track and return the next `limit` events, or all that are left if those are fewer."""
        ops, ends = np.empty(limit, np.uint8), np.empty(2 * limit, np.int32)
        times, rows, dues = np.empty((3, limit), np.int64)
        count = self._fill(view(ops), view(ends), view(times), view(rows), view(dues), is_held)
        pairs = ends.reshape(-1, 2)[:count]
        return Expanded(ops[:count], pairs, times[:count], rows[:count], dues[:count])

    def _fill(
        self,
        ops: memoryview,
        ends: memoryview,
        times: memoryview,
        rows: memoryview,
        earlier_dues: memoryview,
        is_held: HoldTest,
    ) -> int:
        count = 0
        while self.done < len(self.ops):
            row, time = self.done, self.times[self.done]
            key = self.window.first_overdue(time, is_held)
            if key >= 0:
                op, row, u, v = REMOVE, EXPIRY, key >> 32, key & 0xFFFFFFFF
                time = due = self.window.due_of(key)
            else:
                op, u, v = self.ops[row], self.ids[2 * row], self.ids[2 * row + 1]
                if u == v or u < 0 or v < 0:
                    self.done += 1
                    continue
                key = u << 32 | v if u < v or self.bipartite else v << 32 | u
                due = self.window.due_of(key)
                if op == REMOVE and due == NO_TIME and self.bipartite:  # either end may be first
                    u, v, key = v, u, v << 32 | u
                    due = self.window.due_of(key)
                if op == REMOVE and due == NO_TIME:
                    self.done += 1
                    continue
                if op == ADD and due != NO_TIME:
                    op = RENEW
            if count == len(ops):
                break
            self.window.track(op, key, time)
            ops[count], ends[2 * count], ends[2 * count + 1] = op, u, v
            times[count], rows[count], earlier_dues[count] = time, row, due
            count += 1
            self.done += row != EXPIRY
        return count
