"""Infers the roles of columns from their contents."""

import re
from collections.abc import Callable, Sequence

from matchstore.errors import InputError
from matchstore.formats.columns.packer import OPS
from matchstore.formats.columns.times import ColumnError, TimeParser
from matchstore.formats.options import Options
from matchstore.formats.tables import column_heuristics, headers
from matchstore.formats.tables.op_detection import are_updates, is_op_column
from matchstore.formats.text.cell_syntax import (
    excerpt,
)
from matchstore.model.ops import OP_NAMES

TIME_OF_DAY = re.compile(r"[0-9]{1,2}:[0-9]{2}\S*(?: ?[AaPp][Mm])?")
_COUNTS = re.compile(r"#\s*[0-9]+\s+[0-9]+\s*")  # DynMatch's first line


def cells_of(rows: Sequence[Sequence[str]], column: int) -> list[str]:
    return [row[column] for row in rows if len(row) > column and row[column]]


def add_unnamed_roles(
    roles: dict[str, int], header: list[str], rows: list[list[str]], warn: Callable[[str], None]
) -> None:
    """Add to `roles` an op column under any heading, and a separate time-of-day column."""
    for column in range(max(map(len, rows), default=0)):
        cells = [cell.lower() for cell in cells_of(rows, column)]
        ops = [cell for cell in cells if cell in headers.OP_WORDS]
        has_word = any(map(str.isalpha, ops))  # a bare + or - may be a signed network's rating
        # A majority is enough, so that a typo is a bad row and does not turn removals into adds.
        mostly = 2 * len(ops) > len(cells) or is_op_column(rows, column, roles)
        if column in roles.values() or "op" in roles or not has_word:
            continue
        if mostly:
            roles["op"] = column
        elif set(cells) <= set(OP_NAMES):
            warn(ignored_ops(header, column))
    folded = [cell.lower() for cell in header]
    if "date" in folded and "time" in folded and roles.get("time") == folded.index("time"):
        times_of_day = cells_of(rows, roles["time"])
        if times_of_day and TIME_OF_DAY.fullmatch(times_of_day[0]):
            roles.update(time=folded.index("date"), time_of_day=roles["time"])


def ignored_ops(header: Sequence[str], column: int) -> str:
    """Return the warning about a column that was given no role although it may contain ops."""
    title, remedy = f"column {column + 1}", "place it with `columns=`"
    if any(header[column : column + 1]):
        title, remedy = f"the column {excerpt(header[column])}", "name it with `op=`"
    return f"{title} was ignored, but may contain ops; if so, {remedy}"


def drop_unreadable_metadata(
    roles: dict[str, int],
    header: Sequence[str],
    rows: Sequence[Sequence[str]],
    options: Options,
    warn: Callable[[str], None],
) -> None:
    """Remove the role of a prefixed column, such as `_op` or `_ts`, if no cell fits the role.

    If an endpoint is prefixed too, or an option requests the column, it keeps its role and its
    cells cause bad rows.
    """
    if any(headers.is_marked(header[roles[end]]) for end in "uv"):
        return
    wants_times = options.time_unit or options.time_format or options.window
    for role in ("op",) if wants_times else ("op", "time"):
        column = roles.get(role, len(header))
        if role in options.names or column >= len(header) or not headers.is_marked(header[column]):
            continue
        cells = cells_of(rows, column)
        if cells and not (
            _has_op(cells) if role == "op" else _has_time(cells, header[column], options)
        ):
            del roles[role]
            warn(
                f"the column {excerpt(header[column])} was ignored, because it contains no "
                f"readable {role}; to use it, name it with `{role}=`"
            )


def _has_op(cells: Sequence[str]) -> bool:
    words = {cell.strip().lower() for cell in cells} - headers.POLICY_OP_WORDS
    return not words.isdisjoint(OPS)


def _has_time(cells: list[str], title: str, options: Options) -> bool:
    try:
        _, row_errors = TimeParser(options, date_heading="date" in title.lower()).read(cells)
    except ColumnError:
        return False
    return len(row_errors) < len(cells)


def roles_by_content(
    rows: list[list[str]],
    comments: list[str],
    options: Options,
    name: str,
    warn: Callable[[str], None],
) -> dict[str, int]:
    """Return the roles in a table without a header: a log, an update list or an edge list."""
    first = rows[0] if rows else []
    if _starts_log(first):
        roles = {"op": 1, "u": 2, "v": 3} | ({"time": 4} if len(first) > 4 else {})
        weighted = _has_effects(first) and max(map(len, rows)) > 7
        roles |= {"weight": 7, "capacity": 8} if weighted else {}
        # A followed log gains this column at its first minimum, which may come after the sample.
        if weighted and all(row[1] == "join" for row in rows if any(row[9:10])):
            roles["minimum"] = 9
        return roles
    wide = [row for row in rows if len(row) > 2]
    if options.format != "edges":
        ops = [row[0].lower() in headers.OP_WORDS for row in wide]
        counted = any(map(_COUNTS.fullmatch, comments)) or ".seq" in name.lower()[-8:]
        if (
            options.format == "updates"
            or (len(first) > 2 and (ops[0] or (counted and first[0] in ("0", "1"))))
            or 2 * sum(ops) > len(rows)
            or are_updates(rows)
        ):
            return {"op": 0, "u": 1, "v": 2}
        check_headerless_columns(rows, name, bool(options.weight) and len(first) == 3, warn)
    roles = {"u": 0, "v": 1}
    add_unnamed_roles(roles, [], rows, warn)
    return roles


def _starts_log(row: list[str]) -> bool:
    if len(row) < 4 or not row[0].isdigit():
        return False
    return row[1] in ("add", "remove") or (_has_effects(row) and row[1] in OP_NAMES)


def _has_effects(row: list[str]) -> bool:
    """Return whether the row has the `matched` and `unmatched` fields of a log."""
    return len(row) > 6 and row[5].startswith("[") and row[6].startswith("[")


def check_headerless_columns(
    rows: Sequence[Sequence[str]], name: str, weighted: bool, warn: Callable[[str], None]
) -> None:
    """Reject or warn about headerless rows whose first two columns may not be the endpoints."""
    if not rows or min(map(len, rows)) < 3:
        return
    if all(headers.DATE.fullmatch(row[0]) for row in rows):
        problem = (
            "starts each row with a date; place the columns with an option such as "
            '`columns="time,u,v"`'
        )
    elif all(row[1] in headers.ARROWS for row in rows):
        problem = f'has {excerpt(rows[0][1])} between its names; skip it with `columns="u,_,v"`'
    elif not weighted and column_heuristics.time_comes_first(
        *([row[i] for row in rows] for i in range(3))
    ):
        problem = (
            'seems to start each row with a time; specify `columns="time,u,v"`, or '
            '`columns="u,v"` if that is a vertex'
        )
        if not column_heuristics.cannot_be_ids(cells_of(rows, 0)):
            warn(f"its first column was read as an endpoint, but the file {problem}")
            return
    elif _toggles_edges(rows):
        problem = (
            "may contain updates, with 1 to add and 0 to remove, or edges with weights; specify "
            '`columns="op,u,v"` or `columns="u,v"`'
        )
    else:
        return
    raise InputError(f"{name} {problem}.", code="ambiguous_input")


def _toggles_edges(rows: Sequence[Sequence[str]]) -> bool:
    """Return whether the first column has only 1 and 0, with a 0 that undoes a 1."""
    if any(row[0] not in ("0", "1") for row in rows) or rows[0][0] == "0":
        return False
    added = {frozenset(row[1:3]) for row in rows if row[0] == "1"}
    return any(frozenset(row[1:3]) in added for row in rows if row[0] == "0")
