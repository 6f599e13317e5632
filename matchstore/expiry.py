"""The expiry rule: when each edge leaves a window, and in what order.

A session's window (`live/`) and that of one input (`formats/window.py`) both follow it. An edge is
a non-negative key here. Edges expire in order of time, and at the same time in order of key.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from matchstore.engines.buffers import flat, grown, view, zeros
from matchstore.engines.table import IntTable
from matchstore.model import ops as op_codes
from matchstore.model import times as time_codes

# These copies become C constants when compiled.
REMOVE, ADD, RENEW, WEIGH = op_codes.REMOVE, op_codes.ADD, op_codes.RENEW, op_codes.WEIGH
HOLD, RELEASE, NO_TIME = op_codes.HOLD, op_codes.RELEASE, time_codes.NO_TIME

RENEWING_OPS = (op_codes.ADD, op_codes.RENEW, op_codes.WEIGH)  # they restart an edge's lifetime
NONE = -1  # in place of a key or a slot
SLACK = 1024  # the unused slots and outdated heap entries that are always tolerated

# Whether an edge is held, and so cannot expire. The owner of the window keeps the holds.
HoldTest: TypeAlias = "Callable[[int], bool] | None"


class Window:
    """The expiry time of each edge. NO_TIME stands for an edge that does not exist.

    `due` gives the times to start with, by key. They alone are the state.

    Each edge has a slot in three parallel arrays. A binary heap of (time, key) has, for each edge
    that is not held, an entry no later than its expiry. A renewal or a removal leaves the old entry
    in place, to be corrected when it reaches the top. So an event takes O(log m) amortised time.
    """

    def __init__(self, length: int, due: dict[int, int] | None = None) -> None:
        self.length = length
        due = due or {}
        self._load(np.fromiter(due, np.int64), np.fromiter(due.values(), np.int64))

    @property
    def due(self) -> dict[int, int]:
        """A copy of the state, as the constructor takes it."""
        keys, dues = self._columns()
        return dict(zip(keys.tolist(), dues.tolist(), strict=True))

    def rows(self) -> NDArray[np.int64]:
        """A copy of the state, as sorted rows of key and expiry time."""
        keys, dues = self._columns()
        order = np.argsort(keys)
        return np.column_stack([keys[order], dues[order]])

    def due_of(self, key: int) -> int:
        slot = self.slots.value_of(key)
        return NO_TIME if slot == NONE else self.dues[slot]

    def due_after(self, op: int, time: int, due: int) -> int:
        """An edge's expiry time after one of its events, given that before."""
        if op == REMOVE:
            return NO_TIME
        if op == RELEASE:  # an edge that was overdue while held expires only now
            return max(due, time)
        return max(due, time + self.length) if op in (ADD, RENEW, WEIGH) else due

    def track(self, op: int, key: int, time: int) -> None:
        """Apply an event of an edge. Unless it is an ADD, the edge must exist."""
        due = self.due_after(op, time, self.due_of(key))
        slot = self._set(key, due)
        if slot != NONE and op in (ADD, HOLD):
            self.may_be_held[slot] = op == HOLD
        if slot != NONE and op in (ADD, RELEASE):  # after which it may have no entry
            self._push(due, key)

    def track_all(self, ops: memoryview, keys: memoryview, times: memoryview) -> None:
        for i in range(len(ops)):
            self.track(ops[i], keys[i], times[i])

    def undo(self, keys: memoryview, dues: memoryview) -> None:
        """Take back the latest events, given each one's key and the expiry time before it."""
        for i in range(len(keys) - 1, -1, -1):
            slot = self._set(keys[i], dues[i])
            if slot != NONE:
                self.may_be_held[slot] = True
                self._push(dues[i], keys[i])

    def first_overdue(self, time: int, is_held: HoldTest) -> int:
        """Return the key of the next edge to expire if it is due by `time`, or else NONE.

        The edge stays until the caller tracks its removal. `is_held` is asked only about an edge
        that the window was loaded with, or whose HOLD it has tracked since the edge's ADD.
        """
        while self.heap_size and self.heap[0] <= time:
            scheduled, key = self.heap[0], self.heap[1]
            slot = self.slots.value_of(key)
            if slot == NONE or self.dues[slot] < scheduled:
                self._pop()
            elif self.dues[slot] > scheduled:
                self._replace_first(self.dues[slot], key)
            elif is_held is not None and self.may_be_held[slot] and is_held(key):
                self._pop()
            else:
                return key
        return NONE

    def tidy(self, is_held: HoldTest) -> None:
        """Correct the top of the heap, and free the memory of the edges that have gone."""
        if max(self.heap_size, self.slots_used) > 3 * self.slots.count + SLACK:
            self._load(*self._columns())
        self.first_overdue(2**63 - 1, is_held)

    def entry(self, place: int) -> tuple[int, int] | None:
        """The (time, key) at a place in the heap. Its children are at 2 * place + 1 and + 2."""
        if 0 <= place < self.heap_size:
            return self.heap[2 * place], self.heap[2 * place + 1]
        return None

    # The slots

    def _columns(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        keys = np.asarray(self.keys)[: self.slots_used]
        used = np.flatnonzero(keys != NONE)
        return keys[used], np.asarray(self.dues)[used]

    def _load(self, keys: NDArray[np.int64], dues: NDArray[np.int64]) -> None:
        count = len(keys)
        self.slots = IntTable()
        self.slots.put_all(flat(keys, np.int64), view(np.arange(count, dtype=np.int32)))
        self.keys, self.dues = grown(view(keys), count + 16), grown(view(dues), count + 16)
        self.may_be_held = view(np.ones(count + 16, np.uint8))
        self.slots_used = count
        self.free_slot = NONE  # the first of a list that is linked through `dues`
        self.heap = zeros(2 * (count + 16), np.int64)
        self.heap_size = 0
        for slot in range(self.slots_used):
            self._push(self.dues[slot], self.keys[slot])

    def _set(self, key: int, due: int) -> int:
        """Set an edge's expiry time, which may add or remove it. Return its slot, or NONE."""
        slot = self.slots.value_of(key)
        if due == NO_TIME:
            if slot != NONE:
                self.slots.remove(key)
                self.keys[slot], self.dues[slot] = NONE, self.free_slot
                self.free_slot = slot
            return NONE
        if slot == NONE:
            slot = self._new_slot()
            self.slots.set(key, slot)
            self.keys[slot] = key
        self.dues[slot] = due
        return slot

    def _new_slot(self) -> int:
        slot = self.free_slot
        if slot != NONE:
            self.free_slot = self.dues[slot]
            return slot
        if self.slots_used == len(self.keys):
            size = 2 * self.slots_used
            self.keys, self.dues = grown(self.keys, size), grown(self.dues, size)
            self.may_be_held = grown(self.may_be_held, size)
        self.slots_used += 1
        return self.slots_used - 1

    # The heap. The entry at a place is heap[2 * place] and heap[2 * place + 1].

    def _push(self, time: int, key: int) -> None:
        if 2 * self.heap_size == len(self.heap):
            self.heap = grown(self.heap, 4 * self.heap_size)
        self.heap_size += 1
        self._sift_up(self.heap_size - 1, time, key)

    def _pop(self) -> None:
        self.heap_size -= 1
        self._replace_first(self.heap[2 * self.heap_size], self.heap[2 * self.heap_size + 1])

    def _replace_first(self, time: int, key: int) -> None:
        """Move the hole at the top down to a leaf first, since a new entry belongs near one."""
        hole, child = 0, 1
        while child < self.heap_size:
            if child + 1 < self.heap_size:
                child += self._follows(child, self.heap[2 * child + 2], self.heap[2 * child + 3])
            self._put(hole, self.heap[2 * child], self.heap[2 * child + 1])
            hole, child = child, 2 * child + 1
        self._sift_up(hole, time, key)

    def _sift_up(self, hole: int, time: int, key: int) -> None:
        while hole and self._follows((hole - 1) >> 1, time, key):
            parent = (hole - 1) >> 1
            self._put(hole, self.heap[2 * parent], self.heap[2 * parent + 1])
            hole = parent
        self._put(hole, time, key)

    def _follows(self, place: int, time: int, key: int) -> int:
        """Return 1 if the entry at a place sorts after (time, key), or else 0, without a branch."""
        return self.heap[2 * place] + (self.heap[2 * place + 1] > key) > time

    def _put(self, place: int, time: int, key: int) -> None:
        self.heap[2 * place], self.heap[2 * place + 1] = time, key
