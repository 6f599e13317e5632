"""The graph at one log index, in sorted arrays, and how recorded events change it."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from matchstore.model.events import edge_keys, key_edges, pair_keys
from matchstore.model.modes import Mode
from matchstore.model.ops import ADD, HOLD, JOIN, LEAVE, NO_VALUE, RELEASE, REMOVE, WEIGH
from matchstore.model.settings import LEFT, RIGHT

Keys = NDArray[np.int64]


@dataclass(frozen=True, kw_only=True)
class GraphAtIndex:
    """An immutable graph over vertex ids, without its matching.

    `keys` and `held` are the sorted keys (see `events.edge_keys`) of all edges and of the held
    edges.
    """

    keys: Keys = field(default_factory=lambda: np.empty(0, np.int64))
    held: Keys = field(default_factory=lambda: np.empty(0, np.int64))
    # The vertices that have joined, as sorted rows of (id, its own capacity or NO_VALUE).
    joined: NDArray[np.int64] = field(default_factory=lambda: np.empty((0, 2), np.int64))
    weights: NDArray[np.int64] | None = None  # in a weighted mode, in the order of `keys`
    # In a bipartite mode, each vertex's side. Vertices past the end of it have no side yet.
    sides: NDArray[np.uint8] | None = None

    @classmethod
    def empty(cls, mode: Mode) -> "GraphAtIndex":
        return cls(
            weights=np.empty(0, np.int64) if mode.weighted else None,
            sides=np.empty(0, np.uint8) if mode.bipartite else None,
        )

    @classmethod
    def of(
        cls,
        edges: NDArray[np.int32],
        weights: NDArray[np.int64] | None,
        held: NDArray[np.int32],
        joined: NDArray[np.int64],
        sides: NDArray[np.uint8] | None,
    ) -> "GraphAtIndex":
        """Build a graph from edges in any order. `weights` are in the order of `edges`."""
        keys = pair_keys(edges)
        if weights is None:
            keys.sort()
        else:
            order = np.argsort(keys)
            keys, weights = keys[order], weights[order]
        return cls(keys=keys, held=pair_keys(held), joined=joined, weights=weights, sides=sides)

    def edges(self) -> NDArray[np.int32]:
        return key_edges(self.keys)

    def weights_of(self, pairs: NDArray[np.int32]) -> NDArray[np.int64] | None:
        """Return the weights of `pairs`, which must be edges, or None if the graph has none."""
        if self.weights is None:
            return None
        return self.weights[np.searchsorted(self.keys, pair_keys(pairs))]

    def capacities(self, n: int, by_side: tuple[int, int]) -> NDArray[np.int64]:
        """Return the capacities of the first n vertices, given the (left, right) defaults.

        A vertex that has no side and no capacity of its own gets the larger default.
        """
        sides = np.zeros(n, np.uint8)
        if self.sides is not None:
            sides[: len(self.sides)] = self.sides[:n]
        found = np.array([max(by_side), *by_side], np.int64)[sides]
        own = self.joined[self.joined[:, 1] != NO_VALUE]
        found[own[:, 0]] = own[:, 1]
        return found

    def after(
        self, ops: NDArray[np.uint8], ends: NDArray[np.int32], values: NDArray[np.int64] | None
    ) -> "GraphAtIndex":
        """Return the graph after these events, which must be the next ones in the log."""
        keys = edge_keys(ends, bipartite=self.sides is not None)
        # REMOVE and ADD are the two lowest ops. The log omits updates that changed nothing, so
        # each of these events toggles its edge.
        only_edges = ops.max(initial=0) <= ADD
        edges = toggle_keys(self.keys, keys if only_edges else keys[ops <= ADD])
        return GraphAtIndex(
            keys=edges,
            held=self.held if only_edges and not len(self.held) else self._held_after(ops, keys),
            joined=self.joined if only_edges else self._joined_after(ops, ends, values),
            weights=self._weights_after(ops, keys, values, edges),
            sides=self._sides_after(ops, ends),
        )

    def _held_after(self, ops: NDArray[np.uint8], keys: Keys) -> Keys:
        relevant = (ops == HOLD) | (ops == RELEASE) | (ops == REMOVE)
        relevant[relevant] = np.isin(keys[relevant], np.append(self.held, keys[ops == HOLD]))
        edges, last = _last_occurrences(self.held, keys[relevant])
        is_held: NDArray[np.bool_] = np.append(np.ones(len(self.held), bool), ops[relevant] == HOLD)
        return edges[is_held[last]]

    def _joined_after(
        self, ops: NDArray[np.uint8], ends: NDArray[np.int32], values: NDArray[np.int64] | None
    ) -> NDArray[np.int64]:
        relevant = (ops == JOIN) | (ops == LEAVE)
        ids, last = _last_occurrences(self.joined[:, 0], ends[relevant, 0])
        stays = np.append(np.ones(len(self.joined), bool), ops[relevant] == JOIN)[last]
        given = np.full(relevant.sum(), NO_VALUE) if values is None else values[relevant]
        capacities = np.append(self.joined[:, 1], given)[last]
        return np.column_stack([ids[stays], capacities[stays]])

    def _weights_after(
        self, ops: NDArray[np.uint8], keys: Keys, values: NDArray[np.int64] | None, edges: Keys
    ) -> NDArray[np.int64] | None:
        """Return the weights of `edges`, which are the edges that exist after the events."""
        if self.weights is None:
            return None
        # The edges that no event named keep their weights, and their order.
        named, _ = _last_occurrences(keys[:0], keys[(ops <= ADD) | (ops == WEIGH)])
        weights = np.empty(len(edges), np.int64)
        weights[_absent(edges, named)] = self.weights[_absent(self.keys, named)]
        if values is not None:
            relevant = (ops == ADD) | (ops == WEIGH)
            weighed, last = _last_occurrences(keys[:0], keys[relevant])
            offsets, present = _find(edges, weighed)
            weights[offsets[present]] = values[relevant][last][present]
        return weights

    def _sides_after(
        self, ops: NDArray[np.uint8], ends: NDArray[np.int32]
    ) -> NDArray[np.uint8] | None:
        if self.sides is None:
            return None
        added = ends[ops == ADD]
        sides = np.zeros(max(len(self.sides), int(added.max(initial=-1)) + 1), np.uint8)
        sides[: len(self.sides)] = self.sides
        sides[added[:, 0]], sides[added[:, 1]] = LEFT, RIGHT
        return sides


def toggle_keys(keys: Keys, toggles: Keys) -> Keys:
    """Return the keys that occur an odd number of times in `keys` and `toggles` together.

    `keys` must be sorted and distinct, and so is the result.
    """
    if len(toggles) * 64 > len(keys):
        return _with_odd_count(np.concatenate([keys, toggles]))
    toggles = _with_odd_count(toggles.copy())
    offsets, present = _find(keys, toggles)
    rest = np.delete(keys, offsets[present])
    return np.insert(rest, np.searchsorted(rest, toggles[~present]), toggles[~present])


def _with_odd_count(keys: Keys) -> Keys:
    """Return the keys that occur an odd number of times, sorted. `keys` is sorted in place."""
    if len(keys) == 0:
        return keys
    keys.sort()
    starts = np.flatnonzero(np.concatenate([[True], keys[1:] != keys[:-1]]))
    odd: NDArray[np.intp] = starts[np.diff(starts, append=len(keys)) & 1 == 1]
    return keys[odd]


def _last_occurrences(old: Keys, new: NDArray[np.integer]) -> tuple[Keys, NDArray[np.intp]]:
    """Return the sorted distinct keys, and the last offset of each in `old` followed by `new`."""
    both: Keys = np.concatenate([old, new])
    keys, first = np.unique(both[::-1], return_index=True)
    return keys, len(both) - 1 - first


def _find(keys: Keys, wanted: Keys) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
    """Return each wanted key's insertion point in the sorted `keys`, and whether it is present."""
    offsets = np.searchsorted(keys, wanted)
    present = offsets < len(keys)
    present[present] = keys[offsets[present]] == wanted[present]
    return offsets, present


def _absent(keys: Keys, others: Keys) -> NDArray[np.bool_]:
    """Return a mask of the sorted `keys` that are not in `others`."""
    offsets, present = _find(keys, others)
    mask = np.ones(len(keys), bool)
    mask[offsets[present]] = False
    return mask
