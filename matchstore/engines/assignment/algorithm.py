"""The primal-dual method, applied one event at a time (see docs/assignment-engine.md).

These invariants hold after every event:

1. The prices prove the matching optimal among those that contain the held edges (see prices.py).
2. If the pairs that survived the event are still optimal, they are the matching.

An event first flips its edge if the prices require that. Only the edge's two endpoints can then
violate the optimality conditions, so an event on an edge needs at most two searches, each of O(m
log m) time.

Any change to which pairs are picked needs a new REVISION.
"""

from matchstore.engines import wide
from matchstore.engines.assignment.graph import Graph
from matchstore.engines.assignment.journal import Journal
from matchstore.engines.assignment.prices import Prices
from matchstore.engines.assignment.ties import Ties
from matchstore.engines.heap import Heap
from matchstore.engines.protocol import LEFT


class Assignment:
    """Maintains a matching that maximises the *objective*.

    That is the sum of its gains, plus C for each required place that it fills. The caller passes
    only updates that are valid and that change something.
    """

    def __init__(self, graph: Graph, journal: Journal) -> None:
        self.graph = graph
        self.journal = journal
        self.prices = Prices(graph, journal)
        self.by_worth = Heap()  # the pairs of a vertex that is over capacity

    def insert(self, left: int, right: int, weight: int) -> int:
        return self.repair_edge(self.graph.add_edge(left, right, weight))

    def delete(self, edge: int) -> int:
        """Remove an edge. Removing an unmatched edge violates no condition, and needs no search."""
        if not self.graph.is_pair(edge):
            self.graph.remove_edge(edge)
            return 0
        left = self.graph.edges.left(edge)
        right = self.graph.edges.right(edge)
        if self.graph.is_held(edge):
            self.graph.release(edge)
        # Bypass the journal's undo list: the edge is about to go, so this flip is final.
        self.journal.record(False, edge)
        self.graph.flip(edge)
        self.graph.remove_edge(edge)
        return self.repair(left, right, wide.of(0))

    def weigh(self, edge: int, weight: int) -> int:
        """Change an edge's weight. A held edge stays matched whatever its weight."""
        self.graph.set_weight(edge, weight)
        return 0 if self.graph.is_held(edge) else self.repair_edge(edge)

    def hold(self, edge: int) -> int:
        """Pin an edge in the matching.

        If that puts an endpoint over capacity, its pair of least worth that is not held is
        displaced. The other pairs are the survivors in the sense of invariant 2.
        """
        if not self.graph.is_pair(edge):
            self.journal.flip(edge)
        self.graph.hold(edge)
        left = self.graph.edges.left(edge)
        right = self.graph.edges.right(edge)
        at_left = at_right = -1
        surviving_gain = self.journal.gain
        if self.excess(left) > 0:
            slot = self.graph.cheapest_slot(left)
            at_left = self.graph.edge_at(slot)
            surviving_gain = wide.minus(surviving_gain, self.graph.worth(left, slot))
        if self.excess(right) > 0:
            slot = self.graph.cheapest_slot(right)
            at_right = self.graph.edge_at(slot)
            surviving_gain = wide.minus(surviving_gain, self.graph.worth(right, slot))
        if self.repair(left, right, surviving_gain):
            # The survivors are optimal. The undo restored the displaced pairs too, so drop those.
            if at_left >= 0:
                self.journal.flip(at_left)
            if at_right >= 0:
                self.journal.flip(at_right)
        return 0

    def release(self, edge: int) -> int:
        """End a hold. The edge is subject to the prices again, and may leave the matching."""
        self.graph.release(edge)
        return self.repair_edge(edge)

    def set_side(self, v: int, side: int) -> int:
        """Give a vertex without edges its side, and the price that its minimum requires."""
        self.graph.set_side(v, side)
        return self.prices.repair(v)

    def set_bounds(self, v: int, own: int) -> int:
        """Set v's own capacity and minimum. If v gains or loses k pairs, this takes k + 1 searches.

        With a single root a longer path is chosen only if it gains more, so there is usually
        nothing to undo. But if v must drop several pairs, one path can leave a mate of v at its
        minimum, and the next then lose what the first gained.
        """
        self.graph.set_bounds(v, own)
        excess = self.excess(v)
        if excess < 2 or not self.graph.minimum_count:
            return self.prices.repair(v)
        self.sort_pairs(v)
        surviving_gain = wide.of(0)
        for _ in range(excess):
            surviving_gain = wide.minus(surviving_gain, self.by_worth.min_key())
            self.by_worth.pop()
        self.prices.repair(v)
        if wide.equal(self.journal.gain, surviving_gain):
            self.journal.undo()
            self.sort_pairs(v)
            for _ in range(excess):
                self.journal.flip(self.by_worth.pop())
        return 0

    def set_inertia(self, inertia: int) -> int:
        """Change the inertia. Raising it only adds slack; lowering it reads every pair.

        A search needs conditions 1 and 2 to hold everywhere, so all pairs that now violate
        condition 2 are unmatched before any of their endpoints is repaired.
        """
        is_lower = inertia < self.graph.inertia
        self.graph.inertia = inertia
        if not is_lower:
            return 0
        self.graph.work += self.graph.n + self.graph.size
        for u in range(self.graph.n):
            if self.graph.side[u] == LEFT:
                self.unmatch_violating_pairs(u)
        unmatched = self.journal.flipped_count
        for i in range(unmatched):
            self.prices.repair(self.graph.edges.left(self.journal.flipped[i]))
            self.prices.repair(self.graph.edges.right(self.journal.flipped[i]))
        return self.undo_ties() if unmatched else 0

    # Restoring optimality

    def unmatch_violating_pairs(self, u: int) -> int:
        first = self.graph.start[u] + self.graph.held[u]
        # Go backwards, because unmatching moves the last pair into the slot.
        for slot in range(self.graph.start[u] + self.graph.matched[u] - 1, first - 1, -1):
            if self.prices.edge_violates(self.graph.edge_at(slot)):
                self.journal.flip(self.graph.edge_at(slot))
        return 0

    def undo_ties(self) -> int:
        Ties(self.graph, self.journal, self.prices).undo()
        return 0

    def repair_edge(self, edge: int) -> int:
        """If an edge violates its condition, flip it and repair its endpoints."""
        if not self.prices.edge_violates(edge):
            return 0
        self.journal.flip(edge)
        return self.repair(self.graph.edges.left(edge), self.graph.edges.right(edge), wide.of(0))

    def repair(self, left: int, right: int, surviving_gain: int) -> int:
        """Restore optimality at the two endpoints of an edge.

        `surviving_gain` is what the journal's gain would be if the matching were the pairs that
        survived the event. If the optimum only equals that, undo the flips and return True. The new
        prices are kept even then, because any optimal prices prove any optimal matching.
        """
        self.prices.repair(left)
        self.prices.repair(right)
        if not wide.equal(self.journal.gain, surviving_gain):
            return False
        self.journal.undo()
        return True

    def excess(self, v: int) -> int:
        """Return by how many pairs v is over capacity."""
        return self.graph.matched[v] - self.graph.capacity[v]

    def sort_pairs(self, v: int) -> int:
        """Fill `by_worth` with the edges of v's pairs that are not held."""
        self.by_worth.clear()
        first = self.graph.start[v]
        for slot in range(first + self.graph.held[v], first + self.graph.matched[v]):
            self.by_worth.push(self.graph.worth(v, slot), self.graph.edge_at(slot))
        self.graph.work += self.by_worth.steps
        return 0
