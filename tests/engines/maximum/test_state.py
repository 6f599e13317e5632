import collections
import random
from dataclasses import replace

import numpy as np
import pytest

from matchstore.engines import maximum
from matchstore.engines.protocol import PortableState, State
from matchstore.model.ops import ADD, REMOVE
from tests.engines.maximum.tools import SETTINGS, Model, apply, create, digest, events, restored


def rows(pairs):
    return np.array(pairs, np.int32).reshape(-1, 2)


def load(state):
    return maximum.load(SETTINGS, state.portable, state)


def check_continuation(engine, portable, seed, count):
    """Check an engine against the state that it was built from, and then through more events."""
    edges, pairs, held = (
        list(map(tuple, part.tolist())) for part in (portable.edges, portable.pairs, portable.held)
    )
    model = Model(edges, pairs, held)
    model.check(engine)
    for event in events(seed, portable.n, 3, count, edges, held)[portable.n :]:
        model.step(engine, *event)
    restored(engine)


@pytest.mark.parametrize(("n", "degree", "scan_budget"), [(15, 3, 0), (60, 2.7, 4), (201, 5, None)])
def test_a_restored_engine_continues_identically(n, degree, scan_budget):
    engine, copy = create(scan_budget), create(scan_budget)
    for i, event in enumerate(events(n, n, degree, 2500)):
        if i % 7 == 0:
            copy = restored(copy)
            assert digest(copy) == digest(engine)
        work, copy_work = engine.work, copy.work
        assert copy.update(*event, 0) == engine.update(*event, 0)
        assert copy.work - copy_work == engine.work - work


def test_work_does_not_depend_on_the_history_of_a_hub():
    engine = create()
    spokes = [(u, v) for v in range(2, 300) for u in range(2)]
    apply(engine, [(ADD, 0, 1)] + [(ADD, *edge) for edge in spokes])
    apply(engine, [(REMOVE, *edge) for edge in spokes[:200]])
    copy, work = restored(engine), engine.work
    assert apply(copy, [(REMOVE, 0, 1), (ADD, 0, 1)]) == apply(
        engine, [(REMOVE, 0, 1), (ADD, 0, 1)]
    )
    assert (copy.work, digest(copy)) == (engine.work - work, digest(engine))


def test_a_dump_is_a_copy():
    engine, stream = create(), events(1, 30, 3, 400)
    apply(engine, stream[:200])
    state, before = maximum.dump(engine), digest(engine)
    apply(engine, stream[200:])
    assert digest(load(state)) == before != digest(engine)


def damaged(value, rng, n):
    number = rng.choice([rng.randrange(n), rng.randrange(3), -1, n, 2**31 - 1, -(2**31)])
    if isinstance(value, int):
        return rng.choice([number, 2**32 + value, 2**70])
    value, kind = value.copy(), rng.randrange(6)
    if not value.size or kind == 0:
        return np.concatenate(
            [value, np.full((2, *value.shape[1:]), rng.randrange(n), value.dtype)]
        )
    i, j = rng.randrange(len(value)), rng.randrange(len(value))
    if kind == 1:
        return np.delete(value, [i & ~1, i] if value.ndim == 1 else i, axis=0)
    if kind == 2:
        value[[i, j]] = value[[j, i]]
    elif kind == 3:
        return value[: i & ~1]
    else:
        value.flat[rng.randrange(value.size)] = np.array(number).astype(value.dtype)
    return value


def test_a_fuzzed_state_is_refused_or_valid():
    outcomes = collections.Counter()
    for seed in range(400):
        rng = random.Random(seed)
        n, engine = rng.randint(4, 14), create(rng.choice([0, 4, 32]))
        apply(engine, events(seed, n, rng.choice([2, 3, 4]), 60))
        valid = maximum.dump(engine)
        for _ in range(40):
            portable, own = valid.portable, dict(valid.own)
            for name in rng.sample(["n", "edges", "pairs", "held", *own], rng.choice([1, 1, 2])):
                if name in own:
                    own[name] = damaged(own[name], rng, n)
                else:
                    portable = replace(portable, **{name: damaged(getattr(portable, name), rng, n)})
            try:
                loaded = load(State(portable, own))
            except (ValueError, OverflowError):
                outcomes["refused"] += 1
                continue
            if digest(loaded) != digest(engine):
                outcomes["another"] += 1
                check_continuation(loaded, portable, seed, 12)
    assert outcomes["refused"] > 10_000 and outcomes["another"] > 100


@pytest.mark.parametrize("deferred", range(5))
@pytest.mark.parametrize("steps", [[], [0, 1], [3, 2], [0, 1, 2, 3]])
def test_no_forest_proves_a_matching_that_could_grow(steps, deferred):
    portable = PortableState(n=4, edges=rows([(0, 1), (1, 2), (2, 3)]), pairs=rows([(1, 2)]))
    own = {"positions": [0, 0, 1, 0, 1, 0], "steps": steps, "wanted": [0] * 4, "sleeper": deferred}
    with pytest.raises(ValueError, match=r"forest|deferred"):
        load(State(portable, own))


def test_adopting_keeps_the_pairs_and_the_holds():
    for seed in range(30):
        engine = create()
        apply(engine, events(seed, 15, 3, 100))
        portable = maximum.dump(engine).portable
        portable = replace(portable, edges=rows(sorted(portable.edges.tolist())))
        adopted = maximum.adopt(SETTINGS, portable)
        assert np.array_equal(maximum.dump(adopted).portable.held, portable.held)
        check_continuation(adopted, portable, seed, 20)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"pairs": [(1, 2)]}, "matching is not maximum"),
        ({"pairs": [(0, 3), (1, 2)]}, "not an edge"),
        ({"pairs": [(0, 1), (1, 2)]}, "two pairs"),
        ({"held": [(1, 2)]}, "not in the matching"),
        ({"edges": [(0, 1), (0, 1), (2, 3)]}, "duplicated"),
        ({"edges": [(0, 1), (2, 3), (2, 4)]}, "out of range"),
    ],
)
def test_adopting_refuses_anything_but_a_maximum_matching(change, message):
    parts = {"edges": [(0, 1), (1, 2), (2, 3)], "pairs": [(0, 1), (2, 3)]} | change
    with pytest.raises(ValueError, match=message):
        maximum.adopt(
            SETTINGS, PortableState(n=4, **{name: rows(part) for name, part in parts.items()})
        )


def test_an_empty_engine_is_dumped_loaded_and_adopted():
    state = maximum.dump(create())
    assert (
        digest(load(state)) == digest(maximum.adopt(SETTINGS, state.portable)) == digest(create())
    )
