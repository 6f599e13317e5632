"""A window as it will be after the events that validation has recorded so far."""

from collections.abc import Iterator
from heapq import heappop, heappush

from matchstore.expiry import Window
from matchstore.model.ops import ADD, RELEASE

_SCHEDULING_OPS = (ADD, RELEASE)  # those after which the edge may have no entry in the heap
_NOT_IN_HEAP = -1


class PendingWindow:
    """It leaves the real window unchanged.

    It reads the real heap in order without popping it, through a second heap that holds the
    children of the entries visited so far.
    """

    def __init__(self, window: Window) -> None:
        self._window = window
        self._due: dict[int, int] = {}
        self._frontier: list[tuple[int, int, int]] = []  # time, key, and place in the real heap
        self._visit(0)

    def track(self, op: int, key: int, time: int) -> None:
        self._due[key] = due = self._window.due_after(op, time, self._due_of(key))
        if op in _SCHEDULING_OPS:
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
            elif due > scheduled:
                heappush(frontier, (due, key, _NOT_IN_HEAP))

    def _due_of(self, key: int) -> int:
        return self._due[key] if key in self._due else self._window.due_of(key)

    def _visit(self, place: int) -> None:
        if (entry := self._window.entry(place)) is not None:
            heappush(self._frontier, (*entry, place))
