"""Parses a matrix whose rows and columns are vertices, and whose cells are scores or 0 and 1."""

from collections import Counter
from collections.abc import Sequence
from itertools import compress, count
from operator import not_

from matchstore.errors import InputError
from matchstore.formats.graphs.declarations import SIDES, UNUSED_WEIGHTS
from matchstore.formats.graphs.line_parser import edges_by_line
from matchstore.formats.graphs.matrix_labels import MatrixLabels
from matchstore.formats.options import Options, weight_key
from matchstore.formats.parsed import CellRules, Document, Parsed
from matchstore.formats.tables import column_heuristics, headers
from matchstore.formats.tables.choice_columns import find_columns
from matchstore.formats.tables.choice_headings import grid_columns, is_bookkeeping
from matchstore.formats.tables.delimiters import choose_delimiter
from matchstore.formats.tables.layout import line_after, sample
from matchstore.formats.tables.roles import cells_of
from matchstore.formats.tables.selection import ignored_places, ignored_titles
from matchstore.formats.text.cell_syntax import (
    MISSING,
    NO_EDGE,
    SHEET_ERRORS,
    excerpt,
    is_number,
    may_be_integer,
)

_BINARY = {"0", "1", "0.0", "1.0"}
_OR_PICK_COLUMNS = '`format="matrix"` if it is one, or else select the endpoints with `columns=`'


def _split_labels(records: dict[int, list[str]]) -> tuple[int, list[str], list[list[str]]]:
    """Return the line number of the column labels, the labels, and the rows below.

    The labels start with the corner cell.
    """
    rows = list(records.values())
    while all(len(row) > 2 and not row[-1] for row in rows):  # a delimiter ends each line
        rows = [row[:-1] for row in rows]
    width = Counter(map(len, rows[1:] or rows)).most_common(1)[0][0]
    wide = (i for i, row in enumerate(rows) if len(row) >= width - 1 and any(row[1:]))
    top = next(wide, 0)
    header = rows[top]
    corner = [""] if len(header) == width - 1 else []  # R omits the corner cell
    return list(records)[top], corner + header, rows[top + 1 :]


def _are_binary(numbers: set[str]) -> bool:
    return {float(number.replace(",", ".")) for number in numbers} <= {0, 1}


def is_matrix(document: Document, delimiter: str) -> bool:
    """Return whether a table is a matrix rather than an edge list with extra columns.

    Raises `InputError` if it is probably a matrix, and warns if it possibly is.
    """
    records = sample(document.head, delimiter)
    if len(records) < 2:
        return False
    _, header, body = _split_labels(records)
    if ignored := ignored_titles(header, document.options):
        dropped = {c for c, title in enumerate(header) if title.casefold() in ignored}
        header, *body = ([x for c, x in enumerate(r) if c not in dropped] for r in (header, *body))
    if len(header) < 3 or not all(body):
        return False
    corner, *columns = header
    cells = {cell for row in body for cell in row[1:]} - NO_EDGE - MISSING
    numbers = set(filter(is_number, cells))
    # If the corner is empty, one stray word is a bad cell rather than evidence of an edge list.
    non_numbers = sum(cell in cells and cell not in numbers for row in body for cell in row[1:])
    if not numbers or non_numbers > (not corner and len(body) > 2):
        return False
    if not all(columns) or any(len(row) != len(columns) + 1 for row in body):
        return False
    labels = [row[0] for row in body]
    binary = _are_binary(numbers)
    if binary and {corner, *columns, *labels} <= _BINARY:
        if len(columns) > 2 and len(body) > 2:
            raise InputError(
                f"{document.name} looks like a matrix; add `header=False` and {_OR_PICK_COLUMNS}.",
                code="ambiguous_input",
            )
        return False
    if len(set(labels)) < len(labels) or len(set(columns)) < len(columns):
        return False
    blank = not next(iter(records.values()))[0] or (not corner and not is_number(columns[0]))
    if headers.identifies_endpoints([corner, *columns]) or (
        not blank and any(map(is_number, columns))
    ):
        return False
    named = not all(map(is_number, labels))
    square = len(labels) > 1 and labels == columns[: len(labels)] and (named or len(columns) > 2)
    if blank and (square or (binary and (named or len(columns) > 2))):
        return True
    plain = not any(
        headers.role_of(c) or headers.is_id(c) or headers.is_measure(c) for c in columns
    )
    stems = set(map(headers.stem, columns))
    series = len(stems) == 1 and headers.stem(corner) not in stems
    firsts = [row[1] for row in body]
    no_ids = not all(map(may_be_integer, firsts))  # the would-be second endpoint
    many = len(columns) > 2
    if (
        square
        or (series and (many or named))
        or (plain and named and (no_ids or (many and (blank or binary))))
    ):
        raise InputError(
            f"{document.name} looks like a matrix; add {_OR_PICK_COLUMNS}.", code="ambiguous_input"
        )
    if plain and named and len(body) > 1 and (many or blank):
        document.warn(
            f"this may be a matrix, and was read as a list of edges; add {_OR_PICK_COLUMNS}"
        )
    return False


def labelled_matrix(document: Document, lines: Sequence[str]) -> Parsed:
    options, name = document.options, document.name
    delimiter = options.delimiter or choose_delimiter(lines)
    records = sample(document.head, delimiter)
    if not records:
        raise InputError(f"{name} has no row of labels; check its quotes, or `format=`.")
    line, header, body = _split_labels(records)
    start = line_after(line, header)
    if unlabelled := options.header is False:
        body = [[str(number), *row] for number, row in enumerate(records.values(), 1)]
        start, header = 1, ["", *map(str, range(1, len(body[0])))]
    elif options.header is None:
        _check_first_row(header, body, document)
    while len(header) > 1 and not header[-1]:
        header.pop()
    labels = _labels(header, body, document)
    labels.check_columns(f"{name}, line {line}")
    places, titles = list(labels.columns), list(labels.columns.values())
    no_edge = {word for word in NO_EDGE if weight_key(word) not in options.weight_map}
    numbers = count(1)

    def parse_line(fields: list[str]) -> tuple[str, list[str], list[str]]:
        fields = [str(next(numbers)), *fields] if unlabelled else fields
        if len(fields) < len(header) or any(fields[len(header) :]):
            raise InputError(
                f"The row has {len(fields) - 1} cells for {len(header) - 1} columns; give one for "
                "each."
            )
        if not labels.keeps_row(label := fields[labels.label_column]):
            return label, [], []
        cells = list(map(fields.__getitem__, places))
        absent = no_edge.intersection(cells)
        if not options.weight:
            absent.update(filter(_is_zero, sorted(set(cells) - absent)))
        if not absent:
            return label, titles, cells
        present = list(map(not_, map(absent.__contains__, cells)))
        return label, list(compress(titles, present)), list(compress(cells, present))

    sides = labels.sides(cells_of(body, labels.label_column), document.complete)
    if unlabelled and _are_costs(body, options):
        sides = SIDES
    scores = (cell for column in places for cell in cells_of(body, column) if is_number(cell))
    unused = () if options.weight or _are_binary(set(scores)) else UNUSED_WEIGHTS
    return Parsed(
        f"a matrix of {len(titles):,} columns",
        CellRules(sides, decimal_commas=delimiter == ";", several_edges=True),
        labels.checked(edges_by_line(document, delimiter, parse_line, start, unused)),
        has_headings=True,
    )


def _is_zero(cell: str) -> bool:
    if cell in SHEET_ERRORS:
        raise InputError(f"The cell is the error {cell}; fix its formula.")
    if not is_number(cell):
        raise InputError(
            f"The cell {excerpt(cell)} is not a number; write 0 for no edge, or say what it stands "
            "for with `weight_map=`, as in yes=1,no=skip."
        )
    return not float(cell.replace(",", "."))


def _are_costs(body: list[list[str]], options: Options) -> bool:
    """Return whether a matrix without labels has two sides, rather than being one of adjacency."""
    if options.mode is not None or not options.weight:
        return options.bipartite
    square = [tuple(row[1 : len(body) + 1]) for row in body]
    return square != list(zip(*square, strict=False))


def _check_first_row(header: list[str], body: list[list[str]], document: Document) -> None:
    """Refuse a first row that seems to be cells. If it counts up as labels do, only warn."""
    corner, *columns = header
    if not all(is_number(cell) or cell in NO_EDGE for cell in header):
        return
    if column_heuristics.are_words([c for c in cells_of(body, 0) if c not in NO_EDGE]):
        return
    if not corner and all(may_be_integer(cell) or not cell for cell in columns):
        return
    clause = "which may be labels or cells; specify `header=True` or `header=False`"
    if corner and not column_heuristics.are_row_numbers(columns):
        raise InputError(
            f"{document.name} starts with the numbers {excerpt(' '.join(header))}, {clause}.",
            code="ambiguous_input",
        )
    document.warn(f"its first row was read as labels, but has only numbers, {clause}")


def _labels(header: list[str], body: list[list[str]], document: Document) -> MatrixLabels:
    """Pick the columns, or raise `InputError` if one has words where the others have numbers."""
    options, name = document.options, document.name
    labels = MatrixLabels(header, options, name, document.warn)
    if (grid := grid_columns(header)) and any(map(is_bookkeeping, filter(None, header))):
        found = find_columns(header, body, ignored_places(header, options, name), options, name)
        labels.label_column = found.roles["u"]
        labels.columns = {c: title for c, title in grid.items() if c in labels.columns}

    def is_value(cell: str) -> bool:
        is_mapped = weight_key(cell) in options.weight_map
        return is_number(cell) or is_mapped or cell in NO_EDGE or cell in SHEET_ERRORS

    def has_values(column: int) -> bool:
        cells = (row[column] for row in body if len(row) > column and row[column])
        return is_value(next(cells, "")) or any(map(is_value, cells))

    wordy = [title for column, title in labels.columns.items() if not has_values(column)]
    if 0 < 2 * len(wordy) <= len(labels.columns) and len(body) > 1 and wordy[0]:
        raise InputError(
            f"The column {excerpt(wordy[0])} of {name} has no numbers; leave it out with "
            f"`ignore={wordy[0]!r}`, or name it with `source=` if it has the labels of the rows.",
            code="ambiguous_input",
        )
    return labels
