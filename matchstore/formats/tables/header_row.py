"""Finds the row or the comment that is a table's header."""

import re

from matchstore.errors import InputError
from matchstore.formats.options import Options
from matchstore.formats.tables import headers
from matchstore.formats.tables.delimiters import (
    SPACE,
    TITLE_ROWS,
    BrokenQuoteError,
    split_record,
)
from matchstore.formats.tables.value_columns import (
    wanted_names,
)
from matchstore.formats.text.cell_syntax import (
    excerpt,
    is_number,
)
from matchstore.model.ops import ADD


def header_position(
    rows: list[list[str]], delimiter: str, options: Options, name: str
) -> int | None:
    """Return the index of the header in `rows`, or None. Raise `InputError` if ambiguous."""
    if options.header is False or not rows:
        return None
    wanted = {word.strip().casefold() for word in wanted_names(options).values()}
    if not options.names:  # without a header, any value of `weight` requests weights
        wanted = {word for word in wanted if not is_number(word)}
    for position, row in enumerate(rows[:TITLE_ROWS]):
        if wanted and wanted <= {cell.casefold() for cell in row}:
            return position
    found = [
        position
        for position, row in enumerate(rows[:TITLE_ROWS])
        if headers.is_header(row, [other for other in rows[position + 1 :] if other != row])
        and _are_titles(rows[:position], row, rows[position + 1 :], delimiter)
    ]
    if not found:
        return _uncertain_header(rows, delimiter, options, name)
    position = next((p for p in found if headers.names_both_endpoints(rows[p])), found[-1])
    header, below = rows[position], rows[position + 1 :]
    reused = any(set(row[:2]) & set(header) for row in below if row != header)
    if delimiter == SPACE and options.header is None and len(header) == 2 and reused:
        raise InputError(
            f"{name} starts with {excerpt(' '.join(header))}, which reads as a header, but those "
            "words are vertices further down; specify `header=True` or `header=False`.",
            code="ambiguous_input",
        )
    return position


def _uncertain_header(
    rows: list[list[str]], delimiter: str, options: Options, name: str
) -> int | None:
    """Decide by the options whether a file without an evident header has one."""
    top = [cell.casefold() for cell in rows[0][:2]]
    if options.sides and sorted(top) == sorted(side.casefold() for side in options.sides):
        return 0
    # Such a list has no numbers that would reveal its header. With tabs it may be an export.
    is_list = delimiter not in ("\t", SPACE) or options.action != ADD or options.split
    if (is_list or options.bipartite) and headers.has_usual_headings(rows[0], rows[1:]):
        return 0
    for position, row in enumerate(rows[:TITLE_ROWS]):
        if min(map(len, row)) > 1 and headers.is_header(row, []):
            if options.header:
                return position
            if delimiter != "\t":  # matchstore exports any name in headerless TSV
                raise InputError(
                    f"{name} has what looks like a header, {excerpt(delimiter.join(row))}, below "
                    "rows that look like edges; specify `header=True` or `header=False`.",
                    code="ambiguous_input",
                )
    return 0 if options.header or options.names or options.ignore else None


def _are_titles(
    above: list[list[str]], header: list[str], below: list[list[str]], delimiter: str
) -> bool:
    """Return whether the rows above a header can be skipped without losing an edge."""
    known = headers.names_both_endpoints(header)
    numeric = bool(below) and all(all(map(is_number, row[:2])) for row in below)
    for row in above:
        filled = sum(map(bool, row))
        if filled > 1 and (all(map(is_number, row[:2])) or row == header):
            return False
        if filled == 1 or (known and filled != sum(map(bool, header))):
            continue
        if not (delimiter != "\t" and numeric and (known or filled != len(header))):
            return False
    return True


def chosen_comment(comment: str, delimiter: str, options: Options) -> list[str]:
    """Return the fields of a comment such as `#node1,node2`, if the options name them."""
    try:
        fields = split_record([comment.lstrip("#% ")], 0, delimiter)[0]
    except BrokenQuoteError:
        return []
    wanted = {name.strip("#% ").casefold() for name in wanted_names(options).values()}
    return fields if wanted and wanted <= {field.casefold() for field in fields} else []


def commented_header(comment: str, width: int, options: Options) -> list[str]:
    """Return the words of a comment such as `# source target time` if it is a header."""
    words = [word for word in re.split(r"[\s,;|]+", comment.lstrip("#% ")) if word]
    fits = len(words) == width and (bool(options.names) or headers.names_both_endpoints(words))
    # Prose such as "# from ann to" must not determine the endpoint columns.
    prose = width == 3 and [word.lower() for word in words[::2]] == ["from", "to"]
    return words if fits and not prose else []
