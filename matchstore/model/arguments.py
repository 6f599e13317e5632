"""Validation of the simple arguments of the public API.

Each check returns the value in canonical form, or raises InputError. `what` is the subject of the
error message, such as "An index".
"""

import os
import re
import reprlib
import secrets
import unicodedata
from numbers import Integral, Real
from typing import TypeVar

from matchstore.errors import InputError, InputTypeError
from matchstore.model.vertices import INT64_MAX

T = TypeVar("T")

LONGEST_LABEL = 255


def integer(value: object, what: str) -> int:
    if not isinstance(value, Integral) or isinstance(value, bool):
        raise InputTypeError(f"{what} must be an integer, not {reprlib.repr(value)}.")
    if abs(int(value)) > 10**30:
        raise InputError(f"{what} is far too large; it must fit in 64 bits.")
    return int(value)


def count(value: object, what: str) -> int:
    """Check an integer from 0 to 2^63 - 1."""
    number = integer(value, what)
    if not 0 <= number <= INT64_MAX:
        raise InputError(f"{what} must be from 0 to 2^63 - 1.")
    return number


def seconds(value: object, what: str) -> float:
    if not isinstance(value, Real) or value < 0 or not value <= 2_000_000:
        raise InputError(f"{what} must be a number of seconds from 0 to 2,000,000.")
    return float(value)


def label(value: object, what: str) -> str:
    """Check a session name or an idempotency key, and return it in Unicode normal form C."""
    if not isinstance(value, str):
        raise InputTypeError(f"{what} must be a string, not {reprlib.repr(value)}.")
    if not value.strip() or len(value) > LONGEST_LABEL or re.search("[\0\ud800-\udfff]", value):
        raise InputError(
            f"{what} must have 1 to {LONGEST_LABEL} characters, and no NUL or lone surrogate."
        )
    return unicodedata.normalize("NFC", str(value))


def path(value: object) -> str:
    if not isinstance(value, str | os.PathLike):
        raise InputTypeError(f"Expected a path, not a value of type {type(value).__name__}.")
    text = os.fsdecode(value)
    if "\0" in text:
        raise InputError("A path cannot contain a NUL; remove it.")
    return text


def callback(progress: T) -> T:
    if progress is not None and not callable(progress):
        raise InputTypeError("`progress` must be a function that takes (done, total).")
    return progress


def random_id() -> int:
    """Return a random positive 63-bit integer, for a seed or for the id of a session or a row."""
    return secrets.randbits(63) or 1
