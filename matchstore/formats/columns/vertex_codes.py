"""Assigns numbers to the vertices of a file and to the cells that name them."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import repeat
from typing import Any

import numpy as np
from numpy.typing import NDArray

from matchstore.errors import InputError
from matchstore.formats.parsed import Column, as_list
from matchstore.model.updates import Updates, concatenate
from matchstore.model.vertices import LONGEST_NAME, Vertex

# Searches newline-joined names for one that is empty, padded, an integer or possibly escaped.
_NOT_PLAIN = re.compile(r"\n(?:[$ \n]|-?[0-9]+\n)")


class Labels(dict[Vertex, int]):
    """Numbers vertices by first appearance. Batches that share `listed` need no renumbering."""

    def __init__(self) -> None:
        self.listed: list[Vertex] = []

    def __missing__(self, label: Vertex) -> int:
        self[label] = code = len(self.listed)
        self.listed.append(label)
        return code

    def number(self, names: list[str]) -> NDArray[np.int64]:
        """Return the numbers of many names, without a Python call for each new name."""
        known = len(self)
        next_code = map(len, repeat(self))
        codes = np.fromiter(map(self.setdefault, names, next_code), np.int64, len(names))
        highest = np.maximum.accumulate(np.concatenate([[known - 1], codes]))
        self.listed += map(names.__getitem__, np.flatnonzero(codes > highest[:-1]).tolist())
        return codes

    def join(self, parts: Sequence[Updates]) -> Updates:
        """Concatenate batches whose labels are either `listed` or None."""
        whole = concatenate([replace(part, labels=None) for part in parts])
        if not (self.listed and parts):
            return whole
        is_coded = np.repeat([part.labels is not None for part in parts], list(map(len, parts)))
        if all(isinstance(label, int) for label in self.listed):
            whole.ends[is_coded] = np.array(self.listed, np.int64)[whole.ends[is_coded]]
            return whole
        if not is_coded.all():
            positions, numbers = whole.take(np.flatnonzero(~is_coded)).labelled()
            whole.ends[~is_coded] = np.array([self[n] for n in numbers], np.int64)[positions]
        return replace(whole, labels=self.listed)


class Codes(dict[object, int]):
    """Caches the conversion of cells to integers. A cell that `convert` rejects maps to -1.

    Pass `labels` if all that `convert` does with a plain name is to number it in `labels`. Such
    names are then numbered in bulk.
    """

    def __init__(self, convert: Callable[[Any], int], labels: Labels | None = None) -> None:
        self._labels = labels
        self._convert = convert
        # A direct-mapped cache of cells and their codes, by hash.
        self._cached_cells = np.empty(0, object)
        self._cached_codes = np.empty(0, np.int64)

    def __missing__(self, cell: object) -> int:
        try:
            self[cell] = code = self._convert(cell)
        except InputError:
            return -1
        return code

    def of(self, column: Column, row_errors: dict[int, str]) -> NDArray[np.int64]:
        """Convert a column, and add the error message of each rejected cell to `row_errors`."""
        codes = self._through_cache(column) if isinstance(column, list) else self._of_array(column)
        for row in np.flatnonzero(codes < 0).tolist():
            try:
                self._convert(as_list(column[row : row + 1])[0])
            except InputError as error:
                row_errors.setdefault(row, str(error))
        return codes

    def _of_array(self, column: NDArray[Any]) -> NDArray[np.int64]:
        """Convert each integer of a short range only once, as the rows of a matrix are."""
        is_integers = column.dtype.kind == "i" and len(column) > 0
        if not is_integers or int(column.max()) - (low := int(column.min())) >= len(column):
            return self._through_cache(column.tolist())
        offsets = column - low
        present = np.flatnonzero(counts := np.bincount(offsets))
        codes = np.empty(len(counts), np.int64)
        codes[present] = self._look_up((present + low).tolist())
        return np.asarray(codes.take(offsets))

    def _look_up(self, cells: list[Any]) -> NDArray[np.int64]:
        if self._labels is not None and _are_plain(cells):
            return self._labels.number(cells)
        return np.fromiter(map(self.__getitem__, cells), np.int64, len(cells))

    def _through_cache(self, cells: list[Any]) -> NDArray[np.int64]:
        """Look cells up in the array cache first.

        A large dict stalls on a CPU cache miss for each cell, whereas numpy's gathers overlap them.
        """
        distinct = max(len(self), len(self._labels or ()), 16)
        if len(self._cached_codes) < 2 * distinct:
            used = np.flatnonzero(self._cached_codes >= 0)
            kept = self._cached_cells[used], self._cached_codes[used]
            size = 1 << (4 * distinct).bit_length()
            self._cached_cells, self._cached_codes = np.empty(size, object), np.full(size, -1)
            self._remember(*kept)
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
        slots = self._slots(cells.tolist())
        self._cached_codes[slots] = codes
        won = self._cached_codes[slots] == codes  # cells may compete for one slot
        self._cached_cells[slots[won]] = cells[won]


def _are_plain(cells: list[Any]) -> bool:
    """Return whether every cell is a name that `vertex` would return unchanged."""
    if set(map(type, cells)) != {str} or max(map(len, cells)) > LONGEST_NAME:
        return False
    text = "\n".join(["", *cells, ""])
    return (
        "".join(cells).isprintable()
        and " \n" not in text
        and not _NOT_PLAIN.search(text)
        and unicodedata.is_normalized("NFC", text)
    )
