"""Sorts updates by time."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from matchstore.model.times import NO_TIME
from matchstore.model.updates import Updates


def in_time_order(updates: Updates, logs: Sequence[slice] = ()) -> Updates:
    """Return the updates in a stable order by time.

    A row without a time stays behind the preceding row. The rows in `logs` keep their order.
    """
    times, fine = updates.times, updates.nanoseconds
    if fine is not None:
        updates = replace(updates, nanoseconds=None)
    if times is None:
        return updates
    keys = times
    if (times == NO_TIME).any():
        timed = np.maximum.accumulate(np.where(times == NO_TIME, 0, np.arange(len(times))))
        keys, fine = times[timed], None if fine is None else fine[timed]
    if logs:
        keys = keys.copy()
        logged = np.concatenate([np.arange(log.start, log.stop) for log in logs])
        keys[logged] = np.maximum.accumulate(keys[logged])
    if fine is not None and fine.any():
        return updates.take(np.lexsort((fine, keys)))
    if (keys[1:] >= keys[:-1]).all():
        return updates
    return updates.take(np.argsort(keys, kind="stable"))
