"""Parses a list of vertices, with a name and an optional capacity in each row."""

import re
from collections.abc import Iterator

from matchstore.errors import InputError
from matchstore.formats.parsed import CellRules, Document, Parsed, Rows
from matchstore.formats.tables.ambiguity import warn_if_total
from matchstore.formats.tables.delimiters import SPACE, TITLE_ROWS, looks_like_json
from matchstore.formats.tables.layout import Layout, id_types, sample
from matchstore.formats.tables.parser import TableParser
from matchstore.formats.text.cell_syntax import is_number

_NAME = re.compile(r"(?:\w+[_ ])?(?:name|id|vertex|vertices|node)s?", re.IGNORECASE)
_CAPACITY = re.compile(r"capacity|cap|seats|slots|quota", re.IGNORECASE)
_QUOTED = re.compile(r'"[^"]*"')


def vertex_list(document: Document, lines: list[str]) -> Parsed:
    if looks_like_json(lines[0]):
        raise InputError(
            f"{document.name} looks like JSON; give one name and an optional capacity per row.",
            code="unsupported_format",
        )
    delimiter = document.options.delimiter or _delimiter(lines)
    records = sample(document.head, delimiter)
    rows = list(records.values())
    top = _header_position(rows, document.options.header)
    header = [] if top is None else rows[top]
    start = document.head.first if top is None else list(records)[top] + 1
    rows = rows if top is None else rows[top + 1 :]
    capacity = next((i for i, cell in enumerate(header) if _CAPACITY.fullmatch(cell)), None)
    if capacity is None and sum(map(bool, header)) > 2:
        raise InputError(
            f"{document.name} has more columns than a name and a capacity; name the column of "
            "capacities 'capacity', or drop the other columns.",
            code="ambiguous_input",
        )
    others = [i for i in range(max(2, len(header))) if i != capacity]
    named = (i for i, cell in enumerate(header) if capacity is not None and _NAME.fullmatch(cell))
    name = next(named, others[0])
    roles = {"u": name, "v": name, "capacity": 1 if capacity is None else capacity}
    width = len(header) or min(2, max(map(len, rows), default=1))
    layout = Layout(delimiter, start, roles, width, header, closed=True)

    def row_batches() -> Iterator[Rows]:
        for row_batch in TableParser(layout, document.note).row_batches(document.blocks):
            row_batch.columns["op"] = ["join"] * len(row_batch.lines)
            for last in row_batch.columns.get("u", [])[-1:]:
                warn_if_total(str(last), document.warn)
            yield row_batch

    return Parsed(
        "a list of vertices", CellRules(escapes=True, ids=id_types(rows, roles)), row_batches()
    )


def _delimiter(lines: list[str]) -> str:
    """Choose the delimiter. Spaces count only if a number always follows: `Ann Lee` is one name."""
    bare = [_QUOTED.sub("q", line) for line in lines]
    counts = {delimiter: sum(delimiter in line for line in bare) for delimiter in "\t;,|"}
    if any(counts.values()):
        return max(counts, key=counts.__getitem__)
    rows = [line.split() for line in bare]
    if len(rows[0]) == 2 and _CAPACITY.fullmatch(rows[0][1]):
        return SPACE
    numbered = all(len(row) == 1 or (len(row) == 2 and is_number(row[1])) for row in rows)
    return SPACE if numbered else "\t"


def _header_position(rows: list[list[str]], header: bool | None) -> int | None:
    if header is False or not rows:
        return None
    for position, row in enumerate(rows[:TITLE_ROWS]):
        if len(row) > 1 and any(map(_CAPACITY.fullmatch, row)):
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
