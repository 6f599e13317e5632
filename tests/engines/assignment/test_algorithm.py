"""The matching is optimal after every event, according to independent solvers."""

import itertools
import random
from collections import Counter

import pytest

from matchstore.engines import assignment
from matchstore.model.ops import ADD, HOLD, JOIN, NO_VALUE, REMOVE
from matchstore.model.settings import GOALS
from tests.engines.assignment.model import (
    LARGEST,
    WEIGHTS,
    Model,
    as_set,
    engine_after,
    settings_for,
)
from tests.engines.assignment.solvers import brute_force, minimum_cost_flow, objective

CAPACITIES = ((1, 1), (1, 1), (2, 1), (2, 3), (0, 2), (1, 2**31 - 1))


def survivors(model, goal, before):
    """Return the remaining pairs and the holds. A vertex over capacity keeps its best pairs."""
    pairs = (before & model.weights.keys()) | model.held
    dropped = set()
    for v, count in Counter(v for pair in pairs for v in pair).items():
        if count > model.capacity_of(v):
            unheld = [pair for pair in pairs - model.held if v in pair]
            unheld.sort(key=lambda pair: objective(goal, 1, model.weights[pair]))
            dropped.update(unheld[: count - model.capacity_of(v)])
    return pairs - dropped


def run_checked(seed, goal, weights, solver, vertices, edges, events):
    rng = random.Random(seed)
    capacity = CAPACITIES[seed % len(CAPACITIES)]
    model, engine = Model(capacity), assignment.create(settings_for(goal, capacity))

    def objective_of(pairs, size=0, total=0):
        return objective(
            goal, len(pairs) + size, sum(model.weights[pair] for pair in pairs) + total
        )

    before = set()
    for _ in range(events):
        changes = engine.update(*model.draw(rng, vertices, edges, WEIGHTS[weights]))
        pairs = as_set(engine.pairs())
        free = {edge: w for edge, w in model.weights.items() if edge not in model.held}
        best = objective_of(model.held, *solver(goal, free, model.capacities_after_holds()))
        assert model.held <= pairs <= model.weights.keys()
        taken = Counter(v for pair in pairs for v in pair)
        assert all(count <= model.capacity_of(v) for v, count in taken.items())
        assert objective_of(pairs) == objective(goal, engine.size, engine.total_weight) == best
        assert (engine.n, engine.m) == (len(model.sides), len(model.weights))

        rows = list(zip(changes[::3], changes[1::3], changes[2::3], strict=True))
        assert changes[::3] == sorted(changes[::3])
        expected = [(0, *pair) for pair in before - pairs] + [(1, *pair) for pair in pairs - before]
        assert sorted(rows) == sorted(expected)
        kept = survivors(model, goal, before)
        if objective_of(kept) == best:  # a full vertex may drop any of its equally good pairs
            assert pairs <= before | model.held and len(pairs) == len(kept)
        before = pairs
    return engine


@pytest.mark.parametrize(("goal", "weights"), list(itertools.product(GOALS, WEIGHTS)))
def test_every_event_leaves_the_optimum_that_brute_force_finds(goal, weights):
    for seed in range(12):
        run_checked(seed, goal, weights, brute_force, vertices=7, edges=8, events=150)


@pytest.mark.parametrize("weights", ["equal", "ties", "signed"])
@pytest.mark.parametrize("goal", GOALS)
def test_every_event_leaves_the_optimum_of_a_minimum_cost_flow(goal, weights):
    for seed in (1, 2, 3):
        run_checked(seed, goal, weights, minimum_cost_flow, vertices=50, edges=130, events=450)


@pytest.mark.parametrize(("goal", "sign"), [("heaviest", 1), ("lightest", -1)])
def test_one_more_pair_outweighs_a_path_whose_total_weight_exceeds_64_bits(goal, sign):
    length, best = 20_000, sign * LARGEST
    joins = [(JOIN, v, v, NO_VALUE) for v in range(2 * length + 2)]
    good = [(ADD, 2 * i + 2, 2 * i + 1, best) for i in range(length)]
    bad = [(ADD, 2 * i, 2 * i + 1, -best) for i in range(length + 1)]
    engine = engine_after(
        joins + good + random.Random(1).sample(bad[:-1], length), settings_for(goal)
    )
    assert (engine.size, engine.total_weight) == (length, length * best)
    assert len(engine.update(*bad[-1])) == 3 * (2 * length + 1)
    assert (engine.size, engine.total_weight) == (length + 1, -(length + 1) * best)
    engine.update(REMOVE, 0, 1, NO_VALUE)
    assert (engine.size, engine.total_weight) == (length, length * best)


def test_vertices_that_a_hold_displaces_are_not_paired_for_zero_gain():
    edges = [(ADD, 0, 1, 5), (ADD, 2, 3, 5), (ADD, 0, 3, 1), (ADD, 2, 1, 0)]
    engine = engine_after(edges, settings_for("profit"))
    engine.update(HOLD, 0, 3, NO_VALUE)
    assert engine.pairs().tolist() == [[0, 3]]


def test_equal_weights_on_a_dense_graph_cost_a_few_steps_an_event():
    joins = [(JOIN, v, v, NO_VALUE) for v in range(400)]
    edges = [(u, v) for u in range(200) for v in range(200, 400)]
    updates = [(op, u, v, NO_VALUE) for op in (ADD, REMOVE) for u, v in edges]
    engine = engine_after(joins + updates, settings_for(capacity=(3, 4)))
    assert engine.m == 0 and engine.work < 10 * len(updates)
