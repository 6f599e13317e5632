"""Signed 128-bit integers: two words in C (see wide.pxd), and Python integers when uncompiled.

Call these functions through the module, as `wide.plus(a, b)`, so that compiled code inlines the C.
"""

import operator
from collections.abc import Callable


def to_int(high: int, low: int) -> int:
    """Combine two words into a Python integer, in both the compiled and the uncompiled build."""
    return (high << 64) + low


# Plain assignments would clash with the C functions of these names.
join: Callable[[int, int], int]
of: Callable[[int], int]
high: Callable[[int], int]
low: Callable[[int], int]
plus: Callable[[int, int], int]
minus: Callable[[int, int], int]
less: Callable[[int, int], bool]
equal: Callable[[int, int], bool]
globals().update(
    join=to_int,
    of=int,
    high=lambda a: a >> 64,
    low=lambda a: a & 0xFFFFFFFFFFFFFFFF,
    plus=operator.add,
    minus=operator.sub,
    less=operator.lt,
    equal=operator.eq,
)
