"""Checks of the plain arguments that callers pass."""

import re
import reprlib
import secrets
import unicodedata
from numbers import Integral, Real

from matchstore.errors import InputError, InputTypeError
from matchstore.model.vertices import INT64_MAX

LONGEST_LABEL = 255


def integer(value: object, what: str) -> int:
    if not isinstance(value, Integral) or isinstance(value, bool):
        raise InputTypeError(f"{what} must be an integer, not {reprlib.repr(value)}.")
    return int(value)


def count(value: object, what: str) -> int:
    number = integer(value, what)
    if not 0 <= number <= INT64_MAX:
        raise InputError(f"{what} must be from 0 to 2^63 - 1.")
    return number


def seconds(value: object, what: str) -> float:
    if not isinstance(value, Real) or not 0 <= float(value) <= 2_000_000:
        raise InputError(f"{what} must be from 0 to 2,000,000 seconds, not {reprlib.repr(value)}.")
    return float(value)


def label(value: object, what: str) -> str:
    """Check a session's name or a commit's key."""
    if not isinstance(value, str):
        raise InputTypeError(f"{what} must be a string, not {reprlib.repr(value)}.")
    if not value.strip() or len(value) > LONGEST_LABEL or re.search("[\0\ud800-\udfff]", value):
        raise InputError(
            f"{what} must have 1 to {LONGEST_LABEL} characters, and no NUL or lone surrogate."
        )
    return unicodedata.normalize("NFC", str(value))


def random_id() -> int:
    """Draw a seed, or the id of a session or a row."""
    return secrets.randbits(63) or 1
