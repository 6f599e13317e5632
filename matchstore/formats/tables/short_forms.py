"""Reads the rows of an update list that have numbers in place of endpoints.

They are `inertia 0.5`, and `join ann 4 1` with a capacity and an optional minimum.
"""

from collections.abc import Callable, Sequence

from matchstore.formats.text.cell_syntax import SHEET_ERRORS, excerpt, is_number

SHORT_OP_WORDS = frozenset({"join", "inertia"})


def _length(row: Sequence[str]) -> int:
    """Count a row's cells, without a trailing comment or trailing empty cells."""
    length = next((i for i in range(2, len(row)) if is_remark(row[i])), len(row))
    while length and not row[length - 1]:
        length -= 1
    return length


def is_remark(cell: str) -> bool:
    return cell.startswith(("#", "%", "{")) and cell not in SHEET_ERRORS


def is_short_inertia(row: Sequence[str]) -> bool:
    return len(row) > 1 and row[0].lower() == "inertia" and is_number(row[1]) and _length(row) == 2


def is_short_join(row: Sequence[str]) -> bool:
    is_join = len(row) > 2 and row[0].lower() == "join"
    return is_join and bool(row[1]) and is_number(row[2]) and _length(row) <= 4


def starts_with_op_u_v(roles: dict[str, int]) -> bool:
    """Return whether the columns are in the order that short rows require."""
    return [roles.get(role) for role in ("op", "u", "v")] == [0, 1, 2]


class ShortForms:
    """Finds the roles in the short rows of one list, which start with their op.

    `roles` are those of its other rows. A join cannot be short where a header, or a column of times
    or of capacities, gives its cells another meaning.
    """

    def __init__(
        self,
        sample: Sequence[Sequence[str]],
        roles: dict[str, int],
        has_header: bool,
        warn: Callable[[str], None] | None,
    ) -> None:
        self._joins = not has_header and roles.keys().isdisjoint(("time", "capacity"))
        self._warn = warn
        # `join 4 4` may name its vertex as both endpoints. It has a capacity only if others do.
        self._has_capacities = any(is_short_join(row) and row[1] != row[2] for row in sample)

    def roles(self, row: Sequence[str]) -> dict[str, int] | None:
        """Return the position of each role in a short row, or None for any other row."""
        if is_short_inertia(row):
            return {"op": 0, "inertia": 1}
        if not (self._joins and is_short_join(row)):
            return None
        self._has_capacities |= row[1] != row[2]
        if self._has_capacities:
            return {"op": 0, "u": 1, "capacity": 2} | ({"minimum": 3} if _length(row) > 3 else {})
        if self._warn:
            self._warn(
                f"{excerpt(' '.join(row))} was read as naming its vertex twice; if the second "
                "number is a capacity, put it in a column or key named 'capacity'"
            )
            self._warn = None
        return None
