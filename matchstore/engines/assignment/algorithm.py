"""The primal-dual method, applied one event at a time (see docs/assignment-engine.md).

These invariants hold after every event:

1. The prices prove the matching optimal among those that contain the held edges (see prices.py).
2. If the pairs that survived the event are still optimal, they are the matching.

An event first flips its edge if the prices require that. Only the edge's two endpoints can then
violate the optimality conditions, so an event on an edge needs at most two searches, each of O(m
log m) time.

Any change to which pairs are picked needs a new REVISION.
"""

from matchstore.engines.assignment import wide
from matchstore.engines.assignment.graph import Graph
from matchstore.engines.assignment.journal import Journal
from matchstore.engines.assignment.prices import Prices


class Assignment:
    """Maintains a matching of maximum total gain.

    The caller passes only updates that are valid and that change something.
    """

    def __init__(self, graph: Graph, journal: Journal) -> None:
        self.graph = graph
        self.journal = journal
        self.prices = Prices(graph, journal)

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
        return self.repair(left, right, self.graph.total_gain)

    def weigh(self, edge: int, weight: int) -> int:
        """Change an edge's weight. A held edge stays matched whatever its weight."""
        self.graph.set_weight(edge, weight)
        return 0 if self.graph.is_held(edge) else self.repair_edge(edge)

    def hold(self, edge: int) -> int:
        """Pin an edge in the matching.

        If that puts an endpoint over capacity, its lightest pair that is not held is displaced. The
        other pairs are the survivors in the sense of invariant 2.
        """
        if not self.graph.is_pair(edge):
            self.journal.flip(edge)
        self.graph.hold(edge)
        left = self.graph.edges.left(edge)
        right = self.graph.edges.right(edge)
        at_left = self.displaced_at(left)
        at_right = self.displaced_at(right)
        surviving_gain = self.graph.total_gain
        if at_left >= 0:
            surviving_gain = wide.minus(surviving_gain, self.graph.gain(at_left))
        if at_right >= 0:
            surviving_gain = wide.minus(surviving_gain, self.graph.gain(at_right))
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

    def set_capacity(self, v: int, own: int) -> int:
        """Set v's own capacity. Changing it by k takes at most k + 1 searches.

        With a single root there is nothing to undo: a longer path is chosen only if it gains more.
        """
        self.graph.set_capacity(v, own)
        return self.prices.repair(v)

    # Restoring optimality

    def repair_edge(self, edge: int) -> int:
        """If an edge violates its condition, flip it and repair its endpoints."""
        if not self.prices.edge_violates(edge):
            return 0
        surviving_gain = self.graph.total_gain
        self.journal.flip(edge)
        return self.repair(
            self.graph.edges.left(edge), self.graph.edges.right(edge), surviving_gain
        )

    def repair(self, left: int, right: int, surviving_gain: int) -> int:
        """Restore optimality at the two endpoints of an edge.

        If the optimum only equals `surviving_gain`, the total gain of the pairs that survived the
        event, undo the flips and return True. The new prices are kept even then, because any
        optimal prices prove any optimal matching.
        """
        self.prices.repair(left)
        self.prices.repair(right)
        if not wide.equal(self.graph.total_gain, surviving_gain):
            return False
        self.journal.undo()
        return True

    def displaced_at(self, v: int) -> int:
        """Return the pair that v gives up if it is over capacity, or -1 if it is not."""
        return self.graph.lightest_pair(v) if self.graph.matched[v] > self.graph.capacity[v] else -1
