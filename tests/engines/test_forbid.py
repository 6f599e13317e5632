"""Every engine accepts FORBID and ALLOW, which at most add vertices."""

import numpy as np
import pytest

from matchstore.engines import assignment, fast, maximum, weighted
from matchstore.engines.protocol import NO_SIDE
from matchstore.model.ops import ADD, ALLOW, FORBID, NO_VALUE
from matchstore.model.settings import Settings

MODULES = {"fast": fast, "maximum": maximum, "assignment": assignment, "weighted": weighted}


def one_pair(mode):
    engine = MODULES[mode].create(Settings(mode=mode, goal="heaviest"))
    engine.update(ADD, 0, 1, NO_VALUE)
    return engine


@pytest.mark.parametrize("mode", MODULES)
def test_forbid_adds_up_to_two_vertices_and_allow_none(mode):
    engine = one_pair(mode)
    for op, u, v, n in ((FORBID, 2, 3, 4), (FORBID, 4, 0, 5), (FORBID, 1, 5, 6), (ALLOW, 3, 2, 6)):
        assert engine.update(op, u, v, NO_VALUE) == []
        assert (engine.n, engine.m, engine.pairs().tolist()) == (n, 1, [[0, 1]])
    assert engine.update(ADD, 2, 3, NO_VALUE) == [1, 2, 3]


@pytest.mark.parametrize("ends", [(3, 2), (2, 4), (0, 3), (-1, 0), (2, -1)])
@pytest.mark.parametrize("mode", MODULES)
def test_a_new_vertex_must_have_the_next_id(mode, ends):
    engine = one_pair(mode)
    with pytest.raises(ValueError, match="next id"):
        engine.update(FORBID, *ends, NO_VALUE)
    assert engine.n == 2


def test_neither_gives_a_side_or_has_its_ends_reordered():
    engine, rows = one_pair("assignment"), [[1, 0], [1, 2], [3, 0], [1, 0]]
    ops, ends = np.array([FORBID, FORBID, FORBID, ALLOW], np.uint8), np.array(rows, np.int32)
    assert engine.apply(ops, ends, None)[0].tolist() == [0, 0, 0, 0]
    assert ends.tolist() == rows and engine.side(2) == engine.side(3) == NO_SIDE


@pytest.mark.parametrize(
    ("last", "invalid"),
    [((ALLOW, 3, 2), -1), ((FORBID, 1, 0), 1), ((FORBID, 5, 4), 1), ((ALLOW, 0, 4), 1)],
)
def test_the_auditor_follows_them(last, invalid):
    rows = np.array([(FORBID, 2, 3), last], np.int32)
    ops, ends = rows[:, 0].astype(np.uint8), rows[:, 1:].ravel()
    counts, changes = np.zeros(2, np.int32), np.zeros(0, np.int32)
    auditor = fast.Auditor(one_pair("fast"))
    assert auditor.follow(ops.data, ends.data, counts.data, changes.data) == invalid
