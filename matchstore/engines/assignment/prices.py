"""The dual prices that prove a matching optimal, and the shortest-path search that repairs them.

Each vertex has a price y. With g the gain of an edge, and ignoring held edges, the matching is
optimal if these complementary slackness conditions hold:

1. An unmatched edge has g <= y(u) + y(v).
2. A pair has g >= y(u) + y(v).
3. Each price lies between its vertex's `floor` and `ceiling`: minus the value of the last place
   that the vertex fills, and of the next. A required place has the value C, any other within the
   capacity 0, and one beyond it minus infinity.

Without minimums, condition 3 says that y >= 0, that no vertex exceeds its capacity, and that a
vertex with unused capacity has price 0.

The gain includes the inertia if the edge was a pair when the event began. When the event ends, the
new pairs get the inertia and the broken ones lose it. Both only add slack, so the proof holds.

A search starts at a *root* that violates condition 3. It preserves conditions 1 and 2, and brings
the root one pair closer to condition 3. Its paths alternate: a vertex on one side *adds* a pair, so
it follows unmatched edges, and a vertex on the other side *drops* a pair, so it follows its pairs.
The length of an edge is its slack in condition 1 or 2.

No price falls below -C, and one rises only to its floor or until one of its vertex's edges has no
slack. With G the largest absolute gain, prices therefore stay within [-C, G + C] and cannot drift.
A path costs at most G + 2C, and no sum in a search exceeds 5G + 6C.
"""

import numpy as np

from matchstore.engines import wide
from matchstore.engines.assignment.graph import Graph
from matchstore.engines.assignment.journal import Journal
from matchstore.engines.buffers import zeros
from matchstore.engines.heap import Heap
from matchstore.engines.scale import REQUIRED_HIGH

INFINITE_HIGH = 2**40  # a distance with this high word exceeds the length of any path


class Prices:
    def __init__(self, graph: Graph, journal: Journal) -> None:
        self.graph = graph
        self.journal = journal
        # The remaining fields describe one search. Between searches no vertex has a distance.
        self.heap = Heap()
        # The vertices that have a distance. Each but the root has a parent: the slot that led to
        # it.
        self.reached = zeros(0, np.int32)
        self.reached_count = 0
        # The vertices whose distance is final, in the order in which they are scanned.
        self.settled = zeros(0, np.int32)
        self.settled_count = 0
        self.radius = wide.of(0)  # the distance of the vertices that are settled but not scanned
        self.bound = wide.of(0)  # the cost of the best path found so far
        self.end = -1  # the vertex at which that path ends

    def price(self, v: int) -> int:
        return wide.join(self.graph.price_high[v], self.graph.price_low[v])

    def floor(self, v: int) -> int:
        """Return the least price that v may have. At this price it may drop a pair at no cost."""
        if self.graph.matched[v] > self.graph.capacity[v]:
            return wide.join(INFINITE_HIGH, 0)
        # A vertex without pairs needs no floor. It gets that of its first place, to bound prices.
        if self.graph.minimum_count and max(self.graph.matched[v], 1) <= self.graph.minimum[v]:
            return wide.join(-REQUIRED_HIGH, 0)
        return wide.of(0)

    def ceiling(self, v: int) -> int:
        """Return the greatest price that v may have. At this price it may add a pair at no cost."""
        if self.graph.matched[v] >= self.graph.capacity[v]:
            return wide.join(INFINITE_HIGH, 0)
        if self.graph.minimum_count and self.graph.matched[v] < self.graph.minimum[v]:
            return wide.join(-REQUIRED_HIGH, 0)
        return wide.of(0)

    def slack(self, edge: int) -> int:
        """Return the slack of an edge that is not held in condition 1 or 2."""
        left = self.graph.edges.left(edge)
        right = self.graph.edges.right(edge)
        price_sum = wide.plus(self.price(left), self.price(right))
        if self.graph.is_pair(edge):
            return wide.minus(self.graph.gain(edge), price_sum)
        return wide.minus(price_sum, self.graph.gain(edge))

    def edge_violates(self, edge: int) -> bool:
        return wide.high(self.slack(edge)) < 0

    def vertex_violates(self, v: int) -> bool:
        """Return whether a vertex violates condition 3."""
        return wide.less(self.ceiling(v), self.price(v)) or wide.less(self.price(v), self.floor(v))

    def repair(self, root: int) -> int:
        """Restore condition 3 at `root` by the method of successive shortest paths.

        Each round takes O(m log m) time at worst. It changes the root's number of pairs by one, or
        moves its price into range. Other vertices may violate condition 3 too, but none starts to.
        """
        while self.vertex_violates(root):
            root_adds = wide.less(self.ceiling(root), self.price(root))
            self.dijkstra(root, root_adds)
            self.reprice(root, root_adds)
            self.augment(root)
        return 0

    # One search

    def dijkstra(self, root: int, root_adds: bool) -> int:
        """Find the cheapest alternating path from `root`, and store it in `end` and `bound`.

        `root_adds` is true if the root's price is too high, and false if it is too low. Of
        several equally cheap paths the first one found is kept, which favours direct paths.
        """
        if len(self.reached) < self.graph.n:
            self._resize_lists()
        self.heap.clear()
        self.reached_count = 0
        self.settled_count = 0
        self.radius = wide.of(0)
        # The empty path only moves the root's price into range. Over capacity, that cannot be done.
        if root_adds:
            self.bound = wide.minus(self.price(root), self.ceiling(root))
        else:
            self.bound = wide.minus(self.floor(root), self.price(root))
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
        """Relax the unmatched edges of u, whose slack is y(u) + y(v) - g."""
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
        """Relax the pairs of u that are not held, whose slack is g - y(u) - y(v)."""
        base = wide.plus(wide.minus(self.radius, self.price(u)), self.graph.bonus)
        base = wide.plus(base, wide.of(self.graph.inertia))
        first = self.graph.start[u] + self.graph.held[u]
        stop = self.graph.start[u] + self.graph.matched[u]
        # Scan the newest first: the pair that put a root over capacity is often the one to drop.
        for slot in range(stop - 1, first - 1, -1):
            v = self.graph.neighbour[slot]
            distance = wide.plus(wide.minus(base, self.price(v)), wide.of(self.graph.weight[slot]))
            if self._improves(v, distance) and self.relax(v, distance, slot, True):
                first = slot
                break
        self.graph.work += stop - first
        return 0

    def relax(self, v: int, distance: int, slot: int, adds: bool) -> int:
        """Record a shorter path to v, whose last edge is at `slot`.

        `adds` says whether v is on the side that adds a pair. Return True if the search can stop,
        because no remaining path can be cheaper than the best one.
        """
        self._reach(v, distance)
        self.graph.parent[v] = slot
        # The path can end at v if v loses a pair without replacing it, or has room for one more.
        if adds or self.graph.matched[v] < self.graph.capacity[v]:
            # For that its price must reach the end of its range, unless it is beyond that already.
            if adds:
                margin = wide.minus(self.price(v), self.floor(v))
            else:
                margin = wide.minus(self.ceiling(v), self.price(v))
            cost = distance if wide.high(margin) < 0 else wide.plus(distance, margin)
            if wide.less(cost, self.bound):
                self.bound = cost
                self.end = v
        if wide.less(distance, self.bound):
            self.graph.prefetch_block(v)
            # Bypass the heap: equal weights give a breadth-first search.
            if wide.equal(distance, self.radius):
                self._settle(v)
            else:
                self.heap.push(distance, v)
        return wide.equal(self.bound, self.radius)

    def settle_nearest(self) -> bool:
        """Settle all vertices at the smallest distance in the heap.

        Return False if no distance in the heap is below the bound.
        """
        if self.heap.count == 0 or not wide.less(self.heap.min_key(), self.bound):
            return False
        self.radius = self.heap.min_key()
        while self.heap.count and wide.equal(self.heap.min_key(), self.radius):
            v = self.heap.pop()
            if wide.equal(self._distance(v), self.radius):  # otherwise the entry is stale
                self._settle(v)
        return True

    def reprice(self, root: int, root_adds: bool) -> None:
        """Update the prices so that the path has no slack, and clear the distances.

        Each settled vertex moves by the bound minus its distance, which keeps every slack >= 0.
        """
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
        """Flip the edges of the path that `dijkstra` found.

        Flipping moves slots, so it starts at the end: no parent slot then moves before it is read.
        """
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
        """Return whether `distance` is below both the bound and v's current distance."""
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
