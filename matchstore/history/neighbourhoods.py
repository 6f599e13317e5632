"""The recorded graph and matching, indexed by vertex, and kept up with the log event by event."""

import numpy as np
from numpy.typing import NDArray

from matchstore.model.adjacency import Adjacency
from matchstore.model.events import EventArrays, edge_key, pair_keys
from matchstore.model.graph_at_index import GraphAtIndex
from matchstore.model.ops import ADD, ALLOW, FORBID, HOLD, JOIN, LEAVE, RELEASE, REMOVE, WEIGH
from matchstore.model.settings import LEFT, NO_SIDE, RIGHT

MIN_EVENTS = 1024  # so many events are always worth following one by one
_SIZE_PER_EVENT = 32  # following one event costs as much as indexing this many edges anew


class RecordedNeighbourhoods:
    """Implements `why.Neighbourhoods`, from a graph and its pairs and the events that follow.

    `GraphAtIndex.after` copies the whole graph. Here an event takes constant time, but in Python,
    and its changes stay in dicts. So after `events_left` more of them, a new index is cheaper.
    """

    def __init__(self, graph: GraphAtIndex, pairs: NDArray[np.int32]) -> None:
        self.events_left = MIN_EVENTS + (len(graph.keys) + len(graph.joined)) // _SIZE_PER_EVENT
        self._graph, self._bipartite = graph, graph.sides is not None
        self._edges, self._pairs = Adjacency(graph.keys), Adjacency(pair_keys(pairs))
        self._held, self._forbidden = Adjacency(graph.held), Adjacency(graph.forbidden)
        self._joined_ids = np.ascontiguousarray(graph.joined[:, 0])
        # What the events have set, which overrides `graph`.
        self._weights: dict[int, int] = {}
        self._joined: dict[int, int | None] = {}
        self._sides: dict[int, int] = {}

    def follow(self, events: EventArrays) -> None:
        """Apply the next events, of which none is a prune."""
        self.events_left -= len(events.ops)
        for _, u, v in events.effects.changes.tolist():
            self._pairs.toggle(u, v)
        columns = events.ops.tolist(), events.ends.tolist(), events.filled_values().tolist()
        for op, (u, v), value in zip(*columns, strict=True):
            if op in (ADD, REMOVE):
                self._edges.toggle(u, v)
            if op in (ADD, WEIGH) and self._graph.weights is not None:
                self._weights[edge_key(u, v, self._bipartite)] = value
            if op == ADD and self._bipartite:
                self._sides[u], self._sides[v] = LEFT, RIGHT
            elif op in (HOLD, RELEASE) or (op == REMOVE and v in self._held.of(u)):
                self._held.toggle(u, v)
            elif op in (FORBID, ALLOW):
                self._forbidden.toggle(u, v)
            elif op in (JOIN, LEAVE):
                self._joined[u] = value if op == JOIN else None

    def neighbours(self, v: int) -> list[int]:
        return self._edges.of(v)

    def mates_of(self, v: int) -> list[int]:
        return self._pairs.of(v)

    def holds_of(self, v: int) -> list[int]:
        return self._held.of(v)

    def forbidden_with(self, v: int) -> list[int]:
        return self._forbidden.of(v)

    def weight(self, u: int, v: int) -> int:
        key = edge_key(v, u, True) if self.side(u) == RIGHT else edge_key(u, v, self._bipartite)
        if key in self._weights:
            return self._weights[key]
        assert self._graph.weights is not None
        return self._graph.weights.item(self._graph.keys.searchsorted(key))

    def joined_with(self, v: int) -> int | None:
        if v in self._joined:
            return self._joined[v]
        ids = self._joined_ids
        place = ids.searchsorted(v)
        return self._graph.joined.item(place, 1) if place < len(ids) and ids[place] == v else None

    def side(self, v: int) -> int:
        sides = self._graph.sides
        return self._sides.get(v, NO_SIDE if sides is None or v >= len(sides) else sides.item(v))
