"""Parses a list of vertices, with a name and an optional capacity and minimum in each row."""

import re
from collections.abc import Iterator

from matchstore.errors import InputError
from matchstore.formats.parsed import CellRules, Document, Parsed, Rows
from matchstore.formats.tables import headers
from matchstore.formats.tables.ambiguity import warn_if_total
from matchstore.formats.tables.delimiters import SPACE, TITLE_ROWS, looks_like_json
from matchstore.formats.tables.layout import Layout, id_types, line_after, sample
from matchstore.formats.tables.parser import TableParser
from matchstore.formats.tables.roles import cells_of
from matchstore.formats.tables.selection import blanked, ignored_places
from matchstore.formats.tables.short_forms import is_remark
from matchstore.formats.text.cell_syntax import MISSING, excerpt, is_number

_NAME = re.compile(r"(?:\w+[_ ])?(?:name|id|vertex|vertices|node)s?", re.IGNORECASE)
_CAPACITY = re.compile(r"capacity|cap|seats|slots|quota", re.IGNORECASE)
_BOUNDS = {
    **dict.fromkeys(("min", "minimum", "least", "lower"), "minimum"),
    **dict.fromkeys(("max", "maximum", "most", "upper"), "capacity"),
}
# The words that may accompany a bound, as in `min_load` and `at least`. `min_age` is no load.
_LOADS = {"load", "loads", "size", "capacity", "cap", "seats", "slots", "quota", "places", "count"}
_LOADS |= {"papers", "reviews", "students", "members", "jobs", "tasks", "shifts", "assignments"}
_LOADS |= {"pairs", "partners", "matches", "at", "bound", "limit", "group", "team", "class"}
_UNHEADED_ROLES = {"u": 0, "v": 0, "capacity": 1, "minimum": 2}
_QUOTED = re.compile(r'"[^"]*"')


def vertex_list(document: Document, lines: list[str]) -> Parsed:
    if looks_like_json(lines[0]):
        raise InputError(
            f"{document.name} looks like JSON; give one name per row, with an optional capacity "
            "and minimum.",
            code="unsupported_format",
        )
    delimiter = document.options.delimiter or _delimiter(lines)
    records = sample(document.head, delimiter)
    rows = list(records.values())
    options, name = document.options, document.name
    top = _header_position(rows, True if options.names or options.ignore else options.header)
    written = [] if top is None else rows[top]
    start = document.head.first
    if top is not None:
        start = line_after(list(records)[top], written)
    ignored = ignored_places(written, options, name)
    header, *rows = (
        blanked(row, ignored) for row in (written, *rows[0 if top is None else top + 1 :])
    )
    roles = options.positions or (
        _roles(header, rows, ignored, document) if header else _UNHEADED_ROLES
    )
    widest = max(map(len, rows), default=1)
    width = len(header) or (
        max(widest, options.placed_columns) if options.positions else min(3, widest)
    )
    layout = Layout(delimiter, start, roles, width, written, closed=True)

    def row_batches() -> Iterator[Rows]:
        for row_batch in TableParser(layout, document.note).row_batches(document.blocks):
            row_batch.columns["op"] = ["join"] * len(row_batch.lines)
            if not header and "minimum" in row_batch.columns:
                cells = map(str, row_batch.columns["minimum"])
                row_batch.columns["minimum"] = ["" if is_remark(c.strip()) else c for c in cells]
            _refuse_not_applicable(row_batch)
            for last in row_batch.columns.get("u", [])[-1:]:
                warn_if_total(str(last), document.warn)
                if last == "```":
                    document.warn("'```' was read as a vertex; delete it if it is a Markdown fence")
            yield row_batch

    heading = "".join(header[roles["u"] :][:1])
    rules = CellRules(
        escapes=True, ids=id_types(rows, roles), side_names=headers.side_names(heading)
    )
    return Parsed("a list of vertices", rules, row_batches(), has_headings=True)


def _refuse_not_applicable(rows: Rows) -> None:
    """Make `n/a` a bad row. Unlike the nulls that programs write, it may well mean 0."""
    for role in sorted(rows.columns.keys() & {"capacity", "minimum"}):
        reason = f"The {role} n/a is not a number; write one, or leave it empty for the default."
        cells = zip(rows.lines, map(str, rows.columns[role]), strict=True)
        rows.row_errors += [(line, reason) for line, cell in cells if cell.strip().lower() == "n/a"]


def _bound(heading: str) -> tuple[str, frozenset[str]] | None:
    """Return the role and the other words of a heading such as `Min size` or `loadMax`."""
    words = re.findall(r"[^\W_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", heading).lower())
    found = [word for word in words if word in _BOUNDS]
    return (_BOUNDS[found[0]], frozenset(words) - {found[0]}) if len(found) == 1 else None


def _named_bounds(header: list[str]) -> dict[str, int]:
    """Return the columns that the header names as the capacity and as the minimum."""
    bounds = {column: bound for column, cell in enumerate(header) if (bound := _bound(cell))}
    exact = [column for column, cell in enumerate(header) if _CAPACITY.fullmatch(cell)]
    roles = {"capacity": exact[0]} if exact else {}
    # `min talks` and `max talks` explain each other, unless the capacity is something else.
    paired = {
        words
        for _, words in ([] if exact else bounds.values())
        if {("minimum", words), ("capacity", words)} <= set(bounds.values())
    }
    for column, (role, words) in sorted(bounds.items(), key=lambda item: not item[1][1] <= _LOADS):
        if words <= _LOADS or words in paired:
            roles.setdefault(role, column)
    return roles


def _roles(
    header: list[str], rows: list[list[str]], ignored: set[int], document: Document
) -> dict[str, int]:
    """Return the columns of a list with a header, or raise `InputError` if they are ambiguous."""
    roles = _named_bounds(header)
    others = [i for i in range(len(header)) if i not in (*roles.values(), *ignored)]
    if not others:
        raise InputError(
            f"{document.name} has no names beside its other columns; add a column of names."
        )
    named = (i for i, cell in enumerate(header) if roles and _NAME.fullmatch(cell))
    chosen = headers.chosen_columns(header, document.options.names, document.name)
    name = chosen.get("u", next(named, others[0]))
    unused = [i for i in others if i != name and i < len(header) and header[i]]
    has_numbers = any(is_number(cell) for i in unused for cell in cells_of(rows, i))
    if "capacity" not in roles and (has_numbers if roles else sum(map(bool, header)) > 2):
        raise InputError(
            f"{document.name} has more columns than a name and a capacity; name the column of "
            "capacities 'capacity' and any column of minimums 'minimum', or place them with an "
            'option such as `columns="name,_,capacity"`.',
            code="ambiguous_input",
        )
    roles = roles or {
        "capacity": next(iter(unused or [i for i in others if i != name]), len(header))
    }
    for column in unused if "minimum" not in roles else ():
        if (bound := _bound(header[column])) and bound[0] == "minimum":
            fate = "read as the capacity" if column == roles["capacity"] else "ignored"
            document.warn(
                f"the column {excerpt(header[column])} was {fate}; if it contains minimum loads, "
                "name it 'minimum'"
            )
    return {"u": name, "v": name} | roles


def _names_a_bound(row: list[str]) -> bool:
    """Return whether a row is a header with a bound. `Max,3` and `Min,` are people."""
    filled = [cell for cell in row if cell and cell not in MISSING]
    return len(filled) > 1 and not any(map(is_number, filled)) and bool(_named_bounds(row))


def _delimiter(lines: list[str]) -> str:
    """Choose the delimiter. Spaces count only if a number always follows: `Ann Lee` is one name."""
    bare = [_QUOTED.sub("q", line) for line in lines]
    counts = {delimiter: sum(delimiter in line for line in bare) for delimiter in "\t;,|"}
    if any(counts.values()):
        return max(counts, key=counts.__getitem__)
    rows = [line.split() for line in bare]
    if len(rows[0]) == 2 and _CAPACITY.fullmatch(rows[0][1]):
        return SPACE
    if len(rows[0]) <= 3 and _names_a_bound(rows[0]) and any(len(row) > 1 for row in rows[1:]):
        rows = rows[1:]  # above names alone, `Lee Min` is one of them
    numbered = all(len(row) <= 3 and all(map(is_number, row[1:])) for row in rows)
    return SPACE if numbered else "\t"


def _header_position(rows: list[list[str]], header: bool | None) -> int | None:
    if header is False or not rows:
        return None
    for position, row in enumerate(rows[:TITLE_ROWS]):
        if (len(row) > 1 and any(map(_CAPACITY.fullmatch, row))) or _names_a_bound(row):
            return position
        if any(map(is_number, row)):
            break
    first, below = rows[0], rows[1:]
    if header:
        return 0
    if any(map(is_number, first)):
        return None
    column = 1 if any(first[1:2]) else 0
    cells = [cell for row in below for cell in row[column : column + 1] if cell]
    over_numbers = len(cells) > 1 - column and all(map(is_number, cells))
    # Among names such as ann_id and bob_id, the first is not a heading.
    alone = _NAME.fullmatch(first[0]) and not any(_NAME.fullmatch(row[0]) for row in below)
    return 0 if over_numbers or alone else None
