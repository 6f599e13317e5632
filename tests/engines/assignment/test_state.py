"""A loaded state continues identically, and a damaged one is detected."""

import random
from dataclasses import replace

import numpy as np
import pytest

from matchstore.engines import assignment
from matchstore.engines.protocol import LEFT, PortableState, State
from matchstore.model.bounds import unpack_all
from matchstore.model.ops import ADD, INERTIA, JOIN, NO_VALUE, REMOVE, WEIGH
from matchstore.model.settings import GOALS
from tests.engines.assignment.model import (
    arrays,
    as_set,
    digest,
    engine_after,
    full_stream,
    restored,
    settings_for,
    stream,
)
from tests.engines.assignment.problem import Problem, by_networkx, by_or_tools

COLUMNS = ("edges", "pairs", "held", "weights", "sides", "capacities")


def scenario(seed, goal, capacity, is_full, count, **shape):
    """Return settings and updates, which use minimums and inertia only if `is_full`."""
    if not is_full:
        return settings_for(goal, capacity), stream(seed, capacity, count, **shape)
    settings = settings_for(goal, capacity, minimum=(1, 1), inertia=1)
    return settings, full_stream(seed, settings, count, **shape)


@pytest.mark.parametrize("is_full", [False, True])
@pytest.mark.parametrize("weights", ["equal", "ties", "largest"])
@pytest.mark.parametrize("goal", GOALS)
def test_batches_and_restores_change_neither_pairs_nor_work_nor_digest(goal, weights, is_full):
    rng, shape = random.Random(1), {"vertices": 90, "edges": 500, "weights": weights}
    settings, updates = scenario(1, goal, (2, 3), is_full, 3000, **shape)
    single, batched = assignment.create(settings), assignment.create(settings)
    while updates:
        cut = rng.randint(1, 200)
        part, updates = updates[:cut], updates[cut:]
        if rng.random() < 0.7:
            batched = restored(batched, settings)
        lead = single.work - batched.work
        expected = [single.update(*update) for update in part]
        counts, changes = batched.apply(*arrays(part))
        assert counts.tolist() == [len(flat) // 3 for flat in expected]
        assert changes.ravel().tolist() == [number for flat in expected for number in flat]
        assert single.work - batched.work == lead
        assert (digest(single), single.total_weight) == (digest(batched), batched.total_weight)


def test_releasing_memory_changes_no_state():
    settings, rng = settings_for(capacity=(2, 3)), random.Random(2)
    edges = rng.sample([(u, v) for u in range(80) for v in range(80, 160)], 5000)
    updates = [(JOIN, v, v, NO_VALUE) for v in range(160)]
    for op, part in ((ADD, edges), (REMOVE, edges[:-100]), (ADD, edges[:2000])):
        updates += [(op, u, v, rng.randint(0, 9)) for u, v in part]
    single = assignment.create(settings)  # `update` trims after each event, `apply` only once
    for update in updates:
        single.update(*update)
    batched = engine_after(updates, settings)
    assert (digest(single), single.work) == (digest(batched), batched.work)
    check_optimal(single, settings)


def test_an_empty_engine_is_restored():
    engine = assignment.create(settings_for())
    assert digest(restored(engine, settings_for())) == digest(engine)


def mutated(state, rng):
    parts = {name: getattr(state.portable, name) for name in COLUMNS} | state.own
    for name in rng.sample(sorted(parts), rng.choice((1, 1, 2))):
        array = parts[name] = parts[name].copy()
        if not len(array):
            continue
        i, j = rng.randrange(len(array)), rng.randrange(len(array))
        cells, cell = array.reshape(-1), rng.randrange(array.size)
        kind, limits = rng.randrange(6), np.iinfo(array.dtype)
        if kind == 0:
            parts[name] = np.delete(array, i, axis=0)
        elif kind == 1:
            array[[i, j]] = array[[j, i]]
        elif kind == 2:
            array[i] = array[j]
        elif kind == 3:
            cells[cell] = rng.choice((limits.min, limits.max, 0, 1, 2))
        else:
            cells[cell] ^= 1 << rng.randrange(3 if kind == 4 else limits.bits - 1)
    n = state.portable.n + rng.choice([0] * 30 + [-1, 1, 2**40])
    inertia = rng.choice([state.portable.inertia] * 30 + [0, 1, 10**15, -1, 2**70, 0.5, None])
    columns = {name: parts.pop(name) for name in COLUMNS}
    return State(PortableState(n=n, inertia=inertia, **columns), parts)


def check_optimal(engine, settings):
    portable = assignment.dump(engine).portable
    weights = dict(zip(map(tuple, portable.edges.tolist()), portable.weights.tolist(), strict=True))
    capacities, minimums = (
        np.where(own == NO_VALUE, np.where(portable.sides == LEFT, *default), own).tolist()
        for own, default in zip(
            unpack_all(portable.capacities), (settings.capacity, settings.minimum), strict=True
        )
    )
    pairs, held = as_set(portable.pairs), as_set(portable.held)
    problem = Problem(settings.goal, weights, held, capacities, minimums, engine.inertia, pairs)
    solver = (
        by_or_tools if sum(abs(problem.gain(edge)) for edge in weights) < 10**9 else by_networkx
    )
    assert problem.is_feasible(pairs) and problem.score(pairs) == problem.score(solver(problem))
    assert engine.total_weight == sum(weights[pair] for pair in pairs)


def run_fuzzed(seed, goal, is_full, trials):
    rng = random.Random(seed)
    settings, updates = scenario(seed, goal, (2, 1), is_full, 300, vertices=14, edges=30)
    state, loaded = assignment.dump(engine_after(updates, settings)), 0
    for _ in range(trials):
        damaged = mutated(state, rng)
        try:
            engine = assignment.load(settings, damaged.portable, damaged)
        except ValueError:
            continue
        loaded += 1
        check_optimal(engine, settings)
        for u, v in damaged.portable.edges.tolist():
            engine.update(rng.choice((REMOVE, WEIGH)), u, v, rng.randint(-3, 3))
            engine.update(ADD, u, v, rng.randint(-3, 3))
            if is_full:
                engine.update(INERTIA, -1, -1, rng.randint(0, 3))
        check_optimal(restored(engine, settings), settings)
    return loaded


@pytest.mark.parametrize("is_full", [False, True])
@pytest.mark.parametrize("goal", GOALS)
def test_a_damaged_state_is_refused_or_is_still_optimal(goal, is_full):
    assert 40 < sum(run_fuzzed(seed, goal, is_full, 250) for seed in range(4)) < 500


def test_prices_that_prove_nothing_are_refused():
    settings = settings_for("profit")
    state = assignment.dump(engine_after([(ADD, 0, 1, 5), (ADD, 0, 2, 3)], settings))
    for prices, message in (
        ([2, 0, 0], "prove"),
        ([3, 3, 0], "prove"),
        ([3, 0, 1], "unused capacity"),
    ):
        saved = replace(state, own=state.own | {"prices_low": np.array(prices)})
        with pytest.raises(ValueError, match=message):
            assignment.load(settings, state.portable, saved)


def test_a_state_is_refused_under_a_minimum_or_an_inertia_that_it_does_not_satisfy():
    settings = settings_for("profit", inertia=2)
    updates = [(ADD, 0, 1, 3), (ADD, 0, 2, 5), (ADD, 3, 4, -1)]
    state = assignment.dump(engine_after(updates, settings))
    assert assignment.load(settings_for("profit"), state.portable, state).inertia == 2
    with pytest.raises(ValueError, match="prove"):
        assignment.load(settings, replace(state.portable, inertia=1), state)
    with pytest.raises(ValueError, match="minimum"):
        assignment.load(settings._replace(minimum=(1, 0)), state.portable, state)
