import itertools
import random

import numpy as np
import pytest

from matchstore.engines import maximum
from matchstore.model.ops import ADD, HOLD, JOIN, RELEASE, REMOVE
from tests.engines.maximum.tools import Model, apply, create, events, restored


@pytest.mark.parametrize("scan_budget", [0, 3, None])
@pytest.mark.parametrize(("n", "degree"), [(5, 2), (9, 2.5), (12, 4), (17, 2.7), (25, 3)])
def test_every_event_leaves_a_maximum_matching_and_moves_no_pair_needlessly(n, degree, scan_budget):
    for seed in range(4):
        engine, model = create(scan_budget), Model()
        for event in events(f"{seed} {scan_budget}", n, degree, 250):
            model.step(engine, *event)
            restored(engine)  # loading checks the certificate


def test_any_even_vertex_may_be_deferred():
    engine, kinds = create(0), set()
    for event in events(1, 21, 3, 1000):
        engine.update(*event, 0)
        deferred = maximum.dump(engine).number("sleeper") - 1
        kinds.add("none" if deferred < 0 else "paired" if engine.mates_of(deferred) else "free")
    assert kinds == {"none", "paired", "free"}


def test_a_long_path_is_flipped_in_one_event():
    n, engine = 20_000, create()
    apply(engine, [(JOIN, v, v) for v in range(n)])
    apply(engine, [(ADD, v, v + 1) for start in (1, 2) for v in range(start, n - 2, 2)])
    _, changes = apply(engine, [(ADD, 0, 1), (ADD, n - 2, n - 1)])
    assert len(changes) == 3 * (n - 1)
    assert engine.pairs().ravel().tolist() == list(range(n))


def work_of(setup, repeated):
    """Return the mean work per event of `repeated`, after three rounds of warm-up."""
    engine = create()
    apply(engine, [(JOIN, v, v) for v in range(np.max(setup + repeated) + 1)])
    apply(engine, setup + 3 * repeated)
    before = engine.work
    assert None not in apply(engine, 10 * repeated)
    return (engine.work - before) / (10 * len(repeated))


def remove_and_add(*edges):
    return [(op, *edge) for edge in edges for op in (REMOVE, ADD)]


def legs(count, hubs):
    """Add `count` pairs from vertex 4 on, each with one endpoint adjacent to all the hubs."""
    inner = range(4, 4 + 2 * count, 2)
    return [(ADD, v, v + 1) for v in inner] + [(ADD, hub, v) for hub in hubs for v in inner]


HUBS = {
    "a hub loses its only mate": lambda k: ([*legs(k, [0]), (ADD, 0, 1)], remove_and_add((0, 1))),
    "a hub alternates between two mates": lambda k: (
        [*legs(k, [0]), (ADD, 0, 1), (ADD, 0, 2)],
        remove_and_add((0, 1), (0, 2)),
    ),
    "a star loses its mates": lambda k: (
        [(ADD, 0, v) for v in range(1, k)],
        remove_and_add((0, 1), (0, 2), (0, k - 1)),
    ),
    "an edge joins two hubs": lambda k: (
        [(ADD, 0, 2), (ADD, 1, 3), *legs(k, [0, 1]), (ADD, 0, 1)],
        remove_and_add((0, 1)),
    ),
}


@pytest.mark.parametrize("shape", HUBS)
def test_work_does_not_grow_with_a_hub(shape):
    assert work_of(*HUBS[shape](20_000)) <= work_of(*HUBS[shape](400)) + 10 < 50


def test_a_deletion_costs_only_the_branch_that_it_cuts_off():
    def two_spiders(k):  # only one can be deferred, so the other has a tree over all its legs
        inner = range(2, 2 + 4 * k, 2)
        spokes = [(v // 2 % 2, v) for v in inner]
        setup = [(ADD, v, v + 1) for v in inner] + [(ADD, *spoke) for spoke in spokes]
        return setup, remove_and_add(*spokes[:2])

    assert work_of(*two_spiders(10_000)) == work_of(*two_spiders(100)) < 10


@pytest.mark.parametrize("rivals", [0, 2])
def test_a_component_of_odd_size_is_not_searched(rivals):
    """With rivals, the component has no free vertex, and hangs from a vertex with two leaves."""
    n, rng = 4001, random.Random(1)
    component = [(ADD, v, (v + step) % n) for step in (1, 2, 61) for v in range(n)]
    connector = [(ADD, n, v) for v in (0, n + 1, n + 2)] if rivals else []
    churn = remove_and_add(*(edge for _, *edge in rng.sample(component, 50)))
    assert work_of(component + connector, [(ADD, 7, n + 3), (REMOVE, 7, n + 3), *churn]) < n / 10


def test_edges_are_found_as_vertices_become_hubs_and_stop_being_hubs():
    rng, engine, edges = random.Random(1), create(), set()
    apply(engine, [(JOIN, v, v) for v in range(400)])
    possible = [(u, v) for u in range(6) for v in range(u + 1, 400)]
    among_hubs = np.array(list(itertools.product(range(6), repeat=2)), np.int32)
    for share in (0.95, 0.1, 0.8, 0.5, 0.9, 0):
        for _ in range(60):
            for edge in rng.sample(possible, 100) + rng.sample(possible[:5], 1):
                op = ADD if rng.random() < share else REMOVE
                skipped = engine.update(op, *rng.sample(edge, 2), 0) is None
                assert skipped == ((edge in edges) == (op == ADD))
                (edges.add if op == ADD else edges.discard)(edge)
            expected = [(min(ends), max(ends)) in edges for ends in among_hubs.tolist()]
            assert engine.has_edges(among_hubs).tolist() == expected
        assert restored(engine).has_edges(among_hubs).tolist() == expected
        Model(edges, map(tuple, engine.pairs().tolist())).check(engine)


def test_a_hold_displaces_pairs_until_it_is_released_or_removed():
    engine = create()
    apply(engine, [(ADD, 0, 1), (ADD, 2, 3), (ADD, 1, 2)])
    assert engine.update(HOLD, 2, 1, 0)[-3:] == [1, 1, 2]
    assert [engine.holds_of(v) for v in range(4)] == [[], [2], [1], []]
    assert engine.pairs().tolist() == [[1, 2]]
    engine.update(RELEASE, 1, 2, 0)
    assert engine.pairs().tolist() == [[0, 1], [2, 3]]
    apply(engine, [(HOLD, 1, 2), (REMOVE, 1, 2), (ADD, 1, 2)])
    assert engine.pairs().tolist() == [[0, 1], [2, 3]]
    assert engine.holds_of(1) == engine.holds_of(2) == []
