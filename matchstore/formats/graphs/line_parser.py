"""Parses the formats in which one line contains any number of edges."""

from collections.abc import Callable, Iterator

from matchstore.errors import InputError
from matchstore.formats.parsed import Column, Document, Rows
from matchstore.formats.tables.delimiters import BrokenQuoteError, is_data, split_record

# Takes a line's fields. Returns its vertex, the neighbours, and their weights if requested.
LineParser = Callable[[list[str]], tuple[str, list[str], list[str]]]


def edges_by_line(
    document: Document,
    delimiter: str,
    parse_line: LineParser,
    start: int = 1,
    unused: tuple[str, ...] = (),
) -> Iterator[Rows]:
    """Yield the edges from line `start` on. A line that `parse_line` rejects is a bad row."""
    for block in document.blocks:
        if not block.text:
            yield Rows(block.line)
        block = block.since(start)
        numbers: list[int] = []
        us: list[str] = []
        vs: list[str] = []
        weights: list[str] = []
        row_errors = []
        following = 0  # a quoted field may continue on later lines
        for position, line in enumerate(block.lines):
            if position < following or not is_data(line):
                continue
            number = block.first + position
            try:
                fields, count = split_record(block.lines, position, delimiter)
                following = position + count
                u, others, values = parse_line(fields) if any(fields) else ("", [], [])
            except (BrokenQuoteError, InputError) as error:
                row_errors.append((number, str(error)))
            else:
                numbers += [number] * len(others)
                us += [u] * len(others)
                vs += others
                weights += values
        columns: dict[str, Column] = {"u": us, "v": vs}
        if document.options.weight:
            columns["weight"] = weights
        if numbers or row_errors:
            yield Rows(block.line, numbers, columns, row_errors, unused_numbers=unused)
