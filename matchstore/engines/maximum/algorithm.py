"""A maximum matching under updates, by mending Edmonds' forest (see docs/maximum-engine.md).

After every update:

1. Each free vertex is the root of a tree. Held vertices are in no tree.
2. At most one even vertex, the sleeper, is unscanned.
3. Each neighbour of any other even vertex is odd, held, or in the same blossom.

So the odd vertices are a Tutte-Berge witness: no matching around the holds has more pairs.
Any change to which pairs are picked is a new REVISION.
"""

from matchstore.engines.maximum.forest import Forest
from matchstore.engines.maximum.graph import Graph
from matchstore.engines.maximum.labels import (
    EVEN,
    FROM_ANY_TREE,
    FROM_NOWHERE,
    HELD,
    NONE,
    ODD,
    UNLABELLED,
)

REVISION = 1
SCAN_BUDGET = 32


class Algorithm:
    def __init__(self, n: int = 0) -> None:
        """Start with n free vertices."""
        self.graph = Graph(n + 64)
        self.forest = Forest(self.graph, n + 64, True)
        self.size = 0  # pairs, with the held ones
        self.scan_budget = (
            SCAN_BUDGET  # edges that a search follows before it first thinks of sleep
        )
        while self.graph.n < n:
            self.add_vertex()

    def add_vertex(self) -> int:
        v = self.graph.n
        if v == len(self.forest.label):
            self._grow_arrays()
        self.graph.n += 1
        self.forest.node[v].mate = NONE
        self.forest.make_root(v)
        return v

    def _grow_arrays(self) -> int:
        count = 2 * self.graph.n + 1024
        self.graph.reserve(count)
        self.forest.reserve(count)
        return 0

    # Updates. Each returns whether it was an event, and leaves the search to `settle`.

    def insert(self, u: int, v: int) -> int:
        if self.graph.find(u, v) >= 0:
            return False
        self.forest.work += self.graph.lookup_cost(u, v)
        self.graph.add_edge(u, v)
        if self.forest.label[u] == EVEN and u != self.forest.deferred:
            self.size += self.forest.examine_edge(u, v)
        elif self.forest.label[v] == EVEN and v != self.forest.deferred:
            self.size += self.forest.examine_edge(v, u)
        return True

    def delete(self, u: int, v: int) -> int:
        position = self.graph.find(u, v)
        if position < 0:
            return False
        self.forest.work += self.graph.lookup_cost(u, v)
        self.graph.remove_edge(u, position)
        if self.forest.node[u].mate == v:
            self.release(u, v)
            self.break_pair(v if self.forest.label[v] == ODD else u)
        else:
            self.detach_edge(u, v)
        return True

    def hold(self, u: int, v: int) -> int:
        if self.is_held(u, v):
            return False
        if self.graph.find(u, v) < 0:
            raise ValueError("only an edge can be held")
        if self.forest.label[u] == HELD or self.forest.label[v] == HELD:
            raise ValueError("another hold is in the way")
        self.forest.work += self.graph.lookup_cost(u, v)
        self.detach(u)
        self.detach(v)
        self.unpair(u)
        self.unpair(v)
        self.forest.set_mate(u, v)
        self.forest.set_mate(v, u)
        self.size += 1
        self.forest.label[u] = self.forest.label[v] = HELD
        self.forest.reachable[u] = self.forest.reachable[v] = FROM_NOWHERE
        return True

    def release(self, u: int, v: int) -> bool:
        if not self.is_held(u, v):
            return False
        self.forest.label[u] = self.forest.label[v] = UNLABELLED
        self.queue_for_reattach(u)
        self.queue_for_reattach(v)
        return True

    def is_held(self, u: int, v: int) -> bool:
        return (
            0 <= u < self.graph.n and self.forest.label[u] == HELD and self.forest.node[u].mate == v
        )

    # Mending

    def break_pair(self, v: int) -> None:
        """Free v and its mate. If v is odd, its parent can take it, and v needs no scan."""
        if self.forest.label[v] == ODD:
            parent = self.forest.node[v].parent
            self.forest.cut(v)
            self.unpair(v)
            self.size += self.forest.examine_edge(parent, v)
        else:
            self.detach(v)
            self.unpair(v)

    def detach_edge(self, u: int, v: int) -> None:
        """Take apart what the forest built on an edge that was no pair."""
        if self.forest.label[u] == ODD:
            u, v = v, u
        if self.forest.label[u] != EVEN:
            return
        if self.forest.label[v] == ODD:
            if self.forest.node[v].parent == u:
                self.forest.cut(v)
        elif self.forest.label[v] == EVEN and (
            self.forest.node[v].parent == u
            or self.forest.node[u].parent == v
            or (self.forest.is_bridge_end[u] and self.forest.is_bridge_end[v])
        ):
            self.expand_blossom(u)

    def detach(self, v: int) -> None:
        """Take v and its mate out of their tree, with all that hangs on them."""
        if self.forest.label[v] == EVEN:
            if self.forest.find(v) != v:
                self.expand_blossom(v)
            elif self.forest.node[v].mate == NONE:
                self.forest.dissolve(v)
            else:
                v = self.forest.node[v].mate
        if self.forest.label[v] == ODD:
            self.forest.cut(v)
            self.queue_for_reattach(v)  # to its parent, at least

    def expand_blossom(self, v: int) -> None:
        """Keep only the base of v's outermost blossom, and let it grow again."""
        base = self.forest.find(v)
        self.forest.prune(base)
        if base != self.forest.deferred:
            self.forest.enqueue(base)

    def unpair(self, u: int) -> None:
        mate = self.forest.node[u].mate
        if mate != NONE:
            self.set_free(u)
            self.set_free(mate)
            self.size -= 1

    def set_free(self, v: int) -> None:
        self.forest.set_mate(v, NONE)
        self.forest.make_root(v)
        self.forest.enqueue(v)

    def queue_for_reattach(self, v: int) -> None:
        self.forest.reachable[v] = FROM_ANY_TREE
        self.forest.enqueue(v)

    # The search

    def run_search(self) -> None:
        """Empty the queue, with a pause whenever a growing allowance of edges is spent."""
        budget = remaining = self.scan_budget
        while self.forest.head != self.forest.tail:
            u = self.forest.dequeue()
            if self.forest.label[u] == UNLABELLED and self.forest.reachable[u]:
                self.forest.reattach(u)
            elif self.forest.label[u] == EVEN and u != self.forest.deferred:
                remaining -= self.graph.degree(u)
                if remaining < 0 and not self.forest.reachable[u]:
                    self.forest.enqueue(u)  # last, so that a hub may never need its scan
                    self.resume_or_defer()
                    budget = remaining = 4 * budget + 1
                elif self.forest.scan(u):
                    self.size += 1
                    budget = remaining = self.scan_budget

    def resume_or_defer(self) -> None:
        """A long search should run from both ends of a path, and is in vain with only one."""
        if self.forest.deferred != NONE:
            self.forest.enqueue(self.forest.deferred)
            self.forest.deferred = NONE
        elif self.one_tree_is_growing():
            top = self.base_above_queue()
            self.forest.prune(top)
            if not self.forest.reachable[top]:  # else it is queued, and may have an even neighbour
                self.forest.deferred = top

    def one_tree_is_growing(self) -> bool:
        root, position = NONE, self.forest.head
        while position != self.forest.tail:
            v = self.forest.queue[position]
            self.forest.work += 1
            if self.forest.label[v] == EVEN:
                if root != NONE and root != self.forest.node[v].root:
                    return False
                root = self.forest.node[v].root
            position = self.forest.next_position(position)
        return True

    def base_above_queue(self) -> int:
        """Return the lowest base above all queued even vertices. What is below must be pruned:
        it is shrunk as if edges joined them, so that no path is climbed twice."""
        top, position, tail = NONE, self.forest.head, self.forest.tail
        while position != tail:
            v = self.forest.queue[position]
            if self.forest.label[v] == EVEN:
                top = self.forest.find(v) if top == NONE else self.forest.shrink(top, v)
            position = self.forest.next_position(position)
        return top
