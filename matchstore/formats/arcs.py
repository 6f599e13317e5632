"""Converts updates of directed arcs to updates of undirected edges."""

import numpy as np

from matchstore.model.ops import ADD, REMOVE
from matchstore.model.updates import Updates
from matchstore.model.vertices import Pair


class Arcs:
    """Drops the removal of an arc while the opposite arc still exists."""

    def __init__(self) -> None:
        self._present: set[Pair] = set()

    def apply(self, updates: Updates) -> Updates:
        present, kept = self._present, np.ones(len(updates), bool)
        for row, (op, u, v, _, _) in enumerate(updates.rows()):
            if op == ADD:
                present.add((u, v))
            elif op == REMOVE:
                present.discard((u, v))
                if (v, u) in present:
                    kept[row] = False
        return updates if kept.all() else updates.take(np.flatnonzero(kept))
