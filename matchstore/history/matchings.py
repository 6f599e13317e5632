"""Matchings that are rebuilt from recorded changes, and their encoding as checkpoints.

A checkpoint is a stored copy of the matching at one log index.
"""

from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from matchstore.model.events import key_edges, mate_pairs, new_ids, pair_keys, pair_mates
from matchstore.model.graph_at_index import toggle_keys
from matchstore.model.modes import ModeFeatures
from matchstore.storage import codec


class RecordedMatching(Protocol):
    """A mutable matching over vertex ids, in the representation that suits the mode."""

    def apply_changes(self, changes: NDArray[np.int32]) -> None:
        """Apply the changes of consecutive events, given as rows of (made, u, v)."""

    def pairs(self) -> NDArray[np.int32]:
        """Return the pairs as a new, sorted array of shape (n, 2)."""

    def mates_of(self, v: int) -> list[int]:
        """Return the ids of the partners of `v`."""


class MateArray:
    """A matching with at most one partner per vertex: an array of each vertex's mate, or -1."""

    def __init__(self, mates: NDArray[np.int32]) -> None:
        self._mates = mates

    def apply_changes(self, changes: NDArray[np.int32]) -> None:
        """Apply the changes as sums, because numpy does not order repeated assignments.

        Making a pair adds the partner's id + 1 to each endpoint's entry, which starts at -1.
        Breaking the pair subtracts the same amount.
        """
        made, ends = changes[:, :1], changes[:, 1:]  # the second end is the higher id
        if (missing := int(ends[:, 1].max(initial=-1)) + 1 - len(self._mates)) > 0:
            padding = np.full(missing + len(self._mates) // 16, -1, np.int32)
            self._mates = np.concatenate([self._mates, padding])
        deltas = (ends[:, ::-1] + 1) * (2 * made - 1)
        np.add.at(self._mates, ends.reshape(-1), deltas.reshape(-1))

    def pairs(self) -> NDArray[np.int32]:
        return mate_pairs(self._mates)

    def mates_of(self, v: int) -> list[int]:
        mate = self._mates.item(v) if v < len(self._mates) else -1
        return [] if mate < 0 else [mate]


class PairSet:
    """A matching with any number of partners per vertex: the sorted `pair_keys` of its pairs."""

    def __init__(self, pairs: NDArray[np.int32]) -> None:
        self._keys = pair_keys(pairs)

    def apply_changes(self, changes: NDArray[np.int32]) -> None:
        self._keys = toggle_keys(self._keys, pair_keys(changes[:, 1:]))

    def pairs(self) -> NDArray[np.int32]:
        return key_edges(self._keys)

    def mates_of(self, v: int) -> list[int]:
        left, right = self._keys >> 32, self._keys & 0xFFFFFFFF
        return [*right[left == v].tolist(), *left[right == v].tolist()]


def of_pairs(pairs: NDArray[np.int32], mode: ModeFeatures) -> RecordedMatching:
    """Return a matching that consists of `pairs`, which are sorted rows of two ids."""
    if mode.has_mate_array:
        return MateArray(pair_mates(pairs, int(pairs.max(initial=-1)) + 1))
    return PairSet(pairs)


def pruned(
    matching: RecordedMatching, kept: NDArray[np.bool_], mode: ModeFeatures
) -> RecordedMatching:
    """Return a matching with the ids that a prune gives the `kept` vertices."""
    return of_pairs(new_ids(kept)[matching.pairs()], mode)


def pack(pairs: NDArray[np.int32], n: int, mode: ModeFeatures) -> bytes:
    """Encode the matching of a graph with n vertices as a checkpoint."""
    if mode.has_mate_array:
        return codec.pack(codec.pack_column(pair_mates(pairs, n)))
    return codec.pack(codec.pack_table(pairs))


def unpack(data: bytes, mode: ModeFeatures) -> RecordedMatching:
    """Decode a checkpoint that `pack` encoded for the same mode."""
    packed: Any = codec.unpack(data)
    if mode.has_mate_array:
        return MateArray(codec.unpack_column(packed, np.int32))
    return PairSet(codec.unpack_table(packed, np.int32))
