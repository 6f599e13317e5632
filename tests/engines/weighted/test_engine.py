"""The weighted engine follows the protocol: what it skips, rewrites and refuses."""

import numpy as np
import pytest

from matchstore.engines.protocol import SKIPPED
from matchstore.model.ops import ADD, HOLD, INERTIA, JOIN, LEAVE, NO_VALUE, RELEASE, REMOVE, WEIGH
from matchstore.model.values import UNIT
from tests.engines.weighted.model import LARGEST, as_arrays, digest, engine_after


def test_a_batch_is_rewritten_to_describe_its_events():
    engine = engine_after([], "lightest")
    ops, ends, values = as_arrays(
        [
            (ADD, 0, 1, NO_VALUE),
            (ADD, 1, 0, 7),
            (ADD, 0, 1, 7),
            (ADD, 0, 1, NO_VALUE),
            (ADD, -1, -1, 3),
            (REMOVE, 0, -1, NO_VALUE),
            (RELEASE, 0, 1, NO_VALUE),
        ]
    )
    counts, changes = engine.apply(ops, ends, values)
    assert counts.tolist() == [1, 0, *[SKIPPED] * 5] and changes.tolist() == [[1, 0, 1]]
    assert (ops[:2].tolist(), values[:2].tolist()) == ([ADD, WEIGH], [UNIT, 7])
    assert engine.weight(1, 0) == engine.total_weight == 7
    assert engine.has_edges(np.array([[1, 0], [0, 2], [-1, 0]], np.int32)).tolist() == [1, 0, 0]


@pytest.mark.parametrize(
    ("update", "message"),
    [
        ((ADD, 0, 5, 1), "next id"),
        ((ADD, -1, 0, 1), "next id"),
        ((ADD, 0, 3, LARGEST + 1), "out of range"),
        ((WEIGH, 0, 1, -LARGEST - 1), "out of range"),
        ((JOIN, 3, 3, 2), "no capacity"),
        ((JOIN, 4, 4, NO_VALUE), "next id"),
        ((LEAVE, 0, 0, NO_VALUE), "has edges"),
        ((HOLD, 0, 2, NO_VALUE), "does not exist"),
        ((HOLD, 1, 2, NO_VALUE), "another held edge"),
        ((INERTIA, -1, -1, 1), "does not support"),
    ],
)
def test_an_invalid_update_changes_nothing(update, message):
    engine = engine_after([(ADD, 0, 1, 1), (ADD, 1, 2, 2), (HOLD, 0, 1, NO_VALUE)], "heaviest")
    before = digest(engine)
    with pytest.raises(ValueError, match=message):
        engine.update(*update)
    assert digest(engine) == before
