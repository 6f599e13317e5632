"""Batches of consecutive events with their effects on the matching, and keys for edges.

Vertices are dense ids here, and `ends` are the two endpoints of each event. An event's effect is a
list of changes. A change is (made, u, v), where `made` is 1 if the pair entered the matching and 0
if it left. The key of an edge or a pair packs its two ids into one integer.
"""

from bisect import bisect_left
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from matchstore.model.names import Names
from matchstore.model.ops import ADD, NO_VALUE, NO_VERTEX, PRUNE, REMOVE
from matchstore.model.times import NO_TIME
from matchstore.model.vertices import Vertex

Column: TypeAlias = NDArray[Any] | list[int]


class Effects(NamedTuple):
    """The changes that consecutive events made to the matching, in order."""

    counts: NDArray[np.int32]  # the number of changes that each event made
    changes: NDArray[np.int32]  # rows of (1 if made or 0 if broken, lower or left id, other id)

    def cut(self, start: int, stop: int) -> "Effects":
        """Return the effects of the events at the offsets from `start` up to `stop`, exclusive."""
        if start == 0 and stop == len(self.counts):
            return self
        first, counts = self.counts[:start].sum(), self.counts[start:stop]
        return Effects(counts, self.changes[first : first + counts.sum()])

    def equals(self, other: "Effects") -> bool:
        return all(mine.tobytes() == its.tobytes() for mine, its in zip(self, other, strict=True))

    def first_difference(self, other: "Effects") -> int:
        """Return the offset of the first event whose effect differs. One must differ."""
        return bisect_left(
            range(1, len(self.counts)),
            True,
            key=lambda n: not self.cut(0, n).equals(other.cut(0, n)),
        )


class EventArrays(NamedTuple):
    """Consecutive events as parallel arrays. `times` and `values` may be None if none has one.

    A prune is always alone in its batch. It introduces anew all the vertices that it keeps.
    """

    ops: NDArray[np.uint8]
    ends: NDArray[np.int32]
    times: NDArray[np.int64] | None
    values: NDArray[np.int64] | None
    effects: Effects
    known: int  # how many vertices the graph had before these events
    names: Names  # the vertices that they introduce
    kept: NDArray[np.bool_] | None = None  # for a prune, whether it keeps each earlier vertex

    @classmethod
    def of_prune(cls, kept: NDArray[np.bool_], names: Names, time: int) -> "EventArrays":
        return cls(
            ops=np.array([PRUNE], np.uint8),
            ends=np.full((1, 2), NO_VERTEX, np.int32),
            times=np.array([time], np.int64),
            values=None,
            effects=Effects(np.zeros(1, np.int32), np.empty((0, 3), np.int32)),
            known=len(kept),
            names=names,
            kept=kept,
        )

    def cut(self, start: int, stop: int) -> "EventArrays":
        """Return the events at the offsets from `start` up to `stop`, exclusive."""
        known, final = (
            max(self.known, int(self.ends[:end].max(initial=-1)) + 1) for end in (start, stop)
        )
        return EventArrays(
            ops=self.ops[start:stop],
            ends=self.ends[start:stop],
            times=None if self.times is None else self.times[start:stop],
            values=None if self.values is None else self.values[start:stop],
            effects=self.effects.cut(start, stop),
            known=known,
            names=self.names.part(known - self.known, final - self.known),
        )

    def filled_times(self) -> NDArray[np.int64]:
        return np.full(len(self.ops), NO_TIME) if self.times is None else self.times

    def filled_values(self) -> NDArray[np.int64]:
        return np.full(len(self.ops), NO_VALUE) if self.values is None else self.values

    def growth(self) -> tuple[int, int, int]:
        """Return the net change in the number of edges and of pairs, and the latest event time."""
        made = self.effects.changes[:, 0]
        return (
            int(np.count_nonzero(self.ops == ADD)) - int(np.count_nonzero(self.ops == REMOVE)),
            2 * int(np.count_nonzero(made)) - len(made),
            NO_TIME if self.times is None else int(self.times.max(initial=NO_TIME)),
        )

    def columns(self) -> tuple[Column, ...]:
        """Return the flat columns that a log row stores.

        They are the ops, the endpoints, the number of changes per event, and each change's `made`
        flag and endpoints.
        """
        counts, changes = self.effects
        return self.ops, self.ends.reshape(-1), counts, changes[:, 0], changes[:, 1:].reshape(-1)


class EventList(NamedTuple):
    """Like `EventArrays`, but in flat lists, which are faster for a few events."""

    ops: list[int]
    ends: list[int]
    times: list[int]
    values: list[int]
    counts: list[int]
    changes: list[int]
    names: list[Vertex]

    @property
    def kept(self) -> None:
        """A list never holds a prune."""

    @classmethod
    def empty(cls) -> "EventList":
        return cls([], [], [], [], [], [], [])

    def append(self, op: int, u: int, v: int, time: int, value: int, changes: list[int]) -> None:
        self.ops.append(op)
        self.ends.extend((u, v))
        self.times.append(time)
        self.values.append(value)
        self.counts.append(len(changes) // 3)
        self.changes.extend(changes)

    def extend(self, more: "EventList") -> None:
        ops, ends, times, values, counts, changes, names = self
        ops += more.ops
        ends += more.ends
        times += more.times
        values += more.values
        counts += more.counts
        changes += more.changes
        names += more.names

    def growth(self) -> tuple[int, int, int]:
        ops, made = self.ops, self.changes[::3]
        return ops.count(ADD) - ops.count(REMOVE), 2 * sum(made) - len(made), max(self.times)

    def columns(self) -> tuple[Column, ...]:
        changed = self.changes.copy()
        del changed[::3]
        return self.ops, self.ends, self.counts, self.changes[::3], changed


def edge_key(u: int, v: int, bipartite: bool) -> int:
    """Return the key of one edge. See `edge_keys`."""
    return u << 32 | v if u < v or bipartite else v << 32 | u


def key_ends(key: int) -> tuple[int, int]:
    return key >> 32, key & 0xFFFFFFFF


def pair_keys(pairs: NDArray[np.int32]) -> NDArray[np.int64]:
    """Return a key for each row of two ids. Keys sort by the first id, and then by the second."""
    keys = pairs[:, 0].astype(np.int64)
    keys <<= 32
    keys |= pairs[:, 1]
    return keys


def edge_keys(ends: NDArray[np.int32], bipartite: bool = False) -> NDArray[np.int64]:
    """Return a key for each edge, with the lower id first or, if bipartite, in the given order."""
    if bipartite:
        return pair_keys(ends)
    keys = np.minimum(ends[:, 0], ends[:, 1]).astype(np.int64)
    keys <<= 32
    keys |= np.maximum(ends[:, 0], ends[:, 1])
    return keys


def key_edges(keys: NDArray[np.int64]) -> NDArray[np.int32]:
    """Invert `pair_keys`."""
    edges = np.empty((len(keys), 2), np.int32)
    edges[:, 0] = keys >> 32
    edges[:, 1] = keys & 0xFFFFFFFF
    return edges


def new_ids(kept: NDArray[np.bool_]) -> NDArray[np.int32]:
    """Return each vertex's id after a prune that keeps these vertices, or -1 if it is forgotten."""
    return np.where(kept, np.cumsum(kept, dtype=np.int32) - 1, np.int32(-1))


def renumbered_keys(keys: NDArray[np.int64], ids: NDArray[np.int32]) -> NDArray[np.int64]:
    """Translate keys by `new_ids`, which keeps their order. Drop those with a forgotten end."""
    ends = ids[key_edges(keys)]
    return pair_keys(ends[(ends >= 0).all(axis=1)])


def mate_pairs(mates: NDArray[np.int32]) -> NDArray[np.int32]:
    """Convert an array of each vertex's mate, or -1, to sorted rows of (lower id, higher id)."""
    lower = np.flatnonzero(mates > np.arange(len(mates), dtype=np.int32))
    return np.column_stack([lower.astype(np.int32), mates[lower]])


def pair_mates(pairs: NDArray[np.int32], n: int) -> NDArray[np.int32]:
    """Invert `mate_pairs`, for a graph with n vertices."""
    mates = np.full(n, -1, np.int32)
    mates[pairs[:, 0]], mates[pairs[:, 1]] = pairs[:, 1], pairs[:, 0]
    return mates


def net_changes(changes: NDArray[np.int32] | list[int]) -> NDArray[np.int32]:
    """Return the net changes, sorted by pair. Making and breaking the same pair cancel out."""
    rows = np.asarray(changes, np.int32).reshape(-1, 3)
    keys, which = np.unique(pair_keys(rows[:, 1:]), return_inverse=True)
    balance = np.bincount(which, 2 * rows[:, 0] - 1, len(keys))
    kept = balance != 0
    return np.column_stack([(balance[kept] > 0).astype(np.int32), key_edges(keys[kept])])


def net_pairs(changes: NDArray[np.int32] | list[int], made: bool) -> Column:
    """Return the endpoints of the pairs that the net changes made or, if not `made`, broke.

    A flat list of changes gives a flat list, and an array gives rows of two ids.
    """
    if not isinstance(changes, list):
        net = net_changes(changes)
        return np.asarray(net[net[:, 0] == made, 1:])
    last: dict[tuple[int, int], int] = {}
    for at in range(0, len(changes), 3):
        if last.pop(pair := (changes[at + 1], changes[at + 2]), None) is None:
            last[pair] = changes[at]
    return [end for pair in sorted(last) if last[pair] == made for end in pair]
