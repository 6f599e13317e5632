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
from matchstore.model.ops import ADD, JOIN, NO_VALUE, OP_NAMES, VERTEX_OPS
from matchstore.model.times import NO_TIME, optional_datetime
from matchstore.model.values import ROUNDED_AWAY, UNIT
from matchstore.model.vertices import Vertex

Update: TypeAlias = tuple[int, Vertex, Vertex, int, int]  # op, u, v, time and value


@dataclass(frozen=True, eq=False)
class Origin:
    """Where the rows of a batch stood in their files. It is worked out only when asked."""

    # Either the words before a line's number ("a.csv, line"), or the batches that were joined:
    # each one's first row and its origin.
    within: "str | tuple[list[int], list[Origin | None]]"
    positions: range | NDArray[np.intp]  # of each row within that; -1 if it has none

    def of(self, row: int) -> str | None:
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
        """Like `Updates.take`, except that the row -1 comes from nowhere."""
        known = self.positions
        if isinstance(rows, slice):
            return Origin(self.within, known[rows])
        found = known.start + known.step * rows if isinstance(known, range) else known[rows]
        return Origin(self.within, np.where(rows < 0, -1, found))


@dataclass(frozen=True)
class TentativeWeights:
    """Marks weights that only the role in `--columns` gave: they count where a mode has weights."""

    fault: str | None = None  # the first bad one, with its line
    rounded: bool = False  # one that is not 0 rounds to 0


@dataclass(frozen=True, eq=False, repr=False)
class Updates:
    """Updates ready for `append`.

    Iterating gives `(op, u, v)`, or `(op, u, v, time)` where the batch has times, or
    `(op, u, v, time, weight or capacity)` where it has those. For a vertex's op, v is None.
    """

    ops: NDArray[np.uint8]
    ends: NDArray[np.int64]  # shape (m, 2): integer vertices, or positions in `labels`
    labels: Sequence[Vertex] | None = None  # canonical and distinct; some may be unused
    times: NDArray[np.int64] | None = None  # microseconds, or NO_TIME
    values: NDArray[np.int64] | None = None  # weights and capacities, or NO_VALUE
    # Columns of numbers that the input had and nobody named: they may have been meant as weights.
    unused_numbers: tuple[str, ...] = ()
    origin: Origin | None = None
    tentative: TentativeWeights | None = None  # `settled` resolves it

    def __len__(self) -> int:
        return len(self.ops)

    def __repr__(self) -> str:
        return f"<Updates: {len(self):,}>"

    def __iter__(self) -> Iterator[tuple[Any, ...]]:
        if self.tentative:
            yield from self.settled(weighted=False)
            return
        width = 5 if self.values is not None else 4 if self.times is not None else 3
        for op, u, v, time, value in self.rows():
            number = None if value == NO_VALUE else value if op == JOIN else value / UNIT
            other = None if op in VERTEX_OPS else v
            yield (OP_NAMES[op], u, other, optional_datetime(time), number)[:width]

    def rows(self) -> Iterator[Update]:
        """Yield op, u, v, time and value, as they are kept."""
        for start in range(0, len(self), 4096):
            part = self.take(slice(start, start + 4096))
            us, vs = part.ends.T.tolist()
            if self.labels is not None:
                us, vs = map(self.labels.__getitem__, us), map(self.labels.__getitem__, vs)
            times = [NO_TIME] * len(part) if part.times is None else part.times.tolist()
            values = [NO_VALUE] * len(part) if part.values is None else part.values.tolist()
            yield from zip(part.ops.tolist(), us, vs, times, values, strict=True)

    def settled(self, weighted: bool) -> "Updates":
        """Keep tentative weights for a mode that is `weighted`, and drop them for any other."""
        if self.tentative is None or self.values is None:
            return self
        if not weighted:
            values = np.where(self.ops == ADD, NO_VALUE, self.values)
            kept = None if (values == NO_VALUE).all() else values
            return replace(self, values=kept, tentative=None)
        if self.tentative.fault:
            raise InputError(self.tentative.fault)
        if self.tentative.rounded:
            errors.warn(ROUNDED_AWAY)
        return replace(self, tentative=None)

    def where(self, row: int) -> str:
        """How a message points to one of the updates: by file and line, if it was read."""
        return (self.origin and self.origin.of(row)) or f"Update {row + 1}"

    def take(self, rows: slice | NDArray[np.intp]) -> "Updates":
        return replace(
            self,
            ops=self.ops[rows],
            ends=self.ends[rows],
            times=None if self.times is None else self.times[rows],
            values=None if self.values is None else self.values[rows],
            origin=self.origin and self.origin.take(rows),
        )

    def labelled(self) -> tuple[NDArray[np.int64], Sequence[Vertex]]:
        """Return the ends as positions in a list of vertices, and that list."""
        if self.labels is not None:
            return self.ends, self.labels
        numbers, positions = np.unique(self.ends, return_inverse=True)
        return positions.reshape(-1, 2).astype(np.int64, copy=False), numbers.tolist()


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
        values=optional("values", NO_VALUE),
        unused_numbers=tuple(dict.fromkeys(c for part in parts for c in part.unused_numbers)),
        origin=Origin((starts, origins), range(count)) if any(origins) else None,
        tentative=TentativeWeights(fault, any(tentative.rounded for tentative in tentatives))
        if tentatives
        else None,
    )
