"""Edmonds' alternating forest, with Gabow's labels.

Every free vertex is the even root of a tree. An even vertex that is neither queued nor the
sleeper is *scanned*. Between any two steps:

1. A neighbour of a scanned vertex is odd, held, in the same blossom, or queued.
2. `wanted` covers each scanned neighbour that is not a vertex's parent, mate or in its blossom.

A *live* forest outlasts its search. It lists each tree in preorder, so that a branch can be cut
off, and it notes the order of its steps and the mates that it changes. One that is not live takes
every vertex to be wanted.
"""

from collections.abc import Callable

import numpy as np

from matchstore.engines.buffers import filled, grown, records, zeros
from matchstore.engines.maximum.adjacency import Adjacency
from matchstore.engines.maximum.labels import (
    BY_ANY_TREE,
    BY_NOBODY,
    BY_OWN_TREE,
    EVEN,
    NODE,
    NONE,
    ODD,
    UNSEEN,
    Node,
)

# A C intrinsic when compiled (see table.pxd). A plain assignment would clash with that name.
prefetch: Callable[[int], None]
globals().update(prefetch=lambda item: None)

UNTOUCHED = -2


class Forest:
    def __init__(self, graph: Adjacency, count: int, is_live: bool) -> None:
        self.graph = graph
        self.is_live = is_live
        self.work = 0  # adjacency entries and tree vertices touched so far
        self.clock = 0  # grow and shrink steps so far
        self.sleeper = NONE  # an even vertex that is left unscanned
        self.touched_count = 0
        self.nodes = np.empty(0, NODE)
        self.label = zeros(0, np.uint8)
        self.wanted = zeros(0, np.uint8)
        self.ends_bridge = zeros(0, np.uint8)  # whether an edge at v closed a blossom
        self.made_at = zeros(0, np.int64)  # the step that made v even
        self.reserve(count)

    def reserve(self, count: int) -> None:
        """Make room for `count` vertices, between searches."""
        table = records(count, NODE.itemsize).reshape(-1)
        table[: self.nodes.nbytes] = self.nodes.view(np.uint8)
        self.nodes = table.view(NODE)
        self.at = (Node * int(count)).from_buffer(table.data)
        self.label = grown(self.label, count)
        self.wanted = grown(self.wanted, count)
        self.ends_bridge = grown(self.ends_bridge, count)
        self.is_visited = zeros(count, np.uint8)
        self.stack = zeros(count + 4, np.int32)
        # A ring of even vertices to scan, and of unseen ones that a tree may take.
        self.queue = zeros(count + 1, np.int32)
        self.is_queued = zeros(count, np.uint8)
        self.head = 0
        self.tail = 0
        if self.is_live:
            self.made_at = grown(self.made_at, count)
            # The vertices whose mate has been set, and the mate that each had before.
            self.touched = zeros(count, np.int32)
            self.former_mate = filled(count, UNTOUCHED, np.int32)

    # Growing

    def search(self, n: int) -> None:
        """Grow the trees of a new forest until no augmenting path is left."""
        for v in range(n):
            self.wanted[v] = BY_ANY_TREE
            if self.at[v].mate == NONE:
                self.plant(v)
                self.enqueue(v)
        while self.head != self.tail:
            self.look_ahead()
            u = self.dequeue()
            if self.label[u] == EVEN:
                self.scan(u)
            elif self.label[u] == UNSEEN:
                self.reattach(u)

    def plant(self, v: int) -> None:
        self.label[v] = EVEN
        self.ends_bridge[v] = False
        self.at[v].root = self.at[v].base = v
        self.at[v].parent = self.at[v].near = self.at[v].after = NONE

    def scan(self, u: int) -> bool:
        """Follow each edge of the even vertex u. Return whether that ended in an augmentation."""
        start, stop = self.graph.start[u], self.graph.stop[u]
        if self.wanted[u] == BY_ANY_TREE:
            # Meeting another tree ends this one, so look for that before growing it.
            for slot in range(start, stop):
                v = self.graph.neighbour[slot]
                if self.label[v] == EVEN and self.at[v].root != self.at[u].root:
                    self.work += slot + 1 - start
                    self.augment(u, v)
                    return True
        base = self.find(u)
        for slot in range(start, stop):
            v = self.graph.neighbour[slot]
            # Most edges tell nothing new, and these two tests spare them the call.
            if self.label[v] == EVEN:
                if self.at[v].base == base:
                    continue
            elif self.label[v] == ODD and self.wanted[v] == BY_ANY_TREE:
                continue
            if self.follow(u, v):
                self.work += slot + 1 - start
                return True
            base = self.at[base].base
        self.work += stop - start
        if self.is_live:
            self.wanted[u] = BY_NOBODY
        return False

    def follow(self, u: int, v: int) -> bool:
        """Grow, shrink or augment along an edge from the even vertex u. Return whether the last."""
        label = self.label[v]
        if label == UNSEEN:
            self.grow(u, v)
        elif label == EVEN:
            if self.at[v].root != self.at[u].root:
                self.augment(u, v)
                return True
            if self.find(u) != self.find(v):
                self.shrink(u, v)
        elif label == ODD and self.wanted[v] != BY_ANY_TREE:
            if self.at[v].root != self.at[u].root:
                self.wanted[v] = BY_ANY_TREE
            elif self.at[v].parent != u and self.at[v].mate != u:
                self.wanted[v] = BY_OWN_TREE
        return False

    def reattach(self, v: int) -> None:
        """Give the unseen vertex v to its first even neighbour."""
        start, stop = self.graph.start[v], self.graph.stop[v]
        for slot in range(start, stop):
            u = self.graph.neighbour[slot]
            if self.label[u] == EVEN and u != self.sleeper:
                self.work += slot + 1 - start
                self.grow(u, v)
                return
        self.work += stop - start
        if self.is_live:
            self.wanted[v] = BY_NOBODY

    def grow(self, u: int, v: int) -> None:
        root, mate = self.at[u].root, self.at[v].mate
        self.join(v, u, root, ODD)
        self.join(mate, v, root, EVEN)
        self.enqueue(mate)
        if self.is_live:
            self.clock += 1
            self.made_at[mate] = self.clock

    def join(self, v: int, parent: int, root: int, label: int) -> None:
        self.at[v].root = root
        self.at[v].parent = parent
        self.at[v].base = v
        self.at[v].near = NONE
        if self.is_live:
            self.chain(v, self.at[parent].after)
            self.chain(parent, v)
            self.ends_bridge[v] = False
        else:
            self.at[v].after = self.at[root].after
            self.at[root].after = v
        self.label[v] = label

    # Blossoms

    def find(self, v: int) -> int:
        while self.at[v].base != v:
            self.at[v].base = self.at[self.at[v].base].base
            v = self.at[v].base
        return v

    def shrink(self, u: int, v: int) -> int:
        """Make a blossom of the cycle that the edge (u, v) closes, and return its base."""
        base = self.common_base(u, v)
        self.clock += 1
        self.absorb(u, v, base)
        self.absorb(v, u, base)
        self.ends_bridge[u] = self.ends_bridge[v] = True
        return base

    def common_base(self, u: int, v: int) -> int:
        """Climb from u and v in turn to the first blossom that both pass."""
        count = 0
        while True:
            if u != NONE:
                u = self.find(u)
                if self.is_visited[u]:
                    break
                self.is_visited[u] = True
                self.stack[count] = u
                count += 1
                odd = self.at[u].mate
                u = NONE if odd == NONE else self.at[odd].parent
            u, v = v, u
        for i in range(count):
            self.is_visited[self.stack[i]] = False
        self.work += count
        return u

    def absorb(self, u: int, v: int, base: int) -> None:
        """Take u's side of that cycle into the blossom at `base`."""
        even = self.find(u)
        while even != base:
            odd = self.at[even].mate
            self.at[even].base = self.at[odd].base = base
            self.at[odd].near = u
            self.at[odd].far = v
            self.label[odd] = EVEN
            self.enqueue(odd)
            if self.is_live:
                self.made_at[odd] = self.clock
            even = self.find(self.at[odd].parent)

    # Augmenting

    def augment(self, u: int, v: int) -> None:
        self.rematch(u, v)
        self.rematch(v, u)
        self.dissolve(self.at[u].root)
        self.dissolve(self.at[v].root)

    def rematch(self, u: int, v: int) -> None:
        """Give u the mate v, and flip the path from u to its root (Gabow's procedure R)."""
        depth = 0
        while True:
            old = self.at[u].mate
            self.set_mate(u, v)
            if old == NONE or self.at[old].mate != u:
                if depth == 0:
                    return
                depth -= 2
                u, v = self.stack[depth], self.stack[depth + 1]
            elif self.at[u].near == NONE:
                self.set_mate(old, self.at[old].parent)
                u, v = self.at[old].parent, old
            else:
                u, v = self.at[u].near, self.at[u].far
                self.stack[depth] = v
                self.stack[depth + 1] = u
                depth += 2

    def set_mate(self, u: int, v: int) -> None:
        if self.is_live and self.former_mate[u] == UNTOUCHED:
            self.former_mate[u] = self.at[u].mate
            self.touched[self.touched_count] = u
            self.touched_count += 1
        self.at[u].mate = v

    def forget_changes(self) -> None:
        for i in range(self.touched_count):
            self.former_mate[self.touched[i]] = UNTOUCHED
        self.touched_count = 0

    # Taking trees apart

    def dissolve(self, v: int) -> None:
        """Drop the whole tree whose root is v."""
        while v != NONE:
            self.drop(v, BY_ANY_TREE)
            v = self.at[v].after

    def prune(self, top: int) -> None:
        """Drop all that lies below an odd vertex, or below the base of an outermost blossom."""
        v = self.at[top].after
        while v != NONE and (self.at[v].parent == top or self.label[self.at[v].parent] == UNSEEN):
            self.drop(v, BY_OWN_TREE)
            v = self.at[v].after
        self.chain(top, v)
        self.ends_bridge[top] = False

    def cut(self, odd: int) -> None:
        """Drop an odd vertex and all that lies below it."""
        self.prune(odd)
        self.chain(self.at[odd].before, self.at[odd].after)
        self.drop(odd, BY_OWN_TREE)

    def drop(self, v: int, takers: int) -> None:
        """Make v unseen. Queue it if it is wanted at least as widely as `takers` says."""
        self.work += 1
        self.label[v] = UNSEEN
        if v == self.sleeper:
            self.sleeper = NONE
        if self.wanted[v] >= takers:
            self.wanted[v] = BY_ANY_TREE
            self.enqueue(v)
        else:
            self.wanted[v] = BY_NOBODY

    def chain(self, first: int, second: int) -> None:
        self.at[first].after = second
        if second != NONE:
            self.at[second].before = first

    # The queue

    def enqueue(self, v: int) -> None:
        if not self.is_queued[v]:
            self.is_queued[v] = True
            self.queue[self.tail] = v
            self.tail = self.behind(self.tail)

    def dequeue(self) -> int:
        v = self.queue[self.head]
        self.head = self.behind(self.head)
        self.is_queued[v] = False
        return v

    def look_ahead(self) -> None:
        """Ask early for the memory of those who are queued. Any place holds some vertex."""
        if self.head + 16 < len(self.queue):
            prefetch(self.graph.start[self.queue[self.head + 16]])
            v = self.queue[self.head + 8]
            prefetch(self.graph.neighbour[self.graph.start[v]])
            prefetch(self.at[v].mate)
            prefetch(self.at[max(0, self.at[self.queue[self.head + 3]].mate)].mate)

    def behind(self, place: int) -> int:
        return place + 1 if place + 1 < len(self.queue) else 0
