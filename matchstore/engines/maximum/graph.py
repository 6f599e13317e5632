"""Adjacency lists with insertion and deletion of edges in constant amortised time.

A vertex has a *block* of contiguous *slots*, one for each neighbour. A *position* is an offset
within a block. Each slot stores its *twin*: the position of the same edge at the other endpoint. A
*hub* is a vertex of high degree; edges between two hubs are also kept in a hash table.

The order within a block is logical state, because it decides which pairs are picked. The location
of a block, its unused slots and the hash table are not.
"""

import numpy as np

from matchstore.engines.buffers import filled, records, view, zeros
from matchstore.engines.maximum.adjacency import Adjacency
from matchstore.engines.table import IntTable

HUB_DEGREE = 256  # a vertex is a hub from this degree on, until it falls below half of it
MAX_SLOTS = 2**31 - 1


class Graph(Adjacency):
    def __init__(self, count: int) -> None:
        self.n = 0
        self.m = 0
        self.hub_edges = IntTable()  # edge key -> position at the lower endpoint
        self.blocks = records(0, 16)
        self.reserve(count)
        self._allocate(0)

    def reserve(self, count: int) -> None:
        """Reallocate the vertex records to hold `count` vertices. This takes O(count) time."""
        blocks = records(count, 16)
        blocks[: len(self.blocks)] = self.blocks
        self.blocks = blocks
        words = blocks.view(np.int32)
        self.start = view(words[:, 0])
        self.stop = view(words[:, 1])
        self.limit = view(words[:, 2])  # the end of the block, including its unused slots
        self.is_hub = view(words[:, 3])

    def degree(self, v: int) -> int:
        return self.stop[v] - self.start[v]

    def find(self, u: int, v: int) -> int:
        """Return the position of v among u's neighbours, or -1. The ids may be out of range.

        This scans fewer than HUB_DEGREE slots, or does one hash lookup.
        """
        if not (0 <= u < self.n and 0 <= v < self.n):
            return -1
        if self.degree(v) < self.degree(u) and self.degree(v) < HUB_DEGREE:
            position = self._scan(v, u)
            return -1 if position < 0 else self.twin[self.start[v] + position]
        return self._scan(u, v) if self.degree(u) < HUB_DEGREE else self._look_up(u, v)

    def lookup_cost(self, u: int, v: int) -> int:
        """Return the work that `find` is charged. It depends on the degrees alone."""
        shorter = min(self.degree(u), self.degree(v))
        return shorter if shorter < HUB_DEGREE else 1

    def _scan(self, u: int, v: int) -> int:
        for slot in range(self.start[u], self.stop[u]):
            if self.neighbour[slot] == v:
                return slot - self.start[u]
        return -1

    def add_edge(self, u: int, v: int) -> int:
        """Append an edge that does not exist yet to the blocks of both endpoints."""
        if self.stop[u] == self.limit[u] or self.stop[v] == self.limit[v]:
            if self.used + self._grown_size(u) + self._grown_size(v) > len(self.twin):
                self._repack()  # leaves an unused slot in every block that is not empty
            self._relocate(u)
            self._relocate(v)
        u_position = self.degree(u)
        self._connect(u, u_position, v, self.degree(v))
        self.stop[u] += 1
        self.stop[v] += 1
        if self.is_hub[u] and self.is_hub[v]:
            self._index(u, u_position)
        self._update_hub_status(u)
        return self._update_hub_status(v)

    def _connect(self, u: int, u_position: int, v: int, v_position: int) -> None:
        self.neighbour[self.start[u] + u_position] = v
        self.twin[self.start[u] + u_position] = v_position
        self.neighbour[self.start[v] + v_position] = u
        self.twin[self.start[v] + v_position] = u_position
        self.m += 1

    def remove_edge(self, u: int, position: int) -> int:
        """Remove the edge at `position` in u's block."""
        v = self.neighbour[self.start[u] + position]
        v_position = self.twin[self.start[u] + position]
        if self.is_hub[u] and self.is_hub[v]:
            self._unindex(u, v)
        self._drop_slot(u, position)
        self._drop_slot(v, v_position)
        self.m -= 1
        self._update_hub_status(u)
        return self._update_hub_status(v)

    def _drop_slot(self, v: int, position: int) -> int:
        """Remove a slot from v's block, and move the block's last slot into the gap."""
        self.stop[v] -= 1
        slot, last = self.start[v] + position, self.stop[v]
        if slot != last:
            w = self.neighbour[last]
            self.neighbour[slot] = w
            self.twin[slot] = self.twin[last]
            self.twin[self.start[w] + self.twin[last]] = position
            if v < w and self.is_hub[v] and self.is_hub[w]:
                self._index(v, position)
        return 0

    # Memory

    def _grown_size(self, v: int) -> int:
        """Return the size of the block that v needs for one more edge, or 0 if its own will do."""
        return (
            block_size_for(self.degree(v)) + self.degree(v) + 4
            if self.stop[v] == self.limit[v]
            else 0
        )

    def _relocate(self, v: int) -> None:
        """If v's block is full, move it to the end of the slots, at more than twice the size."""
        block_size = self._grown_size(v)
        if block_size:
            for position in range(self.degree(v)):
                self.neighbour[self.used + position] = self.neighbour[self.start[v] + position]
                self.twin[self.used + position] = self.twin[self.start[v] + position]
            self._assign_block(v, self.degree(v), block_size)

    def trim(self) -> int:
        """Release memory if most edges have been removed."""
        return self._repack() if len(self.twin) > 16 * (self.m + self.n) + 8192 else 0

    def _repack(self) -> int:
        """Copy the blocks to new memory without gaps between them, in O(n + m) time."""
        neighbour = self.neighbour
        twin = self.twin
        total = 0
        for v in range(self.n):
            total += block_size_for(self.degree(v))
        self._allocate(total)
        for v in range(self.n):
            for position in range(self.degree(v)):
                self.neighbour[self.used + position] = neighbour[self.start[v] + position]
                self.twin[self.used + position] = twin[self.start[v] + position]
            self._assign_block(v, self.degree(v), block_size_for(self.degree(v)))
        return 0

    def _allocate(self, needed: int) -> None:
        # The extra slots amortise the next repack, and use no memory until they are written.
        size = min(2 * (needed + self.n) + min(4 * needed, 65536) + 4096, MAX_SLOTS)
        if size < needed + needed // 8:
            raise MemoryError("the graph has outgrown the engine's 2^31 adjacency slots")
        neighbour, twin = zeros(size, np.int32), zeros(size, np.int32)
        self.neighbour = neighbour
        self.twin = twin
        self.used = 0

    def _assign_block(self, v: int, degree: int, block_size: int) -> None:
        self.start[v] = self.used
        self.stop[v] = self.used + degree
        self.used += block_size
        self.limit[v] = self.used

    # The hash table of edges between hubs, for which a scan of either block would be slow

    def _update_hub_status(self, v: int) -> int:
        if 2 * self.degree(v) < HUB_DEGREE if self.is_hub[v] else self.degree(v) >= HUB_DEGREE:
            self._toggle_hub(v)
        return 0

    def _toggle_hub(self, v: int) -> int:
        """Promote or demote v, and add its edges to other hubs to the table or remove them."""
        self.is_hub[v] = not self.is_hub[v]
        for position in range(self.degree(v)):
            w = self.neighbour[self.start[v] + position]
            if self.is_hub[w] and self.is_hub[v]:
                self._index(v, position)
            elif self.is_hub[w]:
                self._unindex(v, w)
        return 0

    def _look_up(self, u: int, v: int) -> int:
        position = self.hub_edges.value_of(edge_key(u, v))
        return position if position < 0 or u < v else self.twin[self.start[v] + position]

    def _index(self, v: int, position: int) -> int:
        slot = self.start[v] + position
        w = self.neighbour[slot]
        self.hub_edges.set(edge_key(v, w), position if v < w else self.twin[slot])
        return 0

    def _unindex(self, u: int, v: int) -> int:
        self.hub_edges.remove(edge_key(u, v))
        return 0

    # Bulk access

    def neighbours(self, v: int) -> list[int]:
        return [self.neighbour[slot] for slot in range(self.start[v], self.stop[v])]

    def dump_edges(self, edges: memoryview, positions: memoryview) -> None:
        """Write each edge's endpoints to `edges`, and its position at each to `positions`.

        The edges are ordered by their lower endpoint. This takes O(n + m) time.
        """
        i = 0
        for u in range(self.n):
            for slot in range(self.start[u], self.stop[u]):
                if u < self.neighbour[slot]:
                    edges[i] = u
                    edges[i + 1] = self.neighbour[slot]
                    positions[i] = slot - self.start[u]
                    positions[i + 1] = self.twin[slot]
                    i += 2

    def load_edges(self, edges: memoryview, positions: memoryview) -> None:
        """Fill a graph that has no edges from the output of `dump_edges`, in O(n + m) time.

        The arrays are untrusted. Raise ValueError if they are malformed.
        """
        if len(edges) != len(positions):
            raise ValueError("its arrays differ in length")
        self._count_degrees(edges)
        total = 0
        for v in range(self.n):
            total += block_size_for(self.degree(v))
        self._allocate(total)
        np.asarray(self.neighbour)[:total] = -1
        for v in range(self.n):
            self._assign_block(v, self.degree(v), block_size_for(self.degree(v)))
        for i in range(len(edges) // 2):
            u, u_position = edges[2 * i], positions[2 * i]
            v, v_position = edges[2 * i + 1], positions[2 * i + 1]
            if not (0 <= u_position < self.degree(u) and 0 <= v_position < self.degree(v)):
                raise ValueError("a neighbour's position is out of range")
            self._connect(u, u_position, v, v_position)
        for v in range(self.n):
            # There are as many endpoints as slots, so a slot used twice leaves another empty.
            if self._scan(v, -1) >= 0:
                raise ValueError("two neighbours share a position")
            self._update_hub_status(v)

    def _count_degrees(self, edges: memoryview) -> None:
        """Set the degrees from `edges`. Raise ValueError for an invalid or repeated edge."""
        # The last lower endpoint seen with each vertex.
        last_neighbour = filled(self.n, -1, np.int32)
        previous = 0
        for i in range(len(edges) // 2):
            u, v = edges[2 * i], edges[2 * i + 1]
            if not previous <= u < v < self.n or last_neighbour[v] == u:
                raise ValueError("an edge is out of range, out of order or duplicated")
            previous = last_neighbour[v] = u
            self.stop[u] += 1
            self.stop[v] += 1


def edge_key(u: int, v: int) -> int:
    return min(u, v) << 32 | max(u, v)


def block_size_for(degree: int) -> int:
    """Return a block size that leaves a vertex of this degree some room to grow."""
    return degree + degree // 4 + 2 if degree else 0
