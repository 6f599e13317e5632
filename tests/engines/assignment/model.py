"""A reference model that generates valid random updates, and helpers that drive an engine."""

import hashlib
import random
from collections import Counter

import numpy as np

from matchstore.engines import assignment
from matchstore.model import bounds
from matchstore.model.ops import (
    ADD,
    HOLD,
    INERTIA,
    JOIN,
    LEAVE,
    NO_VALUE,
    NO_VERTEX,
    RELEASE,
    REMOVE,
    RENEW,
    WEIGH,
)
from matchstore.model.settings import Settings

LARGEST = 10**15
WEIGHTS = {
    "equal": lambda rng: NO_VALUE,
    "ties": lambda rng: rng.randint(-1, 3),
    "signed": lambda rng: rng.randint(-(10**6), 10**6),
    "largest": lambda rng: rng.choice((-1, 1)) * (LARGEST - rng.randint(0, 2)),
}


def settings_for(goal="heaviest", capacity=(1, 1), **others):
    return Settings(mode="assignment", goal=goal, capacity=capacity, **others)


class Model:
    def __init__(self, capacity):
        self.capacity = capacity
        self.sides = []  # of each vertex: 0, 1 or None
        self.own = {}
        self.weights = {}
        self.held = set()

    def capacity_of(self, v):
        return self.own.get(v, 0 if self.sides[v] is None else self.capacity[self.sides[v]])

    def capacities_after_holds(self):
        holds = Counter(v for edge in self.held for v in edge)
        return [self.capacity_of(v) - holds[v] for v in range(len(self.sides))]

    def draw(self, rng, vertices, edges, weight):
        """Return a random update that is valid and is not skipped, and apply it to the model."""
        while True:
            if rng.random() < 0.12:
                update = self._vertex_update(rng, vertices)
            elif rng.random() < len(self.weights) / (edges + 1) * 0.8 or len(self.weights) >= edges:
                update = self._edge_update(rng, weight)
            else:
                update = self._insertion(rng, vertices, weight)
            if update:
                return update

    def _vertex_update(self, rng, vertices):
        v = min(rng.randrange(vertices), len(self.sides))
        own = rng.choice((NO_VALUE, NO_VALUE, 0, 1, 1, 2, 3, 2**31 - 1))
        if v == len(self.sides):
            self.sides.append(None)
        elif not any(v in edge for edge in self.weights) and rng.random() < 0.5:
            self.own.pop(v, None)
            return LEAVE, v, v, NO_VALUE
        holds = sum(v in edge for edge in self.held)
        if holds and holds > (self.capacity[self.sides[v]] if own == NO_VALUE else own):
            return None
        self.own[v] = own
        if own == NO_VALUE:
            del self.own[v]
        return JOIN, v, v, own

    def _insertion(self, rng, vertices, weight):
        n = len(self.sides)
        u = min(rng.randrange(vertices), n)
        v = min(rng.randrange(vertices), n + (u == n))
        sides = [*self.sides, None, None]
        if u == v or sides[u] == 1 or sides[v] == 0 or (u, v) in self.weights:
            return None
        sides[u], sides[v] = 0, 1
        self.sides = sides[: max(n, u + 1, v + 1)]
        value = weight(rng)
        self.weights[u, v] = 10**6 if value == NO_VALUE else value
        return ADD, u, v, value

    def _edge_update(self, rng, weight):
        op = rng.choice((REMOVE, REMOVE, REMOVE, ADD, WEIGH, HOLD, HOLD, RELEASE, RELEASE, RENEW))
        choices = sorted(self.held) if op == RELEASE else list(self.weights)
        if not choices:
            return None
        edge = rng.choice(choices)
        value = weight(rng) if op in (ADD, WEIGH) else NO_VALUE
        if op in (ADD, WEIGH):
            if value in (NO_VALUE, self.weights[edge]):
                return None
            self.weights[edge] = value
        elif op == HOLD:
            free = self.capacities_after_holds()
            if edge in self.held or not all(free[v] for v in edge):
                return None
            self.held.add(edge)
        elif op != RENEW:
            self.held.discard(edge)
            if op == REMOVE:
                del self.weights[edge]
        return op, *(edge if op == ADD or rng.random() < 0.5 else edge[::-1]), value


def stream(seed, capacity, count, vertices=40, edges=120, weights="ties"):
    rng, model = random.Random(seed), Model(capacity)
    return [model.draw(rng, vertices, edges, WEIGHTS[weights]) for _ in range(count)]


class FullModel(Model):
    """A model whose updates also set minimums and change the inertia."""

    def __init__(self, settings, own_minimums=True, inertias=True):
        super().__init__(settings.capacity)
        self.minimum, self.inertia = settings.minimum, settings.inertia
        self.own_minimum = {}
        self.draws_minimums, self.draws_inertias = own_minimums, inertias

    def minimums(self):
        defaults = [0 if side is None else self.minimum[side] for side in self.sides]
        return [self.own_minimum.get(v, default) for v, default in enumerate(defaults)]

    def draw(self, rng, vertices, edges, weight):
        if self.draws_inertias and rng.random() < 0.08:
            size = 10**6 if (value := weight(rng)) == NO_VALUE else abs(value)
            self.inertia = rng.choice((0, size // 8, size, size))
            return INERTIA, NO_VERTEX, NO_VERTEX, self.inertia
        op, u, v, value = super().draw(rng, vertices, edges, weight)
        if op in (JOIN, LEAVE):
            self.own_minimum.pop(v, None)
        if op == JOIN and self.draws_minimums and rng.random() < 0.6:
            self.own_minimum[v] = rng.choice((0, 1, 1, 2, 3, 2**31 - 1))
            value = bounds.pack(value, self.own_minimum[v])
        return op, u, v, value


def full_stream(seed, settings, count, vertices=40, edges=120, weights="ties"):
    rng, model = random.Random(seed), FullModel(settings)
    return [model.draw(rng, vertices, edges, WEIGHTS[weights]) for _ in range(count)]


def arrays(updates):
    rows = np.array(updates, np.int64).reshape(-1, 4)
    return rows[:, 0].astype(np.uint8), rows[:, 1:3].astype(np.int32), rows[:, 3].copy()


def engine_after(updates, settings):
    engine = assignment.create(settings)
    assert len(engine.apply(*arrays(updates))[0]) == len(updates)
    return engine


def restored(engine, settings):
    state = assignment.dump(engine)
    return assignment.load(settings, state.portable, state)


def digest(engine):
    numbers, parts = assignment.dump(engine).digested()
    numbers.append(engine.inertia)
    return hashlib.sha256(repr([numbers, *(part.tolist() for part in parts)]).encode()).hexdigest()


def as_set(rows):
    return set(map(tuple, rows.tolist()))
