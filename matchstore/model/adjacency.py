"""A changing set of vertex pairs, in which finding a vertex's own takes time in their number."""

import numpy as np
from numpy.typing import NDArray

_LOW_HALF = 0xFFFFFFFF


class Adjacency:
    """Adjacency lists in compressed sparse rows, and beside them the pairs toggled since.

    `keys` are those of the first pairs (see `events.edge_keys`). Building takes O(k log k) time.
    """

    def __init__(self, keys: NDArray[np.int64]) -> None:
        arcs = np.concatenate([keys, (keys & _LOW_HALF) << 32 | keys >> 32])
        arcs.sort()
        self._targets = arcs.astype(np.int32).data  # the low halves
        self._starts = np.append(0, np.bincount(arcs >> 32).cumsum()).data
        self._toggled: dict[int, set[int]] = {}

    def of(self, v: int) -> list[int]:
        """Return the other ends of v's pairs, in ascending order."""
        starts = self._starts
        first = self._targets[starts[v] : starts[v + 1]].tolist() if v + 1 < len(starts) else []
        return sorted(self._toggled[v].symmetric_difference(first)) if v in self._toggled else first

    def toggle(self, u: int, v: int) -> None:
        """Add the pair if it is missing, and otherwise remove it."""
        for a, b in ((u, v), (v, u)):
            toggled = self._toggled.setdefault(a, set())
            toggled ^= {b}
            if not toggled:
                del self._toggled[a]
