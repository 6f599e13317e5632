"""Parsing durations, such as "10m"."""

import re
import reprlib
from datetime import timedelta
from fractions import Fraction

from matchstore.errors import InputError

LONGEST_WINDOW = 2**62  # microseconds: it outlasts any time, and adding it to one cannot overflow
_SECONDS = {"": 1, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86_400, "w": 604_800}
_DURATION = re.compile(r"([0-9]{1,20}(?:\.[0-9]{1,20})?) *(min|[smhdw]|)")


def window_length(value: object) -> int:
    return duration(value, "window")


def duration(value: object, keyword: str, allow_zero: bool = False) -> int:
    """Convert a timedelta, a number of seconds or text such as "10m" to microseconds.

    Raise InputError unless it is positive, or is an allowed 0. `keyword` names the argument.
    """
    micros = -1
    if isinstance(value, timedelta):
        micros = value // timedelta(microseconds=1)
    elif match := _DURATION.fullmatch(str(value).strip()):
        micros = round(Fraction(match[1]) * _SECONDS[match[2]] * 10**6)
    if micros < (0 if allow_zero else 1):
        raise InputError(
            f"`{keyword}=` cannot be {reprlib.repr(str(value))}; give a positive number of "
            "seconds, or a length such as 90m, 12h, 7d or 2w."
        )
    return micros
