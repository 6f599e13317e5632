"""Maintains a maximum matching by repairing Edmonds' forest (see docs/maximum-engine.md).

These invariants hold after every update:

1. Each free vertex is the root of a tree. Held vertices are in no tree.
2. At most one even vertex, the *deferred* vertex, is unscanned.
3. Each neighbour of any other even vertex is odd, held, or in the same blossom.

The odd vertices are therefore a Tutte-Berge witness: no matching that contains the held edges has
more pairs. An update costs as much as the part of the forest that it removes and regrows, which may
be all of it.

Any change to which pairs are picked needs a new REVISION.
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
SCAN_BUDGET = 32  # edges that a search may scan before its first call of `resume_or_defer`


class Algorithm:
    def __init__(self, n: int = 0) -> None:
        """Start with n free vertices and no edges."""
        self.graph = Graph(n + 64)
        self.forest = Forest(self.graph, n + 64, True)
        self.size = 0  # pairs, including the held ones
        self.scan_budget = SCAN_BUDGET
        while self.graph.n < n:
            self.add_vertex()

    def add_vertex(self) -> int:
        """Add a free vertex, and return its id."""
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

    # Updates. Each returns False if it is skipped. Otherwise the caller must call `run_search`.

    def insert(self, u: int, v: int) -> int:
        """Add an edge. If an endpoint is a scanned even vertex, examine the edge from there."""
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
        """Remove an edge and any hold on it, with the part of the forest that depends on it."""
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
        """Pin an edge in the matching. The previous mates of its endpoints become free.

        Raise ValueError if the edge does not exist, or if an endpoint is in another held edge.
        """
        if self.is_held(u, v):
            return False
        if self.graph.find(u, v) < 0:
            raise ValueError("an edge that does not exist cannot be held")
        if self.forest.label[u] == HELD or self.forest.label[v] == HELD:
            raise ValueError("an endpoint is already in another held edge")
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
        """End a hold. The edge stays matched, and its endpoints rejoin the search."""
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

    # Repairing the forest

    def break_pair(self, v: int) -> None:
        """Make v and its mate free, after the edge between them has been removed."""
        if self.forest.label[v] == ODD:
            # v's parent is an even neighbour, so the matching can be augmented without a scan of v.
            parent = self.forest.node[v].parent
            self.forest.cut(v)
            self.unpair(v)
            self.size += self.forest.examine_edge(parent, v)
        else:
            self.detach(v)
            self.unpair(v)

    def detach_edge(self, u: int, v: int) -> None:
        """Remove the part of the forest that depends on the deleted, unmatched edge (u, v)."""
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
            # Both endpoints are in one blossom, and the edge is a tree edge or may be a bridge.
            self.expand_blossom(u)

    def detach(self, v: int) -> None:
        """Remove v, its mate and their descendants from their tree, if they are in one."""
        if self.forest.label[v] == EVEN:
            if self.forest.find(v) != v:
                self.expand_blossom(v)
            elif self.forest.node[v].mate == NONE:
                self.forest.dissolve(v)
            else:
                v = self.forest.node[v].mate
        if self.forest.label[v] == ODD:
            self.forest.cut(v)
            self.queue_for_reattach(v)  # its former parent, at least, can reach it

    def expand_blossom(self, v: int) -> None:
        """Remove all descendants of the base of v's outermost blossom, and rescan the base."""
        base = self.forest.find(v)
        self.forest.prune(base)
        if base != self.forest.deferred:
            self.forest.enqueue(base)

    def unpair(self, u: int) -> None:
        """Make u and its mate free, if u is matched. Neither may be in a tree."""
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
        """Process the queue until it is empty, which restores the invariants.

        Whenever the search has spent its budget of edges, it calls `resume_or_defer` and continues
        with a budget four times as large. An augmentation resets the budget.
        """
        budget = remaining = self.scan_budget
        while self.forest.head != self.forest.tail:
            u = self.forest.dequeue()
            if self.forest.label[u] == UNLABELLED and self.forest.reachable[u]:
                self.forest.reattach(u)
            elif self.forest.label[u] == EVEN and u != self.forest.deferred:
                remaining -= self.graph.degree(u)
                if remaining < 0 and not self.forest.reachable[u]:
                    self.forest.enqueue(u)  # moved to the back, so a hub may avoid its scan
                    self.resume_or_defer()
                    budget = remaining = 4 * budget + 1
                elif self.forest.scan(u):
                    self.size += 1
                    budget = remaining = self.scan_budget

    def resume_or_defer(self) -> None:
        """Shorten a long search, by resuming the deferred scan or by deferring a new one.

        An augmenting path is found sooner from both its ends, so a deferred vertex is queued again.
        If there is none and only one tree is still growing, that tree cannot meet another, so its
        growth is undone and deferred.
        """
        if self.forest.deferred != NONE:
            self.forest.enqueue(self.forest.deferred)
            self.forest.deferred = NONE
        elif self.one_tree_is_growing():
            top = self.base_above_queue()
            self.forest.prune(top)
            # Otherwise it is queued, and may have an even neighbour.
            if not self.forest.reachable[top]:
                self.forest.deferred = top

    def one_tree_is_growing(self) -> bool:
        """Return whether all queued even vertices are in one tree. This scans the queue."""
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
        """Return the lowest blossom base that is an ancestor of all queued even vertices.

        The vertices are shrunk into one blossom as if edges joined them, so that no path is climbed
        twice. That blossom is not real, so the caller must prune below the returned base.
        """
        top, position, tail = NONE, self.forest.head, self.forest.tail
        while position != tail:
            v = self.forest.queue[position]
            if self.forest.label[v] == EVEN:
                top = self.forest.find(v) if top == NONE else self.forest.shrink(top, v)
            position = self.forest.next_position(position)
        return top
