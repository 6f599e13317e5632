import random
import sys
import types
from pathlib import Path

import numpy as np
import pytest

from matchstore.engines.fast import algorithm
from matchstore.engines.fast.algorithm import Engine
from matchstore.engines.fast.state import dump
from tests.engines.fast.shapes import SHAPES, run_checked
from tests.oracle import as_set, check_invariants


def apply(engine, rows):
    rows = np.array(rows, np.int32)
    return engine.apply(rows[:, 0].astype(np.uint8), rows[:, 1:])


@pytest.mark.parametrize("shape", SHAPES)
def test_all_invariants_hold_after_every_update(shape):
    for seed in range(40):
        run_checked(shape, seed, Engine(seed), dump)


def broken_engine(monkeypatch, module, old, new):
    """Load the engine's source uncompiled, with `old` replaced by `new` to inject a bug."""
    for name in ("graph", "algorithm", "audit", "state"):
        source = (Path(algorithm.__file__).parent / f"{name}.py").read_text()
        if name == module:
            assert source.count(old) == 1
            source = source.replace(old, new)
        copy = types.ModuleType(f"matchstore.engines.fast.{name}")
        copy.__file__ = f"{name}.py"
        monkeypatch.setitem(sys.modules, copy.__name__, copy)
        exec(source, copy.__dict__)
    return copy.Engine, copy.dump


@pytest.mark.parametrize(
    ("invariant", "module", "old", "new"),
    [
        (1, "algorithm", "self.handle_delete_level1(u)", "pass"),
        (2, "algorithm", "elif self.graph.owned[u] >= self.threshold:", "elif False:"),
        (3, "algorithm", "degree[u] >= self.threshold and self.graph.level[u] == 0", "n < 0"),
        (
            4,
            "algorithm",
            "heavy >= 0 or self.graph.level[u] != self.graph.level[mate]",
            "heavy >= 0",
        ),
        (5, "algorithm", "x = self.graph.neighbour_on_3_aug_path(u)", "x = -1"),
        (6, "algorithm", "self.graph.transfer_ownership_from(u)", "pass"),
        (7, "algorithm", "self.graph.insert_to_f_list(u)", "pass"),
    ],
)
def test_the_checker_catches_a_broken_engine(monkeypatch, invariant, module, old, new):
    make, dump_broken = broken_engine(monkeypatch, module, old, new)
    for seed in range(300):
        for shape in SHAPES:
            try:
                run_checked(shape, seed, make(seed), dump_broken)
            except AssertionError as caught:
                if f"invariant {invariant}" in str(caught):
                    return
    pytest.fail("the injected bug was not detected")


def test_edges_between_hubs_are_found_as_degrees_rise_and_fall():
    rng = random.Random(1)
    n, engine = 700, Engine(1)
    apply(engine, [(1, v, v + 1) for v in range(n - 1)])
    edges = as_set((v, v + 1) for v in range(n - 1))
    for share_of_adds in (0.9, 0.05, 0.9, 0.5):
        rows, changed = [], []
        for _ in range(15000):
            u, v = rng.randrange(8), rng.randrange(n if rng.random() < 0.8 else 8)
            op = rng.random() < share_of_adds
            rows.append((op, u, v))
            changed.append(u != v and (frozenset((u, v)) in edges) != op)
            if changed[-1]:
                edges ^= {frozenset((u, v))}
        counts, _ = apply(engine, rows)
        assert (counts >= 0).tolist() == changed
        check_invariants(edges, n, dump(engine))


def spider(legs):
    """Build hub 0 with the pendant vertex 1 and legs of two edges, and toggle the pendant edge."""
    build = [(1, 0, 1)]
    for y in range(2, 2 * legs + 2, 2):
        build += [(1, y, y + 1), (1, 0, y)]
    return build, lambda engine: [(0, 0, 1), (1, 0, 1)]


def star(leaves):
    def matched_leaf_leaves_and_returns(engine):
        leaf = engine.graph.mate[0]
        return [(0, 0, leaf), (1, 0, leaf)]

    return [(1, 0, v) for v in range(1, leaves + 1)], matched_leaf_leaves_and_returns


def two_hubs(leaves):
    build = [(1, 0, 1)] + [(1, v % 2, v) for v in range(2, 2 * leaves)]
    return build, lambda engine: [(0, 0, 1), (1, 0, 1)]


@pytest.mark.parametrize("shape", [spider, star, two_hubs])
def test_work_per_update_does_not_grow_with_the_graph(shape):
    def work(size):
        engine = Engine(1)
        build, churn = shape(size)
        apply(engine, build)
        for _ in range(10):
            apply(engine, churn(engine))
        before = engine.graph.work
        for _ in range(500):
            apply(engine, churn(engine))
        return (engine.graph.work - before) / 1000

    small, large = work(500), work(32000)
    assert 2 <= large <= 1.25 * small < 20


def test_a_new_vertex_without_the_next_id_is_refused():
    with pytest.raises(ValueError, match="next id"):
        apply(Engine(1), [(1, 0, 2**31 - 1)])
