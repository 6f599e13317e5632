"""Recognizes the files that would parse as edge lists, but are something else."""

import re
from collections.abc import Sequence

from matchstore.errors import InputError
from matchstore.formats.parsed import Document
from matchstore.formats.tables import column_heuristics, headers
from matchstore.formats.text.cell_syntax import NO_EDGE, excerpt, is_number, may_be_integer

_BALLOT_TYPES = "soc|soi|toc|toi|cat"


def refuse_ballots(document: Document, lines: list[str]) -> None:
    """Refuse PrefLib's orders, whose lines count the voters and so name nobody."""
    declared = re.search(rf"^# *DATA TYPE: *(?:{_BALLOT_TYPES})\b", document.head.text, re.M)
    declared = declared or re.search("^# *NUMBER ALTERNATIVES:", document.head.text, re.M)
    named = re.search(rf"\.(?:{_BALLOT_TYPES})(?:\.\w+)?$", document.name.lower())
    if (declared or named) and re.fullmatch(r"\s*[0-9]+\s*(?::.*)?", lines[0]):
        raise InputError(
            f"{document.name} is a PrefLib file of ballots, which matchstore does not read; write "
            "a row for each voter, with a name and then the choices, and read that with "
            '`format="choices"`.',
            code="unsupported_format",
        )


def refuse_wrapped_matrix(document: Document, lines: list[str]) -> None:
    """Refuse OR-Library's matrices: a size, and then the costs, broken into lines anywhere."""
    first, *rows = (line.split() for line in lines)
    sizes = column_heuristics.integers(first)
    if len(sizes) != 1 or not rows or not all(is_number(word) for row in rows for word in row):
        return
    widths = set(map(len, rows))
    if max(widths) > 3 or (max(widths) > 1 and sum(map(len, rows)) == sizes[0] ** 2):
        raise InputError(
            f"{document.name} looks like a matrix from OR-Library, a size and then the costs, "
            "which matchstore does not read; drop the size, put each row on one line, and add "
            '`format="matrix", header=False`. If it is a list of edges, add `header=True`.',
            code="unsupported_format",
        )


def check_matrix_of_numbers(
    rows: Sequence[Sequence[str]], document: Document, tabbed: bool
) -> None:
    """Refuse or warn about a table without words in its first row that may be a matrix.

    Three columns that are `tabbed` may be matchstore's own export, so they are never refused.
    """
    if len(rows) < 2 or len(set(map(len, rows))) > 1 or len(rows[0]) < 3:
        return
    if not all(is_number(cell) or cell in NO_EDGE for row in rows for cell in row[1:]):
        return
    (corner, *columns), options = rows[0], document.options
    firsts = [row[0] for row in rows]
    if is_number(corner) or corner in NO_EDGE:
        if not options.weight:
            return
        is_square = len(rows) == len(rows[0])
        suspect = _lacks_endpoints(rows)
        # Such edges would be refused anyway, but with advice that suits no matrix.
        if is_square and options.bipartite and not options.sides:
            suspect |= not {*firsts}.isdisjoint(row[1] for row in rows)
        likely = suspect and (len(columns) > 2 or is_square)
        if tabbed and len(columns) == 2:
            likely, suspect = False, suspect and is_square and all(map(may_be_integer, firsts))
        else:
            suspect |= is_square and _are_scattered(rows)
    else:  # Course,1,2,3
        counts = column_heuristics.integers(columns) == list(range(1, len(columns) + 1))
        likely = headers.is_party(corner)
        suspect = counts and len(set(firsts)) == len(firsts) and (likely or len(columns) > 2)
    if not suspect:
        return
    roles = "u,v,weight" if options.weight else "u,v"
    advice = f'add `format="matrix"` if it is one, or else confirm with `columns="{roles}"`'
    if likely:
        raise InputError(
            f"{document.name}, which starts with {excerpt(' '.join(rows[0]))}, looks like a "
            f"matrix; {advice}.",
            code="ambiguous_input",
        )
    document.warn(f"this may be a matrix, and was read as a list of edges; {advice}")


def _are_scattered(rows: Sequence[Sequence[str]]) -> bool:
    """Return whether these are all integers, and the would-be ids have no order and leave gaps."""
    numbers = [column_heuristics.integers(row) for row in rows]
    if not all(numbers):
        return False
    ids = {number for row in numbers for number in row[:2]}
    firsts = [row[0] for row in numbers]
    return firsts != sorted(firsts) and max(ids) - min(ids) >= len(ids)


def _lacks_endpoints(rows: Sequence[Sequence[str]]) -> bool:
    """Return whether the first two columns hold the same kind of numbers as the third.

    Ids recur or count up, and weights lie in another range or have fractions.
    """
    ends = [cell for row in rows for cell in row[:2]]
    if not all(map(may_be_integer, ends)):
        return all(is_number(cell) or cell in NO_EDGE for cell in ends)
    columns = [column_heuristics.integers([row[c] for row in rows]) for c in range(3)]
    if not all(columns) or len(rows) < 3 or len(set(ends)) < len(ends):
        return False
    overlap = max(map(min, columns)) <= min(map(max, columns))
    return overlap and columns[0] != sorted(columns[0])
