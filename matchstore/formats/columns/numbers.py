"""Parses columns of weights, capacities and minimums."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from matchstore.errors import InputError
from matchstore.formats.parsed import Column, Opaque
from matchstore.formats.text.cell_syntax import GROUPED, MISSING, SHEET_ERRORS, excerpt, is_number
from matchstore.model import values
from matchstore.model.ops import NO_VALUE

_NUMERIC = b"0123456789+-.,eE \n"
# _GROUPING matches a number whose mark may be a thousands separator. _DECIMAL searches newline-
# joined cells for a mark that can only be decimal.
_GROUPING = {mark: re.compile(rf"[-+]?[1-9][0-9]{{0,2}}[{mark}][0-9]{{3}}") for mark in ".,"}
_DECIMAL = {
    mark: re.compile(rf"\n(?! *{grouping.pattern} *\n) *[-+]?[0-9]*[{mark}][0-9]+ *[\neE]")
    for mark, grouping in _GROUPING.items()
}
_MISSING = (
    "The weight is missing; fill it in, check which column is named for it, or say what such cells "
    'stand for, as in `weight_map="=0,n/a=skip"`.'
)


class WeightParser:
    """Parses the weights of one file, and infers whether its decimal mark is "," or "."."""

    def __init__(self, decimal_commas: bool) -> None:
        self._default_mark = "," if decimal_commas else "."
        self._decimal_marks: set[str] = set()  # the marks seen where they can only be decimal
        self.rounded = False  # whether a nonzero weight was rounded to 0

    def read(
        self, column: Column, rows: NDArray[np.intp], optional: NDArray[np.bool_]
    ) -> tuple[NDArray[np.int64], dict[int, str]]:
        """Return the weights of `rows` in millionths, and an error message for each bad row.

        A row for which `optional` is true may have no weight.
        """
        reasons: dict[int, str] = {}
        if isinstance(column, np.ndarray):
            floats = values.as_float64(column[rows])
        else:
            cells = column if len(rows) == len(column) else [column[row] for row in rows.tolist()]
            floats = self._floats(cells, reasons)
        invalid = ~(np.abs(floats) <= values.LARGEST_WEIGHT)
        row_errors = {}
        for position in np.flatnonzero(invalid).tolist():
            reason = reasons.get(position) or _rejection_reason(float(floats[position]))
            if not (reason == _MISSING and optional[position]):
                row_errors[int(rows[position])] = reason
        floats[invalid] = 0
        tiny = (floats != 0) & (np.abs(floats * values.UNIT) <= 0.5)
        self.rounded |= bool(tiny.any())
        floats[tiny] = 0  # the packer warns instead, with the file's name
        return np.where(invalid, NO_VALUE, values.weights(floats)), row_errors

    def read_inertia(self, cells: list[Any]) -> int:
        """Return the first of one row's cells that is filled, as an inertia in millionths."""
        reasons: dict[int, str] = {}
        for position, number in enumerate(self._floats(cells, reasons).tolist()):
            if not np.isnan(number):
                return values.inertia(number)
            if (reason := reasons.get(position, _MISSING)) != _MISSING:
                raise InputError(reason.replace("The weight", "The inertia", 1))
        raise InputError(
            "The op inertia has no value; put one in a column or key named 'weight', or name its "
            "column with `weight=`."
        )

    def _floats(self, cells: list[Any], reasons: dict[int, str]) -> NDArray[np.float64]:
        """Convert cells to floats, in bulk if possible. A bad cell gets NaN and a reason."""
        kinds = set(map(type, cells))
        try:
            if kinds <= {int, float}:
                return np.array(cells, np.float64)
            text = "\n".join(["", *(cells if kinds == {str} else map(str, cells)), ""])
            self._decimal_marks |= {
                m
                for m in {".", ","} - self._decimal_marks
                if m in text and _DECIMAL[m].search(text)
            }
            if kinds == {str} and self._is_plain(text):
                plain = text.replace(",", ".").split("\n")[1:-1] if "," in text else cells
                if len(plain) == len(cells):
                    return np.fromiter(map(float, plain), np.float64, len(cells))
        except (ValueError, OverflowError):
            pass
        floats = np.full(len(cells), np.nan)
        for position, cell in enumerate(cells):
            try:
                floats[position] = self._float(cell.value if isinstance(cell, Opaque) else cell)
            except InputError as error:
                reasons[position] = str(error)
        return floats

    def _is_plain(self, text: str) -> bool:
        if not text.isascii() or text.encode().translate(None, _NUMERIC):
            return False
        return all(self._is_decimal(mark) for mark in ".," if mark in text)

    def _is_decimal(self, mark: str) -> bool:
        return mark in self._decimal_marks or (
            not self._decimal_marks and mark in (".", self._default_mark)
        )

    def _float(self, cell: object) -> float:
        if isinstance(cell, float):
            return cell
        text = "" if cell is None else str(cell).strip().replace("\u2212", "-")
        if text.lower().lstrip("+-") in ("inf", "infinity"):
            return float(text)
        if text in SHEET_ERRORS:
            raise InputError(
                f"The weight is the error {text}; fix its formula, or leave such edges out with "
                f'`weight_map="{text}=skip"`.'
            )
        if not text or text in MISSING:
            raise InputError(_MISSING)
        if not is_number(text):
            raise InputError(
                f"The weight {excerpt(text)} is not a number; write it plainly, as in 1234.5, or "
                "say what it stands for with `weight_map=`, as in yes=2,no=skip,conflict=forbid."
            )
        if any(_GROUPING[mark].fullmatch(text) and not self._is_decimal(mark) for mark in ".,"):
            raise InputError(
                f"The weight {text} may have a thousands separator; write all weights without "
                "separators, and with a decimal point."
            )
        return float(text.replace(",", "."))


def _rejection_reason(number: float) -> str:
    """Return the reason why a number is not a valid weight."""
    try:
        values.weight(number)
    except InputError as error:
        if not np.isnan(number):
            return str(error)
    return _MISSING


def capacity(cell: object, what: str = "capacity") -> int:
    """Return a cell's capacity, or its minimum if `what` says so, or NO_VALUE if it is empty."""
    text = str(cell).strip()
    if not text or (text in MISSING and text not in ("inf", *SHEET_ERRORS)):
        return NO_VALUE
    if is_number(text) and not GROUPED.fullmatch(text):
        number = float(text.replace(",", "."))
        return values.capacity(int(number) if number.is_integer() else text, what)
    return values.capacity(text, what)
