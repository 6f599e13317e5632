"""The graph at one log index, in sorted arrays, and how recorded events change it."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from matchstore.model.bounds import unpack_all
from matchstore.model.events import edge_keys, key_edges, new_ids, pair_keys, renumbered_keys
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
from matchstore.model.settings import LEFT, RIGHT, Settings

Keys = NDArray[np.int64]


@dataclass(frozen=True, kw_only=True)
class GraphAtIndex:
    """An immutable graph over vertex ids, without its matching.

    `keys` and `held` are the sorted keys (see `events.edge_keys`) of all edges and of the held
    edges.
    """

    keys: Keys = field(default_factory=lambda: np.empty(0, np.int64))
    held: Keys = field(default_factory=lambda: np.empty(0, np.int64))
    # The vertices that have joined, as sorted rows of (id, its own bounds or NO_VALUE).
    joined: NDArray[np.int64] = field(default_factory=lambda: np.empty((0, 2), np.int64))
    weights: NDArray[np.int64] | None = None  # in a mode with weights, in the order of `keys`
    # In a bipartite mode, each vertex's side. Vertices past the end of it have no side yet.
    sides: NDArray[np.uint8] | None = None
    # The sorted keys of the forbidden pairs. Each has its lower id first, even with sides.
    forbidden: Keys = field(default_factory=lambda: np.empty(0, np.int64))
    inertia: int = 0

    @classmethod
    def empty(cls, settings: Settings) -> "GraphAtIndex":
        return cls(
            weights=np.empty(0, np.int64) if settings.features.weighted else None,
            sides=np.empty(0, np.uint8) if settings.features.bipartite else None,
            inertia=settings.inertia,
        )

    @classmethod
    def of(
        cls,
        edges: NDArray[np.int32],
        weights: NDArray[np.int64] | None,
        held: NDArray[np.int32],
        joined: NDArray[np.int64],
        sides: NDArray[np.uint8] | None,
        forbidden: Keys,
        inertia: int,
    ) -> "GraphAtIndex":
        """Build a graph from edges in any order. `weights` are in the order of `edges`."""
        keys = pair_keys(edges)
        if weights is None:
            keys.sort()
        else:
            order = np.argsort(keys)
            keys, weights = keys[order], weights[order]
        return cls(
            keys=keys,
            held=pair_keys(held),
            joined=joined,
            weights=weights,
            sides=sides,
            forbidden=forbidden,
            inertia=inertia,
        )

    def edges(self) -> NDArray[np.int32]:
        return key_edges(self.keys)

    def weights_of(self, pairs: NDArray[np.int32]) -> NDArray[np.int64] | None:
        """Return the weights of `pairs`, which must be edges, or None if the graph has none."""
        if self.weights is None:
            return None
        return self.weights[np.searchsorted(self.keys, pair_keys(pairs))]

    def sides_of_first(self, n: int) -> NDArray[np.uint8]:
        """Return the sides of the first n vertices, with NO_SIDE where they have none."""
        sides = np.zeros(n, np.uint8)
        if self.sides is not None:
            sides[: len(self.sides)] = self.sides[:n]
        return sides

    def bounds(self, n: int, settings: Settings) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """Return the capacities and the minimum loads in effect for the first n vertices.

        A vertex without a side gets the larger default capacity and the smaller default minimum.
        A minimum counts only up to the vertex's capacity.
        """
        sides, found = self.sides_of_first(n), []
        defaults = [(max(settings.capacity), *settings.capacity)]
        defaults.append((min(settings.minimum), *settings.minimum))
        for by_side, own in zip(defaults, unpack_all(self.joined[:, 1]), strict=True):
            found.append(np.array(by_side, np.int64)[sides])
            found[-1][self.joined[own != NO_VALUE, 0]] = own[own != NO_VALUE]
        return found[0], np.minimum(*found)

    def forbidden_pairs(self) -> NDArray[np.int32]:
        """Return the forbidden pairs as rows, with the left end first where a side is known."""
        pairs = key_edges(self.forbidden)
        first, second = self.sides_of_first(int(pairs.max(initial=-1)) + 1)[pairs].T
        is_reversed = (first != second) & ((first == RIGHT) | (second == LEFT))
        return np.where(is_reversed[:, None], pairs[:, ::-1], pairs)

    def after(
        self, ops: NDArray[np.uint8], ends: NDArray[np.int32], values: NDArray[np.int64] | None
    ) -> "GraphAtIndex":
        """Return the graph after these events, which must be the next ones, and no prune."""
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
            forbidden=self.forbidden if only_edges else self._forbidden_after(ops, ends),
            inertia=self.inertia if only_edges else self._inertia_after(ops, values),
        )

    def pruned(self, kept: NDArray[np.bool_]) -> "GraphAtIndex":
        """Return the graph after a prune that keeps these vertices."""
        ids = new_ids(kept)
        return replace(
            self,
            keys=renumbered_keys(self.keys, ids),
            held=renumbered_keys(self.held, ids),
            joined=np.column_stack([ids[self.joined[:, 0]], self.joined[:, 1]]),
            sides=None if self.sides is None else self.sides_of_first(len(kept))[kept],
            forbidden=renumbered_keys(self.forbidden, ids),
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
        own = np.append(self.joined[:, 1], given)[last]
        return np.column_stack([ids[stays], own[stays]])

    def _forbidden_after(self, ops: NDArray[np.uint8], ends: NDArray[np.int32]) -> Keys:
        return toggle_keys(self.forbidden, edge_keys(ends[(ops == FORBID) | (ops == ALLOW)]))

    def _inertia_after(self, ops: NDArray[np.uint8], values: NDArray[np.int64] | None) -> int:
        changes = [] if values is None else values[ops == INERTIA].tolist()
        return changes[-1] if changes else self.inertia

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
            offsets, present = find_keys(edges, weighed)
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
    offsets, present = find_keys(keys, toggles)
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


def find_keys(keys: Keys, wanted: Keys) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
    """Return each wanted key's insertion point in the sorted `keys`, and whether it is present."""
    offsets = np.searchsorted(keys, wanted)
    present = offsets < len(keys)
    present[present] = keys[offsets[present]] == wanted[present]
    return offsets, present


def _absent(keys: Keys, others: Keys) -> NDArray[np.bool_]:
    """Return a mask of the sorted `keys` that are not in `others`."""
    offsets, present = find_keys(keys, others)
    mask = np.ones(len(keys), bool)
    mask[offsets[present]] = False
    return mask
