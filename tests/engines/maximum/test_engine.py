import os
import random
import shutil
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

import matchstore
from matchstore.engines.protocol import WORK_PER_CALL
from matchstore.model.ops import ADD, HOLD, JOIN, LEAVE, RELEASE, REMOVE, RENEW, WEIGH
from tests.engines.maximum.tools import apply, create, digest, events


@pytest.fixture
def engine():
    """The path 0 - 1 = 2 - 3, whose middle edge is held."""
    engine = create()
    apply(engine, [(ADD, 0, 1), (ADD, 1, 2), (ADD, 2, 3), (HOLD, 1, 2)])
    return engine


@pytest.mark.parametrize(
    "update",
    [
        *[(HOLD, 0, 3), (HOLD, 0, 0), (HOLD, 0, 4), (HOLD, -1, -1), (HOLD, 0, 1), (HOLD, 3, 2)],
        *[(ADD, 5, 4), (ADD, 4, 6), (ADD, 0, 5), (ADD, 4, -1), (ADD, -1, 0)],
        *[(JOIN, 5, 5), (JOIN, -1, -1), (LEAVE, 0, 0), (LEAVE, 4, 4), (WEIGH, 0, 1), (99, 0, 1)],
    ],
)
def test_a_refused_update_changes_nothing(engine, update):
    before = digest(engine), engine.work
    with pytest.raises(ValueError):
        engine.update(*update, 0)
    with pytest.raises(ValueError):
        apply(engine, [update])
    assert (digest(engine), engine.work) == before


def test_a_skipped_update_changes_nothing(engine):
    before = digest(engine), engine.work
    updates = [(ADD, 1, 0), (ADD, 4, 4), (ADD, -1, -1), (HOLD, 2, 1), (RELEASE, 0, 1)]
    updates += [(op, *ends) for op in (REMOVE, RELEASE) for ends in [(0, 3), (-1, 1), (1, 2**30)]]
    assert apply(engine, updates) == [None] * len(updates)
    assert (digest(engine), engine.work) == before


def test_joining_leaving_and_renewing_are_events_that_move_no_pair(engine):
    updates = [(JOIN, 4, 4), (JOIN, 0, 0), (LEAVE, 4, 4), (RENEW, 0, 1)]
    assert apply(engine, updates) == [[]] * 4
    assert (engine.n, engine.m, engine.size) == (5, 3, 1)


def test_queries_accept_any_id_and_count_no_work(engine):
    work, ids = engine.work, (0, 1, 4, -1, 2**40)
    assert [engine.neighbours(v) for v in ids] == [[1], [0, 2], [], [], []]
    assert [engine.mates_of(v) for v in ids] == [[], [2], [], [], []]
    assert [engine.holds_of(v) for v in ids] == [[], [2], [], [], []]
    assert [engine.has_edge(v, 1) for v in ids] == [True, False, False, False, False]
    ends = np.array([[1, 0], [0, 2], [-1, 0], [3, 4]], np.int32)
    assert engine.has_edges(ends).tolist() == [1, 0, 0, 0]
    assert engine.work == work


def test_batching_changes_nothing():
    stream, rng = events(1, 300, 3, 6000), random.Random(1)
    single, whole, pieces = create(), create(), create()
    expected = [single.update(*event, 0) for event in stream]
    assert apply(whole, stream) == expected
    cuts = sorted(rng.choices(range(len(stream)), k=100))
    parts = [stream[a:b] for a, b in zip([0, *cuts], [*cuts, None], strict=True)]
    assert [changes for part in parts for changes in apply(pieces, part)] == expected
    assert len({(digest(each), each.work) for each in (single, whole, pieces)}) == 1


def test_apply_returns_once_it_has_done_enough_work():
    engine = create()
    apply(engine, [(ADD, u, v) for v in range(200) for u in range(v)])
    ops = np.tile(np.array([REMOVE, ADD], np.uint8), 100_000)
    before = engine.work
    counts, _ = engine.apply(ops, np.tile(np.array([0, 199], np.int32), (len(ops), 1)), None)
    assert 0 < len(counts) < len(ops)
    assert WORK_PER_CALL <= engine.work - before < WORK_PER_CALL + 1000


def test_memory_is_proportional_to_the_current_edges():
    tracemalloc.start()
    try:
        engine = create()
        clique = [(u, v) for v in range(250) for u in range(v)]
        before = tracemalloc.get_traced_memory()[0]
        apply(engine, [(ADD, *edge) for edge in clique])
        full = tracemalloc.get_traced_memory()[0] - before
        apply(engine, [(REMOVE, *edge) for edge in clique])
        empty = tracemalloc.get_traced_memory()[0] - before
    finally:
        tracemalloc.stop()
    assert 4 * empty < full < 100 * len(clique)


SCRIPT = """
import sys
import numpy as np
if sys.argv[1] == "plain":
    sys.modules["cython"] = None
from matchstore.engines import maximum
from matchstore.model.ops import ADD, REMOVE
from tests.engines.maximum.tools import apply, create, digest, events, restored

print(maximum.forest.__file__.endswith(".py"))
hubs = [(ADD, u, v) for v in range(300) for u in range(min(v, 3))]
hubs += [(REMOVE, u, v) for _, u, v in hubs[:600]]
for stream in (events(1, 12, 3, 800), events(2, 150, 4, 2500), hubs):
    engine = create(4)
    changes = apply(engine, stream)
    print(changes, engine.work, digest(engine), digest(restored(engine)))
    portable = maximum.dump(engine).portable
    print(digest(maximum.adopt(None, portable)))
    print(maximum.maximum_matching(portable.edges, np.full(engine.n, -1, np.int32)).tolist())
"""


def test_the_results_are_the_same_compiled_or_not(tmp_path):
    package, root = Path(matchstore.__file__).parent, Path(__file__).parents[3]
    shutil.copytree(
        package, tmp_path / "matchstore", ignore=shutil.ignore_patterns("*.so", "*.pyd")
    )

    def run(folder, build):
        command, env = [sys.executable, "-c", SCRIPT, build], os.environ | {"PYTHONPATH": str(root)}
        return subprocess.check_output(command, cwd=folder, env=env, text=True).split("\n", 1)

    compiled, plain = run(root, "compiled"), run(tmp_path, "plain")
    assert (compiled[0], plain[0]) == ("False", "True")
    assert compiled[1] == plain[1]
