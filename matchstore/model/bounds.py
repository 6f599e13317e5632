"""A vertex's own capacity and minimum load, packed into the one value of its JOIN event.

With neither, the value is NO_VALUE. With a capacity alone, it is that capacity. With a minimum, it
is (minimum + 1) * RADIX + capacity, where NO_CAPACITY stands for a missing capacity.
"""

import numpy as np
from numpy.typing import NDArray

from matchstore.model.ops import NO_VALUE
from matchstore.model.settings import Settings
from matchstore.model.values import LARGEST_CAPACITY

NO_CAPACITY = LARGEST_CAPACITY + 1
RADIX = NO_CAPACITY + 1
LARGEST = (LARGEST_CAPACITY + 1) * RADIX + NO_CAPACITY


def pack(capacity: int, minimum: int) -> int:
    """Either may be NO_VALUE."""
    if minimum == NO_VALUE:
        return capacity
    return (minimum + 1) * RADIX + (NO_CAPACITY if capacity == NO_VALUE else capacity)


def unpack(value: int) -> tuple[int, int]:
    """Return the capacity and the minimum, each NO_VALUE if it is missing."""
    if value < RADIX:
        return value, NO_VALUE
    above, capacity = divmod(value, RADIX)
    return NO_VALUE if capacity == NO_CAPACITY else capacity, above - 1


def in_effect(joined_with: int | None, side: int, settings: Settings) -> tuple[int, int]:
    """Return one vertex's capacity and minimum, as `GraphAtIndex.bounds` does for all."""
    capacity, minimum = unpack(NO_VALUE if joined_with is None else joined_with)
    if capacity == NO_VALUE:
        capacity = (max(settings.capacity), *settings.capacity)[side]
    if minimum == NO_VALUE:
        minimum = (min(settings.minimum), *settings.minimum)[side]
    return capacity, min(minimum, capacity)


def unpack_all(values: NDArray[np.int64]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    has_minimum = values >= RADIX
    above, low = np.divmod(values, RADIX)
    capacities = np.where(has_minimum, np.where(low == NO_CAPACITY, NO_VALUE, low), values)
    return capacities, np.where(has_minimum, above - 1, NO_VALUE)


def merged(old: int, new: int) -> int:
    """The bounds after a vertex joins again: whichever of the two it leaves out stays as it was."""
    return pack(*(a if b == NO_VALUE else b for a, b in zip(unpack(old), unpack(new), strict=True)))
