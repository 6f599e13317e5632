"""Query results from a graph and its pairs, whether those come from an engine or from the log."""

import reprlib
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from matchstore.engines import registry
from matchstore.errors import InputError
from matchstore.live.settings import unsupported
from matchstore.model.events import key_edges, pair_keys
from matchstore.model.graph_at_index import GraphAtIndex
from matchstore.model.names import Names
from matchstore.model.settings import LEFT, RIGHT, Settings
from matchstore.model.vertices import Vertex
from matchstore.pairs import Matching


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
    return None if side is None else checked_side(settings, side)


def checked_side(settings: Settings, side: object) -> int:
    """Return "left" or "right" as LEFT or RIGHT. Raise InputError if the mode has no sides."""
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
        chosen = self._present(side)
        capacities, minimums = self.graph.bounds(n, self.settings)
        partners = np.bincount(self.pairs.reshape(-1), minlength=n)
        chosen &= partners < (minimums if short else capacities)
        return self.names.vertices(np.flatnonzero(chosen).astype(np.int32))

    def matching_by(self, side: int) -> dict[Vertex, list[Vertex]]:
        """The partners of each present vertex of a side, all in order of id."""
        ids = np.flatnonzero(self._present(side)).astype(np.int32)
        found: dict[Vertex, list[Vertex]] = {v: [] for v in self.names.vertices(ids)}
        is_own = self.graph.sides_of_first(len(self.names))[self.pairs] == side
        own, others = self.pairs[is_own], self.pairs[~is_own]
        order = np.argsort(others)
        for v, mate in zip(*map(self.names.vertices, (own[order], others[order])), strict=True):
            found[v].append(mate)
        return found

    def _present(self, side: int | None) -> NDArray[np.bool_]:
        """For each id, whether it has an edge or has joined, and is on the side if one is given."""
        present = np.zeros(n := len(self.names), bool)
        present[self.graph.edges()] = present[self.graph.joined[:, 0]] = True
        if side is not None:
            present &= self.graph.sides_of_first(n) == side
        return present
