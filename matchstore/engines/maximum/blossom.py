"""An exact maximum matching, by Edmonds' blossom algorithm with Gabow's labels.

One alternating tree grows from every free vertex at once. When two trees meet, the path between
their roots is flipped and those two are dissolved; the others stay, so a part of the graph
that holds no augmenting path is searched only once.
"""

import numpy as np
from numpy.typing import NDArray

from matchstore.engines.buffers import filled, flat, view, zeros

UNSEEN = 0
EVEN = 1
ODD = 2


def maximum_matching(edges: NDArray[np.int32], mates: NDArray[np.int32]) -> NDArray[np.int32]:
    """Grow the matching `mates` (-1 for none) of the graph `edges` to a maximum one."""
    n = len(mates)
    matched = np.flatnonzero(mates >= 0)
    if (
        (len(edges) and not 0 <= edges.min() <= edges.max() < n)
        or (n and mates.max() >= n)
        or (mates[mates[matched]] != matched).any()
    ):
        raise ValueError("the mates are no matching of this graph")
    result = mates.astype(np.int32)
    forest = Forest(n, edges.size, view(result))
    forest.link(flat(edges, np.int32))
    forest.search()
    return result


class Forest:
    def __init__(self, n: int, slots: int, mate: memoryview) -> None:
        self.n = n
        self.mate = mate
        # The neighbours of v are neighbour[start[v]:start[v + 1]].
        self.start = zeros(n + 2, np.int32)
        self.neighbour = zeros(slots, np.int32)
        self.label = zeros(n, np.uint8)
        # The root of v's tree, and the next vertex in a list of that tree that starts at the root.
        self.root = zeros(n, np.int32)
        self.next_in_tree = zeros(n, np.int32)
        # The even vertex from which an odd one was reached.
        self.parent = zeros(n, np.int32)
        # For an odd vertex that a blossom made even, the edge that closed the blossom; else -1.
        self.bridge = zeros(2 * n, np.int32)
        # Union-find: following `base` from v leads to the base of its outermost blossom.
        self.base = zeros(n, np.int32)
        self.visited = filled(n, -1, np.int64)
        self.visit = 0
        # A ring of even vertices to scan, and of dissolved ones that another tree may take.
        self.queue = zeros(n + 1, np.int32)
        self.is_queued = zeros(n, np.uint8)
        self.head = 0
        self.tail = 0
        self.stack = zeros(2 * n + 4, np.int32)

    def link(self, ends: memoryview) -> None:
        for i in range(len(ends)):
            self.start[ends[i] + 2] += 1
        for v in range(self.n):
            self.start[v + 2] += self.start[v + 1]
        for i in range(len(ends)):
            self.neighbour[self.start[ends[i] + 1]] = ends[i ^ 1]
            self.start[ends[i] + 1] += 1

    def search(self) -> None:
        for v in range(self.n):
            if self.mate[v] < 0:
                self.join(v, v, EVEN)
                self.enqueue(v)
        while self.head != self.tail:
            u = self.queue[self.head]
            self.head = self.head + 1 if self.head < self.n else 0
            self.is_queued[u] = 0
            if self.label[u] == EVEN:
                self.scan(u)
            elif self.label[u] == UNSEEN:
                self.reattach(u)

    def scan(self, u: int) -> None:
        # Meeting another tree ends this one, so look for that before growing it.
        for slot in range(self.start[u], self.start[u + 1]):
            v = self.neighbour[slot]
            if self.label[v] == EVEN and self.root[v] != self.root[u]:
                self.rematch(u, v)
                self.rematch(v, u)
                self.dissolve(self.root[u])
                self.dissolve(self.root[v])
                return
        for slot in range(self.start[u], self.start[u + 1]):
            v = self.neighbour[slot]
            if self.label[v] == UNSEEN:
                self.grow(u, v)
            elif self.label[v] == EVEN and self.find(u) != self.find(v):
                base = self.common_base(u, v)
                self.shrink(u, v, base)
                self.shrink(v, u, base)

    def reattach(self, v: int) -> None:
        for slot in range(self.start[v], self.start[v + 1]):
            if self.label[self.neighbour[slot]] == EVEN:
                self.grow(self.neighbour[slot], v)
                return

    def grow(self, u: int, v: int) -> None:
        self.parent[v] = u
        self.join(v, self.root[u], ODD)
        self.join(self.mate[v], self.root[u], EVEN)
        self.enqueue(self.mate[v])

    def join(self, v: int, root: int, label: int) -> None:
        self.label[v] = label
        self.root[v] = root
        self.base[v] = v
        self.bridge[2 * v] = -1
        self.next_in_tree[v] = self.next_in_tree[root]
        self.next_in_tree[root] = -1 if v == root else v

    def dissolve(self, v: int) -> None:
        while v >= 0:
            self.label[v] = UNSEEN
            self.enqueue(v)
            v = self.next_in_tree[v]

    def find(self, v: int) -> int:
        while self.base[v] != v:
            self.base[v] = self.base[self.base[v]]
            v = self.base[v]
        return v

    def common_base(self, u: int, v: int) -> int:
        """Climb from u and v in turn to the first blossom that both pass."""
        self.visit += 1
        while True:
            if u >= 0:
                u = self.find(u)
                if self.visited[u] == self.visit:
                    return u
                self.visited[u] = self.visit
                u = self.parent[self.mate[u]] if self.mate[u] >= 0 else -1
            u, v = v, u

    def shrink(self, u: int, v: int, base: int) -> None:
        """Take u's side of the cycle that the edge (u, v) closes into the blossom at `base`."""
        even = self.find(u)
        while even != base:
            odd = self.mate[even]
            self.base[even] = base
            self.base[odd] = base
            self.bridge[2 * odd] = u
            self.bridge[2 * odd + 1] = v
            self.label[odd] = EVEN
            self.enqueue(odd)
            even = self.find(self.parent[odd])

    def rematch(self, u: int, v: int) -> None:
        """Give u the mate v, and flip the path from u to its root (Gabow's procedure R)."""
        depth = 0
        while True:
            old = self.mate[u]
            self.mate[u] = v
            if old < 0 or self.mate[old] != u:
                if depth == 0:
                    return
                depth -= 2
                u, v = self.stack[depth], self.stack[depth + 1]
            elif self.bridge[2 * u] < 0:
                self.mate[old] = self.parent[old]
                u, v = self.parent[old], old
            else:
                u, v = self.bridge[2 * u], self.bridge[2 * u + 1]
                self.stack[depth] = v
                self.stack[depth + 1] = u
                depth += 2

    def enqueue(self, v: int) -> None:
        if not self.is_queued[v]:
            self.is_queued[v] = 1
            self.queue[self.tail] = v
            self.tail = self.tail + 1 if self.tail < self.n else 0
