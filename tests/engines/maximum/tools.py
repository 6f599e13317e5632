"""Seeded events for the maximum engine, and a reference model that is checked by networkx."""

import hashlib
import random

import networkx as nx
import numpy as np

from matchstore.engines import maximum
from matchstore.model.ops import ADD, HOLD, JOIN, LEAVE, RELEASE, REMOVE, RENEW
from matchstore.model.settings import Settings

SETTINGS = Settings(mode="maximum")


def create(scan_budget=None):
    engine = maximum.create(SETTINGS)
    if scan_budget is not None:
        engine.scan_budget = scan_budget
    return engine


def restored(engine):
    state = maximum.dump(engine)
    copy = maximum.load(SETTINGS, state.portable, state)
    copy.scan_budget = engine.scan_budget
    return copy


def digest(engine):
    numbers, arrays = maximum.dump(engine).digested()
    return hashlib.sha256(repr(numbers).encode() + b"".join(map(bytes, arrays))).hexdigest()


def apply(engine, events):
    """Apply all the events. Return for each its changes as a flat list, or None if skipped."""
    rows, results = np.array(events, np.int32).reshape(-1, 3), []
    while len(results) < len(rows):
        rest = rows[len(results) :]
        counts, changes = engine.apply(rest[:, 0].astype(np.uint8), rest[:, 1:], None)
        flat, stops = changes.ravel().tolist(), 3 * np.cumsum(np.maximum(counts, 0))
        for count, stop in zip(counts.tolist(), stops.tolist(), strict=True):
            results.append(None if count < 0 else flat[stop - 3 * count : stop])
    return results


def ordered(u, v):
    return (u, v) if u < v else (v, u)


def events(seed, n, degree, count, edges=(), held=()):
    """Return valid events on n vertices that keep the mean degree near `degree`."""
    rng = random.Random(seed)
    edges, held = dict.fromkeys(edges), dict.fromkeys(held)
    skew = rng.choice([1, 1, 2, 3])
    made = [(JOIN, v, v) for v in range(n)]

    def add(u, v):
        if u != v:
            edges[ordered(u, v)] = None
        made.append((ADD, u, v))

    def remove(edge):
        del edges[edge]
        held.pop(edge, None)
        made.append((REMOVE, *rng.sample(edge, 2)))

    while len(made) < n + count:
        roll = rng.random()
        if roll < 0.03:
            cycle = rng.sample(range(n), min(n, rng.choice([3, 3, 5, 7])))
            for i, v in enumerate(cycle):
                add(cycle[i - 1], v)
        elif roll < 0.05:
            v = rng.randrange(n)
            for edge in [edge for edge in edges if v in edge]:
                remove(edge)
            made.append((LEAVE, v, v))
        elif roll < 0.12 and edges:
            edge = rng.choice(list(edges))
            if not any(set(edge) & set(other) for other in held if other != edge):
                held[edge] = None
                made.append((HOLD, *rng.sample(edge, 2)))
        elif roll < 0.19 and held:
            edge = rng.choice(list(held))
            del held[edge]
            made.append((RELEASE, *rng.sample(edge, 2)))
        elif roll < 0.20 and edges:
            made.append((rng.choice([RENEW, RENEW, ADD]), *rng.choice(list(edges))))
        elif rng.random() * n * degree < len(edges):
            remove(rng.choice(list(edges)))
        else:
            add(int(n * rng.random() ** skew), rng.randrange(n))
    return made


def maximum_size(edges):
    return len(nx.max_weight_matching(nx.Graph(edges), maxcardinality=True))


class Model:
    """Tracks an engine through the changes that it reports, and checks every event."""

    def __init__(self, edges=(), pairs=(), held=(), solve=maximum_size):
        self.edges, self.pairs, self.held = set(edges), set(pairs), set(held)
        self.solve = solve

    def step(self, engine, op, u, v):
        edge, before = ordered(u, v), set(self.pairs)
        changes = engine.update(op, u, v, 0)
        skipped = {
            ADD: u == v or edge in self.edges,
            REMOVE: edge not in self.edges,
            HOLD: edge in self.held,
            RELEASE: edge not in self.held,
        }
        assert (changes is None) == skipped.get(op, False)
        survivors = before
        if op == ADD and u != v:
            self.edges.add(edge)
        elif op == REMOVE:
            self.edges.discard(edge)
            self.held.discard(edge)
            survivors = before - {edge}
        elif op == HOLD:
            self.held.add(edge)
            survivors = {pair for pair in before if u not in pair and v not in pair} | {edge}
        elif op == RELEASE:
            self.held.discard(edge)
        rows = [tuple(changes[i : i + 3]) for i in range(0, len(changes or ()), 3)]
        assert rows == sorted(rows, key=lambda row: row[0]), "broken pairs come first"
        for made, *pair in rows:
            assert (tuple(pair) in before) != made, "a reported change is not a net change"
            self.pairs ^= {tuple(pair)}
        self.check(engine)
        assert len(self.pairs) > len(survivors) or self.pairs == survivors, "needless change"

    def check(self, engine):
        assert list(map(tuple, engine.pairs().tolist())) == sorted(self.pairs)
        assert (engine.m, engine.size) == (len(self.edges), len(self.pairs))
        assert self.held <= self.pairs <= self.edges
        assert len({v for pair in self.pairs for v in pair}) == 2 * len(self.pairs)
        taken = {v for pair in self.held for v in pair}
        rest = [(u, v) for u, v in self.edges if u not in taken and v not in taken]
        assert len(self.pairs) == len(self.held) + self.solve(rest)
