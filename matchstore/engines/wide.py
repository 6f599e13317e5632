"""Signed 128-bit integers: two words in C (see wide.pxd), and Python integers when uncompiled.

Call these functions through the module, as `wide.plus(a, b)`, so that compiled code inlines the C.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np

_WORDS = np.dtype([("low", np.uint64), ("high", np.int64)])


def to_int(high: int, low: int) -> int:
    """Combine two words into a Python integer, in both the compiled and the uncompiled build."""
    return (high << 64) + low


def zeros(count: int) -> list[int]:
    """Return an array of `count` zeros: a list when uncompiled, and else a buffer of C structs."""
    array: Any = [0] * count if __file__.endswith(".py") else np.zeros(count, _WORDS)
    return array  # type: ignore[no-any-return]


def grown(array: list[int], count: int) -> list[int]:
    """Return a copy of `array`, extended with zeros to `count` items."""
    new = zeros(count)
    old: Any = array
    # Left to itself, numpy parses the struct's format in Python, and reports a Ctrl-C that arrives
    # meanwhile as a ValueError.
    new[: len(old)] = old if isinstance(old, list) else np.frombuffer(old, _WORDS)
    return new


# Plain assignments would clash with the C functions of these names.
join: Callable[[int, int], int]
of: Callable[[int], int]
high: Callable[[int], int]
low: Callable[[int], int]
plus: Callable[[int, int], int]
minus: Callable[[int, int], int]
half: Callable[[int], int]  # rounds down
twice: Callable[[int], int]
is_positive: Callable[[int], bool]
less: Callable[[int, int], bool]
equal: Callable[[int, int], bool]
globals().update(
    join=to_int,
    of=int,
    high=lambda a: a >> 64,
    low=lambda a: a & 0xFFFFFFFFFFFFFFFF,
    plus=operator.add,
    minus=operator.sub,
    half=lambda a: a >> 1,
    twice=lambda a: 2 * a,
    is_positive=lambda a: a > 0,
    less=operator.lt,
    equal=operator.eq,
)
