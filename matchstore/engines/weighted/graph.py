"""A weighted undirected graph, with insertion and deletion of edges in constant amortised time.

Edge e has two *arcs*: 2e leads from its lower endpoint to the higher, and 2e + 1 leads back. So
`arc ^ 1` is the reverse of an arc, and `arc >> 1` is its edge. A vertex has a *block* of contiguous
*slots*, one for each arc that leaves it. A *position* is an offset within a block.

The order within a block is logical state, because it breaks ties. The numbers of the edges, the
location of a block and its unused slots are not.
"""

import numpy as np

from matchstore.engines import wide
from matchstore.engines.buffers import filled, grown, slots_for, zeros
from matchstore.engines.edges import EdgeTable
from matchstore.engines.weighted.constants import NONE


class Graph:
    def __init__(self, bonus_high: int) -> None:
        """Create an empty graph. `bonus_high` is the high word of the bonus of every edge."""
        self.n = 0
        self.work = 0  # adjacency entries, heap steps and blossom nodes visited so far
        self.bonus = wide.join(bonus_high, 0)  # an edge's gain is its weight plus this
        self.edges = EdgeTable(16)
        self.start = zeros(0, np.int32)  # the first slot of each block
        self.degree = zeros(0, np.int32)
        self.block_size = zeros(0, np.int32)  # slots in the block, used or not
        self.allocate_blocks()

    def reserve(self, count: int) -> None:
        """Reallocate the arrays to hold `count` vertices."""
        self.start = grown(self.start, count)
        self.degree = grown(self.degree, count)
        self.block_size = grown(self.block_size, count)

    # Edges

    def find(self, u: int, v: int) -> int:
        """Return the arc from u to v, or NONE. The ids must not be negative."""
        edge = self.edges.find(min(u, v), max(u, v))
        return NONE if edge < 0 else 2 * edge + (u > v)

    def add_edge(self, u: int, v: int, weight: int) -> int:
        """Add an edge that does not exist yet, and return its arc from u to v."""
        if self.used + self._grown_size(u) + self._grown_size(v) >= len(self.arc):
            self._repack()  # leaves an unused slot in every block that is not empty
        self._relocate(u)
        self._relocate(v)
        self.degree[u] += 1
        self.degree[v] += 1
        return self.connect(u, self.degree[u] - 1, v, self.degree[v] - 1, weight)

    def connect(self, u: int, u_position: int, v: int, v_position: int, weight: int) -> int:
        """Store a new edge at the given positions of two blocks. Return its arc from u to v."""
        arc = 2 * self.edges.add(min(u, v), max(u, v)) + (u > v)
        self._put(self.start[u] + u_position, arc, v, weight)
        self._put(self.start[v] + v_position, arc ^ 1, u, weight)
        return arc

    def remove_edge(self, edge: int) -> None:
        """Remove an edge. The last slot of each block moves into the gap."""
        for arc in range(2 * edge, 2 * edge + 2):
            v = self.edges.ends[arc]
            self.degree[v] -= 1
            self._move(self.start[v] + self.degree[v], self.edges.slots[arc])
        self.edges.remove(edge)

    def position(self, arc: int) -> int:
        """Return the position of an arc in the block of its tail."""
        return self.edges.slots[arc] - self.start[self.edges.ends[arc]]

    def weight_of(self, arc: int) -> int:
        return self.weight[self.edges.slots[arc]]

    def gain(self, arc: int) -> int:
        """Return what the arc's edge adds to the objective, as a 128-bit integer."""
        return wide.plus(self.bonus, wide.of(self.weight_of(arc)))

    def set_weight(self, arc: int, weight: int) -> None:
        self.weight[self.edges.slots[arc]] = weight
        self.weight[self.edges.slots[arc ^ 1]] = weight

    # Slots

    def _put(self, slot: int, arc: int, neighbour: int, weight: int) -> None:
        self.arc[slot] = arc
        self.neighbour[slot] = neighbour
        self.weight[slot] = weight
        self.edges.slots[arc] = slot

    def _move(self, source: int, target: int) -> None:
        self._put(target, self.arc[source], self.neighbour[source], self.weight[source])

    def _grown_size(self, v: int) -> int:
        """Return the size of the block that v needs for one more edge, or 0 if its own will do."""
        return max(self.block_size[v], 2) * 2 if self.degree[v] == self.block_size[v] else 0

    def _relocate(self, v: int) -> None:
        """If v's block is full, move it to the end of the slots, at twice the size."""
        size = self._grown_size(v)
        if size:
            for position in range(self.degree[v]):
                self._move(self.start[v] + position, self.used + position)
            self.start[v] = self.used
            self.block_size[v] = size
            self.used += size

    def is_mostly_unused(self) -> bool:
        """Return whether so many edges have been removed that `compact` is worth its time."""
        return self.edges.allocated > 4 * self.edges.count + self.n + 1024

    def compact(self) -> memoryview:
        """Release unused memory, in O(n + m) time. Return the new number of each old arc."""
        old = self.edges
        renumbered = filled(2 * old.allocated, NONE, np.int32)
        self.edges = EdgeTable(old.count + 16)
        for v in range(self.n):
            for slot in range(self.start[v], self.start[v] + self.degree[v]):
                arc = self.arc[slot]
                if v < self.neighbour[slot]:
                    edge = self.edges.add(v, self.neighbour[slot])
                    self.edges.tag[edge] = old.tag[arc >> 1]
                    renumbered[arc] = 2 * edge
                    renumbered[arc ^ 1] = 2 * edge + 1
                self.arc[slot] = renumbered[arc]
        self._repack()
        return renumbered

    def _repack(self) -> int:
        """Copy the blocks to new memory without gaps between them, in O(n + m) time."""
        arc = self.arc
        neighbour = self.neighbour
        weight = self.weight
        starts = grown(self.start, len(self.start))
        self.allocate_blocks()
        for v in range(self.n):
            for position in range(self.degree[v]):
                old = starts[v] + position
                self._put(self.start[v] + position, arc[old], neighbour[old], weight[old])
        return 0

    def allocate_blocks(self) -> int:
        """Allocate new slot arrays, and give each vertex an empty block that fits its degree."""
        needed = 0
        for v in range(self.n):
            needed += _block_size_for(self.degree[v])
        size = slots_for(needed, self.n)
        self.arc = zeros(size, np.int32)
        self.neighbour = filled(size, NONE, np.int32)
        self.weight = zeros(size, np.int64)
        self.used = 0
        for v in range(self.n):
            self.start[v] = self.used
            self.block_size[v] = _block_size_for(self.degree[v])
            self.used += self.block_size[v]
        return 0


def _block_size_for(degree: int) -> int:
    """Return a block size that leaves a vertex of this degree some room to grow."""
    return degree + degree // 4 + 2 if degree else 0
