"""Every engine can go on without the vertices that a prune forgets."""

import random

import numpy as np
import pytest

from matchstore.engines import registry
from matchstore.model.modes import MODES
from matchstore.model.ops import ADD, NO_VALUE, REMOVE
from matchstore.model.settings import Settings


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("mode", MODES)
def test_the_graph_and_the_pairs_stay_and_the_state_is_valid(mode, seed):
    settings, rng = Settings(seed, mode, "heaviest"), random.Random(seed)
    module = registry.engine_module(mode)
    engine = module.create(settings)

    def add(u, v):
        engine.update(ADD, u, v, rng.randrange(9) if settings.features.weighted else NO_VALUE)

    for u in range(0, 40, 2):
        add(u, u + 1)
    for _ in range(80):
        add(rng.randrange(0, 40, 2), rng.randrange(1, 40, 2))
    kept = np.array([rng.random() < 0.6 for _ in range(40)])
    for v in np.flatnonzero(~kept).tolist():
        for w in engine.neighbours(v):
            engine.update(REMOVE, *sorted((v, w), key=lambda end: end % 2), NO_VALUE)
    old_ids, before = np.flatnonzero(kept), module.dump(engine)

    after = module.dump(module.renumber(settings, before, kept))

    module.load(settings, after.portable, after)
    assert after.portable.n == len(old_ids)
    assert old_ids[after.portable.pairs].tolist() == before.portable.pairs.tolist()
    assert sorted(old_ids[after.portable.edges].tolist()) == sorted(before.portable.edges.tolist())
