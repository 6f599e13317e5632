"""What a graph and its pairs say by name, whether they come from an engine or from the log."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from matchstore.engines import registry
from matchstore.model.events import key_edges, pair_keys
from matchstore.model.graph_at_index import GraphAtIndex
from matchstore.model.names import Names
from matchstore.model.settings import Settings
from matchstore.model.values import UNIT
from matchstore.model.vertices import Vertex
from matchstore.pairs import Matching
from matchstore.results import Event, Neighbour, Why


def matching(
    index: int, pairs: NDArray[np.int32], names: Names, graph: GraphAtIndex | None
) -> Matching:
    """The scene is needed for holds and weights only."""
    if graph is None:
        return Matching(index, pairs, names)
    held = np.intersect1d(graph.held, pair_keys(pairs), assume_unique=True)
    return Matching(index, pairs, names, graph.weights_of(pairs), key_edges(held))


@dataclass(frozen=True, kw_only=True)
class GraphView:
    index: int
    settings: Settings
    graph: GraphAtIndex
    pairs: NDArray[np.int32]
    names: Names

    def maximum(self) -> Matching:
        """With weights the pairs are exact already. Without, holds are set aside."""
        pairs = self.pairs
        if not self.settings.features.weighted:
            pairs = registry.largest_matching(self.graph.edges(), pairs)
        return matching(self.index, pairs, self.names, self.graph)

    def waiting(self) -> list[Vertex]:
        n = len(self.names)
        present = np.zeros(n, bool)
        present[self.graph.edges()] = present[self.graph.joined[:, 0]] = True
        taken = np.bincount(self.pairs.reshape(-1), minlength=n)
        spare = taken < self.graph.capacities(n, self.settings.capacity)
        return self.names.vertices(np.flatnonzero(present & spare).astype(np.int32))

    def why(self, name: Vertex, v: int, event: Event | None) -> Why:
        """The id is -1 if no event has named the vertex."""
        edges, graph, names = self.graph.edges(), self.graph, self.names
        mine = np.flatnonzero((edges[:, 0] == v) | (edges[:, 1] == v))
        others = edges[mine].sum(axis=1) - v
        mates: dict[int, list[int]] = {w: [] for w in (v, *others.tolist())}
        for a, b in self.pairs[np.isin(self.pairs, list(mates)).any(axis=1)].tolist():
            mates.get(a, []).append(b)
            mates.get(b, []).append(a)
        weights = (
            [None] * len(mine) if graph.weights is None else (graph.weights[mine] / UNIT).tolist()
        )
        held = others[np.isin(graph.keys[mine], graph.held)].tolist()
        if mates[v]:
            state = "held" if held else "paired"
        else:
            state = "waiting" if len(mine) else "no-edges" if v in graph.joined[:, 0] else "absent"
        seats = graph.capacities(len(names), self.settings.capacity)
        return Why(
            index=self.index,
            vertex=name,
            state=state,
            capacity=None if state == "absent" else int(seats[v]),
            mates=names.vertices(sorted(mates[v])),
            held=names.vertices(sorted(held)),
            neighbours=[
                Neighbour(vertex=names[w], weight=weight, mates=names.vertices(sorted(mates[w])))
                for w, weight in sorted(zip(others.tolist(), weights, strict=True))
            ],
            event=event,
        )
