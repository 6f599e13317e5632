"""Writes exports as TSV or CSV that is safe to display and reads back unchanged."""

import csv
import json
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from itertools import chain, islice
from typing import Literal, TextIO

from matchstore.formats.tables.delimiters import choose_delimiter, looks_like_json
from matchstore.formats.tables.headers import ARROWS, DATE, OP_WORDS, OTHER_OP_WORDS, is_header
from matchstore.formats.text.cell_syntax import (
    FLOAT_ID,
    GROUPED,
    MISSING,
    UNSAFE,
    escape,
    is_escaped,
    may_be_integer,
    visible,
)
from matchstore.model.times import iso

__all__ = ["TOP_ROWS", "RowFormatter", "as_json", "format_value", "visible", "write_rows"]

TOP_ROWS = 10

_JSON = json.JSONEncoder(ensure_ascii=False, separators=(",", ":"))
_FORMULA = tuple("=+-@＝＋－＠")


def write_rows(
    out: TextIO,
    header: Sequence[str],
    rows: Iterable[Sequence[object]],
    style: Literal["tsv", "csv"],
) -> None:
    """Stream rows as TSV without a header, or as CSV with `header`.

    None is an empty cell, a time is ISO 8601, a weight is a plain decimal, and a list of pairs is
    compact JSON.
    """
    lines: Iterator[list[str]] = map(RowFormatter(style).row, rows)
    if style == "csv":
        writer = csv.writer(out, lineterminator="\n")
        writer.writerow(header)
        for cells in lines:
            # The reader would skip a row that repeats the header.
            writer.writerow(map(escape, cells) if cells == list(header) else cells)
        return
    if list(header[:2]) == ["u", "v"]:
        lines = _protect_first_row(
            map(_escape_update_lookalike, lines) if len(header) > 2 else lines
        )
    for cells in lines:
        out.write("\t".join(cells) + "\n")


class RowFormatter:
    """Formats the rows of one export. The rows must be passed in order."""

    def __init__(self, style: Literal["tsv", "csv"]) -> None:
        self._bad_starts = _FORMULA if style == "csv" else ('"',)
        self.rows = 0
        # The reader treats NaN as a missing value, unless the column has a word near its top.
        self.has_words: set[int] = set()

    def row(self, row: Sequence[object]) -> list[str]:
        cells = []
        for column, value in enumerate(row):
            if type(value) is int:
                cells.append(str(value))
            elif not isinstance(value, str):
                cells.append(format_value(value))
            elif column == 0 and value.startswith(("#", "%")):
                cells.append(escape(value))
            else:
                cells.append(cell := self.name(value, column in self.has_words))
                if self.rows < TOP_ROWS and cell == value and not may_be_integer(value):
                    self.has_words.add(column)
        self.rows += 1
        return cells

    def name(self, name: str, has_words: bool) -> str:
        """Escape a name if it would be misread. `has_words` says that its column is not numeric."""
        misread = (
            name.startswith(self._bad_starts)
            or (name in MISSING and not has_words)
            or (not name.isalnum() and _needs_escape(name))
        )
        return escape(name) if misread else name


def _needs_escape(name: str) -> bool:
    numeric = FLOAT_ID.fullmatch(name) or GROUPED.fullmatch(name)
    return bool(numeric or UNSAFE.search(name)) or is_escaped(name)


def format_value(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        return f"{value:z.6f}".rstrip("0").rstrip(".")
    if isinstance(value, datetime):
        return iso(value)
    if isinstance(value, list | tuple):
        return as_json(value)
    return visible(str(value))


def as_json(value: object) -> str:
    if type(value) is int:
        return str(value)
    return UNSAFE.sub(lambda match: f"\\u{ord(match[0]):04x}", _JSON.encode(value))


def _escape_update_lookalike(cells: list[str]) -> list[str]:
    """Escape the endpoints of a weighted edge that would be read as an op, a date or an arrow."""
    u, v = cells[:2]
    if u.lower() in OP_WORDS or u.lower() in OTHER_OP_WORDS or DATE.fullmatch(u):
        cells[0] = escape(u)
    if v in ARROWS:
        cells[1] = escape(v)
    return cells


def _protect_first_row(rows: Iterator[list[str]]) -> Iterator[list[str]]:
    """Prevent the first edge from being read as a header or as another format.

    Edges are unordered, so the first two are swapped if that helps. Otherwise the names are
    escaped.
    """
    top = list(islice(rows, 2))
    if top and _would_be_misread(top):
        if len(top) == 2 and not _would_be_misread(top[::-1]):
            top.reverse()
        else:
            top[0][:2] = [c if is_escaped(c) or c.isdigit() else escape(c) for c in top[0][:2]]
    return chain(top, rows)


def _would_be_misread(top: list[list[str]]) -> bool:
    line = "\t".join(top[0])
    # The second row represents the rest: a column can only be numeric if it is numeric there.
    below = [["0" if cell in MISSING else cell for cell in row] for row in top[1:]]
    return is_header(top[0], below * 3) or looks_like_json(line) or choose_delimiter([line]) != "\t"
