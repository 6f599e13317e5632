"""Interprets the headings of a sheet of choices."""

import re
from collections.abc import Sequence

from matchstore.formats.tables import headers

_CHOICE = re.compile(r"(?:choice|preference|pref|pick|rank|ranking|wish|priority|option)s?")
_ORDINALS = ["first", "second", "third", "fourth", "fifth"]
_ORDINALS += ["sixth", "seventh", "eighth", "ninth", "tenth"]
_FILLER = {"st", "nd", "rd", "th", "#", "no", "nr", "number"}
_REMARKS = {"why", "reason", "reasons", "explain", "comment", "comments", "feedback", "points"}
_PEOPLE = {"name", "surname", "student", "pupil", "participant", "person", "applicant", "username"}
_BOOKKEEPING = re.compile(r"(?:start|completion|last modified) time|submitted(?: at| on)?", re.I)
_GRID = re.compile(r"(.*?)\s*\[(.+)\]", re.DOTALL)  # a form's question, and one row of its grid


def _number(word: str) -> int | None:
    if word in _ORDINALS:
        return _ORDINALS.index(word) + 1
    return int(word) if word.isdecimal() and len(word) < 3 else None


def bare_rank(text: str) -> int | None:
    """Return 2 for `2`, `2nd` or `Second choice`, and None for text that says anything more."""
    words = [w for w in headers.words_of(text) if w not in _FILLER and not _CHOICE.fullmatch(w)]
    return _number(words[0]) if len(words) == 1 else None


def asks_for_choices(title: str) -> bool:
    words = headers.words_of(title)
    return any(map(_CHOICE.fullmatch, words)) and _REMARKS.isdisjoint(words[:3] + words[-1:])


def rank_of(title: str) -> int | None:
    """Return 2 for a heading such as `Second choice`, `Your 2nd preference` or `pick_2`."""
    if grid := _GRID.fullmatch(title):  # in `Rank them [Project 2]`, the number is a name
        return bare_rank(grid[2]) if asks_for_choices(title) else None
    if not asks_for_choices(title):
        return None
    words = headers.words_of(title)
    places = [place for place, word in enumerate(words) if _CHOICE.fullmatch(word)]
    numbers = {place: n for place, word in enumerate(words) if (n := _number(word))}
    numbers |= {place - 1: 1 for place in places if words[place - 1] in ("top", "main")}
    if not numbers:
        return None
    # In `3. Your first choice`, the number of the question is further from the word.
    return numbers[min(numbers, key=lambda place: min(abs(place - p) for p in places))]


def ranked_columns(header: Sequence[str]) -> dict[int, int]:
    """Return the rank of each column of choices, or nothing unless there are ranks 1 and 2."""
    ranks = {column: rank for column, title in enumerate(header) if (rank := rank_of(title))}
    return ranks if {1, 2} <= set(ranks.values()) else {}


def grid_columns(header: Sequence[str]) -> dict[int, str]:
    """Return what each column of a form's grid is about: Chess for `Rank the clubs [Chess]`."""
    found = {column: m for column, title in enumerate(header) if (m := _GRID.fullmatch(title))}
    if len(found) < 2 or len({match[1] for match in found.values()}) > 1:
        return {}
    return {column: match[2].strip() for column, match in found.items()}


def count_up(first: str, second: str) -> bool:
    """Return whether two headings are like `Project 1` and `Project 2`, or `1st` and `2nd`."""
    one, two = (
        [_number(word) or word for word in headers.words_of(title) if word not in _FILLER]
        for title in (first, second)
    )
    return 1 in one and [2 if word == 1 else word for word in one] == two


def names_people(title: str) -> bool:
    words = headers.words_of(title)
    is_short = len(words) < 6 and not any(map(_CHOICE.fullmatch, words))
    return is_short and not {*_PEOPLE, "email", "mail"}.isdisjoint(words)


def is_bookkeeping(title: str) -> bool:
    """Return whether a heading is of a column that a form or an export adds."""
    known = title.casefold() in headers.ROW_NUMBERS or headers.role_of(title) == "time"
    return known or _BOOKKEEPING.fullmatch(title) is not None
