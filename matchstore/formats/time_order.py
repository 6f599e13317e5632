"""Sorts updates by time."""

from collections.abc import Sequence

import numpy as np

from matchstore.model.times import NO_TIME
from matchstore.model.updates import Updates


def in_time_order(updates: Updates, logs: Sequence[slice] = ()) -> Updates:
    """Return the updates in a stable order by time.

    A row without a time stays behind the preceding row. The rows in `logs` keep their order.
    """
    times = updates.times
    if times is None:
        return updates
    keys = times
    if (times == NO_TIME).any():
        keys = times[np.maximum.accumulate(np.where(times == NO_TIME, 0, np.arange(len(times))))]
    if logs:
        keys = keys.copy()
        logged = np.concatenate([np.arange(log.start, log.stop) for log in logs])
        keys[logged] = np.maximum.accumulate(keys[logged])
    if (keys[1:] >= keys[:-1]).all():
        return updates
    return updates.take(np.argsort(keys, kind="stable"))
