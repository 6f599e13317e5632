"""A loaded state continues identically, a pruned one optimally, and a damaged one is refused."""

import random
from dataclasses import replace

import numpy as np
import pytest

from matchstore.engines import weighted
from matchstore.engines.protocol import PortableState, State
from matchstore.model.ops import ADD, JOIN, NO_VALUE, REMOVE
from matchstore.model.settings import GOALS
from tests.durability.effort import rounds
from tests.engines.weighted.model import (
    Model,
    as_arrays,
    digest,
    engine_after,
    nesting,
    pairs_of,
    restored,
    settings_for,
    stream,
)

COLUMNS = ("edges", "pairs", "held", "weights")


def model_of(engine, goal):
    model, graph = Model(goal), weighted.dump(engine).portable
    model.n, model.held = graph.n, set(map(tuple, graph.held.tolist()))
    model.weights = dict(zip(map(tuple, graph.edges.tolist()), graph.weights.tolist(), strict=True))
    return model


def check_continues(engine, goal, seed, count):
    """The engine is optimal now, and after `count` more updates."""
    model = model_of(engine, goal)
    model.check(pairs_of(engine))
    for update in stream(seed, count, model.n + 2, len(model.weights) + 1, model=model):
        engine.update(*update)
        model.apply(*update)
    model.check(pairs_of(restored(engine, goal)))


@pytest.mark.parametrize("weights", ["equal", "close", "largest"])
@pytest.mark.parametrize("goal", GOALS)
def test_batches_and_restores_change_neither_pairs_nor_work_nor_digest(goal, weights):
    rng, updates = random.Random(1), stream(1, 3000, 91, 300, weights)
    single, batched = engine_after([], goal), engine_after([], goal)
    while updates:
        cut = rng.randint(1, 120)
        part, updates = updates[:cut], updates[cut:]
        batched = restored(batched, goal) if rng.random() < 0.7 else batched
        work = single.work, batched.work
        expected = [single.update(*update) for update in part]
        counts, changes = batched.apply(*as_arrays(part))
        assert counts.tolist() == [-1 if flat is None else len(flat) // 3 for flat in expected]
        assert changes.ravel().tolist() == [n for flat in expected for n in flat or ()]
        assert single.work - work[0] == batched.work - work[1]
        assert (digest(single), single.total_weight) == (digest(batched), batched.total_weight)


@pytest.mark.parametrize("goal", ["lightest", "profit"])
def test_growing_and_releasing_memory_change_no_state(goal):
    rng = random.Random(2)
    edges = rng.sample([(u, v) for v in range(101) for u in range(v)], 4000)
    updates = [(JOIN, v, v, NO_VALUE) for v in range(101)]
    updates += [(ADD, u, v, rng.randint(40, 50)) for u, v in edges]
    for v in range(101, 401, 3):  # the arrays grow while the earlier triangles are blossoms
        updates += [(ADD, v, v + 1, 5), (ADD, v + 1, v + 2, 5), (ADD, v, v + 2, 5)]
    updates += [(REMOVE, u, v, NO_VALUE) for u, v in edges[:-100]]
    updates += [(ADD, u, v, rng.randint(40, 50)) for u, v in edges[:200]]
    single = engine_after(updates, goal)  # `update` trims after each event, `apply` only once
    batched = restored(engine_after(updates[:4200], goal), goal)
    assert nesting(batched) > 0
    assert len(batched.apply(*as_arrays(updates[4200:]))[0]) == len(updates) - 4200
    assert digest(single) == digest(batched)
    assert digest(restored(single, goal)) == digest(single)  # which checks the duals


@pytest.mark.parametrize("goal", GOALS)
def test_a_prune_keeps_the_pairs_the_blossoms_and_their_duals(goal):
    with_blossoms = 0
    for seed in range(rounds(12, 200)):
        engine = engine_after(stream(seed, 300, 30, 80), goal)
        kept = np.random.default_rng(seed).random(engine.n) < 0.7
        for v in np.flatnonzero(~kept).tolist():
            for w in engine.neighbours(v):
                engine.update(REMOVE, v, w, NO_VALUE)
        before = weighted.dump(engine)
        pruned = weighted.renumber(settings_for(goal), before, kept)
        assert np.flatnonzero(kept)[pruned.pairs()].tolist() == engine.pairs().tolist()
        after = weighted.dump(pruned)
        assert sorted(after.own["duals_low"]) == sorted(before.own["duals_low"])
        with_blossoms += len(before.own["duals_low"]) > 0
        check_continues(pruned, goal, seed, 40)
    assert with_blossoms > 3


@pytest.mark.parametrize("weights", ["ties", "signed"])
@pytest.mark.parametrize("goal", GOALS)
def test_an_optimal_matching_is_adopted_unchanged_and_any_other_is_refused(goal, weights):
    for seed in range(rounds(6, 100)):
        engine = engine_after(stream(seed, 200, 21, 45, weights), goal)
        graph, model = weighted.dump(engine).portable.with_sorted_edges(), model_of(engine, goal)
        adopted = weighted.adopt(settings_for(goal), graph)
        assert pairs_of(adopted) == pairs_of(engine)
        check_continues(adopted, goal, seed, 30)
        best = max(pairs_of(engine) - model.held, key=model.gain)
        worse = replace(graph, pairs=graph.pairs[graph.pairs[:, 0] != best[0]])
        if goal != "profit" or model.gain(best) > 0:
            with pytest.raises(ValueError):
                weighted.adopt(settings_for(goal), worse)


def test_an_empty_engine_is_restored():
    engine = engine_after([], "heaviest")
    assert digest(restored(engine, "heaviest")) == digest(engine)


def damaged(state, rng):
    parts = {name: getattr(state.portable, name) for name in COLUMNS} | state.own
    parts["n"] = state.portable.n
    for name in rng.sample(sorted(parts), rng.choice((1, 1, 2))):
        if isinstance(parts[name], int):
            parts[name] += rng.choice([-1, 1, 1, 2, 2**40, -(2**63)])
        elif len(parts[name]):
            array = parts[name] = parts[name].copy()
            i, j, kind = rng.randrange(len(array)), rng.randrange(len(array)), rng.random()
            if kind < 0.1:
                parts[name] = np.delete(array, i, axis=0)
            elif kind < 0.4:
                array[[i, j]] = array[[j, rng.choice([i, j])]]
            elif kind < 0.5:
                array[i] = rng.choice([np.iinfo(array.dtype).min, np.iinfo(array.dtype).max, -1, 0])
            else:
                array[i] ^= 1 << rng.randrange(3 if kind < 0.9 else 8 * array.itemsize - 1)
    return State(PortableState(**{name: parts.pop(name) for name in ("n", *COLUMNS)}), parts)


@pytest.mark.parametrize("goal", GOALS)
def test_a_fuzzed_state_is_refused_or_continues_optimally(goal):
    rng, loaded, refused = random.Random(goal), 0, 0
    engines = (engine_after(stream(seed, 200, 13, 36), goal) for seed in range(rounds(10, 200)))
    for state in [weighted.dump(engine) for engine in engines if nesting(engine) > 0]:
        for trial in range(150):
            saved = damaged(state, rng)
            try:
                engine = weighted.load(settings_for(goal), saved.portable, saved)
            except ValueError:
                refused += 1
            else:
                loaded += 1
                check_continues(engine, goal, trial, 20)
    assert refused > loaded > 20


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"duals_low": [8]}, "do not prove"),
        ({"duals_low": [12]}, "do not prove"),
        ({"prices_low": [0, 0, 0, 0, 1, 1, 1], "duals_low": [8]}, "free vertex has a price"),
        ({"mates": [-1] * 7}, "does not alternate"),
        ({"cycle_arcs": [4, 5, 5, 4, 4, 5]}, "not a cycle|does not alternate"),
        ({"joined": 0, "enabled": 1}, "dummy vertices"),
    ],
)
def test_duals_that_prove_nothing_are_refused(change, message):
    triangle = [(ADD, 0, 1, 5), (ADD, 1, 2, 5), (ADD, 0, 2, 5)]
    graph = weighted.dump(engine_after(triangle, "profit")).portable.with_sorted_edges()
    state = weighted.dump(weighted.adopt(settings_for("profit"), graph))
    assert state.own["duals_low"].tolist() == [10]
    with pytest.raises(ValueError, match=message):
        weighted.load(settings_for("profit"), graph, replace(state, own=state.own | change))


def test_reported_pairs_that_gain_less_than_the_proven_ones_are_refused():
    state = weighted.dump(engine_after([(ADD, 0, 1, 5), (ADD, 1, 2, 4)], "profit"))
    graph = replace(state.portable, pairs=np.array([[1, 2]], np.int32))
    with pytest.raises(ValueError, match="pairs are not optimal"):
        weighted.load(settings_for("profit"), graph, state)
