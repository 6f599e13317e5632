"""When each edge of a graph with a window falls due."""

from heapq import heapify, heappush

from matchstore.model.ops import ADD, RELEASE, REMOVE, RENEW, WEIGH

SIGHTINGS = (ADD, RENEW, WEIGH)  # the events in which an edge is seen


class Window:
    def __init__(self, length: int, due: dict[int, int] | None = None) -> None:
        self.length = length
        self.due = due or {}  # by edge key. This is the state
        # A heap of (time, key). Each edge that is not held has an entry that is no later than
        # it is due; any others are left over, and harmless.
        self.alarms: list[tuple[int, int]] = []
        self._rebuild()

    def after(self, op: int, time: int, due: int | None) -> int | None:
        """When an edge is due after an event of its own; None if it is gone."""
        if op == REMOVE:
            return None
        if due is None:
            return time + self.length
        if op == RELEASE:  # if it is overdue, it fell due only now
            return max(due, time)
        return max(due, time + self.length) if op in SIGHTINGS else due

    def note(self, op: int, key: int, time: int) -> None:
        if (due := self.after(op, time, self.due.get(key))) is None:
            self.due.pop(key, None)
            return
        self.due[key] = due
        if op in (ADD, RELEASE):
            heappush(self.alarms, (due, key))

    def tidy(self) -> None:
        """Call it between commits."""
        if len(self.alarms) > 3 * len(self.due) + 1024:
            self._rebuild()

    def _rebuild(self) -> None:
        self.alarms = [(due, key) for key, due in self.due.items()]
        heapify(self.alarms)
