"""The rules that turn updates into events: which are applied, which skipped and which refused.

The outcome depends on the graph and never on the matching, so it can be worked out without running
the engine. Validation changes nothing: it records the events in a `PendingGraph`.
"""

from collections.abc import Iterable

from matchstore.errors import ConflictError, InputError, MissingEdgeError
from matchstore.live.graph import LiveGraph
from matchstore.live.pending_graph import PendingGraph
from matchstore.live.receipts import no_skips, skip_reason
from matchstore.live.settings import unsupported
from matchstore.live.window import RENEWING_OPS
from matchstore.model.events import key_ends
from matchstore.model.ops import (
    ADD,
    HOLD,
    JOIN,
    LEAVE,
    NO_VALUE,
    OP_NAMES,
    RELEASE,
    REMOVE,
    RENEW,
    WEIGH,
)
from matchstore.model.settings import LEFT, RIGHT
from matchstore.model.times import NO_TIME
from matchstore.model.values import UNIT
from matchstore.model.vertices import Vertex


class NoOpError(InputError):
    """Under `strict`, an update changes nothing. The message is the reason, as a clause."""


class Validator:
    """Takes the updates of one commit in order. `now` is the time of those that have none."""

    def __init__(self, live: LiveGraph, strict: bool, now: int) -> None:
        self.pending = PendingGraph(live)
        self.skipped = no_skips()
        # Where each run of removals for vertices that leave starts and ends in `pending.events`.
        self.departures: dict[int, int] = {}
        self._live = live
        self._strict = strict
        self._now = now
        self._expired: set[tuple[int, int]] = set()

    def update(self, op: int, u: Vertex, v: Vertex, time: int, value: int) -> None:
        """Record the events of one update, count it as skipped, or raise."""
        pending, mode = self.pending, self._live.mode
        if op > ADD or value != NO_VALUE:
            self._check_supported(op, value)
        if pending.window is not None:
            time = self._now if time == NO_TIME and op in RENEWING_OPS else time
            self.expire(time)
        a, b = pending.id_of(u), pending.id_of(v)
        if op == JOIN:
            return self._join(u, a, time, value)
        if op == LEAVE:
            return self._leave(a, time)
        if mode.bipartite:
            if op == ADD:
                self._check_sides(u, v, a, b)
            a, b = pending.oriented(a, b)
        weight = pending.weight(a, b)
        if op == HOLD:
            self._hold(u, v, a, b, weight is not None, time)
        elif u == v:
            self._skip("it is a self-loop", exists=False, is_self_loop=True)
        elif weight is not None:
            self._update_edge(op, a, b, time, value, weight)
        elif op == ADD:
            a = pending.assign_id(u) if a < 0 else a
            b = pending.assign_id(v) if b < 0 else b
            pending.record(ADD, a, b, time, UNIT if mode.weighted and value == NO_VALUE else value)
        else:
            self._skip("the edge does not exist", exists=False)
        return None

    def remove_vertices(self, ids: Iterable[int], time: int) -> None:
        """Remove the edges of some vertices, and then let those leave that had joined."""
        pending, ids = self.pending, list(ids)
        start = len(pending.events)
        for v in ids:
            for w in pending.neighbours(v):
                pending.record(REMOVE, *pending.oriented(v, w), time)
        if len(pending.events) > start:
            self.departures[start] = len(pending.events)
        for v in ids:
            if pending.joined_with(v) is not None:
                pending.record(LEAVE, v, v, time)

    def expire(self, time: int) -> None:
        """Remove the edges that are due by this time, except those that are held."""
        if (window := self.pending.window) is not None:
            for key, due in window.overdue(time):
                a, b = key_ends(key)
                if b not in self.pending.holds_of(a):
                    self.pending.record(REMOVE, a, b, due)
                    self._expired.add((a, b))

    # In these, u and v are names and a and b are their ids.

    def _update_edge(self, op: int, a: int, b: int, time: int, value: int, weight: int) -> None:
        pending = self.pending
        if op == RELEASE and b not in pending.holds_of(a):
            self._skip("the pair is not held", exists=False)
        elif op in (REMOVE, RELEASE):
            pending.record(op, a, b, time)
        elif op != RENEW and value not in (NO_VALUE, weight):
            pending.record(WEIGH, a, b, time, value)
        elif pending.window is not None:
            pending.record(RENEW, a, b, time)
        else:
            self._skip("the edge exists already", exists=True)

    def _hold(self, u: Vertex, v: Vertex, a: int, b: int, has_edge: bool, time: int) -> None:
        pending = self.pending
        if not has_edge and self._expired & {(a, b), (b, a)}:
            raise MissingEdgeError(
                f"The edge between {u!r} and {v!r} has expired by the time of the hold, so "
                "nothing was written; add it again first."
            )
        if not has_edge:
            raise MissingEdgeError(
                f"There is no edge between {u!r} and {v!r} to hold, so nothing was written; "
                "add it first."
            )
        if b in pending.holds_of(a):
            self._skip("the pair is held already", exists=True)
            return
        for end in (a, b):
            if len(pending.holds_of(end)) >= pending.capacity(end):
                raise self._capacity_exceeded(end, f"hold {u!r} with {v!r}")
        pending.record(HOLD, a, b, time)

    def _join(self, u: Vertex, a: int, time: int, capacity: int) -> None:
        pending = self.pending
        before = pending.joined_with(a)
        if before is not None and capacity in (NO_VALUE, before):
            self._skip("the vertex has joined already", exists=True)
            return
        if capacity != NO_VALUE and len(pending.holds_of(a)) > capacity:
            raise self._capacity_exceeded(a, f"lower the capacity of {u!r} to {capacity}")
        a = pending.assign_id(u) if a < 0 else a
        pending.record(JOIN, a, a, time, capacity)

    def _leave(self, a: int, time: int) -> None:
        if self.pending.is_present(a):
            self.remove_vertices([a], time)
        else:
            self._skip("the vertex is not there", exists=False)

    def _skip(self, because: str, *, exists: bool, is_self_loop: bool = False) -> None:
        if self._strict:
            raise NoOpError(because)
        self.skipped[skip_reason(is_self_loop, exists)] += 1

    def _check_supported(self, op: int, value: int) -> None:
        mode, name = self._live.mode, self._live.settings.mode
        if op in (HOLD, RELEASE) and not mode.holds:
            raise unsupported(f"A {OP_NAMES[op]}", "holds", name)
        if op == JOIN and value != NO_VALUE and not mode.capacities:
            raise unsupported("A capacity", "capacities", name)
        if (op == WEIGH or (op != JOIN and value != NO_VALUE)) and not mode.weighted:
            raise unsupported("A weight", "weighted", name)
        if op == WEIGH and value == NO_VALUE:
            raise InputError("The op weigh has no weight; give one.")
        if op == RENEW and self.pending.window is None:
            raise InputError(
                "The op renew needs a window; start a session with `session(window=...)`.",
                code="no_window",
            )

    def _check_sides(self, u: Vertex, v: Vertex, a: int, b: int) -> None:
        if u == v:
            fault = f"{u!r} cannot be on both sides"
        elif self.pending.side(a) == RIGHT:
            fault = f"{u!r} is on the right, and cannot be an edge's left end"
        elif self.pending.side(b) == LEFT:
            fault = f"{v!r} is on the left, and cannot be an edge's right end"
        else:
            return
        raise InputError(
            f"{fault}; nothing was written. Give the left end first or, if the two sides share "
            "ids, read them with `sides=`.",
            code="wrong_side",
        )

    def _capacity_exceeded(self, a: int, action: str) -> ConflictError:
        name, *held = map(self.pending.name_of, (a, *self.pending.holds_of(a)[:5]))
        cause = (
            f"is held with {', '.join(map(repr, held))}; nothing was written. Release that first, "
            "or choose another"
            if held
            else "has capacity 0; raise it first"
        )
        return ConflictError(f"Cannot {action}, as {name!r} {cause}.", code="capacity_exceeded")
