"""The log as TSV or CSV, a column at a time: the same text that `write_rows` gives."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, Literal, TextIO, TypeAlias

import numpy as np
from numpy.typing import NDArray

from matchstore.formats.output.exports import TOP_ROWS, Speller, as_json, spell_value, write_rows
from matchstore.model.log_page import LogPage
from matchstore.model.names import Names
from matchstore.model.ops import NO_VALUE, OP_NAMES
from matchstore.model.times import NO_TIME
from matchstore.model.values import UNIT
from matchstore.model.vertices import Vertex

Cells: TypeAlias = NDArray[np.object_]

_OPS = np.array(OP_NAMES, object)


def write_log(
    out: TextIO, header: Sequence[str], runs: Iterable[LogPage], style: Literal["tsv", "csv"]
) -> None:
    write_rows(out, header, (), style)
    cells, delimiter = _LogCells(style), "," if style == "csv" else "\t"
    for run in runs:
        columns = cells.of(run, "weight" in header)
        out.write("\n".join(map(delimiter.join, zip(*columns, strict=True))))
        out.write("\n")


class _Spellings:
    """Spells each vertex once, when it is first met."""

    def __init__(self, spell: Callable[[Vertex], str]) -> None:
        self._spell = spell
        self._cells: Cells = np.empty(0, object)
        self._known = np.zeros(0, bool)

    def of(self, ids: NDArray[np.int32], names: Names) -> Cells:
        if len(self._known) <= (highest := int(ids.max(initial=-1))):
            more = highest + 1 - len(self._known) + highest // 4
            self._cells = np.concatenate([self._cells, np.empty(more, object)])
            self._known = np.concatenate([self._known, np.zeros(more, bool)])
        new = np.unique(ids[~self._known[ids]])
        self._cells[new] = np.fromiter(map(self._spell, names.vertices(new)), object, len(new))
        self._known[new] = True
        return self._cells[ids]


class _LogCells:
    def __init__(self, style: Literal["tsv", "csv"]) -> None:
        self._speller = Speller(style)
        self._quote = '"' if style == "csv" else ""
        self._bare, self._worded = self._spellings(False), self._spellings(True)
        self._in_pairs = _Spellings(lambda v: self._doubled(as_json(v)))

    def of(self, run: LogPage, weighted: bool) -> list[list[str]]:
        columns = [
            list(map(str, run.indexes.tolist())),
            _OPS[run.ops].tolist(),
            *self._ends(run),
            _times(run.times),
            self._pairs(run, made=True),
            self._pairs(run, made=False),
        ]
        if weighted:
            columns.append(_numbers(run.weights(), lambda value: spell_value(value / UNIT)))
            columns.append(_numbers(run.capacities(), str))
        return columns

    def _ends(self, run: LogPage) -> tuple[list[str], list[str]]:
        # How a name is spelled depends on the top rows of its column, so those go one by one.
        speller, has_v = self._speller, run.has_v()
        edges = run.names.edges(run.ends[: max(0, TOP_ROWS - speller.rows)])
        top = [speller.row((0, "", u, v if has_v[i] else None)) for i, (u, v) in enumerate(edges)]

        def column(place: int, ids: NDArray[np.int32]) -> Cells:
            cells = (self._worded if place in speller.worded else self._bare).of(ids, run.names)
            cells[: len(top)] = [self._quoted(row[place]) for row in top]
            return cells

        us, vs = column(2, run.ends[:, 0]), column(3, run.ends[:, 1])
        vs[~has_v] = ""
        return us.tolist(), vs.tolist()

    def _pairs(self, run: LogPage, made: bool) -> Any:
        bounds, pairs = run.pairs(made)
        some = np.flatnonzero(np.diff(bounds))
        pieces = np.empty((len(pairs), 5), object)
        pieces[:] = np.array([",[", "", ",", "", "]"], object)
        pieces[:, 1::2] = self._in_pairs.of(pairs, run.names)
        pieces[bounds[some], 0] = f"{self._quote}[["
        pieces[bounds[some + 1] - 1, 4] = f"]]{self._quote}\n"  # JSON spells a name's newlines out
        cells = _filled(len(run.ops), "[]")
        cells[some] = np.array("".join(pieces.reshape(-1).tolist()).split("\n")[:-1], object)
        return cells.tolist()

    def _spellings(self, worded: bool) -> _Spellings:
        name = self._speller.name
        return _Spellings(lambda v: self._quoted(name(v, worded)) if isinstance(v, str) else str(v))

    def _quoted(self, cell: str) -> str:
        needed = "," in cell or '"' in cell
        return f"{self._quote}{self._doubled(cell)}{self._quote}" if needed else cell

    def _doubled(self, text: str) -> str:
        return text.replace('"', '""') if self._quote else text


def _filled(count: int, cell: str) -> Cells:
    cells = np.empty(count, object)
    cells.fill(cell)  # `np.full` would make a string for each
    return cells


def _times(micros: NDArray[np.int64]) -> Any:
    cells, given = _filled(len(micros), ""), np.flatnonzero(micros != NO_TIME)
    whole = micros[given] % 10**6 == 0
    moments = micros.view("datetime64[us]")
    cells[given[whole]] = np.datetime_as_string(moments[given[whole]], "s", "UTC")
    cells[given[~whole]] = np.datetime_as_string(moments[given[~whole]], "us", "UTC")
    return cells.tolist()


def _numbers(values: NDArray[np.int64], spell: Callable[[int], str]) -> Any:
    distinct, which = np.unique(values, return_inverse=True)
    cells = ["" if value == NO_VALUE else spell(value) for value in distinct.tolist()]
    return np.array(cells, object)[which].tolist()
