"""Converting times to and from their stored form: 64-bit microseconds since 1970, UTC."""

import re
import reprlib
import time
from datetime import UTC, date, datetime, timedelta
from fractions import Fraction
from numbers import Real
from typing import TypeAlias

from matchstore.errors import InputError

Time: TypeAlias = datetime | date | str | int | float

NO_TIME = -(2**63)  # lower than every real time, so a running maximum ignores it

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
EARLIEST = (datetime.min.replace(tzinfo=UTC) - _EPOCH) // _MICROSECOND
LATEST = (datetime.max.replace(tzinfo=UTC) - _EPOCH) // _MICROSECOND

_NUMBER = re.compile(r"[-+]?[0-9]{1,30}(\.[0-9]{0,30})?")
_COMPACT_DATE = re.compile(r"(19|20)[0-9]{2}(0[1-9]|1[0-2])(0[1-9]|[12][0-9]|3[01])")


def now() -> int:
    return time.time_ns() // 1000


def microseconds(value: object) -> int:
    """Convert a datetime, a date, ISO 8601 text or seconds since 1970 to microseconds.

    A time without a zone is taken as UTC. Raise InputError if the value is invalid or ambiguous.
    """
    if isinstance(value, str) and _COMPACT_DATE.fullmatch(text := value.strip()):
        raise InputError(
            f"The time {text} may be a date or seconds since 1970; "
            f"write {text[:4]}-{text[4:6]}-{text[6:]} or {text}.0."
        )
    try:
        result = _convert(value)
        if EARLIEST <= result <= LATEST:
            return result
    except (ValueError, TypeError, ArithmeticError):
        pass
    raise InputError(
        f"Cannot read {reprlib.repr(value)} as a time; give ISO 8601, such as "
        "2024-03-10T09:00:00Z, or seconds since 1970."
    )


def _convert(value: object) -> int:
    if type(value).__name__ == "datetime64":
        value = str(value)
    if isinstance(value, str):
        text = value.strip()
        if _NUMBER.fullmatch(text):
            return round(Fraction(text) * 1_000_000)
        value = datetime.fromisoformat(text.upper())
    if isinstance(value, datetime):
        aware = value if value.tzinfo else value.replace(tzinfo=UTC)
        return int((aware - _EPOCH) // _MICROSECOND)
    if isinstance(value, date):
        return _convert(datetime(value.year, value.month, value.day))
    if isinstance(value, Real) and not isinstance(value, bool):
        return round(Fraction(str(value)) * 1_000_000)
    raise TypeError


def to_datetime(micros: int) -> datetime:
    return _EPOCH + timedelta(microseconds=micros)


def optional_datetime(micros: int) -> datetime | None:
    return None if micros == NO_TIME else to_datetime(micros)


def iso(moment: datetime) -> str:
    """Format a UTC time as ISO 8601 with a Z, which is the form that all output uses."""
    return moment.isoformat().replace("+00:00", "Z")
