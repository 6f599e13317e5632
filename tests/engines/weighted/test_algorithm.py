"""The weighted engine's matching is optimal after every event, and moves only for a gain."""

import random

import networkx as nx
import pytest

from matchstore.engines import weighted
from matchstore.model.ops import ADD, HOLD, NO_VALUE, RELEASE, REMOVE, WEIGH
from matchstore.model.settings import GOALS
from tests.durability.effort import rounds
from tests.engines.weighted.model import (
    WEIGHTS,
    Model,
    engine_after,
    model_after,
    nesting,
    pairs_of,
    restored,
    settings_for,
    stream,
)


def follow(engine, model, pairs, update):
    """Apply an update, check its changes and the result, and return the new pairs."""
    changes = engine.update(*update)
    assert (changes is not None) == model.apply(*update)
    rows = [tuple(changes[i : i + 3]) for i in range(0, len(changes or ()), 3)]
    assert [made for made, _, _ in rows] == sorted(made for made, _, _ in rows)
    broken, made = ({(u, v) for m, u, v in rows if m == kind} for kind in (0, 1))
    assert broken <= pairs and not made & pairs and len(rows) == len(broken | made)
    after = pairs - broken | made
    assert after == pairs_of(engine)
    model.check(after)
    assert (engine.n, engine.m, engine.size) == (model.n, len(model.weights), len(after))
    assert engine.total_weight == sum(model.weights[pair] for pair in after)
    # Each path or cycle that moved has gained, unless the event itself forced it.
    survivors = broken & model.weights.keys()
    for part in nx.connected_components(nx.Graph(list(survivors | made))):
        if update[0] != HOLD or update[1] not in part:
            old, new = ({pair for pair in side if pair[0] in part} for side in (survivors, made))
            assert model.merit(new) > model.merit(old)
    return after


@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.parametrize("goal", GOALS)
def test_every_event_leaves_the_optimum_of_networkx_and_duals_that_prove_it(goal, weights):
    for seed in range(rounds(1, 40)):
        for vertices, edges in ((5, 7), (9, 20), (14, 14), (19, 45)):
            engine, model, pairs = weighted.create(settings_for(goal)), Model(goal), set()
            for update in stream(f"{seed} {goal}", rounds(100, 200), vertices, edges, weights):
                pairs = follow(engine, model, pairs, update)
                restored(engine, goal)


@pytest.mark.parametrize("goal", GOALS)
def test_larger_graphs_stay_optimal_through_deeply_nested_blossoms(goal):
    deepest = 0
    for seed in range(rounds(2, 60)):
        engine, model = weighted.create(settings_for(goal)), Model(goal)
        for i, update in enumerate(stream(seed, 2500, 81, 300 - 100 * (seed % 3))):
            engine.update(*update)
            model.apply(*update)
            if i % 10 == 0:
                restored(engine, goal)
                deepest = max(deepest, nesting(engine))
            if i % 250 == 249:
                model.check(pairs_of(engine))
    assert deepest >= 8


def test_a_blossom_nested_thousands_deep_needs_no_recursion():
    # Each pair closes a triangle with the blossom of the pairs before it, at a lower weight.
    depth, updates = 3000, []
    for i in range(depth):
        a, b, weight = 2 * i + 1, 2 * i + 2, 10 * depth - i
        updates += [(ADD, a - 1, a, weight), (ADD, a, b, weight), (ADD, max(a - 2, 0), b, weight)]
    engine = restored(engine_after(updates, "profit"), "profit")
    assert len(weighted.dump(engine).own["cycle_lengths"]) > depth // 2
    engine.update(ADD, 0, engine.n, 100 * depth)
    assert engine.size == depth + 1
    assert engine.total_weight == 100 * depth + sum(10 * depth - i for i in range(depth))


@pytest.mark.parametrize("goal", ["heaviest", "lightest"])
def test_dummies_follow_the_number_of_free_vertices_up_and_down(goal):
    rng, updates = random.Random(3), []
    for first in range(0, 30, 5):  # six odd cycles with a chord, each with one free vertex
        ring = [(first + i, first + (i + 1) % 5) for i in range(5)] + [(first, first + 2)]
        updates += [(ADD, u, v, rng.randint(1, 9)) for u, v in ring]
    engine, model, seen = engine_after(updates, goal), model_after(updates, goal), set()
    pairs, edges = pairs_of(engine), list(model.weights)
    bridges = [(ADD, u, u + 5, 4) for u in (1, 11, 21)] + [(ADD, 7, 30, 2)]
    for change in [*bridges[::-1], *((REMOVE, u, v, NO_VALUE) for _, u, v, _ in bridges[::-1])]:
        for update in [change] + [
            (WEIGH, *rng.choice(edges), rng.randint(1, 9)) for _ in range(25)
        ]:
            pairs = follow(engine, model, pairs, update)
            seen.add(weighted.dump(engine).own["enabled"])
            engine = restored(engine, goal)
    assert seen >= {0, 1, 3, 4}


@pytest.mark.parametrize("goal", GOALS)
def test_holding_and_releasing_a_pair_among_equals_moves_nothing(goal):
    weight = -5 if goal == "lightest" else 5
    engine = engine_after([(ADD, u, v, weight) for v in range(9) for u in range(v)], goal)
    for u, v in sorted(pairs_of(engine)):
        assert engine.update(HOLD, v, u, NO_VALUE) == []
        assert (engine.holds_of(u), engine.holds_of(v)) == ([v], [u])
        assert engine.update(RELEASE, u, v, NO_VALUE) == []
        assert (engine.holds_of(u), engine.mates_of(u)) == ([], [v])


def test_loading_many_short_paths_takes_linear_work():
    # Each new vertex changes the parity of the pool, and so the number of dummies that suits it.
    def work(length):
        paths = [(ADD, v, v + 1, 1 + v % 7) for v in range(length) if v % 4 != 3]
        return engine_after(paths, "lightest").work

    assert work(4000) < 6 * work(1000)
