"""Parses a matrix whose rows and columns are vertices, and whose cells are scores or 0 and 1."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import count

from matchstore.errors import InputError
from matchstore.formats.graphs.declarations import SIDES, UNUSED_WEIGHTS
from matchstore.formats.graphs.line_parser import edges_by_line
from matchstore.formats.parsed import CellRules, Document, Parsed
from matchstore.formats.tables import headers
from matchstore.formats.tables.ambiguity import warn_if_total
from matchstore.formats.tables.delimiters import choose_delimiter
from matchstore.formats.tables.layout import sample
from matchstore.formats.text.cell_syntax import MISSING, excerpt, is_number, may_be_integer

_BINARY = {"0", "1", "0.0", "1.0"}
_EMPTY = MISSING - {"inf"} | {""}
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
    _, (corner, *columns), body = _split_labels(records)
    cells = {cell for row in body for cell in row[1:]} - _EMPTY
    numbers = set(filter(is_number, cells))
    # If the corner is empty, one stray word is a bad cell rather than evidence of an edge list.
    non_numbers = sum(cell in cells and cell not in numbers for row in body for cell in row[1:])
    if len(columns) < 2 or not numbers or non_numbers > (not corner and len(body) > 2):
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
    stems = {re.sub("[0-9]+", "#", column) for column in columns}
    series = len(stems) == 1 and re.sub("[0-9]+", "#", corner) not in stems  # job1, job2, …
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
    options = document.options
    delimiter = options.delimiter or choose_delimiter(lines)
    records = sample(document.head, delimiter)
    if not records:
        raise InputError(f"{document.name} has no row of labels; check its quotes, or `format=`.")
    line, (_, *columns), body = _split_labels(records)
    if unlabelled := options.header is False:
        body = [["", *row] for row in records.values()]
        line, columns = 0, [str(n) for n in range(1, len(body[0]))]
    while columns and not columns[-1]:
        columns.pop()
    if not columns or not all(columns) or len(set(columns)) < len(columns):
        raise InputError(
            f"{document.name}, line {line} does not give each column a label of its own; fix it, "
            "or add `header=False` if the matrix has no labels."
        )
    warn_if_total(columns[-1], document.warn)
    numbers = count(1)

    def parse_line(fields: list[str]) -> tuple[str, list[str], list[str]]:
        label, *cells = [str(next(numbers)), *fields] if unlabelled else fields
        if len(cells) < len(columns) or any(cells[len(columns) :]):
            raise InputError(
                f"The row has {len(cells)} cells for {len(columns)} columns; give one for each."
            )
        warn_if_total(label, document.warn)
        absent = set(cells) & _EMPTY
        for cell in () if options.weight else sorted(set(cells) - absent):
            if not is_number(cell):
                raise InputError(f"The cell {excerpt(cell)} is not a number; write 0 for no edge.")
            if not float(cell.replace(",", ".")):
                absent.add(cell)
        present = [i for i in range(len(columns)) if cells[i] not in absent]
        return label, [columns[i] for i in present], [cells[i] for i in present]

    labels = [str(n) for n in range(1, len(body) + 1)] if unlabelled else [row[0] for row in body]
    same = set(labels) == set(columns) if document.complete else set(labels) <= set(columns)
    clash = not same and any(map(str.isdigit, labels)) and any(map(str.isdigit, columns))
    scored = not _are_binary({cell for row in body for cell in row[1:] if is_number(cell)})
    unused = UNUSED_WEIGHTS if scored and not options.weight else ()
    return Parsed(
        f"a matrix of {len(columns):,} columns",
        CellRules(SIDES if clash else None, decimal_commas=delimiter == ";"),
        edges_by_line(document, delimiter, parse_line, line + 1, unused),
    )
