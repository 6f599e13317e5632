"""What updates mean in every mode, in plain dicts, and the optimum by networkx.

It shares no code with matchstore. Times are whole seconds, and weights whole numbers.
"""

import copy
from collections import Counter

import networkx as nx

from tests.oracle import as_set, check_guarantee
from tests.tools import mixed


class RefusedError(Exception):
    pass


class World:
    def __init__(self, mode="fast", goal=None, capacity=(1, 1), window=None):
        self.mode, self.goal, self.by_side, self.window = mode, goal, capacity, window
        self.bipartite = mode == "assignment"
        self.edges = {}  # a frozenset of two, and its weight or None
        self.held, self.joined, self.sides, self.due = set(), {}, {}, {}

    def copy(self):
        twin = copy.copy(self)
        for name in ("edges", "held", "joined", "sides", "due"):
            setattr(twin, name, getattr(self, name).copy())
        return twin

    def capacity(self, v):
        if self.joined.get(v) is not None:
            return self.joined[v]
        return self.by_side[self.sides[v]] if v in self.sides else max(self.by_side)

    def neighbours(self, v):
        return {next(iter(edge - {v})) for edge in self.edges if v in edge}

    def holds(self, v):
        return sum(v in edge for edge in self.held)

    def events_of(self, op, u, v, time, value):
        """Apply an update. Return its events in any order, each as its op and its ends."""
        events = []
        if self.window and time is not None:
            for edge in [e for e, due in self.due.items() if due <= time and e not in self.held]:
                events.append(self._happen("remove", edge))
        edge = frozenset((u, u if v is None else v))
        if op == "leave":
            events += [self._happen("remove", frozenset((u, w))) for w in self.neighbours(u)]
        if (op := self._as_event(op, u, v, edge, value)) is not None:
            events.append(self._happen(op, edge, u, v, time, value))
        return events

    def follow(self, event):
        time = event.time and round(event.time.timestamp())
        value = event.capacity if event.weight is None else event.weight
        edge = frozenset((event.u, event.u if event.v is None else event.v))
        self._happen(event.op, edge, event.u, event.v, time, value)

    def _as_event(self, op, u, v, edge, value):
        if op == "join":
            if u in self.joined and value in (None, self.joined[u]):
                return None
            if value is not None and value < self.holds(u):
                raise RefusedError
            return op
        if op == "leave":
            return op if u in self.joined else None
        if op == "add" and (self.sides.get(u) == 1 or self.sides.get(v) == 0):
            raise RefusedError
        if op == "hold":
            if edge in self.held:
                return None
            if edge not in self.edges or any(self.holds(w) >= self.capacity(w) for w in edge):
                raise RefusedError
            return op
        if edge not in self.edges:
            return op if op == "add" and u != v else None
        if op == "release":
            return op if edge in self.held else None
        if op == "remove":
            return op
        return "weigh" if value not in (None, self.edges[edge]) else self.window and "renew"

    def _happen(self, op, edge, u=None, v=None, time=None, value=None):
        if op == "add":
            self.edges[edge] = (1 if value is None else value) if self.bipartite else None
            self.sides |= {u: 0, v: 1} if self.bipartite else {}
        elif op == "weigh":
            self.edges[edge] = value
        elif op == "remove":
            del self.edges[edge]
            self.due.pop(edge, None)
        elif op == "join":
            self.joined[u] = value
        elif op == "leave":
            del self.joined[u]
        if op in ("remove", "release", "hold"):
            self.held = self.held | {edge} if op == "hold" else self.held - {edge}
        if self.window and op in ("add", "renew", "weigh"):
            self.due[edge] = max(self.due.get(edge, time), time + self.window)
        elif self.window and op == "release" and time is not None:
            self.due[edge] = max(self.due[edge], time)
        return op, edge

    def merit(self, pairs):
        total = sum(self.edges[pair] or 0 for pair in pairs)
        return {"profit": (0, total), "lightest": (len(pairs), -total)}.get(
            self.goal, (len(pairs), total)
        )

    def fits(self, pairs):
        seats = Counter(v for pair in pairs for v in pair)
        within = all(count <= self.capacity(v) for v, count in seats.items())
        return within and self.held <= pairs <= self.edges.keys()

    def best(self):
        open_ = {edge: w for edge, w in self.edges.items() if edge not in self.held}
        seats = {v: self.capacity(v) - self.holds(v) for edge in open_ for v in edge}
        if not self.bipartite:
            graph = nx.Graph(tuple(edge) for edge in open_ if all(map(seats.get, edge)))
            return self.merit(self.held | as_set(nx.max_weight_matching(graph, True)))
        flow, bonus = nx.DiGraph(), 0 if self.goal == "profit" else 10**6
        flow.add_edge("sink", "source", weight=0)
        ends = {edge: sorted(edge, key=self.sides.get) for edge in open_}
        for edge, (u, v) in ends.items():
            gain = round(-open_[edge] if self.goal == "lightest" else open_[edge])
            flow.add_edge("source", (u,), capacity=seats[u], weight=0)
            flow.add_edge((u,), (v,), capacity=1, weight=-bonus - gain)
            flow.add_edge((v,), "sink", capacity=seats[v], weight=0)
        sent = nx.min_cost_flow(flow)
        return self.merit(self.held | {edge for edge, (u, v) in ends.items() if sent[u,][v,]})

    def check(self, pairs):
        """The pairs keep the mode's guarantee."""
        pairs = as_set(pairs)
        assert self.fits(pairs)
        if self.mode == "fast":
            check_guarantee(list(self.edges), [tuple(pair) for pair in pairs])
        else:
            assert self.merit(pairs) == self.best()

    def waiting(self, pairs):
        present = {v for edge in self.edges for v in edge} | self.joined.keys()
        return {v for v in present if sum(v in pair for pair in pairs) < self.capacity(v)}

    def state(self, v, pairs):
        if any(v in pair for pair in pairs):
            return "held" if self.holds(v) else "paired"
        return "waiting" if self.neighbours(v) else "no-edges" if v in self.joined else "absent"

    def random_update(self, rng, clock, vertices=10):
        """A row for `append`. It may change nothing, and may be refused."""
        u, v = rng.randrange(vertices), rng.randrange(vertices)
        if self.bipartite:
            u, v = u // 2 * 2, v // 2 * 2 + 1
        u, v = mixed(u), mixed(v)
        ops = ["add"] * 9 + ["remove"] * 3 + ["join"] * 2 + ["leave"]
        ops += ["hold", "hold", "release"] * (self.mode != "fast") + ["weigh"] * self.bipartite
        op, value = rng.choice(ops), None
        time = clock - rng.choice([0, 0, 0, 7]) if op == "add" or rng.random() < 0.5 else None
        if op in ("join", "leave"):
            u, v = rng.choice([u, v]), None
            value = rng.choice([None, 0, 1, 2, 3]) if op == "join" and self.bipartite else None
        elif op != "add":
            known = sorted((sorted(e, key=str) for e in self.edges), key=str)
            known = [ends for ends in known if op != "release" or frozenset(ends) in self.held]
            u, v = rng.choice(known) if known and rng.random() < 0.9 else (v, u)
        if self.bipartite and (op == "weigh" or (op == "add" and rng.random() < 0.8)):
            value, time = rng.randint(-3, 6), clock if time is None else time
        return op, u, v, time, value


SETTINGS = {
    "fast": {"mode": "fast"},
    "fast with a window": {"mode": "fast", "window": 25},
    "maximum": {"mode": "maximum"},
    "maximum with a window": {"mode": "maximum", "window": 25},
    "heaviest": {"mode": "assignment", "goal": "heaviest", "capacity": (2, 3)},
    "lightest with a window": {"mode": "assignment", "goal": "lightest", "window": 25},
    "profit": {"mode": "assignment", "goal": "profit", "capacity": (1, 2)},
}


def accepted(rng, settings, count, vertices=10):
    """Updates of which none is refused."""
    world, updates = World(**settings), []
    while len(updates) < count:
        update, trial = world.random_update(rng, 100 + len(updates), vertices), world.copy()
        try:
            trial.events_of(*update)
        except RefusedError:
            continue
        world = trial
        updates.append(update)
    return updates
