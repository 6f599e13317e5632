"""Finds the columns of an update's numbers, and the numeric columns that have no role."""

from collections.abc import Sequence

from matchstore.errors import InputError
from matchstore.formats.options import Options
from matchstore.formats.tables import headers
from matchstore.formats.tables.short_forms import SHORT_OP_WORDS
from matchstore.formats.text.cell_syntax import MISSING, excerpt, is_number

OPTIONAL_ROLES = ("weight", "capacity", "minimum", "inertia")  # a row may end before these
# The heading of each role that only one op reads. For other rows, such a column is still unused.
OP_SPECIFIC_ROLES = {"minimum": "minimum", "inertia": "weight"}
CHOICE_ROLE = "choice"  # starts the role of each column of choices, which are optional too


def needed_width(roles: dict[str, int]) -> int:
    optional = (*OPTIONAL_ROLES, CHOICE_ROLE)
    return 1 + max(column for role, column in roles.items() if not role.startswith(optional))


def weight_heading(roles: dict[str, int], header: Sequence[str]) -> str | None:
    return next(iter(header[roles.get("weight", len(header)) :]), None)


def wanted_names(options: Options) -> dict[str, str]:
    """Return the heading that the options give for each role."""
    return options.names | ({"weight": options.weight} if isinstance(options.weight, str) else {})


def add_value_roles(
    roles: dict[str, int], header: Sequence[str], width: int, options: Options, name: str
) -> None:
    """Add the weight and capacity columns to `roles`.

    Weights are read if they are requested or the table is a log. Raises `InputError` if the
    requested column cannot be identified.
    """
    folded = [cell.casefold() for cell in header]
    free = [column for column in range(width) if column not in roles.values()]
    if "op" in roles and "capacity" in folded and folded.index("capacity") in free:
        roles.setdefault("capacity", folded.index("capacity"))
    if headers.is_log(header) and "weight" in folded:
        roles.setdefault("weight", folded.index("weight"))
    if not options.weight or "weight" in roles:
        return
    if not header:
        if len(free) != 1:
            raise InputError(
                f"{name} has no header and {len(free) or 'no'} unused columns; place the weights "
                'with an option such as `columns="u,v,weight"`, add `format="matrix"` if it is '
                "one, or leave out `weight=`.",
                code="ambiguous_input",
            )
        roles["weight"] = free[0]
        return
    free = [column for column in free if column < len(header)]
    free = [column for column in free if header[column] or not options.ignore]
    if isinstance(options.weight, str):
        found = [column for column in free if folded[column] == options.weight.strip().casefold()]
    else:
        found = [column for column in free if folded[column] == "weight"]
        found = found or [c for c in free if headers.role_of(header[c]) == "weight"]
        found = found or [c for c in free if "op" not in roles or folded[c] != "minimum"] or free
    if len(found) != 1:
        raise InputError(
            f"{name} does not say which of its columns ({', '.join(map(excerpt, header[:12]))}) "
            "contains the weights; name it with `weight=`.",
            code="ambiguous_input",
        )
    roles["weight"] = found[0]


def op_specific_roles(
    roles: dict[str, int], header: Sequence[str], options: Options
) -> dict[str, int]:
    """Return the unused columns in which a join finds its minimum, and an inertia its value.

    An inertia is under `weight` whether or not the edges' weights are requested.
    """
    if "op" not in roles:
        return {}
    return {
        role: column
        for column in reversed(range(options.placed_columns, len(header)))
        for role, heading in OP_SPECIFIC_ROLES.items()
        if header[column].casefold() == heading
        and role not in roles
        and column not in roles.values()
    }


def edge_rows(rows: Sequence[Sequence[str]], roles: dict[str, int]) -> Sequence[Sequence[str]]:
    """Return the rows without the joins and inertias, whose numbers cannot be weights."""
    if (op := roles.get("op")) is None:
        return rows
    return [row for row in rows if len(row) <= op or row[op].lower() not in SHORT_OP_WORDS]


def unused_numbers(
    roles: dict[str, int], header: Sequence[str], rows: Sequence[Sequence[str]], options: Options
) -> tuple[str, ...]:
    """Return the names of the numeric columns that have no role and are not explicitly ignored."""
    found, rows = [], edge_rows(rows, roles)
    for column in range(options.placed_columns, max(map(len, rows), default=0)):
        title = header[column] if column < len(header) else f"column {column + 1}"
        if column in roles.values() or title.casefold() in headers.ROW_NUMBERS:
            continue
        cells = {cell for row in rows for cell in row[column : column + 1] if cell} - MISSING
        if 2 * sum(map(is_number, cells)) >= len(cells) > 0:
            found.append(title)
    return tuple(found)
