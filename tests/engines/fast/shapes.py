"""Generators of update sequences that tend to expose bugs, and a driver that checks each step."""

import random

import numpy as np

from tests.oracle import as_set, check_invariants


def toggle(edges, u, v):
    return (int(frozenset((u, v)) not in edges), u, v)


def tiny_dense(rng, edges, pairs):
    n = rng.randint(3, 9)
    for _ in range(120):
        yield toggle(edges, *rng.sample(range(n), 2))


def hubs(rng, edges, pairs):
    for _ in range(200):
        u = rng.randrange(3) if rng.random() < 0.7 else rng.randrange(3, 25)
        yield toggle(edges, u, rng.choice([v for v in range(25) if v != u]))


def deletions_aimed_at_pairs(rng, edges, pairs):
    n = rng.randint(6, 24)
    for _ in range(200):
        if pairs and rng.random() < 0.4:
            yield (0, *rng.choice(sorted(map(sorted, pairs))))
        else:
            yield (1, *rng.sample(range(n), 2))


def growing_threshold(rng, edges, pairs):
    for step in range(200):
        yield toggle(edges, *rng.sample(range(3 + step // 4), 2))


def pairs_then_a_hub(rng, edges, pairs):
    count = rng.randint(2, 6)
    for i in range(count):
        yield (1, 2 * i, 2 * i + 1)
    for hub in range(2 * count, 2 * count + 3):
        for v in rng.sample(range(2 * count), 2 * count):
            yield (1, hub, v)


SHAPES = [tiny_dense, hubs, deletions_aimed_at_pairs, growing_threshold, pairs_then_a_hub]


def run_checked(shape, seed, engine, dump):
    """Apply a shape's updates, and check the engine's state and reported changes after each."""
    edges, pairs, ids = set(), set(), {}  # by id
    named_edges, named_pairs = set(), set()  # by the shape's names
    for op, a, b in shape(random.Random(seed), named_edges, named_pairs):
        u, v = (ids.setdefault(name, len(ids)) for name in (a, b))
        edge = frozenset((u, v))
        counts, changes = engine.apply(np.array([op], np.uint8), np.array([[u, v]], np.int32))
        assert counts[0] == (-1 if (edge in edges) == bool(op) else len(changes))
        (edges.add if op else edges.discard)(edge)
        (named_edges.add if op else named_edges.discard)(frozenset((a, b)))
        for made, x, y in changes.tolist():
            assert (frozenset((x, y)) in pairs) != bool(made)
            pairs ^= {frozenset((x, y))}
        state = dump(engine)
        owned, free_counts = check_invariants(edges, len(ids), state)
        assert list(engine.graph.owned)[: len(ids)] == owned
        assert list(engine.graph.free_count)[: len(ids)] == free_counts
        assert pairs == as_set((x, y) for x, y in enumerate(state.mates.tolist()) if x < y)
        assert engine.size == len(pairs)
        names = list(ids)
        named_pairs.clear()
        named_pairs.update(frozenset(names[x] for x in pair) for pair in pairs)
