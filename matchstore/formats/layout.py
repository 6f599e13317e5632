"""Working out a table's shape from its first rows: header, roles and width."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from matchstore.errors import InputError
from matchstore.formats import headers
from matchstore.formats.fields import SPACE, TITLE_ROWS, BrokenQuoteError, is_data, split_record
from matchstore.formats.options import Options
from matchstore.formats.spelling import (
    FLOAT_ID,
    INTEGER,
    MISSING,
    Ids,
    excerpt,
    is_number,
    may_be_integer,
)
from matchstore.formats.text import Block

SAMPLE_ROWS = 200
TIME_OF_DAY = re.compile(r"[0-9]{1,2}:[0-9]{2}\S*(?: ?[AaPp][Mm])?")

_DELIMITER_NAMES = {SPACE: "spaces", "\t": "tabs", ",": "commas", ";": "semicolons"}
_ROW_NAME = re.compile(r'"[0-9]+"\s')
_COUNTS = re.compile(r"#\s*[0-9]+\s+[0-9]+\s*")  # DynMatch's first line


@dataclass(frozen=True)
class Layout:
    delimiter: str
    start: int  # the first line that may hold data
    roles: dict[str, int]  # the column of u, v and, where present, op, time and time_of_day
    width: int  # fields in an ordinary row
    header: Sequence[str] = ()
    ids: tuple[Ids, Ids] = ("names", "names")
    is_log: bool = False
    closed: bool = False  # the header covers every column, so a wider row is a broken one

    def describe(self) -> str:
        parted = _DELIMITER_NAMES.get(self.delimiter, excerpt(self.delimiter))
        top = "a header" if self.header else "no header"
        if self.header and self.start > 2:
            top += f" that ends on line {self.start - 1}"
        return (
            f"{parted} between fields, {top}; {describe_roles(self.roles, self.header, self.width)}"
        )


def promises_dates(roles: dict[str, int], header: Sequence[str]) -> bool:
    return any("date" in word.lower() for word in header[roles.get("time", len(header)) :][:1])


def describe_roles(roles: dict[str, int], header: Sequence[str], width: int) -> str:
    def title(column: int) -> str:
        named = column < len(header) and header[column]
        return excerpt(header[column]) if named else f"column {column + 1}"

    used = sorted(roles, key=roles.__getitem__)
    text = ", ".join(f"{role.replace('_', ' ')} is {title(roles[role])}" for role in used)
    ignored = [title(column) for column in range(width) if column not in roles.values()]
    if len(ignored) > 8:
        ignored[8:] = [f"{len(ignored) - 8} more"]
    if ignored:
        text += f"; ignored {', '.join(ignored)}"
        text += "" if header else " (--columns gives columns a role)"
    return text


def sample(head: Block, delimiter: str) -> dict[int, list[str]]:
    """Return the first records that are not empty, by line."""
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


def find_layout(head: Block, delimiter: str, options: Options, name: str) -> Layout:
    """Lay out an edge list, an update list or a log, with or without a header."""
    records = sample(head, delimiter)
    numbers, rows = list(records), list(records.values())
    comments = head.lines[: numbers[0] - head.first] if numbers else []
    comments = [line for line in comments if line.strip() and not is_data(line)]
    header: list[str] = []
    start = head.first
    if (top := _header_position(rows, delimiter, options, name)) is not None:
        header = rows[top]
        start = numbers[top] + 1 + sum(field.count("\n") for field in header)
        rows = [row for row in rows[top + 1 :] if row != header]
        if (
            rows
            and all(len(row) == len(header) + 1 for row in rows)
            and _ROW_NAME.match(head.line(numbers[-1]))
        ):
            header = ["", *header]  # R's write.table numbers the rows under no heading
    elif comments and rows and options.header is None:
        header = _commented_header(comments[-1], len(rows[0]), options)
    widths = Counter(sorted(map(len, rows)))
    width = widths.most_common(1)[0][0] if rows else len(header)
    is_log = headers.is_log(header)
    if options.positions:
        roles = dict(options.positions)
    elif header and (len(header) > 1 or options.names) and not all(map(is_number, header)):
        roles = headers.assign_roles(header, options.names, name)
        _add_unnamed_roles(roles, header, rows)
    elif options.names:
        raise InputError(f"{name} has no header to pick columns from; use --columns instead.")
    else:
        roles = _roles_by_content(rows, comments, options, name)
        is_log = roles.get("op") == 1
    closed = headers.names_both_ends(header) or (len(header) == width and bool(header))
    closed = closed and not options.positions
    width = max(len(header) if closed else width, max(roles.values()) + 1)
    return Layout(delimiter, start, roles, width, header, _ids(rows, roles), is_log, closed)


def _header_position(
    rows: list[list[str]], delimiter: str, options: Options, name: str
) -> int | None:
    if options.header is False or not rows:
        return None
    wanted = {word.strip().casefold() for word in options.names.values()}
    for position, row in enumerate(rows[:TITLE_ROWS]):
        if wanted and wanted <= {cell.casefold() for cell in row}:
            return position
    found = [
        position
        for position, row in enumerate(rows[:TITLE_ROWS])
        if headers.is_header(row, [other for other in rows[position + 1 :] if other != row])
        and _are_titles(rows[:position], row, rows[position + 1 :], delimiter)
    ]
    if not found:
        return _doubtful_header(rows, delimiter, options, name)
    position = next((p for p in found if headers.names_both_ends(rows[p])), found[-1])
    header, below = rows[position], rows[position + 1 :]
    reused = any(set(row[:2]) & set(header) for row in below if row != header)
    if delimiter == SPACE and options.header is None and len(header) == 2 and reused:
        raise InputError(
            f"{name} starts with {excerpt(' '.join(header))}, which reads as a header, but those "
            "words are vertices further down; settle it with --header or --no-header."
        )
    return position


def _doubtful_header(
    rows: list[list[str]], delimiter: str, options: Options, name: str
) -> int | None:
    """Judge a file whose first row is no evident header, by the options or not at all."""
    top = [cell.casefold() for cell in rows[0][:2]]
    if options.sides and top == [side.casefold() for side in options.sides]:
        return 0
    for position, row in enumerate(rows[:TITLE_ROWS]):
        if min(map(len, row)) > 1 and headers.is_header(row, []):
            if options.header:
                return position
            if delimiter != "\t":  # bare tabbed rows are matchstore's own, where any name goes
                raise InputError(
                    f"{name} has what looks like a header, {excerpt(delimiter.join(row))}, below "
                    "rows that look like edges; settle it with --header or --no-header."
                )
    return 0 if options.header or options.names else None


def _are_titles(
    above: list[list[str]], header: list[str], below: list[list[str]], delimiter: str
) -> bool:
    """Can the rows above a header be passed over without losing an edge?"""
    known = headers.names_both_ends(header)
    numeric = bool(below) and all(all(map(is_number, row[:2])) for row in below)
    for row in above:
        filled = sum(map(bool, row))
        if filled > 1 and (all(map(is_number, row[:2])) or row == header):
            return False
        if filled == 1 or (known and filled != sum(map(bool, header))):
            continue
        if not (delimiter != "\t" and numeric and (known or filled != len(header))):
            return False
    return True


def _commented_header(comment: str, width: int, options: Options) -> list[str]:
    """Take `# source target time` for the header that it is."""
    words = [word for word in re.split(r"[\s,;|]+", comment.lstrip("#% ")) if word]
    fits = len(words) == width and (bool(options.names) or headers.names_both_ends(words))
    # Prose such as "# from ann to" would otherwise move the ends.
    prose = width == 3 and [word.lower() for word in words[::2]] == ["from", "to"]
    return words if fits and not prose else []


def _cells(rows: Sequence[Sequence[str]], column: int) -> list[str]:
    return [row[column] for row in rows if len(row) > column and row[column]]


def _add_unnamed_roles(roles: dict[str, int], header: list[str], rows: list[list[str]]) -> None:
    """Find ops under any heading, and a time of day that has a column apart from its date."""
    for column in range(max(map(len, rows), default=0)):
        cells = [cell.lower() for cell in _cells(rows, column)]
        ops = [cell for cell in cells if cell in headers.OP_WORDS]
        spelled = any(map(str.isalpha, ops))  # a bare + or - may be a signed network's rating
        # A majority will do, so that a typo is a bad row and does not turn removals into adds.
        if column not in roles.values() and spelled and 2 * len(ops) > len(cells):
            roles.setdefault("op", column)
    folded = [cell.lower() for cell in header]
    if "date" in folded and "time" in folded and roles.get("time") == folded.index("time"):
        clocks = _cells(rows, roles["time"])
        if clocks and TIME_OF_DAY.fullmatch(clocks[0]):
            roles.update(time=folded.index("date"), time_of_day=roles["time"])


def _roles_by_content(
    rows: list[list[str]], comments: list[str], options: Options, name: str
) -> dict[str, int]:
    first = rows[0] if rows else []
    if len(first) > 3 and first[0].isdigit() and first[1] in ("add", "remove"):
        return {"op": 1, "u": 2, "v": 3} | ({"time": 4} if len(first) > 4 else {})
    wide = [row for row in rows if len(row) > 2]
    if options.format != "edges":
        ops = [row[0].lower() in headers.OP_WORDS for row in wide]
        counted = any(map(_COUNTS.fullmatch, comments)) or ".seq" in name.lower()[-8:]
        if (
            options.format == "updates"
            or (len(first) > 2 and (ops[0] or (counted and first[0] in ("0", "1"))))
            or 2 * sum(ops) > len(rows)
        ):
            return {"op": 0, "u": 1, "v": 2}
        refuse_doubtful_columns(rows, name)
    roles = {"u": 0, "v": 1}
    _add_unnamed_roles(roles, [], rows)
    return roles


def refuse_doubtful_columns(rows: Sequence[Sequence[str]], name: str) -> None:
    """Refuse rows without a header whose first two columns are unlikely to be the edge."""
    if not rows or min(map(len, rows)) < 3:
        return
    if all(headers.DATE.fullmatch(row[0]) for row in rows):
        doubt = "starts each row with a date; place the columns with --columns, as in time,u,v"
    elif all(row[1] in ("-", "--", "->", "<->", "=>", "→") for row in rows):
        doubt = f"has {excerpt(rows[0][1])} between its names; pass over it with --columns u,_,v"
    elif _toggles_edges(rows):
        doubt = (
            "may hold updates, with 1 to add and 0 to remove, or edges with weights; "
            "settle it with --columns op,u,v or --columns u,v"
        )
    else:
        return
    raise InputError(f"{name} {doubt}.")


def _toggles_edges(rows: Sequence[Sequence[str]]) -> bool:
    """Does the first column hold only 1 and 0, with a 0 that undoes an earlier 1?"""
    if any(row[0] not in ("0", "1") for row in rows) or rows[0][0] == "0":
        return False
    added = {frozenset(row[1:3]) for row in rows if row[0] == "1"}
    return any(frozenset(row[1:3]) in added for row in rows if row[0] == "0")


def _ids(rows: list[list[str]], roles: dict[str, int]) -> tuple[Ids, Ids]:
    """Which ends are columns of integers, in which 7.0 means 7?"""
    u, v = _cells(rows, roles["u"]), _cells(rows, roles["v"])

    def kind(cells: list[str]) -> Ids:
        present = [cell for cell in cells if cell not in MISSING]
        if 2 * len(present) <= len(cells) or not all(map(may_be_integer, present)):
            return "names"
        if any(map(INTEGER.fullmatch, present)):
            return "integers"
        return "floats" if all(map(FLOAT_ID.fullmatch, present)) else "names"

    if any(is_number(cell) and not may_be_integer(cell) for cell in u + v):
        return "names", "names"  # beside 1.5, 1.0 is a name like it, in either column
    return kind(u), kind(v)
