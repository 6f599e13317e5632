"""Converts a worksheet to CSV, so that the rules for text find its title and header."""

import re
import warnings
from bisect import bisect_left
from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import replace
from datetime import datetime, time, timedelta
from itertools import chain, islice
from typing import Any

from matchstore.formats.libraries import damaged, library_errors_as_damage
from matchstore.formats.limits import ExpansionBudget
from matchstore.formats.parsed import Parsed, Rows
from matchstore.formats.tables.headers import names_both_endpoints
from matchstore.formats.tables.layout import SAMPLE_ROWS
from matchstore.formats.text.cell_syntax import EXACT_IN_SHEETS, excerpt
from matchstore.formats.text.lines import Block

_LAST_ROW = 1 << 20
_ROWS_PER_BLOCK = 4096
_ESCAPE = re.compile("_x([0-9A-Fa-f]{4})_")
_NEEDS_QUOTES = re.compile(r'[",\r\n]|^[#%]')

Row = tuple[int, list[str]]  # the row number, and the cells up to the last non-empty one


class Sheet:
    """Adapts a worksheet: `blocks` feeds a text parser, and `restored` corrects its result."""

    def __init__(
        self,
        sheet: Any,
        name: str,
        budget: ExpansionBudget,
        note: Callable[[str], None],
        warn: Callable[[str], None],
    ) -> None:
        self._sheet = sheet
        self._name = name
        self._budget = budget
        self._note, self._warn = note, warn
        self._formulas = _Formulas(sheet)
        self._long_numbers: set[str] = set()  # those with more digits than Excel keeps
        self._continued: list[int] = []  # the lines that start inside a cell
        self._invalid_cells: dict[str, str] = {}  # invalid vertex values, with the reason

    def blocks(self, placed_columns: int) -> Iterator[Block]:
        """Yield the sheet as CSV.

        The first rows determine which columns the table has. If `columns` was given, its
        `placed_columns` entries count from column A.
        """
        rows = self._rows()
        top = list(islice(rows, SAMPLE_ROWS))
        if not top:
            return
        right = max(placed_columns, *(len(cells) for _, cells in top))
        left = (
            0 if placed_columns else min(cells.index(next(filter(None, cells))) for _, cells in top)
        )
        lines: list[str] = []
        first, last = 1, 0
        for number, cells in chain(top, rows):
            if any(cells[:left]) or len(cells) > right:
                self._note("ignored cells beside the columns that its first rows fill")
            self._budget.charge(right - left)
            kept = cells[left:right]
            line = _line(kept + [""] * (right - left - len(kept)), is_top=not last)
            if last and cells == top[0][1] == ["u", "v"]:
                line += ","  # below matchstore's own header, this is an edge and not a repeat
            start = number + len(self._continued)
            self._continued += range(start + 1, start + 1 + line.count("\n"))
            lines.append("\n" * (number - last - 1) + line + "\n")
            last = number
            if len(lines) == _ROWS_PER_BLOCK:
                yield Block(first, "".join(lines))
                first, lines = last + len(self._continued) + 1, []
        if lines:
            yield Block(first, "".join(lines))

    def restored(self, parsed: Parsed) -> Parsed:
        """Number by sheet rows, take text literally, and reject errors and rounded ids."""
        description = parsed.description.replace("commas between fields, ", "").replace(
            " line ", " row "
        )
        return replace(
            parsed,
            description=f"{description}; the sheet is {excerpt(self._sheet.title)}",
            cell_rules=replace(
                parsed.cell_rules, escapes=False, ids=("names", "names"), unit="row"
            ),
            row_batches=map(self._restored, parsed.row_batches),
        )

    def _restored(self, rows: Rows) -> Rows:
        for end in "uv" if (self._invalid_cells or self._long_numbers) and rows.lines else "":
            cells = zip(rows.lines, names := list(map(str, rows.columns[end])), strict=True)
            rows.row_errors += [
                (line, self._invalid_cells[c]) for line, c in cells if c in self._invalid_cells
            ]
            if not self._long_numbers.isdisjoint(names):
                self._warn(
                    "some ids are numbers of more than the 15 digits that Excel keeps; check them, "
                    "and store them as text"
                )
        if not self._continued:
            return rows
        lines = chain(rows.lines, (line for line, _ in rows.row_errors))
        row_of = {line: line - bisect_left(self._continued, line + 1) for line in lines}
        line_of = {row: line for line, row in row_of.items()}
        return replace(
            rows,
            text_of=lambda row: rows.text_of(line_of[row]),
            lines=[row_of[line] for line in rows.lines],
            row_errors=[(row_of[line], reason) for line, reason in rows.row_errors],
        )

    def _rows(self) -> Iterator[Row]:
        self._sheet.reset_dimensions()  # a sheet's declared size is often wrong
        rows = enumerate(self._sheet.iter_rows(), 1)
        area = widest = 0
        while True:
            found: list[Row] = []
            number = 0
            with (
                library_errors_as_damage(self._name, ".xlsx"),
                warnings.catch_warnings(action="ignore"),
            ):
                for number, row in islice(rows, _ROWS_PER_BLOCK):
                    cells = list(map(self._cell_text, row))
                    self._budget.charge(len(cells) + sum(map(len, cells)))
                    while cells and not cells[-1]:
                        cells.pop()
                    if cells:  # empty cells are charged too, as they would be in CSV
                        widest = max(widest, len(cells))
                        self._budget.charge(number * widest - area)
                        area = number * widest
                        found.append((number, cells))
            if number > _LAST_ROW:
                raise damaged(self._name, ".xlsx", f"it goes past the limit of {_LAST_ROW:,} rows")
            if not number:
                return
            yield from found

    def _cell_text(self, cell: Any) -> str:
        value = cell.value
        if value is None:
            if not self._formulas.lacks_value(cell):
                return ""
            self._invalid_cells[text := f"=formula in {cell.coordinate}"] = (
                "The formula has no saved value; open the workbook in a spreadsheet, and save it."
            )
            return text
        if cell.data_type == "e":
            self._invalid_cells[value] = (
                f"The cell contains the error {excerpt(value)}; fix its formula."
            )
        if isinstance(value, str):
            return _ESCAPE.sub(lambda code: chr(int(code[1], 16)), value).strip()
        if isinstance(value, timedelta):
            value = value.total_seconds()
        if type(value) is int or (isinstance(value, float) and value.is_integer()):
            digits = str(int(value))
            if abs(value) >= EXACT_IN_SHEETS:
                # Excel puts zeros for what it drops. Other programs write every digit.
                if isinstance(value, float) or not digits.lstrip("-")[15:].strip("0"):
                    self._invalid_cells[digits] = (
                        f"The id {value} has lost digits; enter it again as text."
                    )
                else:
                    self._long_numbers.add(digits)
            return digits
        if isinstance(value, datetime) and value.time() == time():
            value = value.date()  # the time of day may be in the next column
        return str(value).upper() if isinstance(value, bool) else str(value)


class _Formulas:
    """Tells a formula without a saved value from an empty cell, which openpyxl reads alike.

    That takes a second pass over the sheet, which goes only as far as such cells do.
    """

    def __init__(self, sheet: Any) -> None:
        self._sheet = sheet
        self._rows: Iterator[Any] | None = None
        self._number = 0
        self._row: Any = ()

    def lacks_value(self, cell: Any) -> bool:
        """`cell` has no value, and is not above the one of the previous call."""
        if not hasattr(cell, "row") or cell.data_type == "str":  # a gap, or the result ""
            return False
        if self._rows is None:
            sheet = copy(self._sheet)
            sheet.parent = copy(sheet.parent)
            sheet.parent._data_only = False
            self._rows = sheet.iter_rows()
        while self._number < cell.row:
            self._number, self._row = self._number + 1, next(self._rows, ())
        return any(other.data_type == "f" for other in self._row[cell.column - 1 : cell.column])


def _line(cells: list[str], is_top: bool) -> str:
    if cells[0].startswith(("#", "%")):
        bare = [cells[0].lstrip("#% "), *cells[1:]]
        if is_top and names_both_endpoints(bare):
            cells = bare
        elif cells[0][1:2].isspace() and not any(cells[1:]):
            return ""  # a comment
    return ",".join(
        '"' + cell.replace('"', '""') + '"' if _NEEDS_QUOTES.search(cell) else cell
        for cell in cells
    )
