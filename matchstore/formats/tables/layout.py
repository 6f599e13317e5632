"""Infers a table's layout from its first rows: the header, the roles and the width."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from matchstore.errors import InputError
from matchstore.formats.options import Options
from matchstore.formats.tables import headers
from matchstore.formats.tables.delimiters import (
    SPACE,
    BrokenQuoteError,
    is_data,
    split_record,
)
from matchstore.formats.tables.header_row import chosen_comment, commented_header, header_position
from matchstore.formats.tables.op_detection import is_bare_update_list
from matchstore.formats.tables.roles import (
    add_unnamed_roles,
    cells_of,
    drop_unreadable_metadata,
    roles_by_content,
)
from matchstore.formats.tables.selection import blanked, ignored_places, roles_by_heading
from matchstore.formats.tables.short_forms import (
    is_short_inertia,
    is_short_join,
    starts_with_op_u_v,
)
from matchstore.formats.tables.value_columns import (
    add_value_roles,
    needed_width,
    op_specific_roles,
    unused_numbers,
    wanted_names,
)
from matchstore.formats.text.cell_syntax import (
    FLOAT_ID,
    INTEGER,
    MISSING,
    IdType,
    excerpt,
    is_number,
    may_be_integer,
)
from matchstore.formats.text.lines import Block

SAMPLE_ROWS = 200

_DELIMITER_NAMES = {SPACE: "spaces", "\t": "tabs", ",": "commas", ";": "semicolons"}
_ROW_NAME = re.compile(r'"[0-9]+"\s')


@dataclass(frozen=True)
class Layout:
    """The structure of a delimited table."""

    delimiter: str
    start: int  # the first line that may contain data
    roles: dict[str, int]  # the column index of each role, including time_of_day
    width: int  # the number of fields in an ordinary row
    header: Sequence[str] = ()
    headings: Sequence[str] = ()  # the header, with the ignored columns empty
    ids: tuple[IdType, IdType] = ("names", "names")
    is_log: bool = False
    closed: bool = False  # the header covers every column, so a wider row is a bad row
    unused_numbers: tuple[str, ...] = ()
    rows: Sequence[Sequence[str]] = ()  # a sample of the rows below the header

    def describe(self, delimiter_name: str | None = None) -> str:
        delimiter_name = delimiter_name or _DELIMITER_NAMES.get(
            self.delimiter, excerpt(self.delimiter)
        )
        top = "a header" if self.header else "no header"
        if self.header and self.start > 2:
            top += f" that ends on line {self.start - 1}"
        return (
            f"{delimiter_name} between fields, {top}; "
            f"{describe_roles(self.roles, self.header, self.width)}"
        )


def has_date_heading(roles: dict[str, int], header: Sequence[str]) -> bool:
    return any("date" in word.lower() for word in header[roles.get("time", len(header)) :][:1])


def describe_roles(roles: dict[str, int], header: Sequence[str], width: int) -> str:
    def title(column: int) -> str:
        named = column < len(header) and header[column]
        return excerpt(header[column]) if named else f"column {column + 1}"

    # The edges' weights are still ignored where an inertia is read from their column.
    roles = {r: c for r, c in roles.items() if r != "inertia" and (r != "minimum" or c < width)}
    used = sorted(roles, key=roles.__getitem__)
    text = ", ".join(f"{role.replace('_', ' ')} is {title(roles[role])}" for role in used)
    ignored = [title(column) for column in range(width) if column not in roles.values()]
    if len(ignored) > 8:
        ignored[8:] = [f"{len(ignored) - 8} more"]
    if ignored:
        text += f"; ignored {', '.join(ignored)}"
        text += "" if header else " (`columns=` gives columns a role)"
    return text


def sample(head: Block, delimiter: str) -> dict[int, list[str]]:
    """Return the first non-empty records, keyed by line number."""
    records: dict[int, list[str]] = {}
    position = 0
    while position < len(head.lines) and len(records) < SAMPLE_ROWS:
        count = 1
        if is_data(head.lines[position]):
            try:
                fields, count = split_record(head.lines, position, delimiter)
            except BrokenQuoteError:
                fields = []
            if any(fields):
                records[head.first + position] = fields
        position += count
    return records


def find_layout(
    head: Block, delimiter: str, options: Options, name: str, warn: Callable[[str], None]
) -> Layout:
    """Infer the layout of an edge list, an update list or a log, with or without a header.

    Raises `InputError` if the header or the roles are ambiguous.
    """
    written, start, rows, comments = _split_head(head, delimiter, options, name)
    ignored = ignored_places(written, options, name)
    header, *rows = (blanked(row, ignored) for row in (written, *rows))
    is_log = headers.is_log(header)
    if options.positions:
        roles = dict(options.positions)
    elif header and (len(header) > 1 or options.names) and not all(map(is_number, header)):
        roles = roles_by_heading(header, options, name)
        drop_unreadable_metadata(roles, header, rows, options, warn)
        add_unnamed_roles(roles, header, rows, warn)
    elif options.names:
        raise InputError(
            f"{name} has no header to select columns from; use `columns=` instead.",
            code="invalid_option",
        )
    else:
        roles = roles_by_content(rows, comments, options, name, warn)
        is_log = roles.get("op") == 1
    regular = _without_short_forms(rows) if starts_with_op_u_v(roles) else rows
    widths = Counter(sorted(map(len, regular)))
    width = widths.most_common(1)[0][0] if regular else len(header)
    closed = headers.names_both_endpoints(header) or (len(header) == width and bool(header))
    closed = closed and not options.positions
    width = max(len(header) if closed else width, needed_width(roles))
    if options.weight and all(map(is_number, header)):
        # Without a header, the rows that add an edge are one field wider than those that remove.
        ends = max(roles["u"], roles["v"])
        width = max(width, min(max(widths, default=0), ends + 2))
    if (regular or header) and not (is_log and not header):
        add_value_roles(roles, [] if all(map(is_number, header)) else header, width, options, name)
    if options.weight and delimiter == "," and roles.get("weight") == width - 1:
        closed = True  # otherwise an unquoted 0,5 would be read as the weight 0
    return Layout(
        delimiter=delimiter,
        start=start,
        roles=roles | op_specific_roles(roles, header, options),
        width=width,
        header=written,
        headings=header,
        ids=id_types(regular, roles),
        is_log=is_log,
        closed=closed,
        rows=rows,
        unused_numbers=() if is_log else unused_numbers(roles, header, rows, options),
    )


def _without_short_forms(rows: list[list[str]]) -> list[list[str]]:
    """Drop the numbers of short rows, which say nothing about the columns that they fall in."""
    return [
        [*row[:2], ""] if is_short_join(row) and row[1] != row[2] else row
        for row in rows
        if not is_short_inertia(row)
    ]


def line_after(number: int, fields: Sequence[str]) -> int:
    """Return the line below the record that starts at a line. Quoted fields may span several."""
    return number + 1 + sum(field.count("\n") for field in fields)


def _split_head(
    head: Block, delimiter: str, options: Options, name: str
) -> tuple[list[str], int, list[list[str]], list[str]]:
    """Return the header, the first data line, the sampled rows and the leading comments."""
    records = sample(head, delimiter)
    numbers, rows = list(records), list(records.values())
    comments = head.lines[: numbers[0] - head.first] if numbers else []
    comments = [line for line in comments if line.strip() and not is_data(line)]
    header: list[str] = []
    start = head.first
    chosen = chosen_comment(comments[-1], delimiter, options) if comments and rows else []
    if chosen and len(chosen) == len(rows[0]) and _lacks_header(rows, options):
        header = chosen
    elif (
        not is_bare_update_list(rows, options)
        and (top := header_position(rows, delimiter, options, name)) is not None
    ):
        header = rows[top]
        start = line_after(numbers[top], header)
        rows = [row for row in rows[top + 1 :] if row != header]
        if (
            rows
            and all(len(row) == len(header) + 1 for row in rows)
            and _ROW_NAME.match(head.line(numbers[-1]))
        ):
            header = ["", *header]  # R's write.table gives its row numbers no heading
    elif comments and rows and options.header is None:
        header = commented_header(comments[-1], len(rows[0]), options)
    return header, start, rows, comments


def _lacks_header(rows: list[list[str]], options: Options) -> bool:
    """Return whether the first row lacks the headings that the options ask for."""
    wanted = {name.strip().casefold() for name in wanted_names(options).values()}
    top = {cell.casefold() for cell in rows[0]}
    return (
        options.header is not False
        and not wanted <= top
        and not headers.names_both_endpoints(rows[0])
    )


def id_types(rows: list[list[str]], roles: dict[str, int]) -> tuple[IdType, IdType]:
    """Return the type of each endpoint column. In a column of integers, 7.0 means 7."""
    u, v = cells_of(rows, roles["u"]), cells_of(rows, roles["v"])

    def kind(cells: list[str]) -> IdType:
        present = [cell for cell in cells if cell not in MISSING]
        if 2 * len(present) <= len(cells) or not all(map(may_be_integer, present)):
            return "names"
        if any(map(INTEGER.fullmatch, present)):
            return "integers"
        return "floats" if all(map(FLOAT_ID.fullmatch, present)) else "names"

    if any(is_number(cell) and not may_be_integer(cell) for cell in u + v):
        return "names", "names"  # if either column contains 1.5, then 1.0 is a name too
    return kind(u), kind(v)
