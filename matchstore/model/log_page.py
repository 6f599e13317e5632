"""A range of the log in columnar form, for exports."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from matchstore.model.events import Effects
from matchstore.model.names import Names
from matchstore.model.ops import JOIN, LEAVE, NO_VALUE


def event_columns(weighted: bool) -> tuple[str, ...]:
    """Return the column names of an exported log."""
    valued = ("weight", "capacity") if weighted else ()
    return ("index", "op", "u", "v", "time", "matched", "unmatched", *valued)


@dataclass(frozen=True, kw_only=True)
class LogPage:
    """One or more consecutive events. A missing time is NO_TIME, and a missing value NO_VALUE."""

    indexes: NDArray[np.int64]
    ops: NDArray[np.uint8]
    ends: NDArray[np.int32]
    times: NDArray[np.int64]
    values: NDArray[np.int64]
    committed_at: NDArray[np.int64]
    effects: Effects
    names: Names  # the session's names, including at least every vertex of these events

    def has_v(self) -> NDArray[np.bool_]:
        """Return a mask of the events that have a second vertex."""
        return np.asarray((self.ops != JOIN) & (self.ops != LEAVE))

    def weights(self) -> NDArray[np.int64]:
        return np.where(self.ops == JOIN, NO_VALUE, self.values)

    def capacities(self) -> NDArray[np.int64]:
        return np.where(self.ops == JOIN, self.values, NO_VALUE)

    def pairs(self, made: bool) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
        """Return (bounds, pairs) for the pairs that were made or, if not `made`, broken.

        The pairs of event i are `pairs[bounds[i]:bounds[i + 1]]`.
        """
        counts, changes = self.effects
        chosen = changes[:, 0] == made
        before = np.zeros(len(changes) + 1, np.int32)
        np.cumsum(chosen, out=before[1:])
        bounds = np.zeros(len(counts) + 1, np.int32)
        bounds[1:] = before.take(np.cumsum(counts))
        return bounds, self.names.in_order(changes.compress(chosen, axis=0)[:, 1:])
