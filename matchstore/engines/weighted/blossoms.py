"""The solution that is kept between events: a matching, nested blossoms and their dual variables.

Each vertex has a *price* y, and each blossom a *dual* z. Between events, for all vertices that are
not excluded:

1. y >= 0, and z >= 0 is even.
2. The *slack* of an edge (u, v) is y(u) + y(v), plus the z of each blossom that contains both
   endpoints, minus the edge's gain. No slack is negative. Matched edges and cycle edges have none.
3. A blossom is an odd cycle of *nodes*, which are vertices or smaller blossoms. Every second edge
   of the cycle is matched, so that only one of its vertices, the *base*, has no mate inside it.
4. A free vertex has y = 0.

These are Edmonds' conditions of optimality. During an event, only the fourth may fail: a vertex
that breaks it is a *root*. Gains are doubled, so that all values stay integers.

Blossoms nest thousands deep, so nothing here recurses, and no step visits a whole blossom. Each
node has a *leader*: the leader of its first largest child, or the vertex itself. The vertices of an
outermost node form a *group*, which is named by its leader and stores its prices relative to the
leader's. Shrinking and expanding thus visit only the smaller children.

Vertex v is node v. A blossom is node `room` + the leader of its first child other than the largest,
which no other blossom shares. So no number depends on the history, only on the blossoms themselves.
"""

import numpy as np

from matchstore.engines import wide
from matchstore.engines.buffers import filled, grown, view, zeros
from matchstore.engines.weighted.constants import NONE
from matchstore.engines.weighted.graph import Graph


class Blossoms:
    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.room = 0  # the vertices that the arrays can hold; any node from here on is a blossom
        # By vertex
        self.mate = zeros(0, np.int32)  # the arc to the mate, or NONE
        self.group = zeros(0, np.int32)
        self.relative_price = wide.zeros(0)  # the price minus that of the group's leader
        # By leader
        self.top = zeros(0, np.int32)  # the largest node that has this leader
        self.group_price = wide.zeros(0)
        self.label = zeros(0, np.int8)
        # By node
        self.parent = zeros(0, np.int32)  # the blossom that has this node as a child, or NONE
        self.next = zeros(0, np.int32)  # the next child in the parent's cycle
        self.cycle_arc = zeros(0, np.int32)  # the arc that leads to the next child
        self.index = zeros(0, np.int32)  # the position in the parent's cycle
        self.base = zeros(0, np.int32)
        self.base_child = zeros(0, np.int32)  # the child that contains the base
        self.size = zeros(0, np.int32)  # the number of vertices
        self.leader = zeros(0, np.int32)
        self.duals = wide.zeros(0)  # by blossom, counting from `room`
        # The vertices whose mate has been set, until the reported matching has followed.
        self.touched = zeros(0, np.int32)
        self.is_touched = zeros(0, np.uint8)
        self.touched_count = 0
        self.leaves_count = 0

    def reserve(self, count: int) -> None:
        """Reallocate the arrays to hold `count` vertices. Call this only between events."""
        self.mate = grown(self.mate, count)
        self.group = grown(self.group, count)
        self.relative_price = wide.grown(self.relative_price, count)
        self.top = self._renumbered(grown(self.top, count), count)
        self.group_price = wide.grown(self.group_price, count)
        self.label = grown(self.label, count)
        self.parent = self._renumbered(self._grown_nodes(self.parent, count), count)
        self.next = self._renumbered(self._grown_nodes(self.next, count), count)
        self.cycle_arc = self._grown_nodes(self.cycle_arc, count)
        self.index = self._grown_nodes(self.index, count)
        self.base = self._grown_nodes(self.base, count)
        self.base_child = self._renumbered(self._grown_nodes(self.base_child, count), count)
        self.size = self._grown_nodes(self.size, count)
        self.leader = self._grown_nodes(self.leader, count)
        self.duals = wide.grown(self.duals, count)
        self.touched = grown(self.touched, count)
        self.is_touched = grown(self.is_touched, count)
        self.leaves = zeros(count, np.int32)  # the vertices that `expand` has moved to a new group
        self.stack = zeros(count + 2, np.int32)  # two entries for each blossom, at most
        self.room = count

    def _grown_nodes(self, array: memoryview, count: int) -> memoryview:
        """Return a copy of an array by node, in which the blossoms start at `count`."""
        new = np.asarray(filled(2 * count, NONE, np.int32)).reshape(2, count)
        new[:, : self.room] = np.asarray(array).reshape(2, self.room)
        return view(new.reshape(-1))

    def _renumbered(self, nodes: memoryview, count: int) -> memoryview:
        """Shift the blossoms in an array of nodes, so that their numbers start at `count`."""
        for i in range(len(nodes)):
            if nodes[i] >= self.room:
                nodes[i] += count - self.room
        return nodes

    def add_vertex(self, v: int) -> None:
        """Make the unused number v a free vertex with a price of 0."""
        self.mate[v] = self.parent[v] = NONE
        self.group[v] = self.top[v] = self.base[v] = self.leader[v] = v
        self.size[v] = 1

    # Queries

    def outermost(self, v: int) -> int:
        return self.top[self.group[v]]

    def price(self, v: int) -> int:
        """Return y(v). The vertex must not be labelled by a search."""
        return wide.plus(self.relative_price[v], self.group_price[self.group[v]])

    def dual(self, blossom: int) -> int:
        """Return z(blossom). The blossom must not be labelled by a search."""
        return self.duals[blossom - self.room]

    def is_cycle_edge(self, arc: int) -> bool:
        return self.graph.edges.tag[arc >> 1] != 0

    def first_child(self, blossom: int) -> int:
        """Return the child whose index is 0, in time linear in the length of the cycle."""
        child = self.base_child[blossom]
        while self.index[child]:
            child = self.next[child]
        return child

    def smallest_common(self, u: int, v: int) -> int:
        """Return the smallest blossom that contains two vertices of one group, in O(log n) time.

        The nodes that share a leader form a path, and each step leaves one for a node of at least
        twice the size.
        """
        while self.leader[u] != self.leader[v]:
            above_u = self.top[self.leader[u]]
            above_v = self.top[self.leader[v]]
            if self.size[above_u] < self.size[above_v]:
                u = self.parent[above_u]
            else:
                v = self.parent[above_v]
        return u if self.size[u] > self.size[v] else v

    # The matching

    def set_mate(self, v: int, arc: int) -> None:
        self.mate[v] = arc
        self.touch(v)

    def touch(self, v: int) -> None:
        if not self.is_touched[v]:
            self.is_touched[v] = True
            self.touched[self.touched_count] = v
            self.touched_count += 1

    def rebase(self, node: int, v: int) -> None:
        """Rematch the inside of a node so that v is its base. The caller then sets v's mate.

        The time is linear in the number of blossoms whose base changes, and of edges flipped.
        """
        depth = 0
        while True:
            if self.base[node] != v:
                child = v
                while child != node:
                    blossom = self.parent[child]
                    if self.base[blossom] != v:
                        depth = self._rotate(blossom, child, depth)
                        self.base[blossom] = v
                    child = blossom
                    self.graph.work += 1
            if depth == 0:
                return
            depth -= 2
            node = self.stack[depth]
            v = self.stack[depth + 1]

    def is_odd_distance(self, first: int, second: int) -> bool:
        """Return whether the way forward between two children of a cycle has an odd length."""
        steps = self.index[second] - self.index[first]
        return (steps & 1) != (steps < 0)  # a way that wraps around adds the cycle's odd length

    def _rotate(self, blossom: int, new_base_child: int, depth: int) -> int:
        """Flip the even path of a cycle between its base child and the new one.

        Push the children that need a new base on the stack, and return its new depth.
        """
        child = self.base_child[blossom]
        stop = new_base_child
        if self.is_odd_distance(child, new_base_child):
            stop = self.next[child]
            child = self.next[new_base_child]
        while child != stop:
            arc = self.cycle_arc[child]
            for _ in range(2):
                v = self.graph.edges.ends[arc]
                self.set_mate(v, arc)
                if child >= self.room:
                    self.stack[depth] = child
                    self.stack[depth + 1] = v
                    depth += 2
                child = self.next[child]
                arc ^= 1
            self.graph.work += 2
        self.base_child[blossom] = new_base_child
        return depth

    # Making and dissolving blossoms

    def shrink(self, first: int) -> int:
        """Make a blossom with z = 0 out of a cycle of unlabelled outermost nodes, and return it.

        The caller has set their `next` and `cycle_arc`. `first` gets the index 0, and contains the
        base. The time is linear in the size of all children but the largest.
        """
        largest = first
        child = self.next[first]
        while child != first:
            if self.size[child] > self.size[largest]:
                largest = child
            child = self.next[child]
        group = self.leader[largest]
        blossom = self.room + self.leader[self.next[first] if largest == first else first]
        self.parent[blossom] = NONE
        self.base[blossom] = self.base[first]
        self.base_child[blossom] = first
        self.size[blossom] = 0
        self.leader[blossom] = group
        self.duals[blossom - self.room] = wide.of(0)
        self.top[group] = blossom
        index = 0
        while index == 0 or child != first:
            if child != largest:
                shift = wide.minus(self.group_price[self.leader[child]], self.group_price[group])
                self.leaves_count = 0
                self._regroup(child, group, shift)
            self.parent[child] = blossom
            self.index[child] = index
            self.size[blossom] += self.size[child]
            self.graph.edges.tag[self.cycle_arc[child] >> 1] = True
            child = self.next[child]
            index += 1
        return blossom

    def expand(self, blossom: int) -> None:
        """Dissolve an unlabelled outermost blossom with z = 0 into its children.

        Their cycle stays readable until the next `shrink`. `leaves` lists the vertices that have
        moved to a new group: those of all children but the largest. The time is linear in them.
        """
        group = self.leader[blossom]
        self.leaves_count = 0
        child = self.base_child[blossom]
        while self.parent[child] != NONE:
            self.parent[child] = NONE
            self.graph.edges.tag[self.cycle_arc[child] >> 1] = False
            leader = self.leader[child]
            self.top[leader] = child
            if leader != group:
                self.group_price[leader] = self.price(leader)
                self._regroup(child, leader, wide.minus(wide.of(0), self.relative_price[leader]))
            child = self.next[child]

    def expand_while_zero(self, node: int) -> None:
        """Expand an unlabelled outermost node that is a blossom with z = 0, and so on inwards."""
        self.stack[0] = node
        depth = 1
        while depth:
            depth -= 1
            node = self.stack[depth]
            if node >= self.room and not wide.is_positive(self.dual(node)):
                self.expand(node)
                first = child = self.base_child[node]
                while True:
                    self.stack[depth] = child
                    depth += 1
                    child = self.next[child]
                    if child == first:
                        break

    def _regroup(self, root: int, group: int, shift: int) -> None:
        """Move the vertices of a node to a group, shift their relative prices, and list them."""
        node = root
        while True:
            while node >= self.room:
                node = self.base_child[node]
            self.group[node] = group
            self.relative_price[node] = wide.plus(self.relative_price[node], shift)
            self.leaves[self.leaves_count] = node
            self.leaves_count += 1
            while node != root and self.next[node] == self.base_child[self.parent[node]]:
                node = self.parent[node]
            if node == root:
                break
            node = self.next[node]
        self.graph.work += self.size[root]

    def renumber_arcs(self, renumbered: memoryview) -> None:
        """Follow `Graph.compact`."""
        for v in range(self.graph.n):
            if self.mate[v] != NONE:
                self.mate[v] = renumbered[self.mate[v]]
        for node in range(2 * self.room):
            if self.parent[node] != NONE:
                self.cycle_arc[node] = renumbered[self.cycle_arc[node]]
