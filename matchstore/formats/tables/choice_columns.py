"""Finds the header of a sheet of choices, the column of who chooses, and those of the choices."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from matchstore.errors import InputError
from matchstore.formats.options import Options
from matchstore.formats.tables import column_heuristics, headers
from matchstore.formats.tables.choice_headings import (
    asks_for_choices,
    bare_rank,
    count_up,
    grid_columns,
    is_bookkeeping,
    names_people,
    rank_of,
    ranked_columns,
)
from matchstore.formats.tables.delimiters import TITLE_ROWS
from matchstore.formats.tables.roles import cells_of
from matchstore.formats.text.cell_syntax import MISSING, SHEET_ERRORS, excerpt, is_number

Sample = Sequence[Sequence[str]]

NO_CHOICE = {word.casefold() for word in MISSING.difference(SHEET_ERRORS)}
NO_CHOICE |= {"", "-", "–", "—", "none", "no preference", "no choice"}
_TICKS = {"x", "y", "n", "yes", "no", "maybe", "ok", "true", "false", "✓", "✔", "conflict"}


@dataclass(frozen=True)
class ChoiceColumns:
    roles: dict[str, int]  # u, who chooses, and perhaps the time
    # By column, either the rank of the vertices in its cells, or the vertex that its cells rank.
    meanings: dict[int, int] | dict[int, str]


def are_choices(rows: Sample, options: Options, name: str) -> bool:
    """Return whether its headings mark a table as choices, and no option says otherwise.

    Raises `InputError` for a form's grid of numbers, which may be ranks or scores.
    """
    if options.positions or options.header is False or options.names.keys() - {"u", "time"}:
        return False
    if (top := _marked_header(rows)) is None:
        return False
    header = rows[top]
    columns = (ranks := ranked_columns(header)) or grid_columns(header)
    others = [title for column, title in enumerate(header) if column not in columns]
    if not others or headers.identifies_endpoints(others):
        return False
    if isinstance(options.weight, str) and options.weight.casefold() in map(str.casefold, header):
        return False
    cells = [cell for column in columns for cell in cells_of(rows[top + 1 :], column)]
    if not ranks:
        if _are_ordinals(cells):
            return True
        if any(map(is_bookkeeping, filter(None, others))) and any(map(names_people, others)):
            raise InputError(
                f'{name} is a form\'s grid; add `format="choices"` if its cells are ranks, or '
                '`format="matrix"` if they are scores.',
                code="ambiguous_input",
            )
        return False
    if any(map(is_number, cells)):
        words = {word for column in ranks for word in headers.words_of(header[column])}
        if "option" in words:  # more likely the scores of each option
            return False
        if "rank" in words and len(others) == 2 and not names_people(others[1]):
            return False  # as in student,school,rank1,rank2, where each ranks the other
    return not cells or column_heuristics.may_be_vertices(cells)


def _are_ordinals(cells: list[str]) -> bool:
    """Return whether most cells are like `1st choice`. The others are then bad rows."""
    return 2 * sum(bool(bare_rank(cell)) and not is_number(cell) for cell in cells) > len(cells)


def _marked_header(rows: Sample) -> int | None:
    marked = (ranked_columns(row) or grid_columns(row) for row in rows[:TITLE_ROWS])
    return next((position for position, columns in enumerate(marked) if columns), None)


def header_position(rows: Sample, options: Options, name: str) -> int | None:
    if options.header is False or not rows:
        return None
    if (top := _marked_header(rows)) is not None:
        return top
    top = next((i for i, row in enumerate(rows[:TITLE_ROWS]) if sum(map(bool, row)) > 1), 0)
    first, below = rows[top], rows[top + 1 :]
    if options.header or options.names or options.ignore:
        return top
    if ({*first[1:]} - {""}) & {cell for row in below for cell in row[1:]}:
        return None
    known = any(names_people(title) or headers.role_of(title) == "time" for title in first)
    if (known and not any(c.isdigit() for c in first[0])) or headers.is_party(first[0]):
        return top
    if not below:
        return None
    raise InputError(
        f"{name} starts with {excerpt(', '.join(first))}, which may be headings or someone's "
        "choices; specify `header=True` or `header=False`.",
        code="ambiguous_input",
    )


def find_columns(
    header: list[str], rows: Sample, ignored: set[int], options: Options, name: str
) -> ChoiceColumns:
    """Raises `InputError` if it is unclear who chooses, or what a column of choices means."""
    if not header:
        width = max(2, max(map(len, rows), default=2))
        return ChoiceColumns({"u": 0}, {column: column for column in range(1, width)})
    roles = headers.chosen_columns(header, options.names, name)
    time = headers.named_roles(header).get("time")
    if time is not None and time not in roles.values():
        roles.setdefault("time", time)
    ranks = {roles.pop("v"): 1} if "v" in roles else _distinct_ranks(header, roles, name)
    grid = {} if ranks else grid_columns(header)
    taken = {*ranks, *grid, *ignored, *roles.values()}
    others = [c for c, title in enumerate(header) if c not in taken and not is_bookkeeping(title)]
    if "u" not in roles:
        roles["u"] = _chooser(header, rows, others, taken, name)
    if ranks:
        return ChoiceColumns(roles, ranks)
    rest = [c for c in others if c > roles["u"] and not names_people(header[c])]
    if (asked := [c for c in rest if asks_for_choices(header[c])]) and not grid:
        starts_late = rank_of(header[asked[0]]) == 2 and asked[0] - 1 in rest
        if len(asked) == 1 and rank_of(header[asked[0]]) == 1:  # as in Top pick, Runner-up, Backup
            while asked[-1] + 1 in rest and repeats_choices(rows, asked[-1] + 1, asked):
                asked.append(asked[-1] + 1)
        rest = [asked[0] - 1, *asked] if starts_late else asked
    rest = list(grid) or rest
    if not rest:
        raise InputError(f"{name} has no column of choices; check `delimiter=` and `source=`.")
    titles = [grid.get(column, header[column]) for column in rest]
    if _name_what_is_ranked(titles, [cell for c in rest for cell in cells_of(rows, c)], bool(grid)):
        return ChoiceColumns(roles, dict(zip(rest, titles, strict=True)))
    if len(rest) > 1 and _may_be_ranks(rows, rest) and not any(map(asks_for_choices, titles)):
        raise InputError(
            f'The numbers in {name} seem to rank its columns; if so, use `format="matrix"` with '
            '`weight=True` and `goal="lightest"`, and otherwise head them Choice 1, Choice 2.',
            code="ambiguous_input",
        )
    return ChoiceColumns(roles, {column: rank for rank, column in enumerate(rest, 1)})


def repeats_choices(rows: Sample, column: int, choices: Iterable[int]) -> bool:
    """Return whether at least half of a column's cells are words that were chosen elsewhere."""
    chosen = {cell for other in choices for cell in _picks(rows, other) if not is_number(cell)}
    cells = _picks(rows, column)
    return bool(cells) and 2 * sum(cell in chosen for cell in cells) >= len(cells)


def _picks(rows: Sample, column: int) -> list[str]:
    return [cell for cell in cells_of(rows, column) if cell.casefold() not in NO_CHOICE]


def _name_what_is_ranked(titles: list[str], cells: list[str], is_grid: bool) -> bool:
    """Return whether the headings are the vertices, and so the cells are their ranks."""
    if len(titles) < 2 or all(map(bare_rank, titles)):
        return False
    return is_grid or _are_ordinals(cells)


def _may_be_ranks(rows: Sample, columns: list[int]) -> bool:
    """Return whether everyone has a 1, and no number is above the number of columns."""
    answers = [column_heuristics.integers(list(filter(None, row[columns[0] :]))) for row in rows]
    return bool(rows) and all(1 in answer and max(answer) <= len(columns) for answer in answers)


def _distinct_ranks(header: list[str], roles: dict[str, int], name: str) -> dict[int, int]:
    ranks = {c: rank for c, rank in ranked_columns(header).items() if c not in roles.values()}
    for rank in set(ranks.values()):
        if len(same := [excerpt(header[c]) for c in ranks if ranks[c] == rank]) > 1:
            raise InputError(
                f"{name} has more than one column for choice {rank}: {', '.join(same)}; leave "
                "out the others with `ignore=`.",
                code="ambiguous_input",
            )
    return dict(sorted(ranks.items(), key=lambda item: item[1]))


def _chooser(header: list[str], rows: Sample, others: list[int], taken: set[int], name: str) -> int:
    """Return the column that best tells people apart: addresses, then names, then the first."""
    filled = [c for c in others if 2 * len(cells_of(rows, c)) >= len(rows)]
    people = [c for c in filled if names_people(header[c])]
    # A supervisor's or a parent's address is shared by people of different names.
    addresses = [
        column
        for column in people
        if all("@" in cell for row in rows for cell in row[column : column + 1])
        and {"teacher", "tutor", "supervisor", "parent", "guardian"}.isdisjoint(
            headers.words_of(header[column])
        )
    ]
    names = [c for c in people if "mail" not in header[c].casefold()]
    unheaded = [] if header[0] or 0 in taken else [0]  # the row labels of a DataFrame
    if found := addresses or names or filled or others or unheaded:
        return found[0]
    raise InputError(
        f"{name} does not say who chooses; add a column of names, or name it with `source=`.",
        code="ambiguous_input",
    )


def warn_if_choices(
    header: Sequence[str], rows: Sample, roles: dict[str, int], warn: Callable[[str], None]
) -> None:
    """Warn if an edge list's second endpoint and the next column look like choices or ticks."""
    v = roles["v"]
    if header and all(map(str.isdigit, header)):  # a table whose columns have no names
        return
    if v + 1 in roles.values() or "op" in roles or headers.names_both_endpoints(header):
        return
    people, firsts, seconds = (cells_of(rows, column) for column in (roles["u"], v, v + 1))
    shared = {*firsts} & {*seconds} and {*people}.isdisjoint([*firsts, *seconds])
    likely = bool(shared) and len(set(people)) == len(people)
    likely &= column_heuristics.are_words(seconds) and column_heuristics.may_be_vertices(people)
    likely |= any(count_up(header[v], t) or rank_of(t) == 2 for t in header[v + 1 : v + 2])
    if likely and {cell.casefold() for cell in firsts + seconds} <= _TICKS:
        warn(
            'its cells look like the ticks of a matrix; add `format="matrix"` and say what they '
            'stand for with `weight_map=`, as in yes=1,no=skip, or else `columns="u,v"`'
        )
    elif likely and column_heuristics.may_be_vertices(seconds):
        warn(
            "each row was read as one edge, but may list several choices; specify "
            '`format="choices"` or `columns="u,v"`'
        )
