"""Changes the graph while keeping conditions 1 to 3 of blossoms.py, and then repairs the roots.

Two operations make room for a change. To *expose* a vertex is to unmatch the base of its outermost
blossom, and to make the vertex the base. To *peel* an exposed blossom by d is to add d to the price
of each of its vertices and take 2d from its z, which changes no slack inside it. At z = 0 it is
expanded, and the child that contains the exposed vertex is exposed in turn. So however deep the
blossoms are nested, a change to one edge leaves at most two roots.
"""

import numpy as np

from matchstore.engines import wide
from matchstore.engines.buffers import grown, zeros
from matchstore.engines.weighted.blossoms import Blossoms
from matchstore.engines.weighted.constants import EXCLUDED, NONE, UNLABELLED
from matchstore.engines.weighted.graph import Graph
from matchstore.engines.weighted.search import Search

FIRST_BUDGET = 256  # the work after which a search first gives way to that from another root
NO_BUDGET = 2**60


class Algorithm:
    def __init__(self, graph: Graph, blossoms: Blossoms) -> None:
        self.graph = graph
        self.blossoms = blossoms
        self.search = Search(graph, blossoms)
        self.roots = zeros(16, np.int32)  # a stack of the vertices that may be roots
        self.roots_count = 0

    # Changes. The caller must call `repair` before the event ends.

    def insert(self, u: int, v: int, weight: int) -> int:
        return self._cover(self.graph.add_edge(u, v, weight))

    def delete(self, arc: int) -> int:
        self._stop_using(arc)
        self.graph.remove_edge(arc >> 1)
        return 0

    def weigh(self, arc: int, weight: int) -> int:
        self._stop_using(arc)
        self.graph.set_weight(arc, weight)
        return self._cover(arc)

    def exclude(self, v: int) -> int:
        """Take v out of the matching and of its blossoms, and hide it from all searches."""
        self._expose(v)
        while self.blossoms.outermost(v) != v:
            self._peel_fully(v)
        self.blossoms.group_price[v] = wide.of(0)
        self.blossoms.label[v] = EXCLUDED
        return 0

    def admit(self, v: int) -> int:
        """Undo `exclude`, with the least price that leaves v's edges no negative slack."""
        price = wide.of(0)
        first = self.graph.start[v]
        for slot in range(first, first + self.graph.degree[v]):
            u = self.graph.neighbour[slot]
            if not self.is_excluded(u):
                gain = wide.plus(self.graph.bonus, wide.of(self.graph.weight[slot]))
                needed = wide.minus(gain, self._price(u))
                if wide.less(price, needed):
                    price = needed
        self.graph.work += self.graph.degree[v]
        self.blossoms.group_price[v] = price
        self.blossoms.label[v] = UNLABELLED
        return self._push_root(v)

    def is_excluded(self, v: int) -> bool:
        return self.blossoms.label[v] == EXCLUDED

    # Repairs

    def repair(self) -> int:
        """Search from each root until none is left.

        Two roots take turns with a growing budget. One of them is often cheap to repair and meets
        the other on its way, while the other alone would search most of the graph.
        """
        while True:
            root = self._pop_root(NONE)
            if root == NONE:
                return 0
            other = self._pop_root(root)
            if other == NONE:
                self.search.run(root, NO_BUDGET)
                continue
            budget = FIRST_BUDGET
            while not self.search.run(root, budget):
                root, other = other, root
                budget *= 4
            self._push_root(other)

    def solve(self) -> int:
        """Find an optimum from scratch, where no vertex is matched yet: the static algorithm."""
        for v in range(self.graph.n):
            first = self.graph.start[v]
            for slot in range(first, first + self.graph.degree[v]):
                price = wide.half(self.graph.gain(self.graph.arc[slot]))
                if not self.is_excluded(v) and wide.less(self._price(v), price):
                    self.blossoms.group_price[v] = price
        for v in range(self.graph.n):
            self._push_root(v)
        return self.repair()

    def _cover(self, arc: int) -> int:
        """Raise the prices at an unmatched edge until its slack is not negative."""
        u = self.graph.edges.ends[arc]
        v = self.graph.edges.ends[arc ^ 1]
        if self.is_excluded(u) or self.is_excluded(v):
            return 0
        lack = wide.minus(self.graph.gain(arc), wide.plus(self._price(u), self._price(v)))
        if wide.is_positive(lack) and self.blossoms.group[u] == self.blossoms.group[v]:
            lack = self._less_shared_duals(lack, u, v)
        if not wide.is_positive(lack):
            return 0
        u_size = self.blossoms.size[self.blossoms.outermost(u)]
        v_size = self.blossoms.size[self.blossoms.outermost(v)]
        if u_size == v_size == 1 and self._is_free(u) and self._is_free(v):
            return self._level(u, v, lack)
        if v_size < u_size or (v_size == u_size and self._is_free(v)):
            u, v = v, u
        self._expose(u)
        while self.blossoms.group[u] == self.blossoms.group[v]:
            self._peel_fully(u)
        while wide.is_positive(lack) and self.blossoms.outermost(u) != u:
            step = wide.half(self.blossoms.dual(self.blossoms.outermost(u)))
            if wide.less(lack, step):
                step = lack
            self._peel(u, step)
            lack = wide.minus(lack, step)
        self._raise_group(u, lack)
        return 0

    def _less_shared_duals(self, lack: int, u: int, v: int) -> int:
        """Subtract the z of the blossoms that contain u and v, until `lack` is not positive."""
        outermost = self.blossoms.outermost(u)
        lack = wide.minus(lack, self.blossoms.dual(outermost))  # often by far the largest
        blossom = self.blossoms.smallest_common(u, v)
        while blossom != outermost and wide.is_positive(lack):
            lack = wide.minus(lack, self.blossoms.duals[blossom - self.blossoms.room])
            blossom = self.blossoms.parent[blossom]
            self.graph.work += 1
        return lack

    def _level(self, u: int, v: int, lack: int) -> int:
        """Share a rise between two free vertices, so that their prices end as close as can be.

        If one took it all, prices would alternate between 0 and the bonus. Almost every later edge
        would then have a negative slack, and start a search of the whole graph.
        """
        if wide.less(self._price(v), self._price(u)):
            u, v = v, u
        excess = wide.minus(lack, wide.minus(self._price(v), self._price(u)))
        share = wide.half(excess) if wide.is_positive(excess) else wide.of(0)
        self._raise_group(u, wide.minus(lack, share))
        self._raise_group(v, share)
        self._push_root(u)
        return self._push_root(v)

    def _stop_using(self, arc: int) -> int:
        """Make an edge neither a cycle edge nor a matched one."""
        u = self.graph.edges.ends[arc]
        if self.blossoms.is_cycle_edge(arc):
            self._expose(u)
            while self.blossoms.is_cycle_edge(arc):
                self._peel_fully(u)
        elif self.blossoms.mate[u] == arc:
            self._unmatch(u)
        return 0

    def _expose(self, v: int) -> int:
        node = self.blossoms.outermost(v)
        self._unmatch(self.blossoms.base[node])
        self.blossoms.rebase(node, v)
        self.blossoms.set_mate(v, NONE)
        return self._push_root(v)

    def _unmatch(self, v: int) -> int:
        arc = self.blossoms.mate[v]
        if arc != NONE:
            mate = self.graph.edges.ends[arc ^ 1]
            self.blossoms.set_mate(v, NONE)
            self.blossoms.set_mate(mate, NONE)
            self._push_root(v)
            self._push_root(mate)
        return 0

    def _peel(self, v: int, step: int) -> None:
        """Peel the outermost blossom of the exposed vertex v by at most half its z."""
        blossom = self.blossoms.outermost(v)
        dual = wide.minus(self.blossoms.dual(blossom), wide.twice(step))
        self.blossoms.duals[blossom - self.blossoms.room] = dual
        self._raise_group(v, step)
        if not wide.is_positive(dual):
            self.blossoms.expand(blossom)

    def _peel_fully(self, v: int) -> None:
        self._peel(v, wide.half(self.blossoms.dual(self.blossoms.outermost(v))))

    def _raise_group(self, v: int, rise: int) -> None:
        group = self.blossoms.group[v]
        self.blossoms.group_price[group] = wide.plus(self.blossoms.group_price[group], rise)

    def _price(self, v: int) -> int:
        """Repeats `Blossoms.price`, which would not be inlined."""
        group = self.blossoms.group[v]
        return wide.plus(self.blossoms.relative_price[v], self.blossoms.group_price[group])

    def _is_free(self, v: int) -> bool:
        """Return whether the outermost node of v has no mate."""
        return self.blossoms.mate[self.blossoms.base[self.blossoms.outermost(v)]] == NONE

    def _push_root(self, v: int) -> int:
        if self.roots_count == len(self.roots):
            self._grow_roots()
        self.roots[self.roots_count] = v
        self.roots_count += 1
        return 0

    def _pop_root(self, other_than: int) -> int:
        """Return the next vertex of the stack that is a root, or NONE."""
        while self.roots_count:
            self.roots_count -= 1
            v = self.roots[self.roots_count]
            if (
                v != other_than
                and self.blossoms.mate[v] == NONE
                and wide.is_positive(self._price(v))
            ):
                return v
        return NONE

    def _grow_roots(self) -> int:
        self.roots = grown(self.roots, 2 * self.roots_count)
        return 0
