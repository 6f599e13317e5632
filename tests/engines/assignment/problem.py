"""The static problem that one event poses, with minimums, holds and inertia, and its solvers."""

from collections import Counter
from dataclasses import dataclass

import networkx as nx
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow


@dataclass
class Problem:
    goal: str
    weights: dict
    held: set
    capacities: list
    minimums: list
    inertia: int
    before: set  # the pairs that count as better

    def gain(self, edge):
        sign = -1 if self.goal == "lightest" else 1
        return sign * self.weights[edge] + self.inertia * (edge in self.before)

    def is_feasible(self, pairs):
        loads = Counter(v for pair in pairs for v in pair)
        within = all(load <= self.capacities[v] for v, load in loads.items())
        return within and self.held <= pairs <= self.weights.keys()

    def score(self, pairs):
        """Return what is maximised: required places filled, then pairs, then the gain."""
        loads = Counter(v for pair in pairs for v in pair)
        filled = sum(min(load, self.minimums[v]) for v, load in loads.items())
        return filled, 0 if self.goal == "profit" else len(pairs), sum(map(self.gain, pairs))

    def matchings(self, edges):
        """Return every feasible matching that consists of the held edges and some of `edges`."""
        found = [self.held]
        for edge in edges - self.held:
            found += [more for pairs in found if self.is_feasible(more := pairs | {edge})]
        return found

    def arcs(self):
        """Return a circulation as (tail, head, capacity, cost), whose hub is the last node."""
        free, hub = self.weights.keys() - self.held, len(self.capacities)
        pair = 1 + sum(abs(self.gain(edge)) for edge in free)
        place = 2 * pair * (len(free) + 1)
        arcs = [(*edge, 1, -self.gain(edge) - pair * (self.goal != "profit")) for edge in free]
        holds = Counter(v for edge in self.held for v in edge)
        for ends in {(hub, u) for u, _ in free} | {(v, hub) for _, v in free}:
            v = min(ends)
            room = min(self.capacities[v] - holds[v], len(free))
            required = min(max(self.minimums[v] - holds[v], 0), room)
            arcs += [(*ends, required, -place), (*ends, room - required, 0)]
        return arcs


def by_brute_force(problem):
    return max(problem.matchings(problem.weights.keys()), key=problem.score)


def by_or_tools(problem):
    flow = SimpleMinCostFlow()
    arcs = {flow.add_arc_with_capacity_and_unit_cost(*arc): arc[:2] for arc in problem.arcs()}
    assert flow.solve() == flow.OPTIMAL
    used = {ends for arc, ends in arcs.items() if flow.flow(arc)}
    return problem.held | (used & problem.weights.keys())


def by_networkx(problem):
    """Slower than OR-Tools, but exact with weights of any size."""
    graph = nx.MultiDiGraph()
    for tail, head, capacity, cost in problem.arcs():
        graph.add_edge(tail, head, capacity=capacity, weight=cost)
    flows = nx.network_simplex(graph)[1] if graph else {}
    return problem.held | {
        (u, v) for u, v in problem.weights.keys() - problem.held if flows[u][v][0]
    }
