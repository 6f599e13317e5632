"""A batch of validated updates, packed in arrays."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from matchstore import errors
from matchstore.errors import InputError
from matchstore.model import bounds
from matchstore.model.ops import ADD, GRAPH_OPS, JOIN, NO_VALUE, OP_NAMES, VERTEX_OPS
from matchstore.model.times import NO_TIME, optional_datetime
from matchstore.model.values import ROUNDS_TO_ZERO, UNIT
from matchstore.model.vertices import Vertex

Update: TypeAlias = tuple[int, Vertex, Vertex, int, int]  # op, u, v, time and value


@dataclass(frozen=True, eq=False)
class Origin:
    """The file and line of each row of a batch. It is computed only when a message needs it."""

    # Either the text that precedes a line number ("a.csv, line") or, for concatenated batches,
    # the first row of each batch and the origin of each batch.
    within: "str | tuple[list[int], list[Origin | None]]"
    positions: range | NDArray[np.intp]  # each row's line or row number in `within`, or -1

    def of(self, row: int) -> str | None:
        """Return a row's location, such as "a.csv, line 7", or None if it has none."""
        position = int(self.positions[row])
        if position < 0:
            return None
        if isinstance(self.within, str):
            return f"{self.within} {position}"
        starts, parts = self.within
        place = bisect_right(starts, position) - 1
        part = parts[place]
        return part.of(position - starts[place]) if part else None

    def take(self, rows: slice | NDArray[np.intp]) -> "Origin":
        """Like `Updates.take`, except that row -1 selects a row without an origin."""
        known = self.positions
        if isinstance(rows, slice):
            return Origin(self.within, known[rows])
        found = known.start + known.step * rows if isinstance(known, range) else known[rows]
        return Origin(self.within, np.where(rows < 0, -1, found))


@dataclass(frozen=True)
class TentativeWeights:
    """Marks weights that came with the input although the caller did not pass `weight=`.

    A mode with weights uses them, and any other mode ignores them. Problems with them are therefore
    recorded here, and reported only once the mode is known.
    """

    fault: str | None = None  # the message for the first invalid weight, with its line
    rounded: bool = False  # whether a nonzero weight rounds to 0


@dataclass(frozen=True, eq=False, repr=False)
class Updates:
    """A batch of validated updates, which `append` accepts.

    Iterating yields `(op, u, v)`, or `(op, u, v, time)` if the batch has times, or `(op, u, v,
    time, weight or capacity)` if it has those, with a minimum last if any join has one. For a join
    or a leave v is None, and for a change of inertia both u and v are.
    """

    ops: NDArray[np.uint8]
    ends: NDArray[np.int64]  # shape (m, 2): integer vertices, or positions in `labels`
    labels: Sequence[Vertex] | None = None  # canonical and distinct; some may be unused
    times: NDArray[np.int64] | None = None  # microseconds, or NO_TIME
    values: NDArray[np.int64] | None = None  # see model/ops.py
    # The input's numeric columns that were given no role. They may have been meant as weights.
    unused_numbers: tuple[str, ...] = ()
    origin: Origin | None = None
    tentative: TentativeWeights | None = None  # `resolve_weights` resolves it
    read_with_sides: bool = False  # the names have prefixes of sides that no file declared
    costs: str | None = None  # the heading of the weights, if it says that less is better
    nanoseconds: NDArray[np.int64] | None = None  # what `times` drop, until a file has been sorted
    # For a list of vertices, what its heading allows their side to be called, in lower case.
    side_names: frozenset[str] | None = None
    are_answers: bool = False  # whether the rows replace all the edges of their first endpoints

    def __len__(self) -> int:
        return len(self.ops)

    def __repr__(self) -> str:
        return f"<Updates: {len(self):,}>"

    def __iter__(self) -> Iterator[tuple[Any, ...]]:
        if self.tentative:
            yield from self.resolve_weights(weighted=False)
            return
        width = 3 if self.times is None else 4
        if self.values is not None:
            width = 6 if (self.values[self.ops == JOIN] >= bounds.RADIX).any() else 5
        for op, u, v, time, value in self.rows():
            weight, capacity, minimum = public_values(op, value)
            number = capacity if weight is None else weight
            row = (OP_NAMES[op], *public_ends(op, u, v), optional_datetime(time), number, minimum)
            yield row[:width]

    def rows(self) -> Iterator[Update]:
        """Yield (op, u, v, time, value) for each update, with op, time and value as integers."""
        for start in range(0, len(self), 4096):
            part = self.take(slice(start, start + 4096))
            us, vs = part.ends.T.tolist()
            if self.labels is not None:
                us, vs = map(self.labels.__getitem__, us), map(self.labels.__getitem__, vs)
            times = [NO_TIME] * len(part) if part.times is None else part.times.tolist()
            values = [NO_VALUE] * len(part) if part.values is None else part.values.tolist()
            yield from zip(part.ops.tolist(), us, vs, times, values, strict=True)

    def resolve_weights(self, weighted: bool) -> "Updates":
        """Return the batch with its tentative weights kept if `weighted`, and otherwise dropped.

        Raise InputError if a weight that is kept is invalid.
        """
        if self.tentative is None or self.values is None:
            return self
        if not weighted:
            values = np.where(self.ops == ADD, NO_VALUE, self.values)
            kept = None if (values == NO_VALUE).all() else values
            return replace(self, values=kept, tentative=None)
        if self.tentative.fault:
            raise InputError(self.tentative.fault)
        if self.tentative.rounded:
            errors.warn(ROUNDS_TO_ZERO)
        return replace(self, tentative=None)

    def where(self, row: int) -> str:
        """Return an update's location for a message: its file and line, or else its number."""
        return (self.origin and self.origin.of(row)) or f"Update {row + 1}"

    def take(self, rows: slice | NDArray[np.intp]) -> "Updates":
        """Return a batch of the selected rows."""
        return replace(
            self,
            ops=self.ops[rows],
            ends=self.ends[rows],
            times=None if self.times is None else self.times[rows],
            values=None if self.values is None else self.values[rows],
            nanoseconds=None if self.nanoseconds is None else self.nanoseconds[rows],
            origin=self.origin and self.origin.take(rows),
        )

    def labelled(self) -> tuple[NDArray[np.int64], Sequence[Vertex]]:
        """Return the endpoints as indexes into a list of vertices, and that list."""
        if self.labels is not None:
            return self.ends, self.labels
        numbers, positions = np.unique(self.ends, return_inverse=True)
        return positions.reshape(-1, 2).astype(np.int64, copy=False), numbers.tolist()


def public_ends(op: int, u: Vertex, v: Vertex) -> tuple[Vertex | None, Vertex | None]:
    """The u and v that users see for an update or event: None where its op has no such vertex."""
    return (None, None) if op in GRAPH_OPS else (u, None) if op in VERTEX_OPS else (u, v)


def public_values(op: int, value: int) -> tuple[float | None, int | None, int | None]:
    """The weight or inertia, the capacity and the minimum that users see for a stored value."""
    if op != JOIN:
        return None if value == NO_VALUE else value / UNIT, None, None
    capacity, minimum = (None if part == NO_VALUE else part for part in bounds.unpack(value))
    return None, capacity, minimum


def concatenate(parts: Sequence[Updates]) -> Updates:
    """Join batches, in order."""
    if len(parts) == 1:
        return parts[0]
    if not parts:
        return Updates(np.empty(0, np.uint8), np.empty((0, 2), np.int64))

    def optional(column: str, missing: int) -> NDArray[np.int64] | None:
        found = [getattr(part, column) for part in parts]
        if all(array is None for array in found):
            return None
        return np.concatenate(
            [
                np.full(len(p), missing) if a is None else a
                for p, a in zip(parts, found, strict=True)
            ]
        )

    position: dict[Vertex, int] = {}
    ends = [part.ends for part in parts]
    if labelled := any(part.labels is not None for part in parts):
        for place, part in enumerate(parts):
            codes, labels = part.labelled()
            moved = [position.setdefault(label, len(position)) for label in labels]
            ends[place] = np.array(moved, np.int64)[codes]
    tentatives = [part.tentative for part in parts if part.tentative]
    fault = next((tentative.fault for tentative in tentatives if tentative.fault), None)
    origins = [part.origin for part in parts]
    *starts, count = accumulate(map(len, parts), initial=0)
    return Updates(
        ops=np.concatenate([part.ops for part in parts]),
        ends=np.concatenate(ends),
        labels=list(position) if labelled else None,
        times=optional("times", NO_TIME),
        nanoseconds=optional("nanoseconds", 0),
        values=optional("values", NO_VALUE),
        unused_numbers=tuple(dict.fromkeys(c for part in parts for c in part.unused_numbers)),
        origin=Origin((starts, origins), range(count)) if any(origins) else None,
        side_names=parts[0].side_names,
        costs=next((part.costs for part in parts if part.costs), None),
        tentative=TentativeWeights(fault, any(tentative.rounded for tentative in tentatives))
        if tentatives
        else None,
    )
