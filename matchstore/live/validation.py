"""The rules that turn updates into events: which are applied, which skipped and which refused.

The outcome depends on the graph and never on the matching, so it can be worked out without running
the engine. Validation changes nothing: it records the events in a `PendingGraph`.
"""

from collections.abc import Iterable, Sequence

from matchstore.errors import ConflictError, InputError, MissingEdgeError
from matchstore.expiry import RENEWING_OPS
from matchstore.live.graph import LiveGraph
from matchstore.live.pending_graph import PendingGraph
from matchstore.live.receipts import no_skips, skip_reason
from matchstore.live.settings import minimum_above_capacity, unsupported
from matchstore.model import bounds, values
from matchstore.model.events import key_ends
from matchstore.model.modes import modes_with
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
    OP_NAMES,
    PRUNE,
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

    def __init__(self, live: LiveGraph, strict: bool, joined_only: bool, now: int) -> None:
        self.pending = PendingGraph(live)
        self.skipped = no_skips()
        # The runs of removals in `pending.events` whose pairs must go last: where each one starts,
        # and where it ends. The plan reorders them, since only then is the matching known.
        self.removal_runs: dict[int, int] = {}
        self._live = live
        self._strict, self._joined_only = strict, joined_only
        self._now = now
        self._expired: set[tuple[int, int]] = set()

    def update(self, op: int, u: Vertex, v: Vertex, time: int, value: int) -> None:
        """Record the events of one update, count it as skipped, or raise."""
        pending, mode = self.pending, self._live.features
        if op > ADD or value != NO_VALUE:
            self._check_supported(op, value)
        if pending.window is not None:
            time = self._now if time == NO_TIME and op in RENEWING_OPS else time
            self.expire(time)
        if op == INERTIA:
            return self._set_inertia(time, value)
        if op == PRUNE:  # `pruning.py` applies it, after the expiries that its time causes
            return None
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
        elif op == FORBID:
            self._forbid(u, v, weight is not None, time)
        elif op == ALLOW:
            self._allow(a, b, time)
        elif weight is not None:
            self._update_edge(op, a, b, time, value, weight)
        elif op == ADD:
            self._add(u, v, a, b, time, UNIT if mode.weighted and value == NO_VALUE else value)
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
            self.removal_runs[start] = len(pending.events)
        for v in ids:
            if pending.joined_with(v) is not None:
                pending.record(LEAVE, v, v, time)

    def remove_unless_held(self, edges: Iterable[Sequence[int]], time: int) -> None:
        """Remove oriented edges. One that is held is skipped, and one that has expired ignored."""
        pending = self.pending
        start = len(pending.events)
        for a, b in edges:
            if b in pending.holds_of(a):
                self._skip_as("held", f"{pending.name_of(a)!r} is held with {pending.name_of(b)!r}")
            elif pending.weight(a, b) is not None:
                pending.record(REMOVE, a, b, time)
        if len(pending.events) > start:
            self.removal_runs[start] = len(pending.events)

    def expire(self, time: int) -> None:
        """Remove the edges that are due by this time, except those that are held."""
        if (window := self.pending.window) is not None:
            for key, due in window.overdue(time):
                a, b = key_ends(key)
                if b not in self.pending.holds_of(a):
                    self.pending.record(REMOVE, a, b, due)
                    self._expired.add((a, b))

    # In these, u and v are names and a and b are their ids.

    def _add(self, u: Vertex, v: Vertex, a: int, b: int, time: int, weight: int) -> None:
        pending = self.pending
        if pending.is_forbidden(a, b):
            self._skip_as("forbidden", "the pair is forbidden")
        elif self._joined_only and None in (pending.joined_with(a), pending.joined_with(b)):
            absent = u if pending.joined_with(a) is None else v
            self._skip_as("not_joined", f"{absent!r} has not joined")
        else:
            a = pending.assign_id(u) if a < 0 else a
            b = pending.assign_id(v) if b < 0 else b
            pending.record(ADD, a, b, time, weight)

    def _forbid(self, u: Vertex, v: Vertex, has_edge: bool, time: int) -> None:
        pending = self.pending
        if pending.is_forbidden(pending.id_of(u), pending.id_of(v)):
            self._skip("the pair is forbidden already", exists=True)
            return
        a, b = (pending.assign_id(w) if pending.id_of(w) < 0 else pending.id_of(w) for w in (u, v))
        if has_edge:
            a, b = pending.oriented(a, b)
            pending.record(REMOVE, a, b, time)
        pending.record(FORBID, a, b, time)

    def _allow(self, a: int, b: int, time: int) -> None:
        if self.pending.is_forbidden(a, b):
            self.pending.record(ALLOW, a, b, time)
        else:
            self._skip("the pair is not forbidden", exists=False)

    def _set_inertia(self, time: int, inertia: int) -> None:
        if inertia == self.pending.inertia():
            self._skip("that is the inertia already", exists=True)
        else:
            self.pending.record(INERTIA, NO_VERTEX, NO_VERTEX, time, inertia)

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
        if pending.is_forbidden(a, b):
            raise ConflictError(
                f"The pair of {u!r} and {v!r} is forbidden, so it cannot be held and nothing was "
                "written; lift that with `allow()`, and add the edge again.",
                code="forbidden_pair",
            )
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

    def _join(self, u: Vertex, a: int, time: int, given: int) -> None:
        pending = self.pending
        before = pending.joined_with(a)
        after = given if before is None else bounds.merged(before, given)
        if after == before:
            self._skip("the vertex has joined already", exists=True)
            return
        capacity, minimum = bounds.unpack(after)
        if capacity != NO_VALUE and len(pending.holds_of(a)) > capacity:
            raise self._capacity_exceeded(a, f"lower the capacity of {u!r} to {capacity}")
        # A capacity may fall below a minimum that was set earlier, which then counts only so far.
        is_new = before is None or minimum != bounds.unpack(before)[1]
        limit = pending.capacity(a) if capacity == NO_VALUE else capacity
        if is_new and minimum > limit:
            raise minimum_above_capacity(repr(u), minimum, limit)
        a = pending.assign_id(u) if a < 0 else a
        pending.record(JOIN, a, a, time, after)

    def _leave(self, a: int, time: int) -> None:
        if self.pending.is_present(a):
            self.remove_vertices([a], time)
        else:
            self._skip("the vertex is not there", exists=False)

    def _skip(self, because: str, *, exists: bool, is_self_loop: bool = False) -> None:
        self._skip_as(skip_reason(is_self_loop, exists), because)

    def _skip_as(self, reason: str, because: str) -> None:
        if self._strict:
            raise NoOpError(because)
        self.skipped[reason] = self.skipped.get(reason, 0) + 1

    def _check_supported(self, op: int, value: int) -> None:
        mode, name = self._live.features, self._live.settings.mode
        if op in (HOLD, RELEASE) and not mode.holds:
            raise unsupported(f"A {OP_NAMES[op]}", "holds", name)
        if op == JOIN and value >= bounds.RADIX and not mode.minimums:
            raise unsupported("A minimum", "minimums", name)
        if op == JOIN and value != NO_VALUE and not mode.capacities:
            raise unsupported("A capacity", "capacities", name)
        if op == INERTIA and not mode.inertia:
            raise unsupported("An inertia", "inertia", name)
        if (op == WEIGH or (op != JOIN and value != NO_VALUE)) and not mode.weighted:
            raise unsupported("A weight", "weighted", name)
        if op in (WEIGH, INERTIA) and value == NO_VALUE:
            raise InputError(f"The op {OP_NAMES[op]} has no weight; give one.")
        if op == INERTIA:  # a file's column of weights may hold anything that a weight may be
            values.inertia(value / UNIT)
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
        one_pool = modes_with(weighted=True, bipartite=False)[0]
        raise InputError(
            f"{fault}; nothing was written. If the graph has two sides, give the left end first "
            "or, where different things share an id, read them with `sides=`. If it is one pool, "
            f"start a session with `mode={one_pool!r}`.",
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
