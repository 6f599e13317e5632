"""An engine for a mode that the product does not have: weights, without sides or holds.

It solves the whole graph again after each event. Tests register it to show that a mode needs
nothing but its engine and its line in the table of modes.
"""

import networkx as nx
import numpy as np

from matchstore.engines.protocol import SKIPPED, PortableState, State
from matchstore.model.modes import ModeFeatures
from matchstore.model.ops import ADD, NO_VALUE, REMOVE, WEIGH
from matchstore.model.values import UNIT

MODE = ModeFeatures(engine=__name__, exact=True, weighted=True)
REVISION = 1


def rows(pairs):
    return np.array(sorted(pairs), np.int32).reshape(-1, 2)


class Engine:
    work = 0
    m = property(lambda self: len(self.weights))
    size = property(lambda self: len(self.matched))
    total_weight = property(lambda self: sum(map(self.weights.get, self.matched)))

    def __init__(self, n=0, weights=()):
        self.n, self.weights = n, dict(weights)
        self.matched = self.solve()

    def solve(self):
        graph = nx.Graph((u, v, {"weight": w}) for (u, v), w in sorted(self.weights.items()))
        return {tuple(sorted(pair)) for pair in nx.max_weight_matching(graph)}

    def update(self, op, u, v, value):
        edge = (min(u, v), max(u, v))
        if op == REMOVE and self.weights.pop(edge, None) is None:
            return None
        if op in (ADD, WEIGH):
            if u == v or (edge in self.weights and value in (NO_VALUE, self.weights[edge])):
                return None
            self.weights[edge] = UNIT if value == NO_VALUE else value
        self.n, before, self.matched = max(self.n, u + 1, v + 1), self.matched, self.solve()
        changes = sorted((pair in self.matched, *pair) for pair in before ^ self.matched)
        return [int(number) for change in changes for number in change]

    def apply(self, ops, ends, values):
        counts, changes = [], []
        for i, (u, v) in enumerate(ends.tolist()):
            existed = self.has_edge(u, v)
            found = self.update(ops[i], u, v, int(values[i]))
            if found is not None and ops[i] == ADD:
                ops[i], values[i] = WEIGH if existed else ADD, self.weight(u, v)
            counts.append(SKIPPED if found is None else len(found) // 3)
            changes += found or []
        return np.array(counts, np.int32), np.array(changes, np.int32).reshape(-1, 3)

    def weight(self, u, v):
        return self.weights[min(u, v), max(u, v)]

    def has_edge(self, u, v):
        return (min(u, v), max(u, v)) in self.weights

    def has_edges(self, ends):
        return np.array([self.has_edge(u, v) for u, v in ends.tolist()], np.uint8)

    def neighbours(self, v):
        return [sum(edge) - v for edge in self.weights if v in edge]

    def mates_of(self, v):
        return [sum(pair) - v for pair in self.matched if v in pair]

    def pairs(self):
        return rows(self.matched)


def create(settings):
    return Engine()


def dump(engine):
    weights = np.array([w for _, w in sorted(engine.weights.items())], np.int64)
    edges = rows(engine.weights)
    return State(PortableState(n=engine.n, edges=edges, pairs=engine.pairs(), weights=weights), {})


def adopt(settings, portable):
    edges = map(tuple, portable.edges.tolist())
    return Engine(portable.n, zip(edges, portable.weights.tolist(), strict=True))


def load(settings, portable, saved):
    return adopt(settings, portable)


def renumber(settings, state, kept):
    return adopt(settings, state.portable.renumbered(kept))
