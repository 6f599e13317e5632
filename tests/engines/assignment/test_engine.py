"""The assignment engine's updates and queries follow the engine protocol."""

import tracemalloc

import numpy as np
import pytest

from matchstore.engines import assignment
from matchstore.engines.protocol import LEFT, NO_SIDE, RIGHT, SKIPPED, WORK_PER_CALL
from matchstore.model import bounds
from matchstore.model.ops import (
    ADD,
    HOLD,
    INERTIA,
    JOIN,
    LEAVE,
    NO_VALUE,
    RELEASE,
    REMOVE,
    RENEW,
    WEIGH,
)
from tests.engines.assignment.model import LARGEST, arrays, digest, engine_after, settings_for


@pytest.fixture
def engine():
    """The pairs are 0-1, which is held, and 3-2. The edge 0-2 is unmatched, and 4 has no edges."""
    edges = [(ADD, 0, 1, 5), (ADD, 0, 2, 7), (ADD, 3, 2, -4)]
    rest = [(HOLD, 0, 1, NO_VALUE), (JOIN, 4, 4, NO_VALUE)]
    return engine_after(edges + rest, settings_for("lightest"))


def test_queries_describe_the_graph(engine):
    assert (engine.n, engine.m, engine.size, engine.total_weight) == (5, 3, 2, 1)
    assert engine.pairs().tolist() == [[0, 1], [3, 2]]
    assert sorted(engine.neighbours(2)) == [0, 3]
    assert [engine.mates_of(v) for v in range(5)] == [[1], [0], [3], [2], []]
    assert [engine.holds_of(v) for v in range(5)] == [[1], [0], [], [], []]
    sides = [LEFT, RIGHT, RIGHT, LEFT, NO_SIDE]
    assert engine.sides().tolist() == [engine.side(v) for v in range(5)] == sides
    assert (engine.weight(0, 2), engine.weight(2, 3)) == (7, -4)
    ends = [[0, 2], [2, 0], [0, 3], [1, 2], [0, 0], [-1, 1], [0, 5]]
    found = engine.has_edges(np.array(ends, np.int32)).tolist()
    assert found == [engine.has_edge(*edge) for edge in ends] == [1, 1, 0, 0, 0, 0, 0]
    assert not engine.has_edge(2**32, 1)
    for query in (engine.neighbours, engine.mates_of, engine.holds_of, engine.side):
        for v in (-1, 5):
            with pytest.raises(ValueError):
                query(v)


def test_a_batch_is_rewritten_to_describe_its_events(engine):
    given_and_rewritten = [
        ((ADD, 4, 5, NO_VALUE), (ADD, 4, 5, 10**6)),
        ((ADD, 4, 5, 2), (WEIGH, 4, 5, 2)),
        ((WEIGH, 5, 4, 3), (WEIGH, 4, 5, 3)),
        ((HOLD, 5, 4, 9), (HOLD, 4, 5, NO_VALUE)),
        ((RENEW, 5, 4, 9), (RENEW, 4, 5, NO_VALUE)),
        ((RELEASE, 5, 4, 9), (RELEASE, 4, 5, NO_VALUE)),
        ((REMOVE, 5, 4, 9), (REMOVE, 4, 5, NO_VALUE)),
        ((JOIN, 4, 4, 9), (JOIN, 4, 4, 9)),
        ((LEAVE, 4, 4, 9), (LEAVE, 4, 4, NO_VALUE)),
        ((INERTIA, 4, 4, 9), (INERTIA, -1, -1, 9)),
    ]
    given, rewritten = zip(*given_and_rewritten, strict=True)
    batch = arrays(given)
    counts, changes = engine.apply(*batch)
    assert list(map(tuple, np.column_stack(batch).tolist())) == list(rewritten)
    assert counts.tolist() == [1, 0, 0, 0, 0, 0, 1, 0, 0, 0]
    assert changes.tolist() == [[1, 4, 5], [0, 4, 5]]
    assert engine.side(4) == LEFT


@pytest.mark.parametrize(
    "update",
    [
        (ADD, 0, 2, NO_VALUE),
        (ADD, 0, 2, 7),
        (ADD, -1, -1, 1),
        (ADD, 5, 5, 1),
        (WEIGH, 2, 0, 7),
        (WEIGH, 3, 1, 7),
        (REMOVE, 3, 1, NO_VALUE),
        (REMOVE, -1, 9, NO_VALUE),
        (HOLD, 1, 0, NO_VALUE),
        (RELEASE, 3, 2, NO_VALUE),
        (RELEASE, 3, 1, NO_VALUE),
    ],
)
def test_an_update_that_changes_nothing_is_skipped(engine, update):
    before = digest(engine), engine.work
    assert engine.update(*update) is None
    assert engine.apply(*arrays([update]))[0].tolist() == [SKIPPED]
    assert (digest(engine), engine.work) == before


@pytest.mark.parametrize(
    ("update", "message"),
    [
        ((ADD, 1, 0, 1), "wrong side"),
        ((ADD, 5, 0, 1), "wrong side"),
        ((ADD, 1, 4, 1), "wrong side"),
        ((ADD, 6, 5, 1), "next id"),
        ((ADD, 0, 6, 1), "next id"),
        ((ADD, -1, 1, 1), "next id"),
        ((ADD, 5, 6, LARGEST + 1), "weight"),
        ((WEIGH, 0, 1, -LARGEST - 1), "weight"),
        ((WEIGH, 0, 1, NO_VALUE), "weight"),
        ((HOLD, 3, 1, NO_VALUE), "does not exist"),
        ((HOLD, 2, 0, NO_VALUE), "holds already use all"),
        ((JOIN, 1, 1, 0), "holds"),
        ((JOIN, 5, 5, -1), "capacity"),
        ((JOIN, 5, 5, 2**31), "capacity"),
        ((JOIN, 5, 5, bounds.LARGEST + 1), "minimum"),
        ((JOIN, 1, 1, bounds.pack(0, 0)), "holds"),
        ((INERTIA, -1, -1, -1), "inertia"),
        ((INERTIA, -1, -1, LARGEST + 1), "inertia"),
        ((JOIN, 6, 6, 1), "next id"),
        ((JOIN, 0, 1, 1), "must be one vertex"),
        ((LEAVE, 5, 5, NO_VALUE), "needs the next id"),
        ((LEAVE, 3, 3, NO_VALUE), "has edges"),
        ((99, 0, 1, NO_VALUE), "no such op"),
    ],
)
def test_an_update_that_is_not_allowed_changes_nothing(engine, update, message):
    before = digest(engine), engine.work
    with pytest.raises(ValueError, match=message):
        engine.update(*update)
    with pytest.raises(ValueError, match=message):
        engine.apply(*arrays([update]))
    assert (digest(engine), engine.work) == before


def test_arrays_that_cannot_be_rewritten_are_refused(engine):
    ops, ends, values = arrays([(REMOVE, 0, 1, 0)] * 2)
    for batch in (
        (ops, ends[:, ::-1], values),
        (ops, ends.astype(np.int64), values),
        (np.frombuffer(bytes(2), np.uint8), ends, values),
        (ops, ends, values[:1]),
    ):
        with pytest.raises(ValueError):
            engine.apply(*batch)
    assert engine.m == 3


def test_a_batch_stops_once_it_has_done_enough_work():
    star = [(ADD, 0, leaf, leaf) for leaf in range(1, 10_001)]
    engine = engine_after(star, settings_for())
    before = engine.work
    best_first = [(REMOVE, u, v, NO_VALUE) for _, u, v, _ in reversed(star)]
    counts, changes = engine.apply(*arrays(best_first))
    assert 0 < len(counts) < 10_000 and len(changes) == counts.sum()
    assert WORK_PER_CALL <= engine.work - before < WORK_PER_CALL + 11_000


def test_memory_is_released_when_the_edges_are_removed():
    joins = [(JOIN, v, v, NO_VALUE) for v in range(400)]
    edges = [(u, v) for u in range(200) for v in range(200, 400)]
    additions = arrays([(ADD, u, v, u * v % 97) for u, v in edges])
    removals = arrays([(REMOVE, u, v, NO_VALUE) for u, v in edges if v != u + 200])
    engine = engine_after(joins, settings_for())
    tracemalloc.start()
    try:
        engine.apply(*additions)
        full = tracemalloc.get_traced_memory()[0]
        engine.apply(*removals)
        empty = tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
    assert full < 120 * len(edges) and empty < full / 10
    assert engine.pairs().tolist() == [[u, u + 200] for u in range(200)]
    assert engine.update(REMOVE, 207, 7, NO_VALUE) == [0, 7, 207]


@pytest.mark.parametrize(
    "wrong",
    [
        {"goal": None},
        {"capacity": (-1, 1)},
        {"capacity": (1, 2**31)},
        {"minimum": (-1, 0)},
        {"minimum": (0, 2**31)},
        {"inertia": -1},
    ],
)
def test_impossible_settings_are_refused(wrong):
    with pytest.raises(ValueError):
        assignment.create(settings_for(**wrong))
