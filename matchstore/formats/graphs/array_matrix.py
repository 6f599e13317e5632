"""Parses a matrix of numbers in an array or a typed table, without a loop over its cells."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from matchstore.errors import InputError
from matchstore.formats.graphs.declarations import SIDES, UNUSED_WEIGHTS
from matchstore.formats.graphs.matrix_labels import MatrixLabels
from matchstore.formats.options import Options
from matchstore.formats.parsed import CellRules, Column, Parsed, Rows, cell, cell_text
from matchstore.formats.tables import headers
from matchstore.formats.tables.layout import SAMPLE_ROWS
from matchstore.formats.tables.typed import ROWS_PER_BATCH, TypedTable
from matchstore.formats.text.cell_syntax import excerpt, is_number
from matchstore.model.values import as_float64

ARRAY_NAME = "The array"

Array = NDArray[Any]


def is_sparse(value: object) -> bool:
    return hasattr(type(value), "tocoo")


def is_array(value: object) -> bool:
    """Return whether this is a numpy array, a scipy sparse matrix or a list of rows."""
    is_nested = isinstance(value, list) and bool(value) and isinstance(value[0], list | tuple)
    return is_nested or isinstance(value, np.ndarray) or is_sparse(value)


def parse_array(matrix: Any, options: Options) -> Parsed:
    """Rows are the left side and columns the right, both numbered from 0."""
    if options.format != "matrix" or options.positions or options.names or options.header:
        raise InputError(
            'An array is read only as a matrix without labels; add `format="matrix"` and select no '
            "columns, or pass rows of edges to `add_edges`.",
            code="invalid_option",
        )
    try:
        stored = matrix.tocoo(copy=True) if is_sparse(matrix) else None
        values = _numbers(matrix if stored is None else stored.data)
    except (TypeError, ValueError):
        raise InputError(
            "The array has rows of different lengths, or cells that are not numbers; put NaN where "
            "there is no edge."
        ) from None
    if len(shape := values.shape if stored is None else stored.shape) != 2:
        raise InputError(f"The array has shape {shape}; give a matrix of rows and columns.")
    if stored is None:
        rows, columns = np.nonzero(is_edge := _are_edges(values, options))
        values = values[is_edge]
    else:
        stored.sum_duplicates()
        is_edge = _are_edges(values := _numbers(stored.data), options)
        rows, columns, values = stored.row[is_edge], stored.col[is_edge], values[is_edge]
    return Parsed(
        f"a matrix of {shape[1]:,} columns",
        CellRules(SIDES, sides_assumed=True, several_edges=True, unit="entry"),
        _edges(rows.astype(np.int64), columns.astype(np.int64), values, options),
    )


def _numbers(cells: Any) -> Array:
    """Convert cells to floats, with NaN for one that is masked, null or False."""
    array = np.asarray(cells)
    if array.dtype.kind not in "biufO":
        raise TypeError
    if array.dtype.kind == "O":
        numbers = (np.nan if cell(value) == "" else float(value) for value in array.flat)
        array = np.fromiter(numbers, np.float64, array.size).reshape(array.shape)
    floats = np.where(array, 1.0, np.nan) if array.dtype.kind == "b" else as_float64(array)
    return np.where(cells.mask, np.nan, floats) if hasattr(cells, "mask") else floats


def _are_edges(values: Array, options: Options) -> NDArray[np.bool_]:
    is_edge: NDArray[np.bool_] = np.isfinite(values)
    if not options.weight:
        return np.logical_and(is_edge, values)
    for key, test in ("", np.isnan), ("inf", np.isposinf), ("-inf", np.isneginf):
        if key in options.weight_map:
            is_edge |= test(values)
    return is_edge


def _edges(u: Array, v: Array, values: Array, options: Options, first: int = 0) -> Iterator[Rows]:
    """Yield an edge for each value, numbered from `first`. An endpoint is an integer or a label."""

    def text_of(number: int) -> str:
        return f"row {u[number - first]}, column {v[number - first]}"

    unused = () if options.weight or (values == 1).all() else UNUSED_WEIGHTS
    for start in range(0, len(values), ROWS_PER_BATCH):
        part = slice(start, start + ROWS_PER_BATCH)
        columns: dict[str, Column] = {
            role: ends[part].tolist() if ends.dtype.kind == "O" else ends[part]
            for role, ends in (("u", u), ("v", v))
        }
        if options.weight:
            columns["weight"] = values[part]
        lines = range(first, first + len(values))[part]
        yield Rows(text_of, lines, columns, unused_numbers=unused)


def has_default_headings(header: Sequence[str]) -> bool:
    """Return whether the columns have the names that pandas or polars gives those of an array."""
    return all(title.removeprefix("column_") == str(c) for c, title in enumerate(header))


def starts_with_labels(table: TypedTable, options: Options, warn: Callable[[str], None]) -> bool:
    """Return whether a typed matrix has its rows' labels in a column, rather than none."""
    if options.names or options.header is False or not table.header:
        return options.header is not False
    cells = list(map(cell_text, table.top()[0]))
    if not all(is_number(text) or text in ("", "inf", "-inf") for text in cells):
        return True
    title, *others = table.header
    if has_default_headings(table.header):
        return False
    if title.casefold() in headers.ROW_NUMBERS or headers.is_party(title) or headers.is_id(title):
        return True
    is_series = headers.stem(title) in map(headers.stem, others[:1])
    if is_series or len(set(cells)) < len(cells) or not all(map(str.isdigit, cells)):
        return False
    warn(
        f"the column {excerpt(title)} was read as the labels of the rows; confirm that with "
        f"`source={title!r}`, or else add a column of labels"
    )
    return True


def with_row_numbers(table: TypedTable) -> TypedTable:
    """Return the table with a first column that numbers its rows from 0, as an array's are."""

    def top() -> list[Array]:
        return [np.arange(len(columns[0])), *columns] if (columns := table.top()) else []

    def row_batches(roles: dict[str, int]) -> Iterator[dict[str, Array]]:
        start = 0
        for arrays in table.row_batches({r: max(0, column - 1) for r, column in roles.items()}):
            numbers = np.arange(start, start := start + len(arrays.get("u", ())))
            yield {role: values if roles[role] else numbers for role, values in arrays.items()}

    header = table.header
    if has_default_headings(header):
        header = list(map(str, range(len(header))))
    return replace(
        table,
        header=["", *header],
        numeric=[True, *table.numeric],
        top=top,
        row_batches=row_batches,
    )


def _as_vertices(labels: list[str]) -> Array:
    """Return the labels as integers if they all are, since those need no hashing."""
    are_integers = all(re.fullmatch("0|[1-9][0-9]{0,17}", label) for label in labels)
    return np.array(list(map(int, labels)), np.int64) if are_integers else np.array(labels, object)


def parse_numeric_table(table: TypedTable, labels: MatrixLabels, options: Options) -> Parsed:
    """Parse a typed matrix whose columns of cells are all numeric."""
    labels.check_columns(table.name)
    titles = _as_vertices(list(labels.columns.values()))

    def row_batches() -> Iterator[Rows]:
        first = 0
        for arrays in table.row_batches(
            {"u": labels.label_column} | {str(c): c for c in labels.columns}
        ):
            if not arrays:
                yield Rows(str)
                continue
            names = list(map(cell_text, arrays.pop("u")))
            values = np.column_stack(list(map(_numbers, arrays.values())))
            is_edge = _are_edges(values, options)
            is_edge[[not labels.keeps_row(name) for name in names]] = False
            rows, columns = np.nonzero(is_edge)
            yield from _edges(
                _as_vertices(names)[rows], titles[columns], values[is_edge], options, first
            )
            first += len(rows)

    top = list(map(cell_text, table.top()[labels.label_column]))
    return Parsed(
        f"a matrix of {len(titles):,} columns",
        CellRules(labels.sides(top, len(top) < SAMPLE_ROWS), several_edges=True, unit="entry"),
        labels.checked(row_batches()),
        has_headings=True,
    )
