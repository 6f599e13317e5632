"""When each edge of a graph with a window expires."""

from collections.abc import Callable, Iterator
from heapq import heapify, heappop, heappush, heapreplace

from matchstore.model.ops import ADD, RELEASE, REMOVE, RENEW, WEIGH

RENEWING_OPS = (ADD, RENEW, WEIGH)  # the events that restart an edge's lifetime
_SCHEDULING_OPS = (ADD, RELEASE)  # those after which the edge may have no entry in the heap
_NOT_IN_HEAP = -1


class Window:
    def __init__(self, length: int, due: dict[int, int] | None = None) -> None:
        self.length = length
        self.due = due or {}  # the expiry time of each edge, by key. This alone is the state
        # A heap of (time, key). Each edge that is not held has an entry no later than its expiry.
        # A renewal or a removal leaves the old entry in place, for `tidy` to correct.
        self.heap: list[tuple[int, int]] = []
        self._rebuild_heap()

    def due_after(self, op: int, time: int, due: int | None) -> int | None:
        """An edge's expiry time after one of its events, given that before. None is no edge."""
        if op == REMOVE:
            return None
        if due is None:
            return time + self.length
        if op == RELEASE:  # an edge that was overdue while held expires only now
            return max(due, time)
        return max(due, time + self.length) if op in RENEWING_OPS else due

    def track(self, op: int, key: int, time: int) -> None:
        if (due := self.due_after(op, time, self.due.get(key))) is None:
            self.due.pop(key, None)
            return
        self.due[key] = due
        if op in _SCHEDULING_OPS:
            heappush(self.heap, (due, key))

    def tidy(self, is_held: Callable[[int], bool]) -> None:
        """Correct the outdated entries at the top of the heap, so that no write sees them again."""
        if len(self.heap) > 3 * len(self.due) + 1024:
            self._rebuild_heap()
        heap = self.heap
        while heap:
            time, key = heap[0]
            due = self.due.get(key)
            if due is None or due < time or is_held(key):
                heappop(heap)
            elif due > time:
                heapreplace(heap, (due, key))
            else:
                return

    def _rebuild_heap(self) -> None:
        self.heap = [(due, key) for key, due in self.due.items()]
        heapify(self.heap)


class PendingWindow:
    """A window as it will be after some events, which leaves the real one unchanged.

    It reads the real heap in order without popping it, through a second heap that holds the
    children of the entries visited so far.
    """

    def __init__(self, window: Window) -> None:
        self._window = window
        self._due: dict[int, int | None] = {}
        self._frontier: list[tuple[int, int, int]] = []  # time, key, and place in the real heap
        self._visit(0)

    def track(self, op: int, key: int, time: int) -> None:
        self._due[key] = due = self._window.due_after(op, time, self._due_of(key))
        if due is not None and op in _SCHEDULING_OPS:
            heappush(self._frontier, (due, key, _NOT_IN_HEAP))

    def overdue(self, time: int) -> Iterator[tuple[int, int]]:
        """Yield the key and the expiry time of each edge that is due by `time`, earliest first.

        The caller tracks the removal of each before it asks for the next, unless the edge is held.
        """
        frontier = self._frontier
        while frontier and frontier[0][0] <= time:
            scheduled, key, place = heappop(frontier)
            if place != _NOT_IN_HEAP:
                self._visit(2 * place + 1)
                self._visit(2 * place + 2)
            due = self._due_of(key)
            if due == scheduled:
                yield key, scheduled
            elif due is not None and due > scheduled:
                heappush(frontier, (due, key, _NOT_IN_HEAP))

    def _due_of(self, key: int) -> int | None:
        return self._due.get(key, self._window.due.get(key))

    def _visit(self, place: int) -> None:
        if place < len(self._window.heap):
            heappush(self._frontier, (*self._window.heap[place], place))
