"""Adopting a matching that comes without prices."""

from dataclasses import replace

import numpy as np
import pytest

from matchstore.engines import assignment
from matchstore.model.ops import ADD
from matchstore.model.settings import GOALS
from tests.engines.assignment.model import as_set, engine_after, settings_for, stream
from tests.engines.assignment.solvers import objective


@pytest.mark.parametrize("weights", ["equal", "ties", "largest"])
@pytest.mark.parametrize("goal", GOALS)
def test_an_optimal_matching_is_kept_and_stays_optimal_under_updates(goal, weights):
    settings = settings_for(goal, (2, 3))
    updates = stream(5, settings.capacity, 900, weights=weights)
    for cut in (0, 30, 600):
        original = engine_after(updates[:cut], settings)
        portable = assignment.dump(original).portable
        order = np.lexsort(portable.edges.T[::-1])
        portable = replace(portable, edges=portable.edges[order], weights=portable.weights[order])
        adopted = assignment.adopt(settings, portable)
        assert as_set(adopted.pairs()) == as_set(portable.pairs)
        assert as_set(assignment.dump(adopted).portable.held) == as_set(portable.held)
        for update in updates[cut:]:
            original.update(*update)
            adopted.update(*update)
            objectives = {objective(goal, e.size, e.total_weight) for e in (original, adopted)}
            assert len(objectives) == 1


@pytest.mark.parametrize("pairs", [[], [[0, 2]], [[0, 1], [0, 2]], [[0, 3]], [[1, 0]]])
def test_a_matching_that_is_not_optimal_is_refused(pairs):
    engine = engine_after([(ADD, 0, 1, 5), (ADD, 0, 2, 3)], settings_for())
    rows = np.array(pairs, np.int32).reshape(-1, 2)
    with pytest.raises(ValueError):
        assignment.adopt(settings_for(), replace(assignment.dump(engine).portable, pairs=rows))
