"""A range of the log in columnar form, for exports."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from matchstore.model import bounds
from matchstore.model.events import Effects
from matchstore.model.names import Names
from matchstore.model.ops import JOIN, LEAVE, NO_VALUE, NO_VERTEX


def event_columns(weighted: bool, minimums: bool = False) -> tuple[str, ...]:
    """Return the column names of an exported log. An inertia goes in the column of weights."""
    valued = ("weight", "capacity") if weighted else ()
    bounded = ("minimum",) if minimums else ()
    return ("index", "op", "u", "v", "time", "matched", "unmatched", *valued, *bounded)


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
    names: Names  # by id, for at least these events. A prune changes the ids, and starts a page

    def has_u(self) -> NDArray[np.bool_]:
        """Return a mask of the events that name a vertex. The others have the ends NO_VERTEX."""
        return np.asarray(self.ends[:, 0] != NO_VERTEX)

    def has_v(self) -> NDArray[np.bool_]:
        """Return a mask of the events that have a second vertex."""
        return np.asarray((self.ops != JOIN) & (self.ops != LEAVE) & self.has_u())

    def weights(self) -> NDArray[np.int64]:
        return np.where(self.ops == JOIN, NO_VALUE, self.values)

    def capacities(self) -> NDArray[np.int64]:
        return bounds.unpack_all(np.where(self.ops == JOIN, self.values, NO_VALUE))[0]

    def minimums(self) -> NDArray[np.int64]:
        return bounds.unpack_all(np.where(self.ops == JOIN, self.values, NO_VALUE))[1]

    def pairs(self, made: bool) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
        """Return (starts, pairs) for the pairs that were made or, if not `made`, broken.

        The pairs of event i are `pairs[starts[i]:starts[i + 1]]`.
        """
        counts, changes = self.effects
        chosen = changes[:, 0] == made
        before = np.zeros(len(changes) + 1, np.int32)
        np.cumsum(chosen, out=before[1:])
        starts = np.zeros(len(counts) + 1, np.int32)
        starts[1:] = before.take(np.cumsum(counts))
        return starts, self.names.in_order(changes.compress(chosen, axis=0)[:, 1:])
