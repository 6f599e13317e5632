"""Query results from a graph and its pairs, whether those come from an engine or from the log."""

import reprlib
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from matchstore.engines import registry
from matchstore.errors import InputError
from matchstore.live.settings import unsupported
from matchstore.model import bounds
from matchstore.model.events import key_edges, pair_keys
from matchstore.model.graph_at_index import GraphAtIndex
from matchstore.model.names import Names
from matchstore.model.settings import LEFT, RIGHT, Settings
from matchstore.model.values import UNIT
from matchstore.model.vertices import Vertex
from matchstore.pairs import Matching
from matchstore.results import Event, Neighbour, Why


def matching(
    index: int, pairs: NDArray[np.int32], names: Names, graph: GraphAtIndex | None
) -> Matching:
    """`graph` supplies the holds and the weights, and may be None if there are neither."""
    if graph is None:
        return Matching(index, pairs, names)
    held = np.intersect1d(graph.held, pair_keys(pairs), assume_unique=True)
    return Matching(index, pairs, names, graph.weights_of(pairs), key_edges(held))


def waiting_side(settings: Settings, short: bool, side: object) -> int | None:
    """Check the arguments of `waiting`, and return the side as LEFT, RIGHT or None."""
    if short and not settings.features.minimums:
        raise unsupported("A minimum", "minimums", settings.mode)
    if side is None:
        return None
    if side not in ("left", "right"):
        raise InputError(f"There is no side {reprlib.repr(side)}; choose left or right.")
    if not settings.features.bipartite:
        raise unsupported("A side", "bipartite", settings.mode)
    return LEFT if side == "left" else RIGHT


@dataclass(frozen=True, kw_only=True)
class GraphView:
    """Everything about one index."""

    index: int
    settings: Settings
    graph: GraphAtIndex
    pairs: NDArray[np.int32]
    names: Names

    def maximum(self) -> Matching:
        """A maximum matching that ignores holds. With weights, the pairs are optimal already."""
        pairs = self.pairs
        if not self.settings.features.weighted:
            pairs = registry.largest_matching(self.graph.edges(), pairs)
        return matching(self.index, pairs, self.names, self.graph)

    def waiting(self, short: bool, side: int | None) -> list[Vertex]:
        """The present vertices below their capacity or, if `short`, their minimum."""
        n = len(self.names)
        chosen = np.zeros(n, bool)
        chosen[self.graph.edges()] = chosen[self.graph.joined[:, 0]] = True
        capacities, minimums = self.graph.bounds(n, self.settings)
        partners = np.bincount(self.pairs.reshape(-1), minlength=n)
        chosen &= partners < (minimums if short else capacities)
        if side is not None:
            chosen &= self.graph.sides_of_first(n) == side
        return self.names.vertices(np.flatnonzero(chosen).astype(np.int32))


class Neighbourhoods(Protocol):
    """A graph and its matching, by vertex. Lists of ids may be in any order."""

    def neighbours(self, v: int) -> list[int]: ...

    def mates_of(self, v: int) -> list[int]: ...

    def holds_of(self, v: int) -> list[int]: ...

    def forbidden_with(self, v: int) -> list[int]: ...

    def weight(self, u: int, v: int) -> int:
        """Of an edge that exists, with its ends in either order, in a weighted mode."""

    def joined_with(self, v: int) -> int | None:
        """The bounds that v joined with, NO_VALUE if it gave none, None if it has not joined."""

    def side(self, v: int) -> int:
        """NO_SIDE in a mode without sides."""


def why(
    graph: Neighbourhoods,
    settings: Settings,
    names: Names,
    index: int,
    name: Vertex,
    v: int,
    event: Event | None,
) -> Why:
    """`v` is the id of `name`, or -1 if it has none. This reads only what it returns."""
    if v < 0:
        return Why(index, name, "absent", None, [], [], [], event)

    def named(ids: list[int]) -> list[Vertex]:
        return [names[w] for w in sorted(ids)]

    features, joined = settings.features, graph.joined_with(v)
    mates, held = named(graph.mates_of(v)), named(graph.holds_of(v))
    neighbours = [
        Neighbour(
            names[w],
            graph.weight(v, w) / UNIT if features.weighted else None,
            named(graph.mates_of(w)),
        )
        for w in sorted(graph.neighbours(v))
    ]
    if mates:
        state = "held" if held else "paired"
    else:
        state = "waiting" if neighbours else "absent" if joined is None else "no-edges"
    capacity, minimum = bounds.in_effect(joined, graph.side(v), settings)
    return Why(
        index=index,
        vertex=name,
        state=state,
        capacity=None if state == "absent" else capacity,
        mates=mates,
        held=held,
        neighbours=neighbours,
        event=event,
        minimum=minimum if features.minimums and state != "absent" else None,
        forbidden=named(graph.forbidden_with(v)),
    )
