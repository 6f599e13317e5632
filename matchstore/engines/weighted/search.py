"""The search of Edmonds' primal-dual method, which repairs one root.

It grows an alternating tree of outermost nodes along edges without slack. As a *clock* advances,
the prices of even vertices fall and those of odd vertices rise; the z of an even blossom rises
twice as fast, and that of an odd one falls. Nothing is written as the clock advances: a labelled
node stores the values that it would have had at time 0.

Each step is scheduled for the time at which it becomes possible:

| step | when |
|---|---|
| grow | an edge from an even vertex to an unlabelled, matched node has no slack |
| shrink | an edge between two even nodes has no slack |
| expand | an odd blossom has z = 0 |

The search *finishes* when it reaches a free node, or when the price of an even vertex reaches 0.
Either way it augments along the tree path to the root. Nothing is scheduled beyond the earliest
finish that is known. Conditions 1 to 3 of blossoms.py hold throughout, so a search may be
abandoned.

All vertices of the tree have prices of one parity, so the slack between two even ones is even.
"""

import numpy as np

from matchstore.engines import wide
from matchstore.engines.buffers import filled, grown, zeros
from matchstore.engines.heap import Heap
from matchstore.engines.weighted.blossoms import Blossoms
from matchstore.engines.weighted.constants import EVEN, EXCLUDED, NONE, ODD, UNLABELLED
from matchstore.engines.weighted.graph import Graph
from matchstore.engines.weighted.group_heaps import GroupHeaps

NEVER_HIGH = 2**56  # the high word of a time that no search reaches
PURGE_AFTER = 16  # void steps, plus one for every 32 entries of the heap


class Search:
    def __init__(self, graph: Graph, blossoms: Blossoms) -> None:
        self.graph = graph
        self.blossoms = blossoms
        self.clock = wide.of(0)
        # The earliest finish so far: the even vertex, and its arc to a free node or else NONE.
        self.finish = wide.of(0)
        self.finish_vertex = self.finish_arc = NONE
        # A step is an arc to shrink, or the complement of a vertex to grow or a blossom to expand.
        self.later = Heap()
        self.due = zeros(64, np.int32)  # the steps for the present time, first in, first out
        self.due_head = self.due_tail = 0
        self.unscanned_head = self.unscanned_tail = 0
        self.labelled_count = self.reached_count = 0
        self.visit_count = 0
        self.void_count = 0  # the void shrink steps met since `later` was last purged

    def reserve(self, count: int) -> None:
        """Reallocate the arrays for `count` vertices, and so for fewer than 2 `count` nodes."""
        self.unscanned = zeros(2 * count, np.int32)  # a queue of nodes that have become even
        self.labelled = zeros(2 * count, np.int32)  # the groups that have been labelled
        self.parent_arc = zeros(count, np.int32)  # by odd group: its arc towards the root
        self.last_visit = zeros(count, np.int64)  # by even group, for `_common_ancestor`
        # For a vertex v that is not even: the arc of least slack from an even vertex, or NONE. That
        # slack is best[v] + y(v) - clock.
        self.best_arc = filled(count, NONE, np.int32)
        self.best = wide.zeros(count)
        self.reached = zeros(count, np.int32)  # the vertices that have such an arc
        self.heaps = GroupHeaps(count)  # those of them that are in blossoms, by slack

    def run(self, root: int, budget: int) -> int:
        """Search from a root, and return whether it was repaired within about `budget` work.

        A whole search takes O((n + m) log n) time, plus that of regrouping vertices.
        """
        work_limit = self.graph.work + budget
        self.finish = wide.join(NEVER_HIGH, 0)
        self._label_even(self._outermost(root))
        while wide.less(self.clock, self.finish) and self.graph.work < work_limit:
            if self.due_head < self.due_tail:
                self.due_head += 1
                self._take_step(self.due[self.due_head - 1])
            elif self.unscanned_head < self.unscanned_tail:
                self.unscanned_head += 1
                self._scan_node(self.unscanned[self.unscanned_head - 1])
            elif self.void_count > PURGE_AFTER + (self.later.count >> 5):
                self._purge()
            elif self.later.count and wide.less(self.later.min_key(), self.finish):
                self.clock = self.later.min_key()
                self.due_head = self.due_tail = 0
                self._take_step(self.later.pop())
            else:
                self.clock = self.finish
        is_finished = wide.equal(self.clock, self.finish)
        if is_finished:
            self._augment(self.finish_vertex, self.finish_arc)
            if self.finish_arc != NONE:
                self._augment(self._head(self.finish_arc), self.finish_arc ^ 1)
        self._clear()
        return is_finished

    # Scheduling

    def _scan_node(self, node: int) -> int:
        """Scan a vertex, or queue the children of a blossom: the search may finish before them."""
        if node < self.blossoms.room:
            return self._scan(node)
        first = child = self.blossoms.base_child[node]
        while True:
            self._queue_for_scan(child)
            child = self.blossoms.next[child]
            if child == first:
                return 0

    def _scan(self, u: int) -> int:
        """Schedule the steps and finishes that the new even vertex u makes possible."""
        own_group = self.blossoms.group[u]
        price = self._stored_price(u, own_group)
        if wide.less(price, self.finish):
            self._set_finish(price, u, NONE)
        price = wide.minus(price, self.graph.bonus)
        first = self.graph.start[u]
        self.graph.work += self.graph.degree[u] + 1
        for slot in range(first, first + self.graph.degree[u]):
            v = self.graph.neighbour[slot]
            group = self.blossoms.group[v]
            if group == own_group:
                continue
            key = wide.minus(price, wide.of(self.graph.weight[slot]))
            time = wide.plus(key, self._stored_price(v, group))
            label = self.blossoms.label[group]
            if label == EVEN:
                self._schedule(wide.half(time), self.graph.arc[slot])
            elif wide.less(time, self.finish) and label != EXCLUDED:
                self._reach(v, self.graph.arc[slot], key, time)
        return 0

    def _reach(self, v: int, arc: int, key: int, time: int) -> int:
        """Note an arc from an even vertex to v, which is unlabelled or odd."""
        group = self.blossoms.group[v]
        node = self.blossoms.top[group]
        label = self.blossoms.label[group]
        is_blossom = node >= self.blossoms.room
        if label == ODD and not is_blossom:  # it can never be unlabelled again
            return 0
        if self.best_arc[v] == NONE:
            self.reached[self.reached_count] = v
            self.reached_count += 1
            if is_blossom:
                self.heaps.insert(group, v, wide.plus(key, self.blossoms.relative_price[v]))
        elif not wide.less(key, self.best[v]):
            return 0
        elif is_blossom:
            self.heaps.decrease(group, v, wide.plus(key, self.blossoms.relative_price[v]))
        self.best[v] = key
        self.best_arc[v] = arc
        if label == UNLABELLED:
            if self.blossoms.mate[self.blossoms.base[node]] == NONE:
                self._set_finish(time, self._tail(arc), arc)
            else:
                self._schedule(time, ~v)
        return 0

    def _set_finish(self, time: int, v: int, arc: int) -> None:
        self.finish = time
        self.finish_vertex = v
        self.finish_arc = arc

    def _schedule(self, time: int, step: int) -> int:
        if not wide.less(time, self.finish):
            return 0
        if not wide.equal(time, self.clock):
            return self.later.push(time, step)
        if self.due_tail == len(self.due):
            self._grow_due()
        self.due[self.due_tail] = step
        self.due_tail += 1
        return 0

    def _take_step(self, step: int) -> int:
        """Take a scheduled step, unless the tree has changed in a way that makes it void."""
        node = ~step
        if step >= 0:
            if self._is_inside_blossom(step):
                self.void_count += 1
            else:
                self._shrink(step)
        elif node >= self.blossoms.room:
            if self.blossoms.parent[node] == NONE:
                self._expand(node)
        elif self.blossoms.label[self.blossoms.group[node]] == UNLABELLED and wide.equal(
            self._grow_time(node), self.clock
        ):
            self._grow(self.best_arc[node])
        return 0

    def _purge(self) -> int:
        """Drop the shrink steps that have become void, in one pass over the heap.

        A blossom that grows around a dense graph leaves most edges in the heap, and popping them
        one by one would take most of the search's time.
        """
        count = self.later.count
        self.later.count = self.void_count = 0
        for i in range(count):  # a push writes only to the entries up to i
            step = self.later.vertices[i]
            if step < 0 or not self._is_inside_blossom(step):
                self.later.push(wide.join(self.later.high[i], self.later.low[i]), step)
        self.graph.work += count
        return 0

    def _is_inside_blossom(self, arc: int) -> bool:
        return self.blossoms.group[self._tail(arc)] == self.blossoms.group[self._head(arc)]

    def _grow_time(self, v: int) -> int:
        """Return the time at which the best arc to an unlabelled vertex has no slack."""
        return wide.plus(self.best[v], self._stored_price(v, self.blossoms.group[v]))

    # The steps

    def _grow(self, arc: int) -> int:
        """Add the matched node that the arc leads to as odd, and the node of its mate as even."""
        node = self._outermost(self._head(arc))
        self._label_odd(node, arc ^ 1)
        self._label_even(self._outermost(self._head(self.blossoms.mate[self.blossoms.base[node]])))
        return 0

    def _shrink(self, arc: int) -> None:
        """Make an even blossom of the cycle that an arc between two even nodes closes."""
        near = self._outermost(self._tail(arc))
        far = self._outermost(self._head(arc))
        ancestor = self._common_ancestor(near, far)
        # The cycle leads from the ancestor down to `near`, along the arc, and up from `far`.
        node = near
        following = far
        while True:
            self.blossoms.cycle_arc[node] = arc
            self.blossoms.next[node] = following
            if node == ancestor:
                break
            arc = self._arc_to_parent(node) ^ 1
            self._absorb(node)
            following = node
            node = self._outermost(self._tail(arc))
        node = far
        while node != ancestor:
            arc = self._arc_to_parent(node)
            self._absorb(node)
            self.blossoms.cycle_arc[node] = arc
            self.blossoms.next[node] = self._outermost(self._head(arc))
            node = self.blossoms.next[node]
        self._absorb(ancestor)
        self._set_label(self.blossoms.shrink(ancestor), EVEN)

    def _common_ancestor(self, first: int, second: int) -> int:
        """Return the lowest even node above two others, climbing from each in turn."""
        self.visit_count += 1
        while True:
            if first != NONE:
                group = self.blossoms.leader[first]
                if self.last_visit[group] == self.visit_count:
                    return first
                self.last_visit[group] = self.visit_count
                arc = self._arc_to_parent(first)
                first = NONE
                if arc != NONE:
                    odd_group = self.blossoms.group[self._head(arc)]
                    first = self._outermost(self._head(self.parent_arc[odd_group]))
            first, second = second, first

    def _absorb(self, node: int) -> None:
        """Unlabel a node that becomes the child of an even blossom."""
        if self.blossoms.label[self.blossoms.leader[node]] == ODD:
            self._queue_for_scan(node)
        self._set_label(node, UNLABELLED)

    def _expand(self, blossom: int) -> int:
        """Replace an odd blossom by the even path of its cycle, from where the tree enters it."""
        to_parent = self.parent_arc[self.blossoms.leader[blossom]]
        self._set_label(blossom, UNLABELLED)
        self.blossoms.expand(blossom)
        self._split_heap(self.blossoms.leader[blossom])
        entry = self._outermost(self._tail(to_parent))
        base_child = self.blossoms.base_child[blossom]
        if self.blossoms.is_odd_distance(base_child, entry):  # the path leads forward to the base
            odd = entry
            while odd != base_child:
                even = self.blossoms.next[odd]
                self._label_odd(odd, to_parent)
                self._label_even(even)
                to_parent = self.blossoms.cycle_arc[even] ^ 1
                odd = self.blossoms.next[even]
            last = entry
        else:
            odd = base_child
            while odd != entry:
                even = self.blossoms.next[odd]
                self._label_odd(odd, self.blossoms.cycle_arc[odd])
                self._label_even(even)
                odd = self.blossoms.next[even]
            last = base_child
        self._label_odd(odd, to_parent)
        child = self.blossoms.next[odd]
        while child != last:  # the children off the path
            v = self.heaps.least[self.blossoms.leader[child]]
            if child < self.blossoms.room:
                v = NONE if self.best_arc[child] == NONE else child
            if v != NONE:
                self._schedule(self._grow_time(v), ~v)
            child = self.blossoms.next[child]
        return 0

    def _split_heap(self, old_group: int) -> None:
        """Move the vertices that have just left a group to the heaps of their new groups."""
        for i in range(self.blossoms.leaves_count):
            v = self.blossoms.leaves[i]
            if self.best_arc[v] != NONE:
                self.heaps.remove(old_group, v)
                key = wide.plus(self.best[v], self.blossoms.relative_price[v])
                self.heaps.insert(self.blossoms.group[v], v, key)

    def _augment(self, v: int, arc: int) -> None:
        """Give v the mate that `arc` leads to, or none, and flip the tree path above v's node."""
        while True:
            node = self._outermost(v)
            old_arc = self.blossoms.mate[self.blossoms.base[node]]
            self._match(node, v, arc)
            if old_arc == NONE:
                return
            odd_group = self.blossoms.group[self._head(old_arc)]
            arc = self.parent_arc[odd_group]
            self._match(self.blossoms.top[odd_group], self._tail(arc), arc)
            v = self._head(arc)
            arc ^= 1

    def _match(self, node: int, v: int, arc: int) -> None:
        if node != v:
            self.blossoms.rebase(node, v)
        self.blossoms.set_mate(v, arc)

    # Labels

    def _label_even(self, node: int) -> None:
        self._add_to_tree(node, EVEN)
        self._queue_for_scan(node)

    def _label_odd(self, node: int, to_parent: int) -> int:
        self._add_to_tree(node, ODD)
        self.parent_arc[self.blossoms.leader[node]] = to_parent
        if node >= self.blossoms.room:
            self._schedule(wide.half(self.blossoms.dual(node)), ~node)
        return 0

    def _add_to_tree(self, node: int, label: int) -> None:
        self._set_label(node, label)
        self.labelled[self.labelled_count] = self.blossoms.leader[node]
        self.labelled_count += 1

    def _set_label(self, node: int, label: int) -> None:
        """Label an unlabelled outermost node, or the reverse. Its present values stay the same."""
        group = self.blossoms.leader[node]
        shift = self.clock
        if label < self.blossoms.label[group]:
            shift = wide.minus(wide.of(0), shift)
        self.blossoms.label[group] = label
        self.blossoms.group_price[group] = wide.plus(self.blossoms.group_price[group], shift)
        if node >= self.blossoms.room:
            i = node - self.blossoms.room
            self.blossoms.duals[i] = wide.minus(self.blossoms.duals[i], wide.twice(shift))

    def _clear(self) -> None:
        """Store the present prices, dissolve the tree, and expand its blossoms that have z = 0."""
        for i in range(self.reached_count):
            v = self.reached[i]
            self.best_arc[v] = self.heaps.least[self.blossoms.group[v]] = NONE
        for i in range(self.labelled_count):
            group = self.labelled[i]
            self.heaps.least[group] = NONE
            if self.blossoms.label[group] != UNLABELLED:
                node = self.blossoms.top[group]
                self._set_label(node, UNLABELLED)
                if node >= self.blossoms.room:
                    self.blossoms.expand_while_zero(node)
        self.graph.work += self.later.steps + self.labelled_count
        self.later.clear()
        self.clock = wide.of(0)
        self.due_head = self.due_tail = self.unscanned_head = self.unscanned_tail = 0
        self.labelled_count = self.reached_count = self.void_count = 0

    # Accessors. Those of other modules would not be inlined.

    def _tail(self, arc: int) -> int:
        return self.graph.edges.ends[arc]

    def _head(self, arc: int) -> int:
        return self.graph.edges.ends[arc ^ 1]

    def _outermost(self, v: int) -> int:
        return self.blossoms.top[self.blossoms.group[v]]

    def _stored_price(self, v: int, group: int) -> int:
        """Return the price that v would have had at time 0 under its present label."""
        return wide.plus(self.blossoms.relative_price[v], self.blossoms.group_price[group])

    def _arc_to_parent(self, node: int) -> int:
        """Return the arc from a node of the tree towards the root, or NONE for the root."""
        group = self.blossoms.leader[node]
        if self.blossoms.label[group] == ODD:
            return self.parent_arc[group]
        return self.blossoms.mate[self.blossoms.base[node]]

    def _queue_for_scan(self, node: int) -> None:
        self.unscanned[self.unscanned_tail] = node
        self.unscanned_tail += 1

    def _grow_due(self) -> int:
        self.due = grown(self.due, 2 * self.due_tail)
        return 0
