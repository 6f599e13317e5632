"""The primal-dual method, one event at a time (see docs/assignment-engine.md).

After every event:

1. The prices prove the matching optimal around its holds (see prices.py).
2. If the pairs that survived the event were still optimal, they are the matching.

An event first makes its edge agree with the prices. That leaves only the edge's two ends to mend.
Any change to which pairs are picked is a new REVISION.
"""

from matchstore.engines.assignment import wide
from matchstore.engines.assignment.graph import Graph
from matchstore.engines.assignment.journal import Journal
from matchstore.engines.assignment.prices import Prices


class Assignment:
    """The greatest total gain. It takes only updates that are allowed and change something."""

    def __init__(self, graph: Graph, journal: Journal) -> None:
        self.graph = graph
        self.journal = journal
        self.prices = Prices(graph, journal)

    def insert(self, left: int, right: int, weight: int) -> int:
        return self.repair_edge(self.graph.add_edge(left, right, weight))

    def delete(self, edge: int) -> int:
        if not self.graph.is_pair(edge):
            self.graph.remove_edge(edge)
            return 0
        left = self.graph.edges.left(edge)
        right = self.graph.edges.right(edge)
        if self.graph.is_held(edge):
            self.graph.release(edge)
        self.journal.record(False, edge)
        self.graph.flip(edge)
        self.graph.remove_edge(edge)
        return self.repair(left, right, self.graph.total_gain)

    def weigh(self, edge: int, weight: int) -> int:
        self.graph.set_weight(edge, weight)
        return 0 if self.graph.is_held(edge) else self.repair_edge(edge)

    def hold(self, edge: int) -> int:
        """The survivors are the pairs without the lightest at each end that is now too full."""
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
            if at_left >= 0:
                self.journal.flip(at_left)
            if at_right >= 0:
                self.journal.flip(at_right)
        return 0

    def release(self, edge: int) -> int:
        self.graph.release(edge)
        return self.repair_edge(edge)

    def set_capacity(self, v: int, own: int) -> int:
        """With one root there is nothing to undo: a longer path wins only by a gain."""
        self.graph.set_capacity(v, own)
        return self.prices.repair(v)

    # Steps

    def repair_edge(self, edge: int) -> int:
        """Flip an edge that the prices object to, and mend its ends."""
        if not self.prices.edge_violates(edge):
            return 0
        surviving_gain = self.graph.total_gain
        self.journal.flip(edge)
        return self.repair(
            self.graph.edges.left(edge), self.graph.edges.right(edge), surviving_gain
        )

    def repair(self, left: int, right: int, surviving_gain: int) -> int:
        """Find the optimum. If it is worth just `survivors`, undo the flips and return True.

        The new prices stay even then: any optimal prices prove any optimal matching.
        """
        self.prices.repair(left)
        self.prices.repair(right)
        if not wide.equal(self.graph.total_gain, surviving_gain):
            return False
        self.journal.undo()
        return True

    def displaced_at(self, v: int) -> int:
        return self.graph.lightest_pair(v) if self.graph.matched[v] > self.graph.capacity[v] else -1
