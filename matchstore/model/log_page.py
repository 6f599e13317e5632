"""A stretch of the log in columns, as listings of it need them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from matchstore.model.events import Effects
from matchstore.model.names import Names
from matchstore.model.ops import JOIN, LEAVE, NO_VALUE


def event_columns(weighted: bool) -> tuple[str, ...]:
    valued = ("weight", "capacity") if weighted else ()
    return ("index", "op", "u", "v", "time", "matched", "unmatched", *valued)


@dataclass(frozen=True, kw_only=True)
class LogPage:
    """Consecutive events, at least one. A gap is NO_TIME or NO_VALUE."""

    indexes: NDArray[np.int64]
    ops: NDArray[np.uint8]
    ends: NDArray[np.int32]
    times: NDArray[np.int64]
    values: NDArray[np.int64]
    committed_at: NDArray[np.int64]
    effects: Effects
    names: Names  # of the whole session, at least as far as these events

    def has_v(self) -> NDArray[np.bool_]:
        return np.asarray((self.ops != JOIN) & (self.ops != LEAVE))

    def weights(self) -> NDArray[np.int64]:
        return np.where(self.ops == JOIN, NO_VALUE, self.values)

    def capacities(self) -> NDArray[np.int64]:
        return np.where(self.ops == JOIN, self.values, NO_VALUE)

    def pairs(self, made: bool) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
        """The pairs made or broken, after their bounds: event i has those from i to i + 1."""
        counts, changes = self.effects
        chosen = changes[:, 0] == made
        before = np.zeros(len(changes) + 1, np.int32)
        np.cumsum(chosen, out=before[1:])
        bounds = np.zeros(len(counts) + 1, np.int32)
        bounds[1:] = before.take(np.cumsum(counts))
        return bounds, self.names.in_order(changes.compress(chosen, axis=0)[:, 1:])
