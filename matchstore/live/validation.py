"""Working out which events some updates are, and refusing them, before anything changes.

Whether an update is an event depends on the graph and never on the matching. So the graph as it
will be is the engine's with a few dicts laid over it.
"""

from array import array
from collections import defaultdict
from collections.abc import Iterable
from heapq import heappop, heappush
from typing import cast

from matchstore.engines.protocol import LEFT, NO_SIDE, RIGHT, FullEngine
from matchstore.errors import ConflictError, InputError, MissingEdgeError
from matchstore.live.graph import LiveGraph
from matchstore.live.settings import not_taken
from matchstore.live.window import SIGHTINGS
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
    VERTEX_OPS,
    WEIGH,
)
from matchstore.model.times import NO_TIME
from matchstore.model.values import UNIT
from matchstore.model.vertices import Vertex

_LOW = 0xFFFFFFFF


class NoOpError(InputError):
    """Under `strict`. Its text is the end of a sentence that the caller starts."""


class Validator:
    def __init__(self, live: LiveGraph, strict: bool, now: int) -> None:
        self.events = array("q")  # op, u, v, time and value of each
        self.fresh: dict[Vertex, int] = {}  # the vertices that they introduce
        self.departures: dict[int, int] = {}  # where the edges of leavers start and end
        self.skipped = {"duplicate": 0, "absent": 0, "self_loop": 0}
        self._live = live
        self._engine = cast(FullEngine, live.engine)  # as far as the mode goes
        self._strict = strict
        self._now = now
        self._weights: dict[int, int | None] = {}  # by edge key; None for an edge that is gone
        self._added: defaultdict[int, list[int]] | None = None  # made when somebody leaves
        self._holds: dict[int, list[int]] = {}
        self._joined: dict[int, int | None] = {}
        self._sides: dict[int, int] = {}
        self._due: dict[int, int | None] = {}
        self._expired: set[int] = set()
        self._rung: list[tuple[int, int]] = []  # the alarms taken from the window

    def take(self, op: int, u: Vertex, v: Vertex, time: int, value: int) -> None:
        live = self._live
        if op > ADD or value != NO_VALUE:
            self._check_taken(op, value)
        if live.window is not None:
            time = self._now if time == NO_TIME and op in SIGHTINGS else time
            self.expire(time)
        a, b = self.id_of(u), self.id_of(v)
        if op in VERTEX_OPS:
            self._join(u, a, time, value) if op == JOIN else self._leave(a, time)
            return
        if op == ADD and live.mode.bipartite:
            self._check_sides(u, v, a, b)
        a, b = self._oriented(a, b)
        weight = self._weight(a, b)
        if op == HOLD:
            self._hold(u, v, a, b, weight, time)
        elif u == v:
            self._skip("self_loop", "it is a self-loop")
        elif weight is None and op == ADD:
            self._add(u, v, a, b, time, UNIT if live.mode.weighted and value == NO_VALUE else value)
        elif weight is None:
            self._skip("absent", "the edge does not exist")
        elif op == REMOVE:
            self._remove(a, b, time)
        elif op == RELEASE:
            self._release(a, b, time)
        elif op != RENEW and value not in (NO_VALUE, weight):
            self._weights[self._key(a, b)] = value
            self._emit(WEIGH, a, b, time, value)
        elif live.window is not None:
            self._emit(RENEW, a, b, time, NO_VALUE)
        else:
            self._skip("duplicate", "the edge exists already")

    def depart(self, leavers: Iterable[int], time: int) -> None:
        """Remove the edges of some vertices, and then let those leave that had joined."""
        start, leavers = len(self.events), list(leavers)
        for v in leavers:
            for w in self._neighbours(v):
                self._remove(*self._oriented(v, w), time)
        if len(self.events) > start:
            self.departures[start] = len(self.events)
        for v in leavers:
            if self._joined_as(v) is not None:
                self._joined[v] = None
                self.events.extend((LEAVE, v, v, time, NO_VALUE))

    def expire(self, time: int) -> None:
        """Remove the edges that are due by this time."""
        if (window := self._live.window) is None:
            return
        while window.alarms and window.alarms[0][0] <= time:
            self._rung.append(window.alarms[0])
            alarm, key = heappop(window.alarms)
            due, a, b = self._due.get(key, window.due.get(key)), key >> 32, key & _LOW
            if due is not None and b not in self._holds_of(a):
                if due > alarm:
                    heappush(window.alarms, (due, key))
                elif due == alarm:
                    self._remove(a, b, due)
                    self._expired.add(key)

    def abandon(self) -> None:
        if (window := self._live.window) is not None:
            for alarm in self._rung:
                heappush(window.alarms, alarm)

    def id_of(self, v: Vertex) -> int:
        found = self._live.ids.get(v)
        return self.fresh.get(v, -1) if found < 0 else found

    def is_present(self, v: int) -> bool:
        return v >= 0 and (self._joined_as(v) is not None or bool(self._neighbours(v)))

    # One for each kind of update

    def _add(self, u: Vertex, v: Vertex, a: int, b: int, time: int, weight: int) -> None:
        a = self._admit(u) if a < 0 else a
        b = self._admit(v) if b < 0 else b
        if self._live.mode.bipartite:
            self._sides[a], self._sides[b] = LEFT, RIGHT
        if self._added is not None:
            self._added[a].append(b)
            self._added[b].append(a)
        self._weights[self._key(a, b)] = weight
        self._emit(ADD, a, b, time, weight)

    def _remove(self, a: int, b: int, time: int) -> None:
        self._weights[self._key(a, b)] = None
        self._end_hold(a, b)
        self._emit(REMOVE, a, b, time, NO_VALUE)

    def _hold(self, u: Vertex, v: Vertex, a: int, b: int, weight: int | None, time: int) -> None:
        if weight is None and self._key(a, b) in self._expired:
            raise MissingEdgeError(
                f"The edge between {u!r} and {v!r} has expired by the time of the hold, so "
                "nothing was written; add it again first."
            )
        if weight is None:
            raise MissingEdgeError(
                f"There is no edge between {u!r} and {v!r} to hold, so nothing was written; "
                "add it first."
            )
        if b in self._holds_of(a):
            self._skip("duplicate", "the pair is held already")
            return
        for end in (a, b):
            if len(self._holds_of(end)) >= self._capacity(end):
                raise self._no_seat(end, f"hold {u!r} with {v!r}")
        self._holds[a], self._holds[b] = [*self._holds_of(a), b], [*self._holds_of(b), a]
        self._emit(HOLD, a, b, time, NO_VALUE)

    def _release(self, a: int, b: int, time: int) -> None:
        if self._end_hold(a, b):
            self._emit(RELEASE, a, b, time, NO_VALUE)
        else:
            self._skip("absent", "the pair is not held")

    def _join(self, name: Vertex, v: int, time: int, capacity: int) -> None:
        before = self._joined_as(v)
        if before is not None and capacity in (NO_VALUE, before):
            self._skip("duplicate", "the vertex has joined already")
            return
        if capacity != NO_VALUE and len(self._holds_of(v)) > capacity:
            raise self._no_seat(v, f"lower the capacity of {name!r} to {capacity}")
        v = self._admit(name) if v < 0 else v
        self._joined[v] = capacity
        self.events.extend((JOIN, v, v, time, capacity))

    def _leave(self, v: int, time: int) -> None:
        if self.is_present(v):
            self.depart([v], time)
        else:
            self._skip("absent", "the vertex is not there")

    # Refusals

    def _check_taken(self, op: int, value: int) -> None:
        live, mode = self._live, self._live.settings.mode
        if op in (HOLD, RELEASE) and not live.mode.holds:
            raise not_taken(f"A {OP_NAMES[op]}", "holds", mode)
        if op == JOIN and value != NO_VALUE and not live.mode.capacities:
            raise not_taken("A capacity", "capacities", mode)
        if (op == WEIGH or (op != JOIN and value != NO_VALUE)) and not live.mode.weighted:
            raise not_taken("A weight", "weighted", mode)
        if op == WEIGH and value == NO_VALUE:
            raise InputError("The op weigh has no weight; give one.")
        if op == RENEW and live.window is None:
            raise InputError(
                "The op renew needs a window; start a session with `session(window=...)`.",
                code="no_window",
            )

    def _check_sides(self, u: Vertex, v: Vertex, a: int, b: int) -> None:
        if u == v:
            fault = f"{u!r} cannot be on both sides"
        elif self._side(a) == RIGHT:
            fault = f"{u!r} is on the right, and cannot be an edge's left end"
        elif self._side(b) == LEFT:
            fault = f"{v!r} is on the left, and cannot be an edge's right end"
        else:
            return
        raise InputError(
            f"{fault}; nothing was written. Give the left end first or, if the two sides share "
            "ids, tell them apart with `sides=`.",
            code="wrong_side",
        )

    def _no_seat(self, v: int, wish: str) -> ConflictError:
        fresh, known = list(self.fresh), len(self._live.names)
        name, *others = (
            self._live.names[i] if i < known else fresh[i - known] for i in (v, *self._holds_of(v))
        )
        if not others:
            return ConflictError(
                f"Cannot {wish}, as {name!r} has capacity 0; raise it first.",
                code="capacity_exceeded",
            )
        return ConflictError(
            f"Cannot {wish}, as {name!r} is held with {', '.join(map(repr, others[:5]))}; "
            "nothing was written. Release that first, or choose another.",
            code="capacity_exceeded",
        )

    def _skip(self, reason: str, because: str) -> None:
        if self._strict:
            raise NoOpError(because)
        self.skipped[reason] += 1

    # The graph as it will be

    def _emit(self, op: int, a: int, b: int, time: int, value: int) -> None:
        self.events.extend((op, a, b, time, value))
        if (window := self._live.window) is not None:
            key = self._key(a, b)
            self._due[key] = due = window.after(op, time, self._due.get(key, window.due.get(key)))
            if due is not None and op in (ADD, RELEASE):
                heappush(window.alarms, (due, key))

    def _admit(self, v: Vertex) -> int:
        return self.fresh.setdefault(v, len(self._live.names) + len(self.fresh))

    def _key(self, a: int, b: int) -> int:
        return a << 32 | b if a < b or self._live.mode.bipartite else b << 32 | a

    def _oriented(self, a: int, b: int) -> tuple[int, int]:
        return (b, a) if self._live.mode.bipartite and self._side(a) == RIGHT else (a, b)

    def _weight(self, a: int, b: int) -> int | None:
        """NO_VALUE in a mode without weights, and None if there is no such edge."""
        if a < 0 or b < 0:
            return None
        if self._weights and (key := self._key(a, b)) in self._weights:
            return self._weights[key]
        if not self._engine.has_edge(a, b):
            return None
        return self._engine.weight(a, b) if self._live.mode.weighted else NO_VALUE

    def _neighbours(self, v: int) -> list[int]:
        if self._added is None:
            self._added = defaultdict(list)
            for key in self._weights:
                self._added[key >> 32].append(key & _LOW)
                self._added[key & _LOW].append(key >> 32)
        near = {*self._added[v], *(self._engine.neighbours(v) if v < self._engine.n else ())}
        return sorted(w for w in near if self._weight(*self._oriented(v, w)) is not None)

    def _holds_of(self, v: int) -> list[int]:
        if v in self._holds:
            return self._holds[v]
        return self._engine.holds_of(v) if self._live.mode.holds and 0 <= v < self._engine.n else []

    def _end_hold(self, a: int, b: int) -> bool:
        if held := b in self._holds_of(a):
            for end, other in ((a, b), (b, a)):
                self._holds[end] = [w for w in self._holds_of(end) if w != other]
        return held

    def _joined_as(self, v: int) -> int | None:
        return self._joined.get(v, self._live.joined.get(v))

    def _side(self, v: int) -> int:
        return self._sides.get(v) or (self._engine.side(v) if 0 <= v < self._engine.n else NO_SIDE)

    def _capacity(self, v: int) -> int:
        if not self._live.mode.capacities:
            return 1
        own = self._joined_as(v)
        by_side = self._live.settings.capacity[self._side(v) == RIGHT]
        return by_side if own is None or own == NO_VALUE else own
