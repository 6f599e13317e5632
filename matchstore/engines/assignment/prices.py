"""The prices that prove a matching optimal, and the shortest augmenting paths that mend them.

Each vertex has a price y >= 0. With g an edge's gain, and held edges left aside:

1. An edge that is no pair has g <= y(u) + y(v).
2. A pair has g >= y(u) + y(v).
3. No vertex is over its capacity, and one with a spare seat has price 0.

A search keeps 1 and 2, and moves its root one pair nearer to 3. In it, one side *wants* a pair and
follows edges that are none; the other *sheds* one, and follows its pairs. An edge's length is its
slack in 1 or 2.

A price rises only as far as the gain of one of its vertex's edges, so prices cannot drift, and no
distance exceeds four times the largest gain in size.
"""

import numpy as np

from matchstore.engines.assignment import wide
from matchstore.engines.assignment.graph import Graph
from matchstore.engines.assignment.heap import Heap
from matchstore.engines.assignment.journal import Journal
from matchstore.engines.buffers import zeros

INFINITE_HIGH = 2**40  # as the high word of a distance, it is beyond every path


class Prices:
    def __init__(self, graph: Graph, journal: Journal) -> None:
        self.graph = graph
        self.journal = journal
        # The rest describes one search. Between searches no vertex has a distance.
        self.heap = Heap()
        # The vertices with a distance. All but the root have a parent: the slot that led there.
        self.reached = zeros(0, np.int32)
        self.reached_count = 0
        # Those whose distance is final, in the order in which they are scanned.
        self.settled = zeros(0, np.int32)
        self.settled_count = 0
        self.radius = wide.of(0)  # the distance of each that is settled but not yet scanned
        self.bound = wide.of(0)  # what the best path so far costs
        self.end = -1  # where that path ends

    def price(self, v: int) -> int:
        return wide.join(self.graph.price_high[v], self.graph.price_low[v])

    def edge_violates(self, edge: int) -> bool:
        """Whether an edge that is not held breaks 1 or 2."""
        left = self.graph.edges.left(edge)
        right = self.graph.edges.right(edge)
        price_sum = wide.plus(self.price(left), self.price(right))
        if self.graph.is_pair(edge):
            return wide.less(self.graph.gain(edge), price_sum)
        return wide.less(price_sum, self.graph.gain(edge))

    def vertex_violates(self, v: int) -> bool:
        """Whether a vertex breaks 3."""
        if self.graph.matched[v] < self.graph.capacity[v]:
            return wide.less(wide.of(0), self.price(v))
        return self.graph.matched[v] > self.graph.capacity[v]

    def repair(self, root: int) -> int:
        """Successive shortest paths, until the root keeps 3."""
        while self.vertex_violates(root):
            root_adds = self.graph.matched[root] < self.graph.capacity[root]
            self.dijkstra(root, root_adds)
            self.reprice(root, root_adds)
            self.augment(root)
        return 0

    # One search

    def dijkstra(self, root: int, root_adds: bool) -> int:
        """Find the cheapest path. Of equal ones the first stands, so direct ones are preferred."""
        if len(self.reached) < self.graph.n:
            self._resize_lists()
        self.heap.clear()
        self.reached_count = 0
        self.settled_count = 0
        self.radius = wide.of(0)
        self.bound = self.price(root) if root_adds else wide.join(INFINITE_HIGH, 0)
        self.end = root
        self._reach(root, self.radius)
        self._settle(root)
        scanned = 0
        while wide.less(self.radius, self.bound):
            if scanned < self.settled_count:
                u = self.settled[scanned]
                scanned += 1
                if (self.graph.side[u] == self.graph.side[root]) == root_adds:
                    self.scan_unmatched_edges(u)
                else:
                    self.scan_matched_edges(u)
            elif not self.settle_nearest():
                break
        self.graph.work += scanned + self.heap.steps
        return 0

    def scan_unmatched_edges(self, u: int) -> int:
        self.graph.prefetch_neighbours(u)
        base = wide.minus(wide.plus(self.radius, self.price(u)), self.graph.bonus)
        first = self.graph.start[u] + self.graph.matched[u]
        stop = self.graph.start[u] + self.graph.degree[u]
        for slot in range(first, stop):
            v = self.graph.neighbour[slot]
            distance = wide.minus(wide.plus(base, self.price(v)), wide.of(self.graph.weight[slot]))
            if self._improves(v, distance) and self.relax(v, distance, slot, False):
                stop = slot + 1
                break
        self.graph.work += stop - first
        return 0

    def scan_matched_edges(self, u: int) -> int:
        base = wide.plus(wide.minus(self.radius, self.price(u)), self.graph.bonus)
        first = self.graph.start[u] + self.graph.held[u]
        stop = self.graph.start[u] + self.graph.matched[u]
        # Newest first: the pair that put a root over its capacity is often the one to shed.
        for slot in range(stop - 1, first - 1, -1):
            v = self.graph.neighbour[slot]
            distance = wide.plus(wide.minus(base, self.price(v)), wide.of(self.graph.weight[slot]))
            if self._improves(v, distance) and self.relax(v, distance, slot, True):
                first = slot
                break
        self.graph.work += stop - first
        return 0

    def relax(self, v: int, distance: int, slot: int, adds: bool) -> int:
        """Take a shorter path to v. Return whether the search is over, as no path can beat it."""
        self._reach(v, distance)
        self.graph.parent[v] = slot
        unused = self.graph.capacity[v] - self.graph.matched[v]
        if adds or unused > 0:
            # A vertex that is left with a spare seat must give up its price.
            cost = wide.plus(distance, self.price(v)) if adds and unused >= 0 else distance
            if wide.less(cost, self.bound):
                self.bound = cost
                self.end = v
        if wide.less(distance, self.bound):
            self.graph.prefetch_block(v)
            if wide.equal(distance, self.radius):  # so equal weights make a breadth-first search
                self._settle(v)
            else:
                self.heap.push(distance, v)
        return wide.equal(self.bound, self.radius)

    def settle_nearest(self) -> bool:
        """Go on to the least distance in the heap. Return False if none is below the bound."""
        if self.heap.count == 0 or not wide.less(self.heap.min_key(), self.bound):
            return False
        self.radius = self.heap.min_key()
        while self.heap.count and wide.equal(self.heap.min_key(), self.radius):
            v = self.heap.pop()
            if wide.equal(self._distance(v), self.radius):  # else a shorter path came later
                self._settle(v)
        return True

    def reprice(self, root: int, root_adds: bool) -> None:
        """Take the slack out of the path, and forget the distances."""
        for i in range(self.settled_count):
            v = self.settled[i]
            step = wide.minus(self.bound, self._distance(v))
            if (self.graph.side[v] == self.graph.side[root]) == root_adds:
                price = wide.minus(self.price(v), step)
            else:
                price = wide.plus(self.price(v), step)
            self.graph.price_high[v] = wide.high(price)
            self.graph.price_low[v] = wide.low(price)
        for i in range(self.reached_count):
            self.graph.is_reached[self.reached[i]] = 0

    def augment(self, root: int) -> int:
        """Flip the path from its end, so that no parent's slot moves before it is read."""
        v = self.end
        while v != root:
            slot = self.graph.parent[v]
            v = self.graph.vertex_at(slot)
            self.journal.flip(self.graph.edge_at(slot))
        return 0

    # Bookkeeping

    def _distance(self, v: int) -> int:
        return wide.join(self.graph.distance_high[v], self.graph.distance_low[v])

    def _improves(self, v: int, distance: int) -> bool:
        if not wide.less(distance, self.bound):
            return False
        return not self.graph.is_reached[v] or wide.less(distance, self._distance(v))

    def _reach(self, v: int, distance: int) -> None:
        if not self.graph.is_reached[v]:
            self.graph.is_reached[v] = 1
            self.reached[self.reached_count] = v
            self.reached_count += 1
        self.graph.distance_high[v] = wide.high(distance)
        self.graph.distance_low[v] = wide.low(distance)

    def _settle(self, v: int) -> None:
        self.settled[self.settled_count] = v
        self.settled_count += 1

    def _resize_lists(self) -> int:
        self.settled = zeros(self.graph.n + self.graph.n // 4 + 256, np.int32)
        self.reached = zeros(len(self.settled), np.int32)
        return 0
