"""Consecutive events with their effects on the matching, by dense id: in arrays, or in lists."""

from bisect import bisect_left
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from matchstore.model.names import Names
from matchstore.model.ops import ADD, NO_VALUE, REMOVE
from matchstore.model.times import NO_TIME
from matchstore.model.vertices import Vertex

Column: TypeAlias = NDArray[Any] | list[int]


class Effects(NamedTuple):
    counts: NDArray[np.int32]  # for each event, how many of the changes are its own
    changes: NDArray[np.int32]  # rows of (1 if made or 0 if broken, lower or left id, other id)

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


class EventArrays(NamedTuple):
    ops: NDArray[np.uint8]
    ends: NDArray[np.int32]
    times: NDArray[np.int64] | None
    values: NDArray[np.int64] | None
    effects: Effects
    known: int  # how many vertices the graph had before these events
    names: Names  # the vertices that they introduce

    def cut(self, start: int, stop: int) -> "EventArrays":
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
        """The edges and the pairs that they gain, and their latest time."""
        made = self.effects.changes[:, 0]
        return (
            int(np.count_nonzero(self.ops == ADD)) - int(np.count_nonzero(self.ops == REMOVE)),
            2 * int(np.count_nonzero(made)) - len(made),
            NO_TIME if self.times is None else int(self.times.max(initial=NO_TIME)),
        )

    def columns(self) -> tuple[Column, ...]:
        """Ops, ends, counts, made and the changes' ends, each flat."""
        counts, changes = self.effects
        return self.ops, self.ends.reshape(-1), counts, changes[:, 0], changes[:, 1:].reshape(-1)


class EventList(NamedTuple):
    """Like `EventArrays`, in lists: for a few events, arrays cost more than they save."""

    ops: list[int]
    ends: list[int]
    times: list[int]
    values: list[int]
    counts: list[int]
    changes: list[int]
    names: list[Vertex]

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
    """`edge_keys` for one edge."""
    return u << 32 | v if u < v or bipartite else v << 32 | u


def key_ends(key: int) -> tuple[int, int]:
    return key >> 32, key & 0xFFFFFFFF


def pair_keys(pairs: NDArray[np.int32]) -> NDArray[np.int64]:
    """One integer for each row of two ids, ordered by the first and then by the second."""
    keys = pairs[:, 0].astype(np.int64)
    keys <<= 32
    keys |= pairs[:, 1]
    return keys


def edge_keys(ends: NDArray[np.int32], bipartite: bool = False) -> NDArray[np.int64]:
    """The key of each edge as a pair: lower end first or, with sides, as it is recorded."""
    if bipartite:
        return pair_keys(ends)
    keys = np.minimum(ends[:, 0], ends[:, 1]).astype(np.int64)
    keys <<= 32
    keys |= np.maximum(ends[:, 0], ends[:, 1])
    return keys


def key_edges(keys: NDArray[np.int64]) -> NDArray[np.int32]:
    edges = np.empty((len(keys), 2), np.int32)
    edges[:, 0] = keys >> 32
    edges[:, 1] = keys & 0xFFFFFFFF
    return edges


def mate_pairs(mates: NDArray[np.int32]) -> NDArray[np.int32]:
    lower = np.flatnonzero(mates > np.arange(len(mates), dtype=np.int32))
    return np.column_stack([lower.astype(np.int32), mates[lower]])


def pair_mates(pairs: NDArray[np.int32], n: int) -> NDArray[np.int32]:
    mates = np.full(n, -1, np.int32)
    mates[pairs[:, 0]], mates[pairs[:, 1]] = pairs[:, 1], pairs[:, 0]
    return mates


def net_changes(changes: NDArray[np.int32] | list[int]) -> NDArray[np.int32]:
    """Cancel the pairs that were both made and broken, and sort the rest."""
    rows = np.asarray(changes, np.int32).reshape(-1, 3)
    keys, which = np.unique(pair_keys(rows[:, 1:]), return_inverse=True)
    balance = np.bincount(which, 2 * rows[:, 0] - 1, len(keys))
    kept = balance != 0
    return np.column_stack([(balance[kept] > 0).astype(np.int32), key_edges(keys[kept])])


def net_pairs(changes: NDArray[np.int32] | list[int], made: bool) -> Column:
    """The ends of the pairs that the changes made or broke in the end."""
    if not isinstance(changes, list):
        net = net_changes(changes)
        return np.asarray(net[net[:, 0] == made, 1:])
    last: dict[tuple[int, int], int] = {}
    for at in range(0, len(changes), 3):
        if last.pop(pair := (changes[at + 1], changes[at + 2]), None) is None:
            last[pair] = changes[at]
    return [end for pair in sorted(last) if last[pair] == made for end in pair]
