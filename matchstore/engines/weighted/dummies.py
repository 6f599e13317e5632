"""Dummy vertices, which stand in for the partners that a few free vertices lack.

Where nearly everyone is paired, a free vertex has the price 0 while its neighbours' prices are
high. Only a blossom around its whole component can bridge that gap, and each event would have to
open that blossom again. A dummy is joined to every vertex of the *pool*, those that have an edge,
by edges of one large weight. It takes the free vertex as its mate, and so lets its price rise.

The *deficiency* is the number of vertices of the pool that a maximum matching leaves free. While no
more dummies than that are switched on, every optimum matches all of them, and its other pairs are
an optimum of the real graph. Where the goal is the most pairs, a maximum engine on the same graph
supplies the deficiency. Elsewhere the parity of the pool serves as a lower bound.

Dummies help only if they leave no vertex free, so they are off while more than a few are. Switching
them on takes O(n) time, which is paid from a *credit*: the work of the searches that lacked them.
"""

from matchstore.engines.maximum.algorithm import Algorithm as MaximumMatching
from matchstore.engines.weighted.algorithm import Algorithm
from matchstore.engines.weighted.constants import DUMMIES, DUMMY_WEIGHT, MOST_CREDIT
from matchstore.engines.weighted.graph import Graph


class Dummies:
    """The `follow` methods take the graph's vertices, after the real edge has been changed."""

    def __init__(self, graph: Graph, algorithm: Algorithm, has_maximum: bool) -> None:
        self.graph = graph
        self.algorithm = algorithm
        self.has_maximum = has_maximum
        self.maximum = MaximumMatching()
        self.pool = 0  # its size
        self.joined = 0  # the first so many dummies have edges: each gets them when first needed
        self.enabled = 0  # the first so many are switched on
        self.credit = 0

    def follow_insert(self, u: int, v: int) -> int:
        self._enter_pool(u)
        self._enter_pool(v)
        if self.has_maximum:
            while self.maximum.graph.n < self.graph.n - DUMMIES:
                self.maximum.add_vertex()
            self.maximum.insert(u - DUMMIES, v - DUMMIES)
        return self._finish_maximum()

    def follow_delete(self, u: int, v: int) -> int:
        self._leave_pool(u)
        self._leave_pool(v)
        if self.has_maximum:
            self.maximum.delete(u - DUMMIES, v - DUMMIES)
        return self._finish_maximum()

    def follow_hold(self, u: int, v: int) -> int:
        if self.has_maximum:
            self.maximum.hold(u - DUMMIES, v - DUMMIES)
        return self._finish_maximum()

    def follow_release(self, u: int, v: int) -> int:
        if self.has_maximum:
            self.maximum.release(u - DUMMIES, v - DUMMIES)
        return self._finish_maximum()

    def most_allowed(self) -> int:
        """Return the deficiency, or a lower bound on it."""
        return self.pool - 2 * self.maximum.size if self.has_maximum else self.pool % 2

    def repair(self, pairs: int) -> int:
        """Switch dummies on or off, and repair all roots. About `pairs` real pairs will result."""
        wanted = self.most_allowed()
        if (wanted if self.has_maximum else self.pool - 2 * pairs) > DUMMIES:
            wanted = 0
        while self.enabled > wanted:
            self.enabled -= 1
            self.algorithm.exclude(self.enabled)
        while self.enabled < wanted and self.credit >= self.pool:
            self.credit -= self.pool
            if self.enabled == self.joined:
                self._join_next()
            self.algorithm.admit(self.enabled)
            self.enabled += 1
        if self.algorithm.roots_count:
            work = self.graph.work
            self.algorithm.repair()
            if self.enabled < max(wanted, 1):
                self.credit = min(self.credit + self.graph.work - work, MOST_CREDIT)
        return 0

    def _join_next(self) -> int:
        for v in range(DUMMIES, self.graph.n):
            if self.graph.degree[v]:
                self.graph.add_edge(self.joined, v, DUMMY_WEIGHT)
        self.joined += 1
        return 0

    def _enter_pool(self, v: int) -> int:
        """Join v to the dummies if it has just got its first edge."""
        if self.graph.degree[v] == 1:
            self.pool += 1
            for dummy in range(self.joined):
                self.algorithm.insert(dummy, v, DUMMY_WEIGHT)
        return 0

    def _leave_pool(self, v: int) -> int:
        """Part v from the dummies if it has just lost its last real edge."""
        if self.graph.degree[v] == self.joined:
            self.pool -= 1
            for dummy in range(self.joined):
                self.algorithm.delete(self.graph.find(v, dummy))
        return 0

    def _finish_maximum(self) -> int:
        """Only the size of that matching is logical state, so its work is not counted."""
        if self.maximum.forest.head != self.maximum.forest.tail:
            self.maximum.run_search()
        if self.maximum.forest.touched_count:
            self.maximum.forest.forget_changes()
        return 0
