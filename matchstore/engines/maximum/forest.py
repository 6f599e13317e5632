"""The alternating forest of Edmonds' blossom algorithm, with Gabow's labels.

Every free vertex is the even root of a tree. An even vertex is *scanned* if it is neither queued
nor the one *deferred* vertex, whose scan is postponed. Between any two steps:

1. Each neighbour of a scanned vertex is odd, held, in the same blossom, or queued.
2. `reachable[v]` accounts for each scanned neighbour of v, except v's parent, its mate and the
   members of its blossom (see labels.py).

A *dynamic* forest is kept between searches. It lists each tree in preorder, so that a subtree can
be cut off, and it records the order of its steps and the mates that it changes. A static forest
serves one search, and treats every vertex as reachable from any tree.

The stated costs ignore the nearly constant factor of union-find.
"""

from collections.abc import Callable

import numpy as np

from matchstore.engines.buffers import filled, grown, records, zeros
from matchstore.engines.maximum.adjacency import Adjacency
from matchstore.engines.maximum.labels import (
    EVEN,
    FROM_ANY_TREE,
    FROM_NOWHERE,
    FROM_OWN_TREE,
    NODE,
    NONE,
    ODD,
    UNLABELLED,
    Node,
)

# A C intrinsic when compiled (see table.pxd). A plain assignment would clash with that name.
prefetch: Callable[[int], None]
globals().update(prefetch=lambda item: None)

UNTOUCHED = -2


class Forest:
    def __init__(self, graph: Adjacency, count: int, is_dynamic: bool) -> None:
        """Create a forest without trees over `graph`, with room for `count` vertices."""
        self.graph = graph
        self.is_dynamic = is_dynamic
        self.work = 0  # adjacency entries and tree vertices touched so far
        self.step_count = 0  # grow and shrink steps so far
        self.deferred = NONE  # the even vertex whose scan is postponed, if any
        self.touched_count = 0
        self.nodes = np.empty(0, NODE)
        self.label = zeros(0, np.uint8)
        self.reachable = zeros(0, np.uint8)
        self.is_bridge_end = zeros(0, np.uint8)  # whether an edge at v has closed a blossom
        self.even_since = zeros(0, np.int64)  # the number of the step that made v even
        self.reserve(count)

    def reserve(self, count: int) -> None:
        """Reallocate the arrays to hold `count` vertices. Call this only between searches."""
        table = records(count, NODE.itemsize).reshape(-1)
        table[: self.nodes.nbytes] = self.nodes.view(np.uint8)
        self.nodes = table.view(NODE)
        self.node = (Node * int(count)).from_buffer(table.data)
        self.label = grown(self.label, count)
        self.reachable = grown(self.reachable, count)
        self.is_bridge_end = grown(self.is_bridge_end, count)
        self.is_visited = zeros(count, np.uint8)
        self.stack = zeros(count + 4, np.int32)
        # A FIFO ring buffer of even vertices to scan, and of unlabelled vertices to reattach.
        self.queue = zeros(count + 1, np.int32)
        self.is_queued = zeros(count, np.uint8)
        self.head = 0
        self.tail = 0
        if self.is_dynamic:
            self.even_since = grown(self.even_since, count)
            # The vertices whose mate has been set, and the mate that each had before.
            self.touched = zeros(count, np.int32)
            self.former_mate = filled(count, UNTOUCHED, np.int32)

    # Growing the trees

    def search(self, n: int) -> None:
        """Augment the matching in a new, static forest of n vertices until it is maximum.

        This takes O(nm) time at worst.
        """
        for v in range(n):
            self.reachable[v] = FROM_ANY_TREE
            if self.node[v].mate == NONE:
                self.make_root(v)
                self.enqueue(v)
        while self.head != self.tail:
            self.prefetch_queue()
            u = self.dequeue()
            if self.label[u] == EVEN:
                self.scan(u)
            elif self.label[u] == UNLABELLED:
                self.reattach(u)

    def make_root(self, v: int) -> None:
        """Make the free vertex v the root of a new tree."""
        self.label[v] = EVEN
        self.is_bridge_end[v] = False
        self.node[v].root = self.node[v].base = v
        self.node[v].parent = self.node[v].bridge_near = self.node[v].next = NONE

    def scan(self, u: int) -> bool:
        """Examine each edge of the even vertex u. Return True if that augmented the matching.

        This takes O(deg(u)) time, plus the time of the shrink and augment steps that it causes.
        """
        start, stop = self.graph.start[u], self.graph.stop[u]
        if self.reachable[u] == FROM_ANY_TREE:
            # An edge to another tree dissolves this one, so look for that before growing it.
            for slot in range(start, stop):
                v = self.graph.neighbour[slot]
                if self.label[v] == EVEN and self.node[v].root != self.node[u].root:
                    self.work += slot + 1 - start
                    self.augment(u, v)
                    return True
        base = self.find(u)
        for slot in range(start, stop):
            v = self.graph.neighbour[slot]
            # Most edges change nothing. These two tests avoid the call for them.
            if self.label[v] == EVEN:
                if self.node[v].base == base:
                    continue
            elif self.label[v] == ODD and self.reachable[v] == FROM_ANY_TREE:
                continue
            if self.examine_edge(u, v):
                self.work += slot + 1 - start
                return True
            # A shrink step may have merged u's blossom into a larger one.
            base = self.node[base].base
        self.work += stop - start
        if self.is_dynamic:
            self.reachable[u] = FROM_NOWHERE
        return False

    def examine_edge(self, u: int, v: int) -> bool:
        """Grow, shrink or augment along the edge from the even vertex u to v.

        Return True if the matching was augmented.
        """
        label = self.label[v]
        if label == UNLABELLED:
            self.grow(u, v)
        elif label == EVEN:
            if self.node[v].root != self.node[u].root:
                self.augment(u, v)
                return True
            if self.find(u) != self.find(v):
                self.shrink(u, v)
        elif label == ODD and self.reachable[v] != FROM_ANY_TREE:
            # The edge is of no use now, but u can become v's parent if v leaves its tree.
            if self.node[v].root != self.node[u].root:
                self.reachable[v] = FROM_ANY_TREE
            elif self.node[v].parent != u and self.node[v].mate != u:
                self.reachable[v] = FROM_OWN_TREE
        return False

    def reattach(self, v: int) -> None:
        """Attach the unlabelled vertex v below its first even neighbour, in O(deg(v)) time.

        The deferred vertex does not count. If there is no such neighbour, v stays unlabelled.
        """
        start, stop = self.graph.start[v], self.graph.stop[v]
        for slot in range(start, stop):
            u = self.graph.neighbour[slot]
            if self.label[u] == EVEN and u != self.deferred:
                self.work += slot + 1 - start
                self.grow(u, v)
                return
        self.work += stop - start
        if self.is_dynamic:
            self.reachable[v] = FROM_NOWHERE

    def grow(self, u: int, v: int) -> None:
        """Grow step: add v as an odd child of u, and v's mate as an even child of v."""
        root, mate = self.node[u].root, self.node[v].mate
        self.attach(v, u, root, ODD)
        self.attach(mate, v, root, EVEN)
        self.enqueue(mate)
        if self.is_dynamic:
            self.step_count += 1
            self.even_since[mate] = self.step_count

    def attach(self, v: int, parent: int, root: int, label: int) -> None:
        """Add v to the tree of `root`, as a leaf below `parent`."""
        self.node[v].root = root
        self.node[v].parent = parent
        self.node[v].base = v
        self.node[v].bridge_near = NONE
        if self.is_dynamic:
            # Inserting a leaf directly after its parent keeps the list in preorder.
            self.link(v, self.node[parent].next)
            self.link(parent, v)
            self.is_bridge_end[v] = False
        else:
            self.node[v].next = self.node[root].next
            self.node[root].next = v
        self.label[v] = label

    # Blossoms

    def find(self, v: int) -> int:
        """Return the base of the outermost blossom that contains v, using path halving."""
        while self.node[v].base != v:
            self.node[v].base = self.node[self.node[v].base].base
            v = self.node[v].base
        return v

    def shrink(self, u: int, v: int) -> int:
        """Shrink step: contract the odd cycle that the edge (u, v) closes into a blossom.

        u and v are even vertices of one tree. Return the blossom's base. The time is linear in the
        number of blossoms on the cycle.
        """
        base = self.common_base(u, v)
        self.step_count += 1
        self.absorb(u, v, base)
        self.absorb(v, u, base)
        self.is_bridge_end[u] = self.is_bridge_end[v] = True
        return base

    def common_base(self, u: int, v: int) -> int:
        """Return the base of the lowest blossom that is an ancestor of both u and v.

        The two paths are climbed alternately, so the time is proportional to the length of the
        cycle and not to the depth of the tree.
        """
        count = 0
        while True:
            if u != NONE:
                u = self.find(u)
                if self.is_visited[u]:
                    break
                self.is_visited[u] = True
                self.stack[count] = u
                count += 1
                odd = self.node[u].mate
                u = NONE if odd == NONE else self.node[odd].parent
            u, v = v, u
        for i in range(count):
            self.is_visited[self.stack[i]] = False
        self.work += count
        return u

    def absorb(self, u: int, v: int, base: int) -> None:
        """Merge the tree path from u up to `base` into the blossom whose bridge is (u, v).

        The odd vertices on the path become even, so they are queued for a scan.
        """
        even = self.find(u)
        while even != base:
            odd = self.node[even].mate
            self.node[even].base = self.node[odd].base = base
            self.node[odd].bridge_near = u
            self.node[odd].bridge_far = v
            self.label[odd] = EVEN
            self.enqueue(odd)
            if self.is_dynamic:
                self.even_since[odd] = self.step_count
            even = self.find(self.node[odd].parent)

    # Augmenting

    def augment(self, u: int, v: int) -> None:
        """Augment step: flip the path between two roots through the edge (u, v).

        Both trees are then dissolved, as their roots are matched. The time is linear in their size.
        """
        self.rematch(u, v)
        self.rematch(v, u)
        self.dissolve(self.node[u].root)
        self.dissolve(self.node[v].root)

    def rematch(self, u: int, v: int) -> None:
        """Match u with v, and flip the alternating path from u to its root.

        This is Gabow's procedure R, with an explicit stack in place of recursion. The time is
        linear in the length of the path.
        """
        depth = 0
        while True:
            old = self.node[u].mate
            self.set_mate(u, v)
            if old == NONE or self.node[old].mate != u:
                # This segment has reached the root, or a vertex that is already rematched.
                if depth == 0:
                    return
                depth -= 2
                u, v = self.stack[depth], self.stack[depth + 1]
            elif self.node[u].bridge_near == NONE:
                # u became even in a grow step, so the path continues at its old mate's parent.
                self.set_mate(old, self.node[old].parent)
                u, v = self.node[old].parent, old
            else:
                # u became even in a blossom, so the path crosses that blossom's bridge. Rematch the
                # near endpoint now, and the far one afterwards.
                u, v = self.node[u].bridge_near, self.node[u].bridge_far
                self.stack[depth] = v
                self.stack[depth + 1] = u
                depth += 2

    def set_mate(self, u: int, v: int) -> None:
        """Set u's mate to v, in that direction only. A dynamic forest remembers the old mate."""
        if self.is_dynamic and self.former_mate[u] == UNTOUCHED:
            self.former_mate[u] = self.node[u].mate
            self.touched[self.touched_count] = u
            self.touched_count += 1
        self.node[u].mate = v

    def forget_changes(self) -> None:
        """Clear the record of changed mates, once an update's changes have been reported."""
        for i in range(self.touched_count):
            self.former_mate[self.touched[i]] = UNTOUCHED
        self.touched_count = 0

    # Removing vertices from trees. The time is linear in the number of vertices removed.

    def dissolve(self, v: int) -> None:
        """Unlabel the whole tree whose root is v."""
        while v != NONE:
            self.unlabel(v, FROM_ANY_TREE)
            v = self.node[v].next

    def prune(self, top: int) -> None:
        """Unlabel the descendants of `top`, an odd vertex or the base of an outermost blossom."""
        # In preorder the descendants follow `top` directly, and each comes after its parent.
        v = self.node[top].next
        while v != NONE and (
            self.node[v].parent == top or self.label[self.node[v].parent] == UNLABELLED
        ):
            self.unlabel(v, FROM_OWN_TREE)
            v = self.node[v].next
        self.link(top, v)
        self.is_bridge_end[top] = False

    def cut(self, odd: int) -> None:
        """Unlabel an odd vertex and all its descendants."""
        self.prune(odd)
        self.link(self.node[odd].previous, self.node[odd].next)
        self.unlabel(odd, FROM_OWN_TREE)

    def unlabel(self, v: int, requeue_from: int) -> None:
        """Remove v from its tree, and queue it if a remaining tree may be able to reach it.

        `requeue_from` is the lowest value of `reachable[v]` for which that is possible.
        """
        self.work += 1
        self.label[v] = UNLABELLED
        if v == self.deferred:
            self.deferred = NONE
        if self.reachable[v] >= requeue_from:
            self.reachable[v] = FROM_ANY_TREE
            self.enqueue(v)
        else:
            self.reachable[v] = FROM_NOWHERE

    def link(self, first: int, second: int) -> None:
        """Make `second`, which may be NONE, follow `first` in the list of their tree."""
        self.node[first].next = second
        if second != NONE:
            self.node[second].previous = first

    # The queue

    def enqueue(self, v: int) -> None:
        if not self.is_queued[v]:
            self.is_queued[v] = True
            self.queue[self.tail] = v
            self.tail = self.next_position(self.tail)

    def dequeue(self) -> int:
        v = self.queue[self.head]
        self.head = self.next_position(self.head)
        self.is_queued[v] = False
        return v

    def prefetch_queue(self) -> None:
        """Prefetch for the vertices ahead in the queue. Entries past the tail are valid ids too."""
        if self.head + 16 < len(self.queue):
            prefetch(self.graph.start[self.queue[self.head + 16]])
            v = self.queue[self.head + 8]
            prefetch(self.graph.neighbour[self.graph.start[v]])
            prefetch(self.node[v].mate)
            prefetch(self.node[max(0, self.node[self.queue[self.head + 3]].mate)].mate)

    def next_position(self, position: int) -> int:
        return position + 1 if position + 1 < len(self.queue) else 0
