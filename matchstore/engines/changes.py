"""Collects the changes to the matching that one call of an engine returns."""

import numpy as np
from numpy.typing import NDArray

from matchstore.engines.buffers import grown, zeros

ROWS_KEPT = 4096  # the most rows that stay allocated after a large batch


class Changes:
    """Rows of (made, u, v). Setting `count` to 0 empties it."""

    def __init__(self) -> None:
        self.cells = zeros(48, np.int32)
        self.count = 0

    def append(self, made: bool, u: int, v: int) -> int:
        end = 3 * self.count
        if end == len(self.cells):
            self._grow()
        self.cells[end] = made
        self.cells[end + 1] = u
        self.cells[end + 2] = v
        self.count += 1
        return 0

    def as_list(self) -> list[int]:
        return [self.cells[i] for i in range(3 * self.count)]

    def take(self) -> NDArray[np.int32]:
        """Return a copy of the rows, and shrink the buffer if it has grown large."""
        rows = np.asarray(self.cells)[: 3 * self.count].reshape(-1, 3).copy()
        if len(self.cells) > 3 * ROWS_KEPT:
            self.cells = zeros(3 * ROWS_KEPT, np.int32)
        self.count = 0
        return rows

    def _grow(self) -> int:
        self.cells = grown(self.cells, 6 * self.count)
        return 0
