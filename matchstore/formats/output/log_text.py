"""Writes the log as TSV or CSV by columns, which is a faster way to the text of `write_rows`."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, Literal, TextIO, TypeAlias

import numpy as np
from numpy.typing import NDArray

from matchstore.formats.output.exports import (
    TOP_ROWS,
    RowFormatter,
    as_json,
    format_value,
    write_rows,
)
from matchstore.model.log_page import LogPage
from matchstore.model.names import Names
from matchstore.model.ops import NO_VALUE, OP_NAMES
from matchstore.model.times import NO_TIME
from matchstore.model.values import UNIT
from matchstore.model.vertices import Vertex

Cells: TypeAlias = NDArray[np.object_]

_OPS = np.array(OP_NAMES, object)


def write_log(
    out: TextIO, header: Sequence[str], pages: Iterable[LogPage], style: Literal["tsv", "csv"]
) -> None:
    write_rows(out, header, (), style)
    cells, delimiter = _LogCells(style), "," if style == "csv" else "\t"
    for page in pages:
        columns = cells.of(page, header)
        out.write("\n".join(map(delimiter.join, zip(*columns, strict=True))))
        out.write("\n")


class _VertexCells:
    """Formats each vertex once, at its first use."""

    def __init__(self, to_text: Callable[[Vertex], str]) -> None:
        self._to_text = to_text
        self._names: Names | None = None
        self._cells: Cells = np.empty(0, object)
        self._known = np.zeros(0, bool)

    def of(self, ids: NDArray[np.int32], names: Names) -> Cells:
        if names is not self._names:  # as after a prune, which changes the ids
            self._names, self._cells, self._known = names, self._cells[:0], self._known[:0]
        if len(self._known) <= (highest := int(ids.max(initial=-1))):
            more = highest + 1 - len(self._known) + highest // 4
            self._cells = np.concatenate([self._cells, np.empty(more, object)])
            self._known = np.concatenate([self._known, np.zeros(more, bool)])
        new = np.unique(ids[~self._known[ids]])
        self._cells[new] = np.fromiter(map(self._to_text, names.vertices(new)), object, len(new))
        self._known[new] = True
        return self._cells[ids]


class _LogCells:
    def __init__(self, style: Literal["tsv", "csv"]) -> None:
        self._formatter = RowFormatter(style)
        self._quote = '"' if style == "csv" else ""
        self._among_integers, self._among_words = (
            self._vertex_cells(False),
            self._vertex_cells(True),
        )
        self._in_pairs = _VertexCells(lambda v: self._doubled(as_json(v)))

    def of(self, page: LogPage, header: Sequence[str]) -> list[list[str]]:
        columns = [
            list(map(str, page.indexes.tolist())),
            _OPS[page.ops].tolist(),
            *self._ends(page),
            _times(page.times),
            self._pairs(page, made=True),
            self._pairs(page, made=False),
        ]
        if "weight" in header:
            columns.append(_numbers(page.weights(), lambda value: format_value(value / UNIT)))
            columns.append(_numbers(page.capacities(), str))
        if "minimum" in header:
            columns.append(_numbers(page.minimums(), str))
        return columns

    def _ends(self, page: LogPage) -> tuple[list[str], list[str]]:
        # Escaping depends on the first rows of a column, so those rows are formatted one by one.
        formatter, has_u, has_v = self._formatter, page.has_u(), page.has_v()
        top = []
        for i, (u, v) in enumerate(page.ends[: max(0, TOP_ROWS - formatter.rows)].tolist()):
            ends = (page.names[u] if has_u[i] else None, page.names[v] if has_v[i] else None)
            top.append(formatter.row((0, "", *ends)))

        def column(place: int, ids: NDArray[np.int32], filled: NDArray[np.bool_]) -> Cells:
            known = self._among_words if place in formatter.has_words else self._among_integers
            if filled.all():
                cells = known.of(ids, page.names)
            else:
                cells = _filled(len(ids), "")
                cells[filled] = known.of(ids[filled], page.names)
            cells[: len(top)] = [self._quoted(row[place]) for row in top]
            return cells

        us, vs = column(2, page.ends[:, 0], has_u), column(3, page.ends[:, 1], has_v)
        return us.tolist(), vs.tolist()

    def _pairs(self, page: LogPage, made: bool) -> Any:
        bounds, pairs = page.pairs(made)
        some = np.flatnonzero(np.diff(bounds))
        pieces = np.empty((len(pairs), 5), object)
        pieces[:] = np.array([",[", "", ",", "", "]"], object)
        pieces[:, 1::2] = self._in_pairs.of(pairs, page.names)
        pieces[bounds[some], 0] = f"{self._quote}[["
        pieces[bounds[some + 1] - 1, 4] = f"]]{self._quote}\n"  # JSON escapes newlines in names
        cells = _filled(len(page.ops), "[]")
        cells[some] = np.array("".join(pieces.reshape(-1).tolist()).split("\n")[:-1], object)
        return cells.tolist()

    def _vertex_cells(self, has_words: bool) -> _VertexCells:
        name = self._formatter.name
        return _VertexCells(
            lambda v: self._quoted(name(v, has_words)) if isinstance(v, str) else str(v)
        )

    def _quoted(self, cell: str) -> str:
        needed = "," in cell or '"' in cell
        return f"{self._quote}{self._doubled(cell)}{self._quote}" if needed else cell

    def _doubled(self, text: str) -> str:
        return text.replace('"', '""') if self._quote else text


def _filled(count: int, cell: str) -> Cells:
    cells = np.empty(count, object)
    cells.fill(cell)  # `np.full` would create a string for each cell
    return cells


def _times(micros: NDArray[np.int64]) -> Any:
    cells, given = _filled(len(micros), ""), np.flatnonzero(micros != NO_TIME)
    whole = micros[given] % 10**6 == 0
    moments = micros.view("datetime64[us]")
    cells[given[whole]] = np.datetime_as_string(moments[given[whole]], "s", "UTC")
    cells[given[~whole]] = np.datetime_as_string(moments[given[~whole]], "us", "UTC")
    return cells.tolist()


def _numbers(values: NDArray[np.int64], to_text: Callable[[int], str]) -> Any:
    distinct, which = np.unique(values, return_inverse=True)
    cells = ["" if value == NO_VALUE else to_text(value) for value in distinct.tolist()]
    return np.array(cells, object)[which].tolist()
