"""Parses a column of times, and infers whether its dates put the day or the month first."""

import re
from datetime import UTC, datetime, timedelta
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from matchstore.errors import InputError
from matchstore.formats.options import NANOSECONDS, Options
from matchstore.formats.parsed import Column, Opaque
from matchstore.formats.text.cell_syntax import MISSING, excerpt, is_number
from matchstore.model.times import EARLIEST, LATEST, NO_TIME, microseconds

_MAX_SECONDS = 10**11  # the year 5138; as milliseconds, 1973
_SPREADSHEET_ORIGIN = microseconds("1899-12-30")
_MONTHS = ["january", "february", "march", "april", "may", "june", "july", "august"]
_MONTHS += ["september", "october", "november", "december"]
_DATE = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    r"([0-9]{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?([-/. ]) ?([0-9]{1,2}|[a-z]{3,9})(?:st|nd|rd|th)?"
    r"[-/., ] ?([0-9]{1,4})"
    r"(?:(?:t|,? +)([0-9]{1,2})(:[0-9]{2}(?::[0-9]{2}(?:[.,][0-9]+)?)?) ?([ap]m)?)?"
    r" ?(?:(?:z|utc|gmt)?([-+][0-9]{1,2}(?::?[0-9]{2})?)?|([a-z]{3,4}))"
)
# Hours ahead of UTC: the zones of RFC 5322, and others whose abbreviation has one meaning.
_ZONES = {"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
_ZONES |= {"wet": 0, "west": 1, "cet": 1, "cest": 2, "mez": 1, "mesz": 2, "eet": 2, "eest": 3}
_ZONES |= {"jst": 9, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13, "akst": -9, "akdt": -8}
_DAY_FIRST = {"%d/%m/%Y": True, "%m/%d/%Y": False}  # the patterns that messages suggest
_MICROSECOND = timedelta(microseconds=1)
_ISO_DATE = re.compile(r"\n[0-9]{4}-[0-9]{2}-")
_ISO_START = re.compile(r"[0-9]{4}-?[0-9w]", re.IGNORECASE)
_COMPACT_DATE = re.compile(r"(?:19|20)[0-9]{2}(?:0[1-9]|1[0-2])(?:0[1-9]|[12][0-9]|3[01])")
_SPREADSHEET_DAY = re.compile(r"(?:3[2-9]|4[0-9]|5[0-4])[0-9]{3}(?:[.,][0-9]+)?")  # 1987 to 2050
_SEVEN_DECIMALS = re.compile(r"\.[0-9]{6}([0-9]{1,3})")
_YEAR = re.compile(r"(?:1[6-9]|20)[0-9]{2}")
_THOUSANDS = re.compile(r"[0-9]{1,3},[0-9]{3}")


class ColumnError(InputError):
    """The whole column needs an option, so skipping the row would not help."""

    code = "ambiguous_input"
    row = 0


class TimeParser:
    """Parses the times of one file."""

    def __init__(self, options: Options, date_heading: bool) -> None:
        self._dated = date_heading
        self._format = options.time_format
        self._unit = options.time_unit
        self._nanoseconds = NANOSECONDS[options.time_unit or "s"]
        self._bounds = (EARLIEST, LATEST if options.time_unit else _MAX_SECONDS * 10**6)
        self._origin = _SPREADSHEET_ORIGIN if options.time_unit == "excel" else 0
        self._day_first = _DAY_FIRST.get(self._format or "")
        self._started = False
        self.looks_like_years = False  # the first times look like years
        # Until the date order is known, the returned arrays assume day-first. Each is kept here
        # with its month-first alternative.
        self._pending: list[tuple[NDArray[np.int64], NDArray[np.int64]]] = []
        self.ambiguous_date: str | None = None  # an example, while the date order is unknown

    def read(self, column: Column) -> tuple[NDArray[np.int64], dict[int, str]]:
        """Return the times in microseconds, and an error message for each unreadable row.

        While `ambiguous_date` is set, a later call may still correct the array in place. Raises
        `ColumnError` if the column needs a unit or a format.
        """
        if isinstance(column, np.ndarray) and column.dtype.kind == "M":
            return _check_datetimes(column.astype("M8[us]").astype(np.int64))
        if not self._started and not self._format and not self._unit:
            texts = [text for value in column[:200] if (text := str(value).strip())]
            self._refuse_numbered_dates(texts)
            self.looks_like_years = bool(texts) and all(map(_YEAR.fullmatch, texts))
        if (
            not self._format
            and not self._origin
            and (uniform := self._read_uniform(column)) is not None
        ):
            self._started = True
            return uniform, {}
        if isinstance(column, np.ndarray):
            column = column.tolist()
        row_errors = {}
        interpretations = []
        known: dict[object, tuple[int, int]] = {}
        for row, value in enumerate(column):
            try:
                interpretation = known.get(value) or known.setdefault(
                    value, self._interpretations(value)
                )
            except ColumnError as error:
                error.row = row
                raise
            except InputError as error:
                row_errors[row], interpretation = str(error), (NO_TIME, NO_TIME)
            interpretations.append(interpretation)
        times, month_first = np.array(interpretations, np.int64).reshape(-1, 2).T.copy()
        if self.ambiguous_date:
            self._pending.append((times, month_first))
        if self._day_first is not None:
            for pending, other in self._pending if not self._day_first else ():
                pending[:] = other
            self._pending, self.ambiguous_date = [], None
        return times, row_errors

    def nanoseconds(self, column: Column) -> NDArray[np.int64] | None:
        """Return by how many nanoseconds each time differs from what `read` makes of it.

        They only decide the order of rows within a microsecond. None stands for all 0.
        """
        if isinstance(column, np.ndarray):
            is_fine = column.dtype == "M8[ns]" or (column.dtype.kind == "i" and self._unit == "ns")
            return column.view(np.int64) % 1000 if is_fine else None
        if self._origin:
            return None
        texts = list(map(str, column))
        if self._unit in (None, "s") and not _SEVEN_DECIMALS.search("\n".join(texts)):
            return None
        if self._unit in ("ms", "us") and "." not in "".join(texts):
            return None
        return np.array([self._remainder(text.strip()) for text in texts], np.int64)

    def _remainder(self, text: str) -> int:
        if text.isascii() and text.isdigit():
            return int(text[-3:]) if self._unit == "ns" else 0
        if is_number(text) and len(text) < 40:
            exact = Fraction(text.replace(",", ".")) * self._nanoseconds
            return round(exact) - 1000 * round(exact / 1000)
        decimals = _SEVEN_DECIMALS.search(text)
        return int(decimals[1].ljust(3, "0")) if decimals else 0

    def _refuse_numbered_dates(self, texts: list[str]) -> None:
        """Reject numbers that may be dates, such as 20240310 or a spreadsheet's 45365."""
        if texts and all(map(_COMPACT_DATE.fullmatch, texts)):
            raise ColumnError(
                f"The time {texts[0]} may be a date or seconds since 1970; specify "
                '`time_format="%Y%m%d"` or `time_unit="s"`.'
            )
        dates = self._dated or any(len(text) > 7 for text in texts)
        if texts and dates and all(map(_SPREADSHEET_DAY.fullmatch, texts)):
            raise ColumnError(
                f"The time {texts[0]} may be a spreadsheet's count of days or seconds since 1970; "
                'specify `time_unit="excel"` or `time_unit="s"`.'
            )

    def _read_uniform(self, column: Column) -> NDArray[np.int64] | None:
        """Parse a column of only integers or only ISO 8601 in bulk. Otherwise return None."""
        if isinstance(column, np.ndarray):
            return self._scaled(column)
        try:
            text = "\n".join(["", *column])
            if text.isascii() and text.replace("\n", "").isdigit():
                return self._scaled(np.fromiter(map(int, column), np.int64, len(column)))
            if len(_ISO_DATE.findall(text)) != len(column):
                return None
            datetimes = list(map(datetime.fromisoformat, column))
            epoch = datetime(1970, 1, 1, tzinfo=UTC if datetimes[0].tzinfo else None)
            times = np.array([(value - epoch) // _MICROSECOND for value in datetimes], np.int64)
        except (TypeError, ValueError, OverflowError):
            return None
        return times if EARLIEST <= times.min() <= times.max() <= LATEST else None

    def _scaled(self, numbers: NDArray[np.int64]) -> NDArray[np.int64] | None:
        low, high = (int(n) * self._nanoseconds // 1000 for n in (numbers.min(), numbers.max()))
        if low < self._bounds[0] or high > self._bounds[1]:
            return None
        return numbers // 1000 if self._unit == "ns" else numbers * (self._nanoseconds // 1000)

    def _interpretations(self, value: object) -> tuple[int, int]:
        """Return a cell's time under the day-first and the month-first interpretation."""
        if isinstance(value, Opaque):
            value = value.value
            if hasattr(value, "toordinal"):
                return (microseconds(value),) * 2
        text = str(value).strip()
        if not text or text in MISSING:
            return NO_TIME, NO_TIME
        try:
            if self._format:
                interpretations = self._by_pattern(text, self._format)
            elif is_number(text) and not _THOUSANDS.fullmatch(text):
                interpretations = (self._number(text),) * 2
            else:
                interpretations = self._date(text)
        except InputError:
            raise
        except ValueError:
            advice = ("check `time_format=`") if self._format else "describe it with `time_format=`"
            raise InputError(
                f"Cannot read {excerpt(text)} as a time; {advice}, or leave its column out with "
                "`ignore=`."
            ) from None
        self._started = True
        return interpretations

    def _by_pattern(self, text: str, pattern: str) -> tuple[int, int]:
        """A pattern that only says whether the day comes first also fits `3.4.24 9:05`."""
        try:
            return (microseconds(datetime.strptime(text, pattern)),) * 2
        except ValueError:
            if pattern not in _DAY_FIRST or _ISO_START.match(text):
                raise
        try:
            return self._date(text)
        except InputError:
            raise ValueError from None

    def _number(self, text: str) -> int:
        if text.isdigit() and len(text) < 30:
            micros = int(text) * self._nanoseconds // 1000
        else:
            micros = round(Fraction(text.replace(",", ".")) * self._nanoseconds / 1000)
        if self._origin:  # a fractional day is only accurate to about a millisecond
            micros = round(micros + self._origin, -3)
        if self._bounds[0] <= micros <= self._bounds[1]:
            return micros
        raise (InputError if self._started or self._unit else ColumnError)(
            f"The time {text[:30]} is too large for {self._unit or 'seconds'} since 1970; specify "
            '`time_unit="ms"`, `time_unit="us"` or `time_unit="ns"`.'
        )

    def _date(self, text: str) -> tuple[int, int]:
        """Return the day-first and month-first times of a date, or raise `ValueError`."""
        if _ISO_START.match(text):
            try:
                return (microseconds(text),) * 2
            except InputError:
                pass  # it may be a looser form, such as 2024-3-1 9:00 UTC
        match = _DATE.fullmatch(" ".join(text.lower().split()))
        if not match:
            raise ValueError
        a, separator, b, c, hour, minutes, meridiem, offset, zone_name = match.groups()
        zone = _offset(offset, zone_name)
        if meridiem and not 1 <= int(hour) <= 12:
            raise ValueError
        hours = int(hour) % 12 + 12 * (meridiem == "pm") if meridiem else int(hour or 0)

        def at(year: str, month: str, day: str) -> int:
            if len(year) not in (2, 4):
                raise ValueError
            century = "" if len(year) == 4 else "20" if year < "69" else "19"
            iso_text = f"{century}{year}-{_month(month):02}-{int(day):02}T{hours:02}"
            return microseconds(datetime.fromisoformat(iso_text + (minutes or ":00") + zone))

        if len(a) == 4 and a.isdigit():
            return (at(a, b, c),) * 2
        if a.isalpha() or b.isalpha():
            return (at(c, a, b) if a.isalpha() else at(c, b, a),) * 2
        if len(c) == 2 and separator == "-":
            raise ValueError  # 24-03-10 could also start with the year
        if int(a) > 12 or int(b) > 12:
            time = at(c, b, a) if int(a) > 12 else at(c, a, b)
            self._set_date_order(int(a) > 12, text)
            return time, time
        day_first, month_first = at(c, b, a), at(c, a, b)
        if self._day_first is not None:
            return (day_first if self._day_first else month_first,) * 2
        if day_first != month_first:
            self.ambiguous_date = self.ambiguous_date or text
        return day_first, month_first

    def _set_date_order(self, day_first: bool, text: str) -> None:
        if self._day_first is None:
            self._day_first = day_first
        elif self._day_first != day_first:
            earlier = "day" if self._day_first else "month"
            raise InputError(
                f"The date {excerpt(text)} does not put the {earlier} first, as earlier ones do; "
                "write all dates in one format, and specify it with `time_format=`."
            )


def _check_datetimes(times: NDArray[np.int64]) -> tuple[NDArray[np.int64], dict[int, str]]:
    """Check the range of times from a datetime column. numpy's NaT equals NO_TIME."""
    beyond = np.flatnonzero((times != NO_TIME) & ((times < EARLIEST) | (times > LATEST)))
    times[beyond] = NO_TIME
    reason = "The time lies outside the years 1 to 9999; check the column's unit."
    return times, dict.fromkeys(beyond.tolist(), reason)


def _offset(offset: str | None, zone_name: str | None) -> str:
    """Return `+2` or `cet` as an offset in ISO 8601, or raise `ValueError`."""
    if zone_name:
        if zone_name not in _ZONES:
            raise ValueError
        return f"{_ZONES[zone_name]:+03}"
    return re.sub("^([-+])([0-9](?::?[0-9]{2})?)$", r"\g<1>0\2", offset or "")


def _month(word: str) -> int:
    if word.isdigit():
        return int(word)
    return [month.startswith(word) for month in _MONTHS].index(True) + 1
