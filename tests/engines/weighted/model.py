"""Seeded streams of updates, and a plain model of the graph whose optimum networkx computes."""

import hashlib
import random

import networkx as nx
import numpy as np

from matchstore.engines import weighted
from matchstore.model.ops import ADD, HOLD, JOIN, NO_VALUE, RELEASE, REMOVE, WEIGH
from matchstore.model.settings import Settings

LARGEST = 10**15
WEIGHTS = {
    "equal": lambda rng: 5,
    "ties": lambda rng: rng.randint(1, 3),
    "close": lambda rng: rng.randint(40, 50),  # these give the deepest blossoms
    "signed": lambda rng: rng.randint(-30, 30),
    "largest": lambda rng: rng.choice([-1, 1, 1]) * (LARGEST - rng.randrange(4)),
}


def settings_for(goal):
    return Settings(mode="weighted", goal=goal)


class Model:
    def __init__(self, goal="profit"):
        self.goal, self.n, self.weights, self.held = goal, 0, {}, set()

    def apply(self, op, u, v, value):
        """Return whether the update changes anything."""
        edge, before = (min(u, v), max(u, v)), (dict(self.weights), set(self.held))
        self.n = max(self.n, u + 1, v + 1)
        if op == ADD or (op == WEIGH and edge in self.weights):
            self.weights[edge] = value
        elif op == HOLD:
            self.held.add(edge)
        elif op in (REMOVE, RELEASE):
            self.held.discard(edge)
            if op == REMOVE:
                self.weights.pop(edge, None)
        return op == JOIN or before != (self.weights, self.held)

    def gain(self, edge):
        return -self.weights[edge] if self.goal == "lightest" else self.weights[edge]

    def merit(self, pairs):
        return (self.goal != "profit") * len(pairs), sum(map(self.gain, pairs))

    def best(self):
        pinned = {v for edge in self.held for v in edge}
        graph = nx.Graph()
        graph.add_weighted_edges_from(
            (*edge, self.gain(edge)) for edge in self.weights if pinned.isdisjoint(edge)
        )
        found = nx.max_weight_matching(graph, maxcardinality=self.goal != "profit")
        return self.merit(self.held | {tuple(sorted(pair)) for pair in found})

    def check(self, pairs):
        assert self.held <= pairs <= self.weights.keys()
        assert len({v for pair in pairs for v in pair}) == 2 * len(pairs)
        assert self.merit(pairs) == self.best()


def stream(seed, count, vertices, edges, weights="close", model=None):
    """Return valid updates that keep the graph near `edges` edges, continuing from `model`."""
    rng, weight, updates, drawn = random.Random(seed), WEIGHTS[weights], [], Model()
    if model is not None:
        drawn.n, drawn.weights, drawn.held = model.n, dict(model.weights), set(model.held)
    while len(updates) < count:
        roll, known = rng.random(), list(drawn.weights)
        u, v = rng.sample(rng.choice(known), 2) if known else (0, 0)
        if roll < 0.01:
            u = rng.randrange(min(drawn.n + 1, vertices))
            update = JOIN, u, u, NO_VALUE
        elif roll < 0.15 and known:
            update = WEIGH, u, v, weight(rng)
        elif roll < 0.19 and known:
            if any(u in edge or v in edge for edge in drawn.held):
                continue
            update = HOLD, u, v, NO_VALUE
        elif roll < 0.25 and drawn.held:
            update = RELEASE, *rng.choice(sorted(drawn.held)), NO_VALUE
        elif rng.random() < len(known) / (2 * edges):
            update = REMOVE, u, v, NO_VALUE
        else:
            u = min(rng.randrange(vertices), drawn.n)
            v = min(rng.randrange(vertices), drawn.n + (u == drawn.n))
            if u == v:
                continue
            update = ADD, u, v, weight(rng)
        drawn.apply(*update)
        updates.append(update)
    return updates


def engine_after(updates, goal):
    engine = weighted.create(settings_for(goal))
    for update in updates:
        engine.update(*update)
    return engine


def model_after(updates, goal):
    model = Model(goal)
    for update in updates:
        model.apply(*update)
    return model


def as_arrays(updates):
    table = np.array(updates, np.int64).reshape(-1, 4)
    return table[:, 0].astype(np.uint8), table[:, 1:3].astype(np.int32), table[:, 3].copy()


def pairs_of(engine):
    return set(map(tuple, engine.pairs().tolist()))


def restored(engine, goal):
    state = weighted.dump(engine)
    return weighted.load(settings_for(goal), state.portable, state)


def digest(engine):
    numbers, arrays = weighted.dump(engine).digested()
    return hashlib.sha256(repr((numbers, [a.tolist() for a in arrays])).encode()).hexdigest()


def nesting(engine):
    """Return how deep the engine's blossoms are nested."""
    state, depths, start = weighted.dump(engine), {}, 0
    tails = state.own["cycle_arcs"][::2].tolist()
    for length in state.own["cycle_lengths"].tolist():
        children = [depths.get(v, (0, {v})) for v in tails[start : start + length]]
        blossom = 1 + max(d for d, _ in children), set().union(*(vs for _, vs in children))
        depths |= dict.fromkeys(blossom[1], blossom)
        start += length
    return max((depth for depth, _ in depths.values()), default=0)
