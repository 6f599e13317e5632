"""Signed integers of 128 bits: two words in C (see wide.pxd), and Python's own when uncompiled.

Call these through the module, as `wide.plus(a, b)`: compiled code then inlines the C.
"""

import operator
from collections.abc import Callable


def to_int(high: int, low: int) -> int:
    """Return two words as a Python integer, in either build."""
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
