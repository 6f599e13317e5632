"""Validation of weights, capacities and the like. Weights are stored as integer millionths."""

import reprlib
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from matchstore import errors
from matchstore.errors import InputError, InputTypeError

UNIT = 10**6  # the weight 1
LARGEST_WEIGHT = 10**9
LARGEST_CAPACITY = 2**31 - 1
ROUNDS_TO_ZERO = "A weight that is not 0 rounds to 0 at six decimals; scale the weights up."


def weight(value: object) -> int:
    """Convert a weight to millionths, with a warning if it is nonzero and rounds to 0.

    Raise InputError unless it is a number of magnitude at most LARGEST_WEIGHT.
    """
    if not isinstance(value, Real | Decimal) or isinstance(value, bool | np.timedelta64):
        raise InputTypeError(f"The weight {reprlib.repr(value)} is not a number; give one.")
    if value.is_nan() if isinstance(value, Decimal) else value != value:
        raise InputError("The weight is missing (NaN); give a number.")
    if not -LARGEST_WEIGHT <= value <= LARGEST_WEIGHT:  # type: ignore[operator]
        raise InputError(
            f"The weight {_abbreviated(value)} is infinite or too large; scale the weights to "
            "at most 10^9 in size."
        )
    if isinstance(value, np.float32 | np.float16):
        value = float(as_float64(np.array([value]))[0])
    millionths = round(value * UNIT if isinstance(value, Decimal) else float(value) * UNIT)
    if value and not millionths:
        errors.warn(ROUNDS_TO_ZERO)
    return millionths


def weights(values: ArrayLike) -> NDArray[np.int64]:
    """Like `weight`, for a one-dimensional sequence. An error names the offending update."""
    array = np.asarray(values)
    if array.ndim != 1:
        raise InputError("The weights must be a flat sequence of numbers, one for each update.")
    if array.dtype.kind in "mM":  # their numeric values would depend on the array's time unit
        raise InputTypeError(
            "The weights are times, not numbers; convert them to seconds or another unit."
        )
    if array.dtype.kind in "iuf":
        floats = as_float64(array)
        if (np.abs(floats) <= LARGEST_WEIGHT).all():
            millionths = np.rint(floats * UNIT).astype(np.int64)
            if np.count_nonzero(millionths) < np.count_nonzero(floats):
                errors.warn(ROUNDS_TO_ZERO)
            return millionths
    found: list[int] = []
    try:
        found.extend(map(weight, array.tolist()))
    except InputError as error:
        raise errors.in_context(f"Update {len(found) + 1}", error) from None
    return np.array(found, np.int64)


def as_float64(array: NDArray[Any]) -> NDArray[np.float64]:
    """Convert numbers. A narrower float becomes the shortest decimal that it stands for."""
    floats = array.astype(np.float64)
    if array.dtype.kind != "f" or array.dtype.itemsize >= 8:
        return floats
    shortest = floats
    for decimals in range(6, -1, -1):
        rounded = floats.round(decimals)
        shortest = np.where(rounded.astype(array.dtype) == array, rounded, shortest)
    return shortest


def capacity(value: object, what: str = "capacity") -> int:
    """Return a capacity. Raise InputError unless it is an integer from 0 to LARGEST_CAPACITY."""
    if not isinstance(value, Integral) or isinstance(value, bool):
        raise InputTypeError(f"The {what} {reprlib.repr(value)} is not a whole number; give one.")
    if not 0 <= int(value) <= LARGEST_CAPACITY:
        raise InputError(
            f"The {what} {reprlib.repr(value)} is negative or too large; "
            "give one from 0 to 2^31 - 1."
        )
    return int(value)


def minimum(value: object) -> int:
    """Like `capacity`, for a minimum load."""
    return capacity(value, "minimum")


def inertia(value: object) -> int:
    """Like `weight`, for an inertia, which cannot be negative."""
    if not isinstance(value, Real | Decimal) or isinstance(value, bool | np.timedelta64):
        raise InputTypeError(f"The inertia {reprlib.repr(value)} is not a number; give one.")
    if value != value or not 0 <= value <= LARGEST_WEIGHT:  # type: ignore[operator]
        raise InputError(
            f"The inertia {_abbreviated(value)} is negative or too large; give one from 0 to 10^9, "
            "in the units of the weights."
        )
    return weight(value)


def _abbreviated(number: object) -> str:
    return (
        "of over 30 digits"
        if isinstance(number, int) and abs(number) > 10**30
        else str(number)[:30]
    )
