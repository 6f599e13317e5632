"""Defines the syntax of a name or a number in one cell of a table.

A name that cannot be written literally uses the shell's ANSI-C quoting: `$'two\\nlines'`. Ordinary
files have no cells of that form, so their backslashes and apostrophes are literal.
"""

import re
from decimal import Decimal
from typing import Literal

from matchstore.errors import InputError

NUMBER = re.compile(r"[-+]?(?:[0-9]+(?:[.,][0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]{1,3})?")
INTEGER = re.compile(r"-?[0-9]+")
# An integer id from a program that stores ids as floats: 7.0 or 7.000000e+00.
FLOAT_ID = re.compile(r"-?(?:0|[1-9][0-9]{0,18})(?:[.,]0+|(?:[.,][0-9]{1,30})?[eE]\+[0-9]{2})")
GROUPED = re.compile(r"-?[1-9][0-9]{0,2}(?:[,.' \u00a0\u202f][0-9]{3})+")
EXACT_IN_SHEETS = 10**15  # Excel keeps every digit of the integers below this
SHEET_ERRORS = ("#N/A", "#DIV/0!", "#REF!", "#VALUE!", "#NAME?", "#NUM!")
MISSING = frozenset(
    ["NA", "N/A", "n/a", "NaN", "nan", "NaT", "NULL", "null", "inf", "\\N", *SHEET_ERRORS]
)

# What the cell of a matrix says where there is no edge.
NO_EDGE = MISSING.difference(SHEET_ERRORS) | {"", "-", "–", "—"}
NO_EDGE |= {s + word for s in ("", "+", "-") for word in ("inf", "Inf", "INF", "Infinity", "∞")}

# The type of a vertex column: arbitrary names, integers, or integers all written as floats.
IdType = Literal["names", "integers", "floats"]

# Controls, line separators, bidirectional marks, the byte-order mark and lone surrogates.
UNSAFE = re.compile(
    "[\0-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069\ufeff\ud800-\udfff]"
)

_NO = frozenset({"", "-", "0", "0.0", "n", "no", "false", "none", "no conflict"})
_SHORT_ESCAPES = {"\t": "\\t", "\n": "\\n", "\r": "\\r"}
_UNESCAPED = {"t": "\t", "n": "\n", "r": "\r", "\\": "\\", "'": "'"}
_SEQUENCE = re.compile(r"\\([tnr\\']|x[0-7][0-9a-f]|u[0-9a-f]{4})")
_ESCAPED = re.compile(rf"\$'(?:[^\\']|{_SEQUENCE.pattern})+'")


def visible(text: str) -> str:
    """Escape the characters that would move the cursor, style a terminal or reorder text."""
    return UNSAFE.sub(_escape_character, text)


def _escape_character(match: re.Match[str]) -> str:
    code = ord(match[0])
    return _SHORT_ESCAPES.get(match[0]) or (f"\\x{code:02x}" if code < 128 else f"\\u{code:04x}")


def excerpt(text: str) -> str:
    """Quote the start of some input, for use in a message."""
    return "'" + visible(text[:80]) + ("…'" if len(text) > 80 else "'")


def escape(name: str) -> str:
    return "$'" + visible(name.replace("\\", "\\\\").replace("'", "\\'")) + "'"


def is_escaped(cell: str) -> bool:
    return cell.startswith("$'") and _ESCAPED.fullmatch(cell) is not None


def unescape(cell: str) -> str:
    """Undo `escape`. The cell must satisfy `is_escaped`."""
    return _SEQUENCE.sub(lambda m: _UNESCAPED.get(m[1]) or chr(int(m[1][1:], 16)), cell[2:-1])


def is_number(cell: str) -> bool:
    return NUMBER.fullmatch(cell) is not None


def is_mark(cell: str) -> bool:
    """Return whether a cell of a column of ticks says yes."""
    return cell not in MISSING and cell.lower() not in _NO


def may_be_integer(cell: str) -> bool:
    return any(pattern.fullmatch(cell) for pattern in (INTEGER, FLOAT_ID, GROUPED))


def integer_id(cell: str, ids: IdType) -> str:
    """Normalize a cell of an integer column, so that 7.0 becomes 7.

    Raises `InputError` for a missing value, thousands separators or an id that has lost digits.
    """
    if cell in MISSING:
        raise InputError(f"{cell} marks a missing value in a column of integers; fill it in.")
    if ids == "integers" and GROUPED.fullmatch(cell):
        raise InputError(
            f"The id {cell} seems to have thousands separators; export the column without them."
        )
    if not FLOAT_ID.fullmatch(cell):
        return cell
    number = Decimal(cell.replace(",", "."))
    if int(number.as_tuple().exponent) > 0:
        raise InputError(f"The id {cell} has lost digits; export the column again as text.")
    return str(int(number)) if number == int(number) else cell
