"""Limits how far input may expand while it is read."""

import re
from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from matchstore.errors import InputError

MAX_NESTING = 500  # Python's recursive JSON decoder fails not far above this
FREE_EXPANSION = 16 << 20  # bytes that any file may expand to, however small it is
ROW_BYTES = 4  # the minimum charge for a row: the shortest edge as text

_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?')
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))


@dataclass(frozen=True)
class Limits:
    max_expansion: int = 200  # bytes of content for each compressed byte
    max_json_size: int = 256  # of one document, in MiB
    max_nesting: int = 100  # levels of JSON, XML or GML

    def check_json_size(self, characters: int, name: str) -> None:
        if characters > self.max_json_size << 20:
            raise InputError(
                f"{name} contains a JSON document over the limit of {self.max_json_size:,} MiB; "
                "write one edge per line, or raise the limit with `max_json_size=`.",
                code="limit_exceeded",
            )

    def check_document_size(self, size: int, name: str, kind: str) -> None:
        if size > self.max_json_size << 20:
            raise InputError(
                f"{name} contains {kind} over the limit of {self.max_json_size:,} MiB for one "
                "document; export an edge list, or raise the limit with `max_json_size=`.",
                code="limit_exceeded",
            )

    def check_nesting(self, text: str, what: str) -> None:
        """Raise `InputError` if the brackets outside strings are nested too deeply."""
        if text.count("[") + text.count("{") <= self.max_nesting:
            return
        brackets = _STRING.sub("", text).encode("ascii", "ignore").translate(None, _NOT_BRACKETS)
        depth = 0
        for start in range(0, len(brackets), 1 << 16):
            codes = np.frombuffer(brackets[start : start + (1 << 16)], np.uint8)
            depths = depth + np.where(np.isin(codes, list(b"[{")), 1, -1).cumsum()
            if depths.max() > self.max_nesting:
                self.refuse_nesting(what)
            depth = int(depths[-1])

    def refuse_nesting(self, what: str) -> NoReturn:
        raise InputError(
            f"{what} nests deeper than the limit of {self.max_nesting} levels; flatten it, or "
            "raise the limit with `max_nesting=`.",
            code="limit_exceeded",
        )


class ExpansionBudget:
    """Enforces `max_expansion` while a file is decompressed.

    Each stored byte is credited as `max_expansion` bytes of content, and at most `FREE_EXPANSION`
    of unused credit carries over. The limit therefore applies to every part of a file: an ordinary
    start does not pay for a decompression bomb after it.
    """

    def __init__(self, limits: Limits, what: str, stored: int = 0) -> None:
        self._max_ratio = limits.max_expansion
        self._what = what
        self._balance = FREE_EXPANSION + self._max_ratio * stored

    def credit(self, stored: int) -> None:
        self._balance = min(self._balance, FREE_EXPANSION) + self._max_ratio * stored

    def charge(self, content: int) -> None:
        self._balance -= content
        if self._balance < 0:
            raise InputError(
                f"{self._what} expands past the limit of {self._max_ratio:,} times its size; if "
                "you trust the file, raise the limit with `max_expansion=`.",
                code="limit_exceeded",
            )
