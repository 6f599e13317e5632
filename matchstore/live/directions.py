"""Finds the edges that a file gives in both directions, with different weights."""

import numpy as np

from matchstore.model.ops import ADD, NO_VALUE
from matchstore.model.updates import Updates
from matchstore.model.values import UNIT


def opposed_weights_warning(updates: Updates) -> str | None:
    """Return a warning if an add from a file turns the previous add of its edge round.

    Such a file probably describes a directed graph, whose two weights its author expects to count.
    A log does not warn, because it changes a weight with the op weigh.
    """
    if updates.origin is None or updates.values is None or len(updates) < 2:
        return None
    ends, values = updates.ends, updates.values
    by_edge = np.lexsort((np.maximum(*ends.T), np.minimum(*ends.T)))  # a stable sort
    earlier, later = by_edge[:-1], by_edge[1:]
    is_turned = ends[earlier, 0] != ends[later, 0]
    earlier, later = earlier[is_turned], later[is_turned]
    has_weight = (updates.ops == ADD) & (values != NO_VALUE)
    is_opposed = (ends[earlier] == ends[later, ::-1]).all(axis=1)
    is_opposed &= has_weight[earlier] & has_weight[later] & (values[earlier] != values[later])
    earlier, later = earlier[is_opposed], later[is_opposed]
    if not len(later):
        return None
    rows = np.array([earlier[later.argmin()], later.min()])
    (*_, old), (_, u, v, _, new) = updates.take(rows).rows()
    others = f", here and in {len(later) - 1:,} more" if len(later) > 1 else ""
    return (
        f"{updates.where(rows[1])} gives {u!r} and {v!r} the weight {new / UNIT:.15g}, after "
        f"{old / UNIT:.15g} in the other direction. An edge has one weight, so the later "
        f"stands{others}; if both should count, combine them first."
    )
