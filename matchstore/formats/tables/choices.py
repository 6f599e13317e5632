"""Parses a sheet of choices, in which each row is one person's answer."""

import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from matchstore.errors import InputError
from matchstore.formats.columns.lists import likely_separator, split_cell
from matchstore.formats.options import Options, weight_key
from matchstore.formats.parsed import CellRules, Document, Parsed, Rows, as_list
from matchstore.formats.tables.choice_columns import (
    NO_CHOICE,
    ChoiceColumns,
    Sample,
    find_columns,
    header_position,
    repeats_choices,
)
from matchstore.formats.tables.choice_headings import bare_rank, names_people
from matchstore.formats.tables.layout import Layout, has_date_heading, id_types, line_after, sample
from matchstore.formats.tables.parser import TableParser
from matchstore.formats.tables.roles import cells_of
from matchstore.formats.tables.selection import blanked, ignored_places
from matchstore.formats.tables.value_columns import CHOICE_ROLE
from matchstore.formats.text.cell_syntax import SHEET_ERRORS, IdType, excerpt
from matchstore.model.ops import ADD
from matchstore.model.updates import Updates


def choices(document: Document, delimiter: str) -> Parsed:
    """Start the parser. Each choice is an edge whose weight is its rank."""
    options, name = document.options, document.name
    if options.positions or "op" in options.names:
        raise InputError(
            f"{name} is read as choices, so `columns=` and `op=` do not apply; name who chooses "
            "with `source=`, and leave out other columns with `ignore=`.",
            code="invalid_option",
        )
    records = sample(document.head, delimiter)
    rows = list(records.values())
    written, start = [], document.head.first
    if (top := header_position(rows, options, name)) is not None:
        written, rows = rows[top], [row for row in rows[top + 1 :] if row != rows[top]]
        start = line_after(list(records)[top], written)
    ignored = ignored_places(written, options, name)
    header, *rows = (blanked(row, ignored) for row in (written, *rows))
    columns = find_columns(header, rows, ignored, options, name)
    roles, meanings = columns.roles, columns.meanings
    picked = [
        pick
        for column, meaning in meanings.items()
        for pick in ([meaning] if isinstance(meaning, str) else cells_of(rows, column))
    ]
    if not options.split and (mark := likely_separator(picked)):
        document.warn(f"some cells seem to list several choices; if so, add `split={mark!r}`")
    layout = Layout(
        delimiter,
        start,
        roles | {"v": roles["u"]} | {f"{CHOICE_ROLE}{column}": column for column in meanings},
        len(header) or max(map(len, rows), default=2),
        written,
        closed=True,
    )
    _check_namesakes(header, rows, columns, document)
    _warn_of_unread_choices(header, rows, columns, document)
    who, *listed = (
        excerpt(header[c]) if header else f"column {c + 1}" for c in (roles["u"], *meanings)
    )
    parser = TableParser(layout, document.note, document.warn)
    return Parsed(
        f"choices; {who} ranks {', '.join(listed[:8])}{', …' if len(listed) > 8 else ''}",
        CellRules(
            escapes=True,
            ids=(_id_type(cells_of(rows, roles["u"])), _id_type(picked)),
            date_heading=has_date_heading(roles, header),
            weight_heading="rank",
            several_edges=True,
        ),
        _as_edges(parser.row_batches(document.blocks), columns, document),
        has_headings=True,
        choices_goal=_goal(options),
    )


def _id_type(cells: list[str]) -> IdType:
    return id_types([[c] for c in cells if c.casefold() not in NO_CHOICE], {"u": 0, "v": 0})[0]


def _goal(options: Options) -> str:
    """Return the goal that favours first choices, also where `weight_map` gives them points."""
    first, second = (options.weight_map.get(weight_key(rank), rank) for rank in (1, 2))
    are_points = not isinstance(first, str) and not isinstance(second, str) and first > second
    return "heaviest" if are_points else "lightest"


def _warn_of_unread_choices(
    header: list[str], rows: Sample, columns: ChoiceColumns, document: Document
) -> None:
    ranks = {c: rank for c, rank in columns.meanings.items() if isinstance(rank, int)}
    read = {*columns.meanings, *columns.roles.values()}
    for column, title in enumerate(header):
        if column not in read and repeats_choices(rows, column, ranks):
            document.warn(
                f"{excerpt(title)} was not read, but has the same names as the choices; if it is "
                f"one, head it Choice {max(ranks.values()) + 1}, or else add `ignore={title!r}`"
            )


def _check_namesakes(
    header: list[str], rows: Sample, columns: ChoiceColumns, document: Document
) -> None:
    """Refuse to take two people for one who answered twice. With `source`, only warn."""
    who = columns.roles["u"]
    others = [c for c, title in enumerate(header) if c != who and names_people(title)]
    seen: dict[str, Sequence[str]] = {}
    for row in (row for row in rows if len(row) == len(header) and "@" not in row[who]):
        earlier = seen.setdefault(row[who], row)
        if row[who] and (differing := [c for c in others if row[c] != earlier[c]]):
            clause = (
                f"two rows of {excerpt(row[who])} differ in {excerpt(header[differing[0]])}; if "
                "they are two people, name a column that tells them apart with `source=`"
            )
            if "u" in document.options.names:
                return document.warn(clause)
            raise InputError(
                f"In {document.name}, {clause}, and otherwise add `source={header[who]!r}`.",
                code="ambiguous_input",
            )
    return None


def _as_edges(
    batches: Iterator[Rows], columns: ChoiceColumns, document: Document
) -> Iterator[Rows]:
    """Turn each person's row into a row for each choice."""
    options = document.options
    spellings: dict[str, str] = {}
    for rows in batches:
        if not rows.lines:
            yield rows
            continue
        cells = [map(str, as_list(rows.columns.pop(f"{CHOICE_ROLE}{c}"))) for c in columns.meanings]
        answers: list[dict[str, int]] = []
        for line, person, *row in zip(rows.lines, map(str, rows.columns["u"]), *cells, strict=True):
            try:
                answers.append(_answer(row, list(columns.meanings.values()), options.split))
            except InputError as error:
                rows.row_errors.append((line, str(error)))
                answers.append({})
                continue
            if not answers[-1]:
                document.warn(f"the row of {excerpt(person)} has no choices, and was skipped")
            for name in (person.strip(), *answers[-1]):
                _check_spelling(name, spellings, document.warn)
        edges = rows.take(np.repeat(np.arange(len(answers)), list(map(len, answers))))
        edges.columns["v"] = [pick for answer in answers for pick in answer]
        if options.mode is None or options.mode.weighted or options.weight:
            edges.columns["weight"] = [rank for answer in answers for rank in answer.values()]
        if edges.lines or edges.row_errors:
            yield edges


def _answer(cells: list[str], meanings: list[int | str], split: str | None) -> dict[str, int]:
    """Return the rank of each choice, or raise `InputError`.

    A repeated choice keeps its best rank. A list in the only column is in order of rank.
    """
    answer: dict[str, int] = {}
    for cell, meaning in zip(map(str.strip, cells), meanings, strict=True):
        if cell in SHEET_ERRORS:
            raise InputError(f"The choice is the error {cell}; fix its formula.")
        for place, text in enumerate(map(str, split_cell(cell, split)) if split else [cell]):
            if text.casefold() in NO_CHOICE:
                continue
            if isinstance(meaning, int):
                answer.setdefault(text, meaning + place if len(meanings) == 1 else meaning)
            elif rank := bare_rank(text.removesuffix(".0")):
                answer.setdefault(meaning, rank)
            else:
                raise InputError(
                    f"{excerpt(text)} is not a rank; write one such as 2 or 2nd, or read scores "
                    'with `format="matrix"`.'
                )
    return answer


def _check_spelling(name: str, spellings: dict[str, str], warn: Callable[[str], None]) -> None:
    """Warn of names that differ only as typed answers do: in case, spaces or a full stop."""
    name = unicodedata.normalize("NFC", name)
    plain = " ".join(unicodedata.normalize("NFKC", name).casefold().rstrip(".").split())
    if (other := spellings.setdefault(plain, name)) != name:
        warn(
            f"{excerpt(other)} and {excerpt(name)} were read as two vertices; if they are one, "
            "spell them alike"
        )


def latest_answers(updates: Updates, note: Callable[[str], None]) -> Updates:
    """Keep the last row of each person. The updates must be in time order."""
    people = updates.ends[:, 0].tolist()
    origins = list(map(updates.where, range(len(updates))))
    lines = dict(zip(people, origins, strict=True))
    is_latest = np.array([lines[p] == line for p, line in zip(people, origins, strict=True)], bool)
    earlier = updates.take(np.flatnonzero(~is_latest))
    if repeated := list(dict.fromkeys(str(u) for _, u, *_ in earlier.rows())):
        more = f" and {len(repeated) - 8:,} more" if len(repeated) > 8 else ""
        note(f"Kept only the latest answer of {', '.join(map(excerpt, repeated[:8]))}{more}.")
    latest = updates.take(np.flatnonzero(is_latest))
    return replace(latest, are_answers=len(latest) > 0 and bool((latest.ops == ADD).all()))
