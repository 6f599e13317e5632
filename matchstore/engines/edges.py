"""Numbers the edges, and finds an edge from its endpoints in O(1) expected time.

Edge e has two *halves*: 2e at its left endpoint and 2e + 1 at its right. The numbers are not part
of the logical state, so the choice of pairs must never depend on them.
"""

from collections.abc import Callable

import numpy as np

from matchstore.engines.buffers import filled, grown, zeros

MASK64 = 0xFFFFFFFFFFFFFFFF
MIX = 0x9E3779B97F4A7C15
MAX_EDGES = 2**30 - 1

# Compiled, this is the C macro that table.pxd declares.
prefetch: Callable[[int], None]
globals().update(prefetch=lambda item: None)


class EdgeTable:
    """A hash table with separate chaining, and one bucket for each edge that it can hold."""

    def __init__(self, allocated: int) -> None:
        self.count = 0
        self.allocated = allocated
        self.used = 0  # numbers from this one on have never been assigned
        self.free_list = -1  # the head of a chain of numbers that can be reused
        self.ends = zeros(2 * allocated, np.int32)  # the vertex of each half
        self.slots = zeros(2 * allocated, np.int32)  # the slot in which the graph stores each half
        self.tag = zeros(allocated, np.uint8)  # for the engine to use; 0 for a new edge
        self.chain = zeros(allocated, np.int32)  # the next edge of the same chain, or -1
        self.buckets = filled(allocated, -1, np.int32)

    def find(self, left: int, right: int) -> int:
        """Return the edge's number, or -1 if it does not exist. The ids must not be negative."""
        edge = self.buckets[self._bucket(left, right)]
        while edge >= 0 and (self.left(edge) != left or self.right(edge) != right):
            edge = self.chain[edge]
        return edge

    def prefetch_bucket(self, left: int, right: int) -> None:
        """Start to load what `find` reads first. In a large table each read misses the cache."""
        prefetch(self.buckets[self._bucket(left, right)])

    def prefetch_chain(self, left: int, right: int) -> None:
        """Start to load what `find` reads next, some time after `prefetch_bucket`."""
        edge = self.buckets[self._bucket(left, right)]
        if edge >= 0:
            prefetch(self.ends[2 * edge])
            prefetch(self.chain[edge])

    def add(self, left: int, right: int) -> int:
        """Add an edge that does not exist yet, and return its number."""
        if self.count == self.allocated:
            self._grow()
        edge = self.free_list
        if edge >= 0:
            self.free_list = self.chain[edge]
        else:
            edge = self.used
            self.used += 1
        self.ends[2 * edge] = left
        self.ends[2 * edge + 1] = right
        self._link(edge)
        self.count += 1
        return edge

    def remove(self, edge: int) -> None:
        bucket = self._bucket(self.left(edge), self.right(edge))
        before = self.buckets[bucket]
        if before == edge:
            self.buckets[bucket] = self.chain[edge]
        else:
            while self.chain[before] != edge:
                before = self.chain[before]
            self.chain[before] = self.chain[edge]
        self.chain[edge] = self.free_list
        self.free_list = edge
        self.count -= 1

    def left(self, edge: int) -> int:
        return self.ends[2 * edge]

    def right(self, edge: int) -> int:
        return self.ends[2 * edge + 1]

    def _bucket(self, left: int, right: int) -> int:
        mixed = (left << 32 | right) * MIX & MASK64
        mixed = (mixed ^ (mixed >> 32)) * MIX & MASK64
        return (mixed >> 32) * self.allocated >> 32

    def _link(self, edge: int) -> None:
        bucket = self._bucket(self.left(edge), self.right(edge))
        self.chain[edge] = self.buckets[bucket]
        self.buckets[bucket] = edge

    def _grow(self) -> int:
        """Enlarge and rehash the table. It is full, so every number below `count` is an edge."""
        allocated = min(
            self.allocated + max(self.allocated // 2, min(2 * self.allocated, 16384)) + 256,
            MAX_EDGES,
        )
        if allocated == self.allocated:
            raise MemoryError("the graph has outgrown the engine's 2^30 edges")
        self.ends = grown(self.ends, 2 * allocated)
        self.slots = grown(self.slots, 2 * allocated)
        self.tag = grown(self.tag, allocated)
        self.chain = zeros(allocated, np.int32)
        self.buckets = filled(allocated, -1, np.int32)
        self.allocated = allocated
        for edge in range(self.count):
            self._link(edge)
        return 0
