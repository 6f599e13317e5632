"""Consecutive events with their effects on the matching, by dense id."""

from bisect import bisect_left
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from matchstore.model.names import Names
from matchstore.model.times import NO_TIME


class Effects(NamedTuple):
    counts: NDArray[np.int32]  # for each event, how many of the changes are its own
    changes: NDArray[np.int32]  # rows of (1 if made or 0 if broken, lower id, higher id)

    def cut(self, start: int, stop: int) -> "Effects":
        if start == 0 and stop == len(self.counts):
            return self
        first, counts = self.counts[:start].sum(), self.counts[start:stop]
        return Effects(counts, self.changes[first : first + counts.sum()])

    def equals(self, other: "Effects") -> bool:
        return all(mine.tobytes() == its.tobytes() for mine, its in zip(self, other, strict=True))

    def first_difference(self, other: "Effects") -> int:
        """The place of the first event whose effect differs."""
        return bisect_left(
            range(1, len(self.counts)),
            True,
            key=lambda n: not self.cut(0, n).equals(other.cut(0, n)),
        )


class Events(NamedTuple):
    ops: NDArray[np.uint8]
    ends: NDArray[np.int32]
    times: NDArray[np.int64] | None
    effects: Effects
    known: int  # how many vertices the graph had before these events
    names: Names  # the vertices that they introduce

    def cut(self, start: int, stop: int) -> "Events":
        known, final = (
            max(self.known, int(self.ends[:end].max(initial=-1)) + 1) for end in (start, stop)
        )
        return Events(
            self.ops[start:stop],
            self.ends[start:stop],
            None if self.times is None else self.times[start:stop],
            self.effects.cut(start, stop),
            known,
            self.names.part(known - self.known, final - self.known),
        )

    def filled_times(self) -> NDArray[np.int64]:
        return np.full(len(self.ops), NO_TIME) if self.times is None else self.times


def edge_keys(ends: NDArray[np.int32]) -> NDArray[np.int64]:
    """One integer for each undirected edge, ordered by lower id and then by higher."""
    keys = np.minimum(ends[:, 0], ends[:, 1]).astype(np.int64)
    keys <<= 32
    keys |= np.maximum(ends[:, 0], ends[:, 1])
    return keys


def key_edges(keys: NDArray[np.int64]) -> NDArray[np.int32]:
    edges = np.empty((len(keys), 2), np.int32)
    edges[:, 0] = keys >> 32
    edges[:, 1] = keys & 0xFFFFFFFF
    return edges


def in_order(edges: NDArray[np.int32]) -> NDArray[np.int32]:
    return key_edges(np.sort(edge_keys(edges)))


def mate_pairs(mates: NDArray[np.int32]) -> NDArray[np.int32]:
    lower = np.flatnonzero(mates > np.arange(len(mates), dtype=np.int32))
    return np.column_stack([lower.astype(np.int32), mates[lower]])


def net_changes(changes: NDArray[np.int32]) -> NDArray[np.int32]:
    """Cancel the pairs that were both made and broken, and sort the rest."""
    keys, which = np.unique(edge_keys(changes[:, 1:]), return_inverse=True)
    balance = np.bincount(which, 2 * changes[:, 0] - 1, len(keys))
    kept = balance != 0
    return np.column_stack([(balance[kept] > 0).astype(np.int32), key_edges(keys[kept])])
