"""Parses the lines of a delimited table into columns."""

from collections.abc import Callable, Iterator
from itertools import takewhile

import numpy as np
from numpy.typing import NDArray

from matchstore.formats.parsed import Column, Rows, by_column
from matchstore.formats.tables import integers
from matchstore.formats.tables.delimiters import (
    SPACE,
    BrokenQuoteError,
    is_data,
    split_record,
    split_uniform,
)
from matchstore.formats.tables.headers import (
    DATE,
    GRAPH_OP_WORDS,
    VERTEX_OP_WORDS,
    names_both_endpoints,
)
from matchstore.formats.tables.layout import Layout
from matchstore.formats.tables.roles import TIME_OF_DAY
from matchstore.formats.tables.short_forms import SHORT_OP_WORDS, ShortForms, starts_with_op_u_v
from matchstore.formats.tables.value_columns import needed_width
from matchstore.formats.text.cell_syntax import excerpt, is_number
from matchstore.formats.text.lines import MAX_LINE_LENGTH, Block


class TableParser:
    """Turns blocks of lines into rows, according to a layout.

    Each block takes the fastest path that applies: all integers, uniform rows, or line by line.
    """

    def __init__(
        self, layout: Layout, note: Callable[[str], None], warn: Callable[[str], None] | None = None
    ) -> None:
        self._warn = warn  # used once, for a comment that looks like a row
        self._has_rows = False
        self._layout = layout
        self._note = note
        self._needed = needed_width(layout.roles)
        self._present_roles = {role: i for role, i in layout.roles.items() if i < layout.width}
        self._unclosed: Block | None = None  # the lines of a quoted field that is still open
        self._last_column = max(layout.width - 1, layout.roles.get("minimum", 0))
        self._short_forms = None
        if starts_with_op_u_v(layout.roles):
            self._short_forms = ShortForms(layout.rows, layout.roles, bool(layout.header), warn)

    def row_batches(self, blocks: Iterator[Block]) -> Iterator[Rows]:
        for block in blocks:
            if not block.text:
                yield Rows(block.line)
                continue
            if self._unclosed:
                block, self._unclosed = (
                    Block(self._unclosed.first, self._unclosed.text + block.text),
                    None,
                )
            block = block.since(self._layout.start)
            if block.text.startswith(("#", "%")):  # the rows below comments may take the fast path
                comments = sum(1 for _ in takewhile(lambda line: not is_data(line), block.lines))
                for position in range(comments):
                    self._check_comment(block.lines[position], block.first + position)
                block = block.since(block.first + comments)
            if block.text:
                rows = self._integers(block) or self._uniform(block) or self._line_by_line(block)
                if rows.lines or rows.row_errors:
                    self._has_rows = True
                    yield rows
        if self._unclosed:
            yield self._line_by_line(self._unclosed, last=True)

    def _integers(self, block: Block) -> Rows | None:
        """Parse a block of equally wide rows of canonical integers. Otherwise return None."""
        layout = self._layout
        if "time_of_day" in layout.roles:
            return None
        table = _integer_table(block, layout.delimiter, layout.width)
        if table is None:
            return None
        return self._rows(
            block, len(table), {r: table[:, i] for r, i in self._present_roles.items()}
        )

    def _uniform(self, block: Block) -> Rows | None:
        """Split a whole block at once. Return None if any line needs individual handling."""
        layout = self._layout
        if layout.header and self._repeats_header(block.text):
            return None
        if layout.delimiter == SPACE and "time" in layout.roles and ":" in block.text:
            return None
        flat = split_uniform(block.text, layout.delimiter, layout.width)
        if flat is None:
            return None
        columns: dict[str, Column] = {
            role: flat[column :: layout.width + 1] for role, column in self._present_roles.items()
        }
        if not all(map(str.strip, columns["u"])):
            return None  # it may be an empty row, which is not an error
        if self._has_short_row(flat, columns):
            return None
        return self._rows(block, len(columns["u"]), columns)

    def _has_short_row(self, flat: list[str], columns: dict[str, Column]) -> bool:
        if self._short_forms is None:
            return False
        words = {op for op in set(columns["op"]) if op.strip().lower() in SHORT_OP_WORDS}
        width = self._layout.width
        starts = (i * (width + 1) for i, op in enumerate(columns["op"]) if op in words)
        rows = ([cell.strip() for cell in flat[start : start + width]] for start in starts)
        return bool(words) and any(map(self._short_forms.roles, rows))

    def _repeats_header(self, text: str) -> bool:
        """Return whether these lines may repeat the header. A false positive only costs time."""
        first = self._layout.header[0]
        starts = (first, f'"{first}"') if first else ("", '""')
        ends = " \t" if self._layout.delimiter == SPACE else self._layout.delimiter
        text = "\n" + text
        return first in text and any(f"\n{s}{end}" in text for s in starts for end in ends)

    def _rows(self, block: Block, count: int, columns: dict[str, Column]) -> Rows:
        if "time_of_day" in columns:
            pairs = zip(columns["time"], columns.pop("time_of_day"), strict=True)
            columns["time"] = [f"{day.strip()} {time_of_day.strip()}" for day, time_of_day in pairs]
        for role in self._layout.roles.keys() - columns.keys() - {"time_of_day"}:
            columns[role] = [""] * count
        return Rows(
            text_of=block.line,
            lines=range(block.first, block.first + count),
            columns=columns,
            keep_order=self._layout.is_log,
            unused_numbers=self._layout.unused_numbers,
        )

    def _line_by_line(self, block: Block, last: bool = False) -> Rows:
        """Parse any block. Unless it is the `last`, an unclosed quote waits for the next one."""
        layout, lines = self._layout, block.lines
        kept: list[list[str]] = []
        numbers: list[int] = []
        row_errors: list[tuple[int, str]] = []
        short: dict[int, dict[str, str]] = {}  # the cells of each short row, by its place in `kept`
        position = 0
        while position < len(lines):
            number, count = block.first + position, 1
            try:
                fields: list[str] = []
                if is_data(lines[position]):
                    fields, count = split_record(lines, position, layout.delimiter)
                    self._has_rows = True
                else:
                    self._check_comment(lines[position], number)
            except BrokenQuoteError as error:
                rest = block.since(number) if error.unclosed and not last else None
                if rest and len(rest.text) <= MAX_LINE_LENGTH:
                    self._unclosed = rest
                    break
                row_errors.append((number, str(error)))
            position += count
            if not any(fields):
                continue
            if fields == layout.header and number > layout.start:
                self._note("skipped a repeated header")
            elif self._short_forms and (roles := self._short_forms.roles(fields)):
                short[len(kept)] = {role: fields[i] for role, i in roles.items()}
                kept.append([""] * len(layout.roles))
                numbers.append(number)
            elif reason := self._row_error(self._repaired(fields)):
                row_errors.append((number, reason))
            else:
                kept.append([fields[i] if i < len(fields) else "" for i in layout.roles.values()])
                numbers.append(number)
        rows = self._rows(block, len(kept), by_column(kept, list(layout.roles)))
        for row, cells in short.items():
            for role, cell in cells.items():
                if role not in rows.columns:
                    rows.columns[role] = [""] * len(kept)
                rows.columns[role][row] = cell
        rows.lines, rows.row_errors = numbers, row_errors
        return rows

    def _check_comment(self, line: str, number: int) -> None:
        """Warn about a row that became a comment because its first name is like #tag."""
        layout = self._layout
        if not self._warn or not line[1:2].isalnum() or (layout.roles["u"] and layout.roles["v"]):
            return
        if layout.start == 1 and (not self._has_rows or layout.delimiter == SPACE):
            return
        fields = line[1:].split(None if layout.delimiter == SPACE else layout.delimiter)
        if (
            len(fields) == layout.width
            and fields != layout.header
            and not names_both_endpoints(fields)
        ):
            self._warn(
                f"line {number} ({excerpt(line)}) was skipped as a comment but has the shape of a "
                "row; if it is one, put its first name in double quotes"
            )
            self._warn = None

    def _repaired(self, fields: list[str]) -> list[str]:
        """Rejoin a date and time that were split at a space, and restore trailing empty cells."""
        layout = self._layout
        op = layout.roles.get("op", len(fields))
        if op < len(fields) == layout.roles["v"] and fields[op].lower() in VERTEX_OP_WORDS:
            fields.append("")
        elif op < len(fields) < self._needed and fields[op].lower() in GRAPH_OP_WORDS:
            fields += [""] * (self._needed - len(fields))
        column = layout.roles.get("time", len(fields) + 1)
        if layout.is_log and column == len(fields):
            fields.append("")
        if layout.delimiter == SPACE and "time_of_day" not in layout.roles:
            day, time_of_day, tail = [*fields[column : column + 3], "", "", ""][:3]
            if DATE.fullmatch(day) and TIME_OF_DAY.fullmatch(time_of_day):
                size = 3 if tail.upper() in ("AM", "PM", "UTC", "Z") or _is_offset(tail) else 2
                fields[column : column + size] = [" ".join(fields[column : column + size])]
        return fields

    def _row_error(self, fields: list[str]) -> str | None:
        """Return the reason why a row is bad, or None if it is valid."""
        layout = self._layout
        if any("\0" in field for field in fields):
            return "The row contains a NUL; remove it, or check `encoding=`."
        if len(fields) < self._needed:
            return (
                f"The row has too few fields, {len(fields)} of {self._needed}; complete it, or "
                "set `delimiter=` or `columns=`."
            )
        surplus = next((field for field in fields[self._last_column + 1 :] if field), None)
        if surplus is None:
            return None
        ends = (fields[layout.roles["u"]], fields[layout.roles["v"]])
        # An unquoted delimiter inside a name shifts the fields; a weight or a remark does not.
        harmless = is_number(surplus) or all(map(is_number, ends))
        if surplus[0] not in "#%{" and (layout.closed or not harmless):
            return (
                f"The row has {len(fields)} fields where {self._last_column + 1} are expected; "
                "quote any name that contains the delimiter, or set `delimiter=` or `columns=`."
            )
        self._note(f"ignored the extra fields of some rows after column {layout.width}")
        return None


def _integer_table(block: Block, delimiter: str, width: int) -> NDArray[np.int64] | None:
    if not block.text.isascii():
        return None
    data = block.text.encode()
    numbers = np.empty(len(data) // 2, np.int64)
    count = integers.scan(data, ord(" " if delimiter == SPACE else delimiter), width, numbers.data)
    return None if count < 0 else numbers[:count].reshape(-1, width)


def _is_offset(field: str) -> bool:
    return len(field) > 4 and field[0] in "+-" and field[1:].replace(":", "").isdigit()
