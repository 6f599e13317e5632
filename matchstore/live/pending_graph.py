"""A graph as it will be after some events: the live one, with a few dicts laid over it."""

from array import array
from collections import defaultdict
from typing import cast

from matchstore.engines.protocol import FullEngine
from matchstore.live.graph import LiveGraph
from matchstore.live.window import PendingWindow
from matchstore.model import bounds
from matchstore.model.events import edge_key, key_ends
from matchstore.model.ops import (
    ADD,
    ALLOW,
    FORBID,
    HOLD,
    INERTIA,
    JOIN,
    LEAVE,
    NO_VALUE,
    RELEASE,
    REMOVE,
    WEIGH,
)
from matchstore.model.settings import LEFT, NO_SIDE, RIGHT
from matchstore.model.vertices import Vertex

EVENT_FIELDS = 5  # op, u, v, time and value


class PendingGraph:
    """It never changes the live graph. Vertices are ids, with -1 for one that has none."""

    def __init__(self, live: LiveGraph) -> None:
        self.events = array("q")  # the fields of those recorded so far, end to end
        self.new_vertices: dict[Vertex, int] = {}  # which they introduce, with their future ids
        self.window = None if live.window is None else PendingWindow(live.window)
        self._live, self._mode = live, live.features
        self._engine = cast(FullEngine, live.engine)
        self._weights: dict[int, int | None] = {}  # by edge key; None for an edge that is removed
        self._new_neighbours: defaultdict[int, list[int]] | None = None  # built on first use
        self._holds: dict[int, list[int]] = {}
        self._joined: dict[int, int | None] = {}
        self._sides: dict[int, int] = {}
        self._forbidden: dict[int, bool] = {}
        self._inertia: int | None = None

    def record(self, op: int, u: int, v: int, time: int, value: int = NO_VALUE) -> None:
        """Add an event, which the caller has found to be possible."""
        self.events.extend((op, u, v, time, value))
        if op in (JOIN, LEAVE):
            self._joined[u] = value if op == JOIN else None
        elif op in (FORBID, ALLOW):
            self._forbidden[edge_key(u, v, False)] = op == FORBID
        elif op == INERTIA:
            self._inertia = value
        else:
            self._record_edge_event(op, u, v, time, value)

    def id_of(self, name: Vertex) -> int:
        found = self._live.ids.get(name)
        return self.new_vertices.get(name, -1) if found < 0 else found

    def assign_id(self, name: Vertex) -> int:
        """Give the next id to a vertex that has none. An event that names it must follow."""
        return self.new_vertices.setdefault(name, len(self._live.names) + len(self.new_vertices))

    def name_of(self, v: int) -> Vertex:
        known = len(self._live.names)
        return self._live.names[v] if v < known else list(self.new_vertices)[v - known]

    def oriented(self, u: int, v: int) -> tuple[int, int]:
        """The two ends as an event lists them: in a bipartite graph, the left one first."""
        return (v, u) if self._mode.bipartite and self.side(u) == RIGHT else (u, v)

    def weight(self, u: int, v: int) -> int | None:
        """Of an oriented edge: NO_VALUE in a mode without weights, None if there is no edge."""
        if u < 0 or v < 0:
            return None
        if self._weights and (key := edge_key(u, v, self._mode.bipartite)) in self._weights:
            return self._weights[key]
        if not self._engine.has_edge(u, v):
            return None
        return self._engine.weight(u, v) if self._mode.weighted else NO_VALUE

    def neighbours(self, v: int) -> list[int]:
        """In rising order."""
        if self._new_neighbours is None:
            self._new_neighbours = defaultdict(list)
            for a, b in map(key_ends, self._weights):
                self._new_neighbours[a].append(b)
                self._new_neighbours[b].append(a)
        old = self._engine.neighbours(v) if v < self._engine.n else ()
        candidates = {*self._new_neighbours[v], *old}
        return sorted(w for w in candidates if self.weight(*self.oriented(v, w)) is not None)

    def holds_of(self, v: int) -> list[int]:
        """The other ends of v's held edges."""
        return self._holds[v] if v in self._holds else self._live.holds_of(v)

    def joined_with(self, v: int) -> int | None:
        """The bounds that v joined with, NO_VALUE if it gave none, None if it has not joined."""
        return self._joined.get(v, self._live.joined.get(v))

    def is_forbidden(self, u: int, v: int) -> bool:
        if u < 0 or v < 0 or not (self._forbidden or self._live.forbidden):
            return False
        key = edge_key(u, v, False)
        return self._forbidden.get(key, key in self._live.forbidden)

    def inertia(self) -> int:
        return self._live.inertia if self._inertia is None else self._inertia

    def is_present(self, v: int) -> bool:
        return v >= 0 and (self.joined_with(v) is not None or bool(self.neighbours(v)))

    def side(self, v: int) -> int:
        return self._sides.get(v) or (self._engine.side(v) if 0 <= v < self._engine.n else NO_SIDE)

    def capacity(self, v: int) -> int:
        """A vertex that has no side yet, and no capacity of its own, may get the larger default."""
        if not self._mode.capacities:
            return 1
        return bounds.in_effect(self.joined_with(v), self.side(v), self._live.settings)[0]

    def _record_edge_event(self, op: int, u: int, v: int, time: int, value: int) -> None:
        key = edge_key(u, v, self._mode.bipartite)
        if op in (ADD, WEIGH, REMOVE):
            self._weights[key] = None if op == REMOVE else value
        if op == ADD:
            self._link(u, v)
        elif op == HOLD:
            self._holds[u], self._holds[v] = [*self.holds_of(u), v], [*self.holds_of(v), u]
        elif op in (RELEASE, REMOVE) and v in self.holds_of(u):
            for end, other in ((u, v), (v, u)):
                self._holds[end] = [w for w in self.holds_of(end) if w != other]
        if self.window is not None:
            self.window.track(op, key, time)

    def _link(self, u: int, v: int) -> None:
        if self._mode.bipartite:
            self._sides[u], self._sides[v] = LEFT, RIGHT
        if self._new_neighbours is not None:
            self._new_neighbours[u].append(v)
            self._new_neighbours[v].append(u)
