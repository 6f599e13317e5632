"""The net changes to a matching over events that may include prunes, which change the ids."""

import numpy as np
from numpy.typing import NDArray

from matchstore.model.events import net_pairs
from matchstore.model.names import Names
from matchstore.model.vertices import Pair

Changes = NDArray[np.int32] | list[int]  # (made, u, v), in rows or in one flat list


class NamedChanges:
    """Consecutive changes, each with the names that its ids refer to."""

    def __init__(self) -> None:
        self._runs: list[tuple[Names, list[Changes]]] = []

    def add(self, changes: Changes, names: Names) -> None:
        if len(changes):
            if not self._runs or self._runs[-1][0] is not names:
                self._runs.append((names, []))
            self._runs[-1][1].append(changes)

    def combined(self) -> tuple[Changes, Names]:
        """Return changes with the same net effect, and one list of names for all of them."""
        runs = [(concatenate(parts), names) for names, parts in self._runs]
        if len(runs) < 2:
            return runs[0] if runs else ([], Names())
        net: dict[Pair, bool] = {}
        for changes, names in runs:
            for made in (False, True):
                for pair in names.pairs(net_pairs(changes, made)):
                    if net.pop(pair, None) is None:
                        net[pair] = made
        ends = Names.of([v for pair in net for v in pair])
        ends.bipartite = runs[0][1].bipartite
        rows = [(made, 2 * i, 2 * i + 1) for i, made in enumerate(net.values())]
        return np.array(rows, np.int32).reshape(-1, 3), ends


def concatenate(parts: list[Changes]) -> Changes:
    if len(parts) < 2:
        return parts[0] if parts else []
    return np.concatenate([np.asarray(part, np.int32).reshape(-1, 3) for part in parts])
