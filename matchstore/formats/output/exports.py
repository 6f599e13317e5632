"""Writing listings as TSV or CSV that is safe to show and reads back as it was."""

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
    """Stream rows as bare tab-separated lines, or as CSV under `header`.

    None is an empty cell, a time is ISO 8601, a weight is a plain decimal, and a list of pairs
    is compact JSON.
    """
    lines: Iterator[list[str]] = map(RowFormatter(style).row, rows)
    if style == "csv":
        writer = csv.writer(out, lineterminator="\n")
        writer.writerow(header)
        for cells in lines:
            # The reader passes over a row that repeats the header.
            writer.writerow(map(escape, cells) if cells == list(header) else cells)
        return
    if list(header[:2]) == ["u", "v"]:
        lines = _protect_first_row(
            map(_escape_update_lookalike, lines) if len(header) > 2 else lines
        )
    for cells in lines:
        out.write("\t".join(cells) + "\n")


class RowFormatter:
    """Spells the rows of one listing, from the top."""

    def __init__(self, style: Literal["tsv", "csv"]) -> None:
        self._bad_starts = _FORMULA if style == "csv" else ('"',)
        self.rows = 0
        # The reader takes NaN for a gap, unless it has met a word near the top of that column.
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
    """Keep an edge with its weight from passing for an op, a date or an arrow with two names."""
    u, v = cells[:2]
    if u.lower() in OP_WORDS or u.lower() in OTHER_OP_WORDS or DATE.fullmatch(u):
        cells[0] = escape(u)
    if v in ARROWS:
        cells[1] = escape(v)
    return cells


def _protect_first_row(rows: Iterator[list[str]]) -> Iterator[list[str]]:
    """Keep the first edge from passing for a header or for another format.

    Edges have no order, so the second goes first if that helps. Else the names are escaped.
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
    # The second row stands for the rest: a column is only numeric if it is so there.
    below = [["0" if cell in MISSING else cell for cell in row] for row in top[1:]]
    return is_header(top[0], below * 3) or looks_like_json(line) or choose_delimiter([line]) != "\t"
