"""The expiry rule, against a dict that is searched in full."""

import random
import tracemalloc

import numpy as np
import pytest

from matchstore.expiry import Window
from matchstore.model.ops import ADD, HOLD, RELEASE, REMOVE, RENEW


@pytest.mark.parametrize("seed", range(6))
def test_edges_expire_by_time_and_then_by_key_unless_they_are_held(seed):
    rng, window, due, held, expired = random.Random(seed), Window(40), {}, set(), 0
    for step in range(6000):
        time = step // 4 - 500 - rng.choice([0, 0, 0, 60])
        for when, key in sorted((d, k) for k, d in due.items() if d <= time and k not in held):
            assert window.first_overdue(time, held.__contains__) == key
            window.track(REMOVE, key, when)
            del due[key]
            expired += 1
        assert window.first_overdue(time, held.__contains__) == -1
        key = rng.randrange(12) << 32 | rng.randrange(12)
        op = rng.choice([RENEW, REMOVE, RELEASE if key in held else HOLD]) if key in due else ADD
        window.track(op, key, time)
        if op in (ADD, RENEW, RELEASE):
            due[key] = max(due.get(key, time), time if op == RELEASE else time + 40)
        elif op == REMOVE:
            del due[key]
        held = held | {key} if op == HOLD else held if op == RENEW else held - {key}
        if rng.random() < 0.01:
            assert window.due == due and window.rows().tolist() == sorted(map(list, due.items()))
            window.tidy(held.__contains__)
        if seed % 2 and rng.random() < 0.01:
            window = Window(40, window.due)
    assert expired > 500


@pytest.mark.parametrize("ending", ["expiry", "removal"])
def test_memory_follows_the_edges_that_are_left(ending):
    count = 100_000
    keys, times = np.arange(1, count + 1), np.ones(count, np.int64)
    tracemalloc.start()
    try:
        window = Window(10, {0: 5 if ending == "removal" else 100})
        window.track_all(np.full(count, ADD, np.uint8).data, keys.data, times.data)
        full = tracemalloc.get_traced_memory()[0]
        if ending == "removal":  # behind an edge that keeps their entries from the top of the heap
            window.track_all(np.full(count, REMOVE, np.uint8).data, keys.data, times.data)
        while ending == "expiry" and (key := window.first_overdue(11, None)) >= 0:
            window.track(REMOVE, key, 11)
        window.tidy(None)
        assert list(window.due) == [0] and tracemalloc.get_traced_memory()[0] < full / 100
    finally:
        tracemalloc.stop()
