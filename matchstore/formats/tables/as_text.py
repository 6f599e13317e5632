"""Converts a typed matrix, sheet of choices or vertex list to CSV for the text parsers."""

import csv
import io
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from matchstore.errors import InputError
from matchstore.formats.graphs.array_matrix import (
    has_default_headings,
    parse_numeric_table,
    starts_with_labels,
    with_row_numbers,
)
from matchstore.formats.graphs.declarations import SIDES
from matchstore.formats.graphs.labelled_matrix import is_matrix, labelled_matrix
from matchstore.formats.graphs.matrix_labels import MatrixLabels
from matchstore.formats.options import Options
from matchstore.formats.parsed import Document, Parsed, cell_text
from matchstore.formats.tables import headers
from matchstore.formats.tables.choice_columns import are_choices
from matchstore.formats.tables.choice_headings import grid_columns, ranked_columns
from matchstore.formats.tables.choices import choices
from matchstore.formats.tables.layout import SAMPLE_ROWS, sample
from matchstore.formats.tables.typed import TypedTable, parse_typed
from matchstore.formats.tables.vertex_lists import vertex_list
from matchstore.formats.text.lines import Block

Warn = Callable[[str], None]


def parse_table(
    table: TypedTable, indexed: TypedTable | None, options: Options, warn: Warn, refuse: bool
) -> Parsed:
    """Parse a typed table as edges, as choices or as a matrix.

    `indexed` is the same table with its pandas row labels as the first column. Unless `refuse` is
    set, a table that only resembles a matrix is read as edges with a warning, if possible.
    """
    labelled = indexed or table
    if options.vertices:
        document = _document(labelled, replace(options, header=True), warn)
        return _plain(vertex_list(document, ["name"]))
    is_marked = ranked_columns(table.header) or grid_columns(table.header)
    if options.format == "choices" or (is_marked and options.format != "matrix"):
        document = _document(labelled, replace(options, header=True), warn)
        rows = list(sample(document.head, ",").values())
        if options.format == "choices" or are_choices(rows, options, table.name):
            return _plain(choices(document, ","))
    if options.format == "matrix" or _is_matrix(labelled, table, options, warn, refuse):
        return _matrix(table, indexed, options, warn)
    return parse_typed(table, options, warn)


def _matrix(table: TypedTable, indexed: TypedTable | None, options: Options, warn: Warn) -> Parsed:
    is_array = False
    if indexed and not options.names:
        table = indexed
    elif not starts_with_labels(table, options, warn):
        is_array = has_default_headings(table.header)
        table = with_row_numbers(table)
    labels = MatrixLabels(table.header, options, table.name, warn)
    if all(table.numeric[column] for column in labels.columns) and not grid_columns(table.header):
        parsed = parse_numeric_table(table, labels, options)
    else:
        document = _document(table, replace(options, header=True), warn)
        parsed = _plain(labelled_matrix(document, document.head.lines))
    if not is_array:
        return parsed
    return replace(parsed, cell_rules=replace(parsed.cell_rules, sides=SIDES, sides_assumed=True))


def _is_matrix(
    labelled: TypedTable, table: TypedTable, options: Options, warn: Warn, refuse: bool
) -> bool:
    if options.positions or options.names or headers.identifies_endpoints(table.header):
        return False
    if len(labelled.header) < 3 or not all(labelled.numeric[1:]):
        return False
    if all(map(str.isdigit, table.header)) and len(table.header) < 4:  # columns without names
        return False
    try:
        return is_matrix(_document(labelled, options, warn), ",")
    except InputError as error:
        ends = (end for top in table.top()[:2] for end in top)
        if refuse or any(isinstance(end, float | np.floating) and end % 1 for end in ends):
            raise
        warn(str(error).removeprefix(table.name).strip(" ."))
        return False


def _document(table: TypedTable, options: Options, warn: Warn) -> Document:
    def blocks() -> Iterator[Block]:
        yield Block(1, heading)
        line = 1 + heading.count("\n")
        for row_batch in table.row_batches({str(i or "u"): i for i in range(len(table.header))}):
            yield Block(line, text := _csv(zip(*row_batch.values(), strict=True)))
            line += text.count("\n")

    heading, top = _csv([table.header]), list(zip(*table.top(), strict=True))
    head, options = Block(1, heading + _csv(top)), replace(options, delimiter=",")
    return Document(table.name, head, len(top) < SAMPLE_ROWS, blocks(), options, warn, warn)


def _csv(rows: Iterable[Sequence[object]]) -> str:
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n", quoting=csv.QUOTE_ALL)
    writer.writerows(map(cell_text, row) for row in rows)
    return out.getvalue()


def _plain(parsed: Parsed) -> Parsed:
    return replace(
        parsed, cell_rules=replace(parsed.cell_rules, escapes=False, ids=("names", "names"))
    )
