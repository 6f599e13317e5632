"""With minimum loads and inertia, each event ends in the optimum of an independent solver."""

import itertools
import random
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from matchstore.engines import assignment
from matchstore.model.bounds import pack
from matchstore.model.ops import ADD, HOLD, INERTIA, JOIN, LEAVE, NO_VALUE, RELEASE, REMOVE, WEIGH
from matchstore.model.settings import GOALS
from tests.engines.assignment.model import (
    LARGEST,
    WEIGHTS,
    FullModel,
    as_set,
    engine_after,
    restored,
    settings_for,
)
from tests.engines.assignment.problem import Problem, by_brute_force, by_networkx, by_or_tools

# (capacity, minimum, whether vertices get their own minimums, whether the inertia changes)
VARIANTS = (
    ((1, 1), (0, 0), False, True),
    ((2, 3), (2, 1), True, True),
    ((1, 1), (1, 0), True, True),
    ((3, 2), (0, 1), False, False),
    ((2, 2), (0, 0), True, True),
    ((0, 2), (1, 2), True, False),
    ((2, 2**31 - 1), (1, 2**31 - 1), True, True),
)


def events(seed, goal, weights, vertices, edges, count):
    """Apply random updates. Yield the op, the engine, its settings, its problem and its changes."""
    capacity, minimum, own_minimums, inertias = VARIANTS[seed % len(VARIANTS)]
    rng, settings = random.Random(seed), settings_for(goal, capacity, minimum=minimum)
    model, engine = FullModel(settings, own_minimums, inertias), assignment.create(settings)
    for _ in range(count):
        before = as_set(engine.pairs())
        update = model.draw(rng, vertices, edges, WEIGHTS[weights])
        changes = engine.update(*update)
        capacities = [model.capacity_of(v) for v in range(len(model.sides))]
        problem = Problem(
            goal, model.weights, model.held, capacities, model.minimums(), model.inertia, before
        )
        yield update[0], engine, settings, problem, changes


def survivors(problem):
    """Return the remaining pairs and the holds. A vertex over capacity keeps its best pairs."""
    pairs = (problem.before & problem.weights.keys()) | problem.held
    for v, load in Counter(v for pair in pairs for v in pair).items():
        for _ in range(load - problem.capacities[v]):
            options = [pairs - {pair} for pair in pairs - problem.held if v in pair]
            pairs = max(options, key=problem.score)
    return pairs


def run_checked(seed, goal, weights, solver, vertices, edges, count):
    for op, engine, settings, problem, changes in events(
        seed, goal, weights, vertices, edges, count
    ):
        pairs, before = as_set(engine.pairs()), problem.before
        best = problem.score(solver(problem))
        assert problem.is_feasible(pairs) and problem.score(pairs) == best
        assert engine.total_weight == sum(problem.weights[pair] for pair in pairs)
        assert all(engine.weight(*edge) == weight for edge, weight in problem.weights.items())
        assert engine.inertia == problem.inertia

        rows = list(zip(changes[::3], changes[1::3], changes[2::3], strict=True))
        expected = [(0, *pair) for pair in before - pairs] + [(1, *pair) for pair in pairs - before]
        assert changes[::3] == sorted(changes[::3]) and sorted(rows) == sorted(expected)
        kept = survivors(problem)
        if problem.score(kept) == best:
            assert pairs <= before | problem.held and len(pairs) == len(kept)
        if op == INERTIA and pairs != before:
            check_every_change_gains(problem, pairs, solver)
        restored(engine, settings)  # checks the proof


def check_every_change_gains(problem, pairs, solver):
    """Solve again among the changed edges alone, with ties broken in favour of the old status."""
    changed = pairs ^ problem.before
    sign, scale = -1 if problem.goal == "lightest" else 1, len(changed) + 1
    weights = {
        edge: sign * (scale * problem.gain(edge) + (1 if edge in problem.before else -1))
        for edge in pairs | changed
    }
    assert solver(replace(problem, weights=weights, held=pairs - changed, inertia=0)) == pairs


@pytest.mark.parametrize(("goal", "weights"), list(itertools.product(GOALS, WEIGHTS)))
def test_every_event_leaves_the_optimum_that_brute_force_finds(goal, weights):
    for seed in range(len(VARIANTS)):
        run_checked(seed, goal, weights, by_brute_force, vertices=7, edges=8, count=120)


@pytest.mark.parametrize("weights", ["equal", "ties", "signed"])
@pytest.mark.parametrize("goal", GOALS)
def test_every_event_leaves_the_optimum_of_a_minimum_cost_flow(goal, weights):
    for seed in (0, 1, 4):
        run_checked(seed, goal, weights, by_or_tools, vertices=36, edges=100, count=300)


@pytest.mark.parametrize("goal", GOALS)
def test_the_largest_weights_and_inertias_stay_exact(goal):
    run_checked(1, goal, "largest", by_networkx, vertices=20, edges=50, count=250)


@pytest.mark.parametrize("goal", GOALS)
def test_lowering_the_inertia_among_many_ties_makes_only_the_changes_that_gain(goal):
    moved = 0
    for seed in range(250):
        rng = random.Random(seed)
        capacity, minimum = rng.choice(((1, 1), (2, 2), (2, 3))), rng.choice(((0, 0), (1, 1)))
        edges = rng.sample(list(itertools.product(range(12), range(12, 24))), rng.choice((30, 70)))
        weights = {edge: rng.randint(-1, 2) for edge in edges}
        updates = [(JOIN, v, v, NO_VALUE) for v in range(24)]
        updates += [(ADD, *edge, weight) for edge, weight in weights.items()]
        for edge in rng.choices(edges, k=40):
            weights[edge] = rng.choice([w for w in range(-1, 3) if w != weights[edge]])
            updates.append((WEIGH, *edge, weights[edge]))
        settings = settings_for(goal, capacity, minimum=minimum, inertia=rng.randint(2, 5))
        engine, inertia = engine_after(updates, settings), rng.choice((0, 0, 1))
        capacities, minimums = ([side[v >= 12] for v in range(24)] for side in (capacity, minimum))
        before = as_set(engine.pairs())
        problem = Problem(goal, weights, set(), capacities, minimums, inertia, before)
        moved += bool(engine.update(INERTIA, -1, -1, inertia))
        pairs = as_set(restored(engine, settings).pairs())
        assert problem.score(pairs) == problem.score(by_or_tools(problem))
        check_every_change_gains(problem, pairs, by_or_tools)
    assert moved > 100


@pytest.mark.parametrize("weights", ["ties", "largest"])
@pytest.mark.parametrize("goal", GOALS)
def test_adopt_accepts_exactly_the_matchings_that_no_event_would_move(goal, weights):
    outcomes = Counter()
    for seed in range(len(VARIANTS)):
        *_, (_, engine, settings, problem, _) = events(seed, goal, weights, 7, 6, 80)
        portable = assignment.dump(engine).portable
        order = np.lexsort(portable.edges.T[::-1])
        portable = replace(portable, edges=portable.edges[order], weights=portable.weights[order])
        matchings = problem.matchings(problem.weights.keys())
        for pairs in matchings:
            score = replace(problem, before=pairs).score
            is_optimal = score(pairs) == max(map(score, matchings))
            given = replace(portable, pairs=np.array(sorted(pairs), np.int32).reshape(-1, 2))
            outcomes[is_optimal] += 1
            if is_optimal:
                adopted = assignment.adopt(settings, given)
                assert (as_set(adopted.pairs()), adopted.inertia) == (pairs, problem.inertia)
            else:
                with pytest.raises(ValueError):
                    assignment.adopt(settings, given)
    assert outcomes[True] >= len(VARIANTS) and outcomes[False]


def test_a_required_place_outweighs_a_path_whose_total_weight_exceeds_64_bits():
    length = 20_000
    joins = [(JOIN, v, v, NO_VALUE) for v in range(2 * length + 2)]
    good = [(ADD, 2 * i + 2, 2 * i + 1, LARGEST) for i in range(length)]
    bad = [(ADD, 2 * i, 2 * i + 1, -LARGEST) for i in range(length + 1)]
    # Every inner vertex needs a pair too, so the whole path must flip.
    inner = [(JOIN, v, v, pack(NO_VALUE, 1)) for v in range(1, 2 * length + 1)]
    engine = engine_after(joins + good + bad + inner, settings_for("profit", inertia=LARGEST))
    assert engine.total_weight == length * LARGEST
    engine.update(JOIN, 0, 0, pack(NO_VALUE, 1))
    assert engine.total_weight == -(length + 1) * LARGEST


def test_a_minimum_counts_only_up_to_the_capacity_and_ends_with_a_leave():
    engine = engine_after([(JOIN, 0, 0, pack(0, 1)), (ADD, 0, 1, -5)], settings_for("profit"))
    assert engine.size == 0
    assert engine.update(JOIN, 0, 0, pack(NO_VALUE, 1)) == [1, 0, 1]
    engine.update(REMOVE, 0, 1, NO_VALUE)
    engine.update(LEAVE, 0, 0, NO_VALUE)
    assert engine.update(ADD, 0, 1, -5) == []


@pytest.mark.parametrize("order", list(itertools.permutations(range(4))))
def test_a_vertex_that_must_drop_several_pairs_moves_no_others_for_nothing(order):
    # When 0 drops 1 and 2, vertex 2 keeps its required pair with 3. Moving 3 to 1, and 2 to 4, is
    # exactly as good.
    joins = [(JOIN, v, v, own) for v, own in enumerate((2, 1, pack(2, 1), 1, 1))]
    edges = [(ADD, 0, 1, 9), (ADD, 0, 2, 9), (ADD, 3, 2, 1), (ADD, 3, 1, 3)]
    shuffled = [edges[i] for i in order]
    engine = engine_after([*joins, *shuffled, (ADD, 4, 2, -2)], settings_for("profit"))
    engine.update(JOIN, 0, 0, 0)
    assert engine.pairs().tolist() == [[3, 2]]


def test_a_pair_moves_only_for_more_than_the_inertia():
    engine = engine_after([(ADD, 0, 1, 10), (ADD, 0, 2, 15)], settings_for(inertia=5))
    assert (engine.pairs().tolist(), engine.total_weight) == ([[0, 1]], 10)
    assert engine.update(HOLD, 0, 1, NO_VALUE) == engine.update(RELEASE, 0, 1, NO_VALUE) == []
    assert engine.update(WEIGH, 0, 2, 16) == [0, 0, 1, 1, 0, 2]
    assert engine.update(WEIGH, 0, 1, 20) == engine.update(INERTIA, -1, -1, LARGEST) == []
    assert engine.update(INERTIA, -1, -1, 4) == []
    assert engine.update(INERTIA, -1, -1, 3) == [0, 0, 2, 1, 0, 1]
    assert engine.total_weight == 20
