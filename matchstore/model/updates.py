"""A batch of validated updates, packed in arrays."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from matchstore.model.times import NO_TIME, optional_datetime
from matchstore.model.vertices import Vertex

REMOVE, ADD = 0, 1
OP_NAMES = ("remove", "add")


@dataclass(frozen=True, eq=False, repr=False)
class Updates:
    """Updates ready for `append`.

    Iterating gives `(op, u, v)`, or `(op, u, v, time)` where the batch has times.
    """

    ops: NDArray[np.uint8]  # ADD or REMOVE
    ends: NDArray[np.int64]  # shape (m, 2): integer vertices, or positions in `labels`
    labels: Sequence[Vertex] | None = None  # canonical and distinct; some may be unused
    times: NDArray[np.int64] | None = None  # microseconds, or NO_TIME

    def __len__(self) -> int:
        return len(self.ops)

    def __repr__(self) -> str:
        return f"<Updates: {len(self):,}>"

    def __iter__(
        self,
    ) -> Iterator[tuple[str, Vertex, Vertex] | tuple[str, Vertex, Vertex, datetime | None]]:
        for start in range(0, len(self), 4096):
            part = self.take(slice(start, start + 4096))
            ends = part.ends.tolist()
            if self.labels is not None:
                ends = [(self.labels[u], self.labels[v]) for u, v in ends]
            rows = [(OP_NAMES[op], u, v) for op, (u, v) in zip(part.ops, ends, strict=True)]
            if part.times is None:
                yield from rows
            else:
                for row, time in zip(rows, part.times.tolist(), strict=True):
                    yield (*row, optional_datetime(time))

    def take(self, rows: slice | NDArray[np.intp]) -> "Updates":
        times = None if self.times is None else self.times[rows]
        return Updates(self.ops[rows], self.ends[rows], self.labels, times)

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
    times = None
    if any(part.times is not None for part in parts):
        times = np.concatenate(
            [np.full(len(p), NO_TIME) if p.times is None else p.times for p in parts]
        )
    ops = np.concatenate([part.ops for part in parts])
    if all(part.labels is None for part in parts):
        return Updates(ops, np.concatenate([part.ends for part in parts]), None, times)
    position: dict[Vertex, int] = {}
    ends = []
    for part in parts:
        codes, labels = part.labelled()
        moved = [position.setdefault(label, len(position)) for label in labels]
        ends.append(np.array(moved, np.int64)[codes])
    return Updates(ops, np.concatenate(ends), list(position), times)
