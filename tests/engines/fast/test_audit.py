import dataclasses
import random

import numpy as np
import pytest

from matchstore.engines.buffers import flat
from matchstore.engines.fast import state
from matchstore.engines.fast.algorithm import Engine
from matchstore.engines.fast.audit import Auditor
from tests.oracle import as_set, check_invariants


def test_loading_refuses_exactly_the_states_that_the_oracle_does():
    rng, verdicts = random.Random(1), set()
    for seed in range(1500):
        engine, n = Engine(seed), rng.randint(4, 12)
        rows = [(1, v, v + 1) for v in range(n - 1)]
        rows += [(rng.random() < 0.5, *rng.sample(range(n), 2)) for _ in range(20)]
        engine.apply(np.array(rows, np.uint8)[:, 0], np.array(rows, np.int32)[:, 1:])
        dump = state.dump(engine)
        field = rng.choice(["mates", "levels", "owners", "free"])
        values = getattr(dump, field).copy()
        if values.size:
            values.flat[rng.randrange(values.size)] = (
                rng.randrange(-1, n) if field == "mates" else 1
            )
        altered = dataclasses.replace(dump, **{field: values})
        try:
            check_invariants(as_set(dump.edges.tolist()), n, altered)
        except AssertionError:
            verdicts.add("refused")
            with pytest.raises(ValueError):
                state.load(altered)
        else:
            verdicts.add("loaded")
            assert np.array_equal(getattr(state.dump(state.load(altered)), field), values)
    assert verdicts == {"refused", "loaded"}


PATH = [((1, 0, 1), [(1, 0, 1)]), ((1, 2, 0), [])]  # 2 - 0 = 1


@pytest.mark.parametrize(
    ("last", "fault"),
    [
        (((1, 1, 3), [(0, 0, 1), (1, 0, 2), (1, 1, 3)]), -1),
        (((1, 1, 3), []), 2),  # leaves a path of 3 edges
        (((1, 3, 4), []), 2),  # leaves two free neighbours
        (((0, 0, 1), []), 2),  # keeps a pair that is not an edge
        (((0, 0, 1), [(0, 0, 1)]), 2),  # leaves the neighbours 0 and 2 both free
        (((1, 1, 2), [(1, 1, 2)]), 2),  # gives 1 two mates
        (((0, 1, 2), []), 2),  # removes an edge that does not exist
        (((1, 1, 9), []), 2),  # skips ids
    ],
)
def test_the_auditor_finds_the_event_that_breaks_the_guarantee(last, fault):
    updates, effects = zip(*PATH, last, strict=True)
    rows = np.array(updates)
    counts, changes = np.array([len(e) for e in effects]), np.array(sum(effects, []))  # noqa: RUF017
    columns = (flat(rows[:, 0], "u1"), *(flat(c, "i4") for c in (rows[:, 1:], counts, changes)))
    assert Auditor(Engine(1)).follow(*columns) == fault
