"""Parses a table with named and typed columns, independently of the library that stores it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from matchstore.errors import InputError
from matchstore.formats.columns.packer import OPS
from matchstore.formats.options import Options
from matchstore.formats.parsed import CellRules, Column, Opaque, Parsed, Rows, cell
from matchstore.formats.tables import headers
from matchstore.formats.tables.ambiguity import check_list_cells, check_positional_endpoints
from matchstore.formats.tables.choice_columns import warn_if_choices
from matchstore.formats.tables.conflicts import marks_conflicts, warn_of_unread_conflicts
from matchstore.formats.tables.layout import describe_roles, has_date_heading
from matchstore.formats.tables.op_detection import is_op_column
from matchstore.formats.tables.roles import (
    add_unnamed_roles,
    cells_of,
    drop_unreadable_metadata,
    ignored_ops,
)
from matchstore.formats.tables.selection import blanked, ignored_places, roles_by_heading
from matchstore.formats.tables.stream_checks import check_shared_ids, names_two_kinds
from matchstore.formats.tables.value_columns import (
    add_value_roles,
    edge_rows,
    needed_width,
    op_specific_roles,
    wanted_names,
    weight_heading,
)
from matchstore.model.ops import ADD
from matchstore.model.vertices import INT64_MAX

ROWS_PER_BATCH = 1 << 16


@dataclass(frozen=True)
class TypedTable:
    """The interface through which DataFrames, Parquet and Arrow data are read."""

    name: str
    kind: str  # the description for the note to the user
    header: list[str]
    numeric: list[bool]  # for each column
    top: Callable[[], list[NDArray[Any]]]  # returns the first rows of every column
    # Takes the column of each role and yields batches of values by role. An empty batch signals a
    # pause.
    row_batches: Callable[[dict[str, int]], Iterator[dict[str, NDArray[Any]]]]


def parse_typed(table: TypedTable, options: Options, warn: Callable[[str], None]) -> Parsed:
    written, table = (
        table.header,
        _without(ignored_places(table.header, options, table.name), table),
    )
    header = table.header
    roles = _roles(table, options, warn)
    is_log = headers.is_log(header)
    specific = op_specific_roles(roles, header, options)
    explained = _without_edge_values(table, roles, specific) if specific and not is_log else []
    unused = tuple(
        header[column]
        for column in range(options.placed_columns, 0 if is_log else len(header))
        if column not in (*roles.values(), *explained)
        and header[column].casefold() not in headers.ROW_NUMBERS
        and table.numeric[column]
    )
    roles |= specific

    def row_batches() -> Iterator[Rows]:
        start = 0
        for arrays in table.row_batches(roles):
            rows = _rows(arrays, start) if arrays else Rows(str)
            rows.keep_order, rows.unused_numbers = is_log, unused
            start += len(rows.lines)
            yield rows

    sides = headers.declared_sides(header, roles)
    skip_id_check = sides or not options.may_need_sides or not names_two_kinds(header, roles)
    return Parsed(
        f"{table.kind}; {describe_roles(roles, written, len(header))}",
        CellRules(
            sides,
            date_heading=has_date_heading(roles, header),
            conflict_ops="op" in options.names
            and marks_conflicts(header, _top_rows(table), roles["op"]),
            weight_heading=weight_heading(roles, header),
            unit="position",
        ),
        row_batches() if skip_id_check else check_shared_ids(row_batches(), header, roles, warn),
        has_headings=True,
    )


def _without(ignored: set[int], table: TypedTable) -> TypedTable:
    def top() -> list[NDArray[Any]]:
        return [np.full(len(c), "") if i in ignored else c for i, c in enumerate(table.top())]

    return replace(table, header=blanked(table.header, ignored), top=top)


def _without_edge_values(
    table: TypedTable, roles: dict[str, int], specific: dict[str, int]
) -> list[int]:
    """Return the `specific` columns that only joins and inertias fill, in the first rows."""
    rows = _top_rows(table)
    edges = edge_rows(rows, roles)
    return [c for c in specific.values() if cells_of(rows, c) and not cells_of(edges, c)]


def _top_rows(table: TypedTable) -> list[list[str]]:
    tops = (map(_cell_text, top) for top in table.top())
    return list(map(list, zip(*tops, strict=True)))


def index_has_endpoints(
    index: Sequence[str],
    header: Sequence[str],
    fractions: bool,
    options: Options,
    warn: Callable[[str], None],
) -> bool:
    """Return whether a named pandas index contains the endpoints.

    `fractions` says that one of the first two ordinary columns contains floats.
    """
    wanted = {name.strip().casefold() for name in wanted_names(options).values()}
    if wanted & {level.casefold() for level in index}:
        return True
    if headers.identifies_endpoints(header) or {"u", "v"} <= options.names.keys():
        return False
    if headers.identifies_endpoints(index) or headers.names_both_endpoints([*index, *header]):
        return True
    if len(index) < 2:
        return False
    if len(header) < 2 or fractions or any(map(headers.is_measure, header[:2])):
        return True
    warn(
        "its first columns were read as the endpoints; if its index contains them, call "
        "reset_index()"
    )
    return False


def _roles(table: TypedTable, options: Options, warn: Callable[[str], None]) -> dict[str, int]:
    name, header, width = table.name, table.header, len(table.header)
    if width < (needed_width(options.positions) if options.positions else 2):
        raise InputError(
            f"{name} has too few columns, {width}; give it one for each endpoint of an edge, and "
            "for each role in `columns=`."
        )
    roles = dict(options.positions) or roles_by_heading(header, options, name)
    rows: list[list[str]] = []
    if not options.positions and (width > len(roles) or any(map(headers.is_marked, header))):
        rows = _top_rows(table)
        drop_unreadable_metadata(roles, header, rows, options, warn)
        has_named_op = "op" in roles
        add_unnamed_roles(roles, header, rows, warn)
        if not has_named_op and "op" in roles and _is_status(rows, roles):
            warn(ignored_ops(header, roles.pop("op")))
    add_value_roles(roles, header, width, options, name)
    if options.weight and roles["weight"] >= width:
        raise InputError(f"{name} ends before the column of weights; check `columns=`.")
    if rows and not {"u", "v"} & options.names.keys() and not all(map(str.isdigit, header)):
        check_positional_endpoints(header, rows, roles, name, warn)
    if rows and not ("v" in options.names or options.weight):
        warn_if_choices(header, rows, roles, warn)
    warn_of_unread_conflicts(header, rows, roles, options, warn)
    if not table.numeric[roles["v"]]:
        check_list_cells(header, rows or _top_rows(table), roles, options, warn)
    return {role: column for role, column in roles.items() if column < width}


def _is_status(rows: list[list[str]], roles: dict[str, int]) -> bool:
    """Return whether the op column has statuses like "added" and "pending", and no removal."""
    words = {cell.strip().lower() for cell in cells_of(rows, roles["op"])}
    known = (words & OPS.keys()) - headers.POLICY_OP_WORDS
    only_adds = all(OPS[word] == ADD for word in known)
    return known != words and only_adds and not is_op_column(rows, roles["op"], roles)


def _cell_text(value: object) -> str:
    return "" if cell(value) == "" else str(value)


def _rows(arrays: dict[str, NDArray[Any]], start: int) -> Rows:
    def text_of(row: int) -> str:
        return ", ".join(str(values[row - start]) for values in arrays.values())

    columns = {role: _column(values, role) for role, values in arrays.items()}
    if columns.pop("time_of_day", None) is not None:
        days = arrays["time"]
        days = days.astype("datetime64[D]").astype(object) if days.dtype.kind == "M" else days
        pairs = zip(map(_cell_text, days), map(_cell_text, arrays["time_of_day"]), strict=True)
        columns["time"] = [f"{day.strip()} {time_of_day.strip()}" for day, time_of_day in pairs]
    return Rows(text_of, range(start, start + len(arrays["u"])), columns)


def _column(values: NDArray[Any], role: str) -> Column:
    kind = values.dtype.kind
    if role in ("weight", "inertia") and kind == "f":
        return values
    if kind == "i" or (kind == "u" and values.max() <= INT64_MAX):
        return values.astype(np.int64)
    if kind in "mM" and role == "time":  # like a number of seconds, a duration counts from 1970
        unit = "ns" if np.datetime_data(values.dtype)[0] == "ns" else "us"
        return values.astype(f"{kind}8[{unit}]").view(f"M8[{unit}]")
    if kind in "mM":
        return list(map(Opaque, values))  # `tolist` would turn some time units into integers
    cells: list[Any] = values.tolist()
    return cells if set(map(type, cells)) <= {str, int} else list(map(cell, cells))
