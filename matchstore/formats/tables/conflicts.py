"""Recognizes a column that marks conflicts of interest."""

import re
from collections.abc import Callable, Sequence

from matchstore.formats.options import Options
from matchstore.formats.tables.roles import cells_of
from matchstore.formats.text.cell_syntax import excerpt, is_mark
from matchstore.model.ops import ADD

_HEADING = re.compile(r"(?:(?:is|has|in)[_ ]?)?(?:conflict(?:s|ed)?(?: of interest)?|coi)\??", re.I)
_CELL = re.compile("conflict|coi", re.IGNORECASE)


def marks_conflicts(header: Sequence[str], rows: Sequence[Sequence[str]], column: int) -> bool:
    """Return whether a column is headed `conflict`, or has that word and no other."""
    if _HEADING.fullmatch("".join(header[column : column + 1])):
        return True
    marks = list(filter(is_mark, cells_of(rows, column)))
    return bool(marks) and all(map(_CELL.fullmatch, marks))


def warn_of_unread_conflicts(
    header: Sequence[str],
    rows: Sequence[Sequence[str]],
    roles: dict[str, int],
    options: Options,
    warn: Callable[[str], None],
) -> None:
    """Warn if pairs that a column marks as conflicts become edges."""
    if options.action != ADD:
        return
    for column in range(options.placed_columns, max(map(len, rows), default=0)):
        if column in roles.values():
            continue
        title, cells = "".join(header[column : column + 1]), cells_of(rows, column)
        word = next(filter(_CELL.fullmatch, cells), None)
        if marks_conflicts(header, rows, column):
            remedy = f"`op={title!r}`" if title else "the role op in `columns=`"
        elif word and (options.weight or options.bipartite or options.names):  # a bid, not a type
            where = f"`weight={title!r}`" if title else "the role weight in `columns=`"
            remedy = f"{where} and `weight_map=`, as in yes=2,maybe=1,{word}=forbid"
        else:
            continue
        warn(
            f"{f'the column {excerpt(title)}' if title else f'column {column + 1}'} marks "
            f"conflicts and was not read, so they may be paired; forbid them with {remedy}"
        )
