"""Validation of vertex names, and their canonical form."""

import re
import reprlib
import unicodedata
from numbers import Integral
from typing import TypeAlias

from matchstore.errors import InputError, InputTypeError

Vertex: TypeAlias = int | str
Pair: TypeAlias = tuple[Vertex, Vertex]

INT64_MIN = -(2**63)
INT64_MAX = 2**63 - 1
LONGEST_NAME = 1024

_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,18}")
_FORBIDDEN = re.compile("[\0\ud800-\udfff]")


def vertex(value: object) -> Vertex:
    """Return the canonical form of a vertex name, or raise InputError. All input goes through it.

    Text is stripped and normalized to NFC. If it is then a 64-bit integer in plain decimal form, it
    becomes that integer, so "7" and 7 are the same vertex.
    """
    if isinstance(value, str):
        return _from_text(value)
    if type(value) is int or (isinstance(value, Integral) and not isinstance(value, bool)):
        number = int(value)
        if INT64_MIN <= number <= INT64_MAX:
            return number
        raise InputError("An integer vertex must fit in 64 signed bits; pass a larger id as text.")
    raise InputTypeError(
        f"{reprlib.repr(value)} is a {type(value).__name__}, which cannot be a vertex; "
        "use an integer or a string."
    )


def _from_text(text: str) -> Vertex:
    name = str.strip(text)
    if not name:
        raise InputError("A vertex's name is empty; give it at least one character.")
    if ("\0" in name or not name.isascii()) and _FORBIDDEN.search(name):
        raise InputError(
            f"The name {reprlib.repr(name)} contains a NUL or a lone surrogate; remove it, "
            "or check the encoding."
        )
    name = unicodedata.normalize("NFC", name)
    if len(name) > LONGEST_NAME:
        raise InputError(
            f"The name {reprlib.repr(name)} has {len(name):,} characters; "
            f"shorten it to {LONGEST_NAME:,}."
        )
    if name[0] <= "9" and _INTEGER.fullmatch(name) and INT64_MIN <= int(name) <= INT64_MAX:
        return int(name)
    return name
