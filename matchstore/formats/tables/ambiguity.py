"""Rejects a table whose default interpretation is probably wrong, and warns if it may be."""

import re
from collections.abc import Callable, Sequence

from matchstore.errors import InputError
from matchstore.formats.columns.lists import likely_separator
from matchstore.formats.options import Options
from matchstore.formats.tables import column_heuristics, headers
from matchstore.formats.tables.choice_headings import asks_for_choices
from matchstore.formats.tables.op_detection import starts_with_op
from matchstore.formats.tables.roles import cells_of
from matchstore.formats.tables.short_forms import is_short_inertia, is_short_join
from matchstore.formats.text.cell_syntax import excerpt, is_escaped, is_number

Sample = Sequence[Sequence[str]]

_NAME_ENDPOINTS = "name the endpoints with `source=` and `target=`"
# Headings of a row counter. Other ids, such as order_id, may well be vertices.
_COUNTER = re.compile(
    r"(?:record|row|edge)[_ ]?(?:id|no|nr|num|number)?|no\.?|nr\.?|seq|idx", re.IGNORECASE
)
_HEADING = re.compile(r"[^\W\d]{2,}(?: [^\W\d]+)?")
_ROLE = re.compile(r".{3,}(?:er|or|ee|ent|ant)|.*(?:_id|name)", re.IGNORECASE)
_FEATURES = [re.compile(pattern) for pattern in ("[0-9]", " ", "[@./]", "^[A-Z]")]


def check_positional_endpoints(
    header: Sequence[str],
    rows: Sample,
    roles: dict[str, int],
    name: str,
    warn: Callable[[str], None],
) -> None:
    """Check endpoints that were chosen by position although other columns could be the endpoints.

    Dates and consecutive numbers are valid vertices, so a single indication only causes a warning.
    Stronger evidence raises `InputError`.
    """
    u, v = roles["u"], roles["v"]
    candidates = [
        column
        for column, title in enumerate(header)
        if column not in roles.values()
        and title.casefold() not in headers.ROW_NUMBERS
        and not headers.is_measure(title)
        and column_heuristics.may_be_vertices(cells_of(rows, column))
    ]
    if not candidates or headers.names_both_endpoints(header):
        return
    first, second, third = (cells_of(rows, column) for column in (u, v, candidates[0]))
    timed = column_heuristics.time_comes_first(first, second, third) and not headers.is_id(
        header[u]
    )
    both_timestamps = (
        column_heuristics.are_timestamps(first)
        and column_heuristics.are_timestamps(second)
        and len(candidates) > 1
    )
    timed = timed or (both_timestamps and all(map(headers.is_measure, (header[u], header[v]))))
    titles = [header[u], header[v]]
    first_is_time, second_is_time = (
        timed or column_heuristics.are_dates(first),
        column_heuristics.are_dates(second),
    )
    if first_is_time or second_is_time:
        title = excerpt(header[u if first_is_time else v])
        interval = first_is_time and (second_is_time or both_timestamps) and len(candidates) > 1
        # node1 and node2 can only be endpoints, whereas start and end may be an interval.
        numbered = headers.identifies_endpoints(titles) and not headers.paired_endpoints(titles)
        if (interval and not numbered) or (timed and column_heuristics.cannot_be_ids(first)):
            raise InputError(
                f"{name} has times in {title}, not vertices; {_NAME_ENDPOINTS}.",
                code="ambiguous_input",
            )
        warn(
            f"the column {title} seems to contain times, and was read as an endpoint; "
            f"{_NAME_ENDPOINTS}"
        )
        return
    if headers.identifies_endpoints(titles):
        return
    if _name_the_same_things(titles, first, second):
        raise InputError(
            f"In {name}, the columns {' and '.join(map(excerpt, titles))} seem to name the same "
            f"people or things; {_NAME_ENDPOINTS}.",
            code="ambiguous_input",
        )
    pair = headers.paired_endpoints(header)
    pair_is_elsewhere = bool(pair) and set(pair.values()) <= {v, *candidates}
    if len(rows) > 2 and {*first, *second} == {"0", "1"}:
        warn(
            "its endpoint columns contain only 0 and 1, like the cells of a matrix; put the "
            f'labels first and add `format="matrix"`, or {_NAME_ENDPOINTS}'
        )
    elif column_heuristics.are_row_numbers(first):
        clause = f"the column {excerpt(header[u])} seems to number the rows"
        ids = headers.is_id(header[v]) and headers.is_id(header[candidates[0]])
        if pair_is_elsewhere or _COUNTER.fullmatch(header[u]):
            raise InputError(f"In {name}, {clause}; {_NAME_ENDPOINTS}.", code="ambiguous_input")
        path_or_tree = headers.names_one_kind(titles) or max(map(len, titles)) == 1
        if ids or pair or not path_or_tree:
            warn(f"{clause}, and was read as an endpoint; {_NAME_ENDPOINTS}")
    elif pair_is_elsewhere:
        others = " and ".join(excerpt(header[column]) for column in pair.values())
        warn(
            f"its first columns were read as the endpoints, although {others} may be the "
            f"endpoints; {_NAME_ENDPOINTS}"
        )


def _name_the_same_things(titles: list[str], first: list[str], second: list[str]) -> bool:
    pairs = set(zip(first, second, strict=False))
    one_decides = len(pairs) in (len(set(first)), len(set(second)))  # two people may share a name
    return headers.are_parts_of_a_name(titles) or (
        one_decides and headers.identify_one_thing(titles[0], titles[1], len(pairs) < len(first))
    )


def check_list_cells(
    header: Sequence[str],
    rows: Sample,
    roles: dict[str, int],
    options: Options,
    warn: Callable[[str], None],
) -> None:
    """Warn if the second endpoint's cells seem to list several names."""
    if options.split or list(header[:2]) == ["u", "v"] or headers.is_log(header):  # an export
        return
    cells = [cell for cell in cells_of(rows, roles["v"]) if not is_number(cell)]
    is_question = "".join(header[roles["v"] :][:1]).endswith("?")
    marks = (mark for mark in ";," if is_question and any(mark in cell for cell in cells))
    if mark := likely_separator(cells) or next(marks, None):
        example = next(cell for cell in cells if mark in cell)
        is_ranking = any(map(asks_for_choices, header[roles["v"] :][:1]))
        warn(
            f"{excerpt(example)} was read as one vertex; if it lists several, add `split={mark!r}`"
            + (', and `format="choices"` if the best comes first' if is_ranking else "")
        )


def warn_if_total(name: str, warn: Callable[[str], None], can_ignore: bool = False) -> None:
    if name.lower() in ("total", "totals", "sum", "grand total"):
        remedy = f"add `ignore={name!r}`" if can_ignore else "delete it"
        warn(
            f"{excerpt(name)} was read as a vertex; if it contains the sums of the others, {remedy}"
        )


def check_brackets(rows: Sample, roles: dict[str, int], name: str) -> None:
    """Reject names such as `(0, 1)` that were split at the delimiter."""

    def is_cut(row: Sequence[str], column: int) -> bool:
        closer = {"(": ")", "[": "]"}.get(row[column][:1]) if column < len(row) else None
        return bool(closer and closer not in row[column] and closer in "".join(row[column + 1 :]))

    if 2 * sum(is_cut(row, roles["u"]) or is_cut(row, roles["v"]) for row in rows) > len(rows):
        raise InputError(
            f"{name} has names in brackets that contain the delimiter; put them in double quotes, "
            'or write the file with tabs between the fields and add `delimiter="tab"`.',
            code="ambiguous_input",
        )


def _may_be_updates(rows: Sample, tabbed: bool) -> bool:
    ops = {row[0].lower() for row in rows}
    if not ops.isdisjoint(headers.OP_WORDS) or not all(map(starts_with_op, rows)):
        return False
    if column_heuristics.are_words(cells_of(rows, 2)):
        return True
    # An export has tabs, and may have a vertex named forbid beside a weight.
    has_numbers = any(is_short_inertia(row) or is_short_join(row) for row in rows)
    return not tabbed and (has_numbers or "forbid" in ops)


def headerless_warning(rows: Sample, tabbed: bool) -> str | None:
    """Return a warning if a table without a header has another plausible interpretation.

    `tabbed` says that the delimiter is a tab, as in matchstore's own exports.
    """
    if _may_be_updates(rows, tabbed):
        return (
            'each row starts with an op, which was read as a name; specify `format="updates"` or '
            '`format="edges"`'
        )
    if len(rows) < 2 or len(rows[0]) < 2:
        return None
    top, below = rows[0], rows[1:]
    counts = column_heuristics.integers(top)
    if counts and len(top) < min(map(len, below)) and max(counts) >= len(below) > 1:
        return (
            "the first line is narrower than the rest and may contain counts; `header=True` skips "
            "it"
        )
    if _may_be_header(top, below, tabbed):
        return (
            f"the first row, {excerpt(' '.join(top))}, was read as an edge and may be a header; "
            "specify `header=True` or `header=False`"
        )
    first, second, third = (cells_of(rows, column) for column in range(3))
    widths = {sum(map(bool, row)) for row in rows}
    numeric = all(column_heuristics.integers(list(filter(None, row))) for row in rows)
    if numeric and len(widths) > 1 and max(widths) > 2 and len(set(first)) == len(first):
        return (
            "its rows differ in length, like an adjacency list, and only two numbers of each were "
            'read; specify `format="adjlist"` or `columns="u,v"`'
        )
    few = column_heuristics.are_words(second) and 2 * len(set(second)) <= len(rows)
    if (
        few
        and column_heuristics.are_words(third)
        and set(first) & set(third)
        and not set(second) & {*first, *third}
    ):
        return (
            "its second column was read as an endpoint and may name a relation; specify "
            '`format="sif"` or `columns="u,v"`'
        )
    return None


def _may_be_header(top: Sequence[str], below: Sample, tabbed: bool) -> bool:
    """Return whether the first row has words that never recur and differ from the names below."""
    words = top[:2]
    if not all(map(_HEADING.fullmatch, words)) or any(map(is_escaped, top)):
        return False
    if any(cell in words for row in below for cell in row) or not column_heuristics.are_words(top):
        return False
    columns = [cells_of(below, column) for column in (0, 1)]
    differs = all(
        any(not feature.search(word) and all(map(feature.search, cells)) for feature in _FEATURES)
        for word, cells in zip(words, columns, strict=True)
    )
    roles = all(map(_ROLE.fullmatch, words))
    same_stem = words[0][:4] == words[1][:4]
    return (roles and (same_stem or differs)) or (differs and len(below) > 1 and not tabbed)
