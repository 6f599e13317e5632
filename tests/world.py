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
    def __init__(
        self, mode="fast", goal=None, capacity=(1, 1), window=None, minimum=None, inertia=None
    ):
        self.mode, self.goal, self.by_side, self.window = mode, goal, capacity, window
        self.bipartite, self.weighted = mode == "assignment", mode in ("assignment", "weighted")
        self.side_minimum, self.inertia = minimum, inertia  # None where a test leaves them out
        self.forbidden, self.own_minimum = set(), {}
        self.edges = {}  # a frozenset of two, and its weight or None
        self.held, self.joined, self.sides, self.due = set(), {}, {}, {}
        self.known, self.has_pruned = frozenset(), False

    def copy(self):
        twin = copy.copy(self)
        for name in ("edges", "held", "joined", "sides", "due", "forbidden", "own_minimum"):
            setattr(twin, name, getattr(self, name).copy())
        return twin

    def capacity(self, v):
        if self.joined.get(v) is not None:
            return self.joined[v]
        return self.by_side[self.sides[v]] if v in self.sides else max(self.by_side)

    def minimum(self, v):
        by_side = self.side_minimum or (0, 0)
        default = by_side[self.sides[v]] if v in self.sides else min(by_side)
        return min(self.own_minimum.get(v, default), self.capacity(v))

    def neighbours(self, v):
        return {next(iter(edge - {v})) for edge in self.edges if v in edge}

    def present(self):
        return {v for edge in self.edges for v in edge} | self.joined.keys()

    def holds(self, v):
        return sum(v in edge for edge in self.held)

    def events_of(self, op, u, v, time, value, minimum=None):
        """Apply an update. Return its events in any order, each as its op and its ends."""
        events = []
        if self.window and time is not None:
            for edge in [e for e, due in self.due.items() if due <= time and e not in self.held]:
                events.append(self._happen("remove", edge))
        edge = frozenset((u, v)) - {None}
        if op == "forbid" and edge in self.edges:
            events.append(self._happen("remove", edge))
        if op == "leave":
            events += [self._happen("remove", frozenset((u, w))) for w in self.neighbours(u)]
        if (op := self._as_event(op, u, v, edge, value, minimum)) is not None:
            events.append(self._happen(op, edge, u, v, time, value, minimum))
        return events

    def follow(self, event):
        time = event.time and round(event.time.timestamp())
        value = event.capacity if event.weight is None else event.weight
        edge = frozenset((event.u, event.v)) - {None}
        self._happen(event.op, edge, event.u, event.v, time, value, event.minimum)

    def _as_event(self, op, u, v, edge, value, minimum):
        if op == "inertia":
            return op if value != (self.inertia or 0) else None
        if op == "prune":
            return op if self.known != self.present() else None
        if op in ("forbid", "allow"):
            return op if u != v and (edge in self.forbidden) == (op == "allow") else None
        if op == "join":
            new_minimum = minimum not in (None, self.own_minimum.get(u))
            if u in self.joined and value in (None, self.joined[u]) and not new_minimum:
                return None
            if new_minimum and minimum > (self.capacity(u) if value is None else value):
                raise RefusedError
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
            return op if op == "add" and u != v and edge not in self.forbidden else None
        if op == "release":
            return op if edge in self.held else None
        if op == "remove":
            return op
        return "weigh" if value not in (None, self.edges[edge]) else self.window and "renew"

    def _happen(self, op, edge, u=None, v=None, time=None, value=None, minimum=None):
        self.known |= edge
        if op == "prune":
            self.known, self.has_pruned = frozenset(self.present()), True
            self.sides = {v: side for v, side in self.sides.items() if v in self.known}
            self.forbidden = {pair for pair in self.forbidden if pair <= self.known}
        elif op == "add":
            self.edges[edge] = (1 if value is None else value) if self.weighted else None
            self.sides |= {u: 0, v: 1} if self.bipartite else {}
        elif op == "weigh":
            self.edges[edge] = value
        elif op == "remove":
            del self.edges[edge]
            self.due.pop(edge, None)
        elif op == "join":
            self.joined[u] = self.joined.get(u) if value is None else value
            self.own_minimum |= {} if minimum is None else {u: minimum}
        elif op == "leave":
            del self.joined[u]
            self.own_minimum.pop(u, None)
        elif op in ("forbid", "allow"):
            self.forbidden ^= {edge}
        elif op == "inertia":
            self.inertia = round(value)
        if op in ("remove", "release", "hold"):
            self.held = self.held | {edge} if op == "hold" else self.held - {edge}
        if self.window and op in ("add", "renew", "weigh"):
            self.due[edge] = max(self.due.get(edge, time), time + self.window)
        elif self.window and op == "release" and time is not None:
            self.due[edge] = max(self.due[edge], time)
        return op, edge

    def merit(self, pairs, before=()):
        """Required places filled, pairs, and gain, where the pairs `before` get the inertia."""
        loads = Counter(v for pair in pairs for v in pair)
        filled = sum(min(load, self.minimum(v)) for v, load in loads.items())
        count = 0 if self.goal == "profit" else len(pairs)
        return filled, count, sum(self._gain(pair, before) for pair in pairs)

    def _gain(self, edge, before):
        weight = round(self.edges[edge] or 0)
        return (-weight if self.goal == "lightest" else weight) + (self.inertia or 0) * (
            edge in before
        )

    def fits(self, pairs):
        seats = Counter(v for pair in pairs for v in pair)
        within = all(count <= self.capacity(v) for v, count in seats.items())
        return within and self.held <= pairs <= self.edges.keys()

    def best(self, before):
        free = self.edges.keys() - self.held
        room = {v: self.capacity(v) - self.holds(v) for edge in free for v in edge}
        if not self.bipartite:
            usable = (edge for edge in free if all(map(room.get, edge)))
            graph = nx.Graph((*edge, {"weight": self._gain(edge, ())}) for edge in usable)
            found = nx.max_weight_matching(graph, maxcardinality=self.goal != "profit")
            return self.merit(self.held | as_set(found))
        flow, bonus = nx.MultiDiGraph(), 0 if self.goal == "profit" else 10**6
        flow.add_edge("sink", "source", weight=0)
        for v in room:
            arc = ((v,), "sink") if self.sides[v] else ("source", (v,))
            required = max(0, self.minimum(v) - self.holds(v))
            flow.add_edge(*arc, capacity=required, weight=-(10**9))
            flow.add_edge(*arc, capacity=room[v] - required, weight=0)
        ends = {edge: sorted(edge, key=self.sides.get) for edge in free}
        for edge, (u, v) in ends.items():
            flow.add_edge((u,), (v,), capacity=1, weight=-bonus - self._gain(edge, before))
        sent = nx.min_cost_flow(flow)
        return self.merit(self.held | {e for e, (u, v) in ends.items() if sent[u,][v,][0]}, before)

    def check(self, pairs, before=None):
        """The pairs keep the mode's guarantee, given those `before` the last event.

        An optimum stays one if its own pairs get the inertia, so that is the default.
        """
        pairs = as_set(pairs)
        assert self.fits(pairs) and not self.forbidden & self.edges.keys()
        if self.mode == "fast":
            check_guarantee(list(self.edges), [tuple(pair) for pair in pairs])
        else:
            before = pairs if before is None else before
            assert self.merit(pairs, before) == self.best(before)

    def waiting(self, pairs, short=False):
        wanted = self.minimum if short else self.capacity
        return {v for v in self.present() if sum(v in pair for pair in pairs) < wanted(v)}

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
        if self.bipartite and self.has_pruned:  # a forgotten name may return on the other side
            sides = self.sides.get(u), self.sides.get(v)
            u, v = (v, u) if sides[0] == 1 or sides[1] == 0 or sides == (None, None) else (u, v)
        ops = ["add"] * 9 + ["remove"] * 3 + ["join"] * 2 + ["leave"]
        ops += ["hold", "hold", "release"] * (self.mode != "fast") + ["weigh"] * self.weighted
        ops += ["forbid", "allow", "leave", "prune", "prune"]
        ops += ["inertia"] * (self.inertia is not None)
        op, value = rng.choice(ops), None
        time = clock - rng.choice([0, 0, 0, 7]) if op == "add" or rng.random() < 0.5 else None
        if op == "prune":
            return op, None, None, time, None
        if op == "inertia":
            return op, None, None, time, rng.choice([0, 1, 2, 5])
        if op == "allow" and self.forbidden:
            u, v = rng.choice(sorted((sorted(pair, key=str) for pair in self.forbidden), key=str))
        elif op in ("join", "leave"):
            u, v = rng.choice([u, v]), None
            value = rng.choice([None, 0, 1, 2, 3]) if op == "join" and self.bipartite else None
            if op == "join" and self.side_minimum:
                return op, u, v, time, value, rng.choice([None, 0, 1, 2])
        elif op != "add" and (op != "forbid" or rng.random() < 0.5):
            known = sorted((sorted(e, key=str) for e in self.edges), key=str)
            known = [ends for ends in known if op != "release" or frozenset(ends) in self.held]
            u, v = rng.choice(known) if known and rng.random() < 0.9 else (v, u)
        if self.weighted and (op == "weigh" or (op == "add" and rng.random() < 0.8)):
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
    "heaviest with minimums": {
        "mode": "assignment",
        "goal": "heaviest",
        "capacity": (2, 3),
        "minimum": (2, 1),
    },
    "lightest with inertia": {"mode": "assignment", "goal": "lightest", "inertia": 2},
    "profit with both": {
        "mode": "assignment",
        "goal": "profit",
        "capacity": (2, 2),
        "minimum": (0, 1),
        "inertia": 1,
    },
    "one pool, heaviest": {"mode": "weighted", "goal": "heaviest"},
    "one pool, lightest with a window": {"mode": "weighted", "goal": "lightest", "window": 25},
    "one pool, profit": {"mode": "weighted", "goal": "profit"},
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
