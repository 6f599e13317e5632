"""Guesses what a column contains from its first cells."""

import re
from collections.abc import Sequence
from itertools import pairwise

from matchstore.formats.text.cell_syntax import is_number, may_be_integer

_UNSIGNED = re.compile(r"[0-9]{1,19}")
_TIMESTAMP = re.compile(r"([0-9]{1,19})(?:\.[0-9]+)?")
_DATE_OR_TIME = re.compile(
    r"(?:[0-9]{4}[-/.][0-9]{1,2}[-/.][0-9]{1,2}|[0-9]{1,2}[-/.][0-9]{1,2}[-/.][0-9]{4}"
    r"|[0-9]{1,2}/[0-9]{1,2}/[0-9]{2})(?:[T ].*)?|[0-9]{1,2}:[0-9]{2}(?::[0-9.]+)?(?: ?[AP]M)?"
)


def integers(cells: Sequence[str]) -> list[int]:
    """Return the cells as non-negative integers, or an empty list unless they all are."""
    return list(map(int, cells)) if all(map(_UNSIGNED.fullmatch, cells)) else []


def are_row_numbers(cells: Sequence[str]) -> bool:
    """Return whether the cells count up by one, or increase for too long to be chance."""
    steps = [b - a for a, b in pairwise(integers(cells))]
    return len(steps) > 1 and (set(steps) == {1} or (len(steps) > 20 and min(steps) > 0))


def are_dates(cells: Sequence[str]) -> bool:
    return bool(cells) and all(map(_DATE_OR_TIME.fullmatch, cells))


def are_timestamps(cells: Sequence[str]) -> bool:
    """Return whether these may be Unix times from 1995 to 2039, in seconds or a finer unit."""
    integer_parts = [match[1] if (match := _TIMESTAMP.fullmatch(cell)) else "0" for cell in cells]
    return bool(cells) and any(
        all(8 * 10**8 <= int(whole) // unit < 22 * 10**8 for whole in integer_parts)
        for unit in (1, 10**3, 10**6, 10**9)
    )


def are_sensor_ticks(cells: Sequence[str]) -> bool:
    """Return whether the cells increase in the 20-second steps of proximity sensors."""
    ticks = integers(cells)
    rising = len(ticks) > 2 and len(set(ticks) - {0}) > 1 and ticks == sorted(ticks)
    return rising and not any(tick % 20 for tick in ticks)


def are_words(cells: Sequence[str]) -> bool:
    return bool(cells) and not any(map(is_number, cells)) and not are_dates(cells)


def may_be_vertices(cells: Sequence[str]) -> bool:
    fractions = any(is_number(cell) and not may_be_integer(cell) for cell in cells)
    return bool(cells) and not (fractions or are_dates(cells) or are_timestamps(cells))


def time_comes_first(first: Sequence[str], second: Sequence[str], third: Sequence[str]) -> bool:
    """Return whether the columns look like (time, u, v) rather than (u, v, number)."""
    if not (may_be_vertices(second) and may_be_vertices(third)):
        return False
    shared, both_words = bool(set(second) & set(third)), are_words(second) and are_words(third)
    if are_timestamps(first):
        steps = {float(b) - float(a) for a, b in pairwise(first)}
        rising = min(steps, default=0) >= 0
        return shared or (rising and (both_words or max(steps, default=0) > 1))
    if not are_sensor_ticks(first) or not any(n % 10 for n in integers(second) or [1]):
        return False
    return shared or both_words or len(set(first)) > 3


def cannot_be_ids(times: Sequence[str]) -> bool:
    """Return whether a column that resembles numeric times cannot be large or round ids."""
    if are_timestamps(times):
        return are_sensor_ticks(times) or not all(map(may_be_integer, times))
    return are_sensor_ticks(times) and len(times) > 20 and 3 < len(set(times)) < len(times)
