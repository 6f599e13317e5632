"""The checks of an update that the engines with weights share. They run without the GIL.

Call them through the module, as `checks.weight(w)`, so that compiled code calls them directly.
"""

from matchstore.engines.scale import MAX_WEIGHT


def weight(value: int) -> int:
    if not -MAX_WEIGHT <= value <= MAX_WEIGHT:
        refuse(b"a weight is out of range")
    return 0


def next_ids(u: int, v: int, n: int) -> int:
    """Check the ends of an edge that may bring new vertices to a graph of n."""
    if not (0 <= u <= n and 0 <= v <= n + (u == n)):
        refuse(b"a new vertex must have the next id")
    return 0


def refuse(message: bytes) -> int:
    """Raise ValueError. The message is bytes, because code without the GIL cannot pass a str."""
    raise ValueError(message.decode())
