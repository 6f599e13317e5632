"""Numbering the vertices of a file, and the cells that spell them."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from matchstore.errors import InputError
from matchstore.formats.rows import Column
from matchstore.model.updates import Updates, concatenate
from matchstore.model.vertices import Vertex

_LARGE = 1 << 15  # cells from which a dict no longer fits the processor's cache


class Labels(dict[Vertex, int]):
    """Numbers vertices as they come. Batches that share `listed` join without renumbering."""

    def __init__(self) -> None:
        self.listed: list[Vertex] = []

    def __missing__(self, label: Vertex) -> int:
        self[label] = code = len(self.listed)
        self.listed.append(label)
        return code

    def join(self, parts: Sequence[Updates]) -> Updates:
        """Join batches whose labels are `listed`, or None."""
        if all(part.labels is None for part in parts):
            return concatenate(parts)
        coded = []
        for part in parts:
            ends = part.ends
            if part.labels is None:
                positions, numbers = part.labelled()
                ends = np.array([self[number] for number in numbers], np.int64)[positions]
            coded.append(Updates(part.ops, ends, None, part.times))
        whole = concatenate(coded)
        return Updates(whole.ops, whole.ends, self.listed, whole.times)


class Codes(dict[object, int]):
    """Converts each distinct cell once. A cell that cannot be converted gets -1."""

    def __init__(self, convert: Callable[[Any], int]) -> None:
        self._convert = convert
        # A direct-mapped cache of this dict, by hash, once it is large.
        self._cached_cells = np.empty(0, object)
        self._cached_codes = np.empty(0, np.int64)

    def __missing__(self, cell: object) -> int:
        try:
            self[cell] = code = self._convert(cell)
        except InputError:
            return -1
        return code

    def of(self, column: Column, faults: dict[int, str]) -> NDArray[np.int64]:
        cells = column if isinstance(column, list) else column.tolist()
        codes = self._through_cache(cells) if len(self) > _LARGE else self._look_up(cells)
        for row in np.flatnonzero(codes < 0).tolist():
            try:
                self._convert(cells[row])
            except InputError as error:
                faults.setdefault(row, str(error))
        return codes

    def _look_up(self, cells: list[Any]) -> NDArray[np.int64]:
        return np.fromiter(map(self.__getitem__, cells), np.int64, len(cells))

    def _through_cache(self, cells: list[Any]) -> NDArray[np.int64]:
        """A large dict waits for memory once for each cell; numpy's gathers overlap the waits."""
        if len(self._cached_codes) < 3 * len(self):
            size = 1 << (4 * len(self)).bit_length()
            self._cached_cells, self._cached_codes = (
                np.empty(size, object),
                np.empty(size, np.int64),
            )
            self._remember(np.fromiter(self, object), np.fromiter(self.values(), np.int64))
        wanted = np.fromiter(cells, object, len(cells))
        slots = self._slots(cells)
        codes = self._cached_codes[slots]
        missed = np.flatnonzero(self._cached_cells[slots] != wanted)
        codes[missed] = self._look_up(wanted[missed].tolist())
        self._remember(wanted[missed], codes[missed])
        return codes

    def _slots(self, cells: list[Any]) -> NDArray[np.int64]:
        return np.fromiter(map(hash, cells), np.int64, len(cells)) & (len(self._cached_codes) - 1)

    def _remember(self, cells: NDArray[np.object_], codes: NDArray[np.int64]) -> None:
        slots, first = np.unique(self._slots(cells.tolist()), return_index=True)
        self._cached_cells[slots], self._cached_codes[slots] = cells[first], codes[first]
