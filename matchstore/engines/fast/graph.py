"""The paper's data structures: neighbours N(v), owned edges O(v) and free neighbours F(v).

This module hides the memory layout from the algorithm. A vertex has a 32-byte record and a *block*
of contiguous *slots*, one for each neighbour. A *position* is an offset within a block. Each slot
stores its *twin*: the slot of the same edge at the other endpoint. O and F are bitmaps over the
slots. A *hub* is a vertex of high degree; edges between two hubs are also kept in a hash table.

The order within a block is logical state, because it decides which pairs the engine picks. The
location of a block, its unused slots and the hash table are not.
"""

from collections.abc import Callable

import numpy as np

from matchstore.engines.buffers import mapped, records, view, zeros
from matchstore.engines.table import IntTable

# A C intrinsic when compiled (see table.pxd). A plain assignment would clash with that name.
lowest_bit: Callable[[int], int]
globals().update(lowest_bit=lambda w: (w & -w).bit_length() - 1)

ONE = 1  # 64 bits wide when compiled
FREE = -1
HUB_DEGREE = 256  # a vertex is a hub from this degree on, until it falls below half of it
MAX_SLOTS = 2**31 - 128


class Graph:
    def __init__(self) -> None:
        self.n = 0
        self.m = 0
        self.work = 0  # adjacency entries touched so far
        self.hub_edges = IntTable()  # edge key -> position at the lower endpoint
        self.records = records(0, 32)
        self.reserve_vertices(16)
        self._allocate_slots(0)

    def add_vertex(self) -> None:
        if self.n == len(self.mate):
            self.reserve_vertices(self.n + self.n // 4 + 16)
        self.mate[self.n] = FREE
        self.n += 1

    def reserve_vertices(self, count: int) -> None:
        """Reallocate the vertex records to hold `count` vertices. This takes O(count) time."""
        table = records(count, 32)
        table[: self.n] = self.records[: self.n]
        self.records = table
        words = table.view(np.int32)
        self.start = view(words[:, 0])  # the first slot of the block
        self.degree = view(words[:, 1])
        self.block_size = view(words[:, 2])  # slots in the block, used or not
        self.owned = view(words[:, 3])  # |O(v)|
        self.free_count = view(words[:, 4])  # |F(v)|
        self.mate = view(words[:, 5])  # negative if there is none
        self.level = view(table[:, 28])
        self.is_hub = view(table[:, 29])
        # The algorithm's scratch fields for one update, stored here to share the cache line.
        self.former_mate = view(words[:, 6])
        self.is_touched = view(table[:, 30])
        self.is_queued = view(table[:, 31])

    # N(v)

    def find(self, u: int, v: int) -> int:
        """Return the slot of v in u's block, or -1 if there is no such edge.

        This scans the shorter block, or does one hash lookup if both vertices are hubs. Either way
        the time is bounded by a constant, about HUB_DEGREE.
        """
        if self.is_hub[u] and self.is_hub[v]:
            self.work += 1
            position = self.hub_edges.value_of(edge_key(u, v))
            if position < 0:
                return -1
            return self.start[u] + position if u < v else self.twin[self.start[v] + position]
        if self.degree[u] <= self.degree[v]:
            return self._scan(u, v)
        slot = self._scan(v, u)
        return -1 if slot < 0 else self.twin[slot]

    def neighbour_at(self, v: int, position: int) -> int:
        self.work += 1
        return self.neighbour[self.start[v] + position]

    def add_edge(self, owner: int, other: int) -> None:
        """Add an edge that does not exist yet to N, to O(owner), and to F where it applies."""
        if (
            self.degree[owner] == self.block_size[owner]
            or self.degree[other] == self.block_size[other]
        ):
            self._grow_blocks(owner, other)
        owner_slot = self.start[owner] + self.degree[owner]
        other_slot = self.start[other] + self.degree[other]
        self.degree[owner] += 1
        self.degree[other] += 1
        self.connect(owner, owner_slot, other, other_slot)
        if self.mate[other] == FREE:
            self.set_free(owner, owner_slot)
        if self.mate[owner] == FREE:
            self.set_free(other, other_slot)
        self.work += 2
        self._index_edge(owner, owner_slot)
        self.update_hub_status(owner)
        self.update_hub_status(other)

    def connect(self, owner: int, owner_slot: int, other: int, other_slot: int) -> None:
        """Store an edge in two unused slots. The caller updates the degrees and F."""
        self.neighbour[owner_slot] = other
        self.neighbour[other_slot] = owner
        self.twin[owner_slot] = other_slot
        self.twin[other_slot] = owner_slot
        self.owns[owner_slot >> 6] |= ONE << (owner_slot & 63)
        self.owned[owner] += 1
        self.m += 1

    def remove_edge(self, u: int, slot: int) -> None:
        """Remove the edge at `slot` of u's block from N, O and F."""
        v = self.neighbour[slot]
        twin = self.twin[slot]
        if self.is_hub[u] and self.is_hub[v]:
            self.hub_edges.remove(edge_key(u, v))
        self._drop_slot(u, slot)
        self._drop_slot(v, twin)
        self.m -= 1
        self.work += 2
        self.update_hub_status(u)
        self.update_hub_status(v)

    # O(v). Each of the three procedures takes O(deg(u)) time.

    def owns_at(self, v: int, position: int) -> int:
        return self.owns_slot(self.start[v] + position)

    def owns_slot(self, slot: int) -> int:
        return (self.owns[slot >> 6] >> (slot & 63)) & 1

    def take_ownership(self, u: int) -> None:
        """Take-Ownership: make u the owner of all its edges."""
        for slot in range(self.start[u], self._begin_scan(u)):
            if not self.owns_slot(slot):
                self._transfer_edge(slot, self.neighbour[slot], u)

    def transfer_ownership_to(self, u: int) -> None:
        """Transfer-Ownership-To: give u each of its edges that a neighbour at level 0 owns."""
        for slot in range(self.start[u], self._begin_scan(u)):
            if not self.owns_slot(slot) and self.level[self.neighbour[slot]] == 0:
                self._transfer_edge(slot, self.neighbour[slot], u)

    def transfer_ownership_from(self, u: int) -> None:
        """Transfer-Ownership-From: u gives the edges it owns to its neighbours at level 1."""
        for slot in range(self.start[u], self._begin_scan(u)):
            if self.owns_slot(slot) and self.level[self.neighbour[slot]] == 1:
                self._transfer_edge(slot, u, self.neighbour[slot])

    # F(v)

    def insert_to_f_list(self, u: int) -> None:
        """Insert-To-F-List: add u to F(w) for each neighbour w, in O(deg(u)) time."""
        for slot in range(self.start[u], self._begin_scan(u)):
            self.set_free(self.neighbour[slot], self.twin[slot])

    def delete_from_f_list(self, u: int) -> None:
        """Delete-From-F-List: remove u from F(w) for each neighbour w, in O(deg(u)) time."""
        for slot in range(self.start[u], self._begin_scan(u)):
            self._clear_free(self.neighbour[slot], self.twin[slot])

    def get_free(self, v: int, other_than: int) -> int:
        """get-free: return v's first free neighbour that is not `other_than`, or -1.

        This costs at most two calls of `_next_free`.
        """
        if self.free_count[v] == 0:
            return -1
        slot = self._next_free(self.start[v])
        if self.neighbour[slot] == other_than:
            if self.free_count[v] == 1:
                return -1
            slot = self._next_free(slot + 1)
        return self.neighbour[slot]

    def neighbour_on_3_aug_path(self, u: int) -> int:
        """Run Check-3-Aug-Path from u through each neighbour, in at most deg(u) calls of get-free.

        Return the first neighbour whose mate has a free neighbour other than u, or -1.
        """
        for slot in range(self.start[u], self.start[u] + self.degree[u]):
            self.work += 1
            mate = self.mate[self.neighbour[slot]]
            if mate >= 0 and self.get_free(mate, u) >= 0:
                return self.neighbour[slot]
        return -1

    def is_free_slot(self, slot: int) -> int:
        return (self.free[slot >> 6] >> (slot & 63)) & 1

    def set_free(self, v: int, slot: int) -> None:
        """Add the neighbour at `slot` of v's block to F(v). It must not be there yet."""
        self._set_free_bits(slot, 1)
        self.free_count[v] += 1

    def _set_free_bits(self, slot: int, bits: int) -> None:
        self.free[slot >> 6] |= bits << (slot & 63)
        self.free_words[slot >> 12] |= ONE * (bits != 0) << ((slot >> 6) & 63)

    def _clear_free(self, v: int, slot: int) -> None:
        self.free[slot >> 6] &= ~(ONE << (slot & 63))
        self.free_words[slot >> 12] &= ~(ONE * (self.free[slot >> 6] == 0) << ((slot >> 6) & 63))
        self.free_count[v] -= 1

    def _next_free(self, slot: int) -> int:
        """Return the first slot at or after `slot` whose bit in F is set. One must exist.

        The summary bitmap `free_words` lets the search skip 4096 slots in one step.
        """
        self.work += 1
        bits = self.free[slot >> 6] >> (slot & 63)
        if bits:
            return slot + lowest_bit(bits)
        word = (slot >> 6) + 1
        bits = self.free_words[word >> 6] >> (word & 63)
        while bits == 0:
            word = (word | 63) + 1
            bits = self.free_words[word >> 6]
        word += lowest_bit(bits)
        return (word << 6) + lowest_bit(self.free[word])

    # Slots

    def _begin_scan(self, v: int) -> int:
        """Count a scan of v's block as work, and return the slot at which the scan stops."""
        self.work += self.degree[v]
        return self.start[v] + self.degree[v]

    def _scan(self, u: int, v: int) -> int:
        for slot in range(self.start[u], self._begin_scan(u)):
            if self.neighbour[slot] == v:
                return slot
        return -1

    def _transfer_edge(self, slot: int, old_owner: int, new_owner: int) -> None:
        twin = self.twin[slot]
        self.owns[slot >> 6] ^= ONE << (slot & 63)
        self.owns[twin >> 6] ^= ONE << (twin & 63)
        self.owned[old_owner] -= 1
        self.owned[new_owner] += 1

    def _drop_slot(self, v: int, slot: int) -> None:
        """Remove a slot from v's block, and move the block's last slot into the gap."""
        bit = self.owns_slot(slot)
        self.owned[v] -= bit
        self.owns[slot >> 6] ^= bit << (slot & 63)
        if self.is_free_slot(slot):
            self._clear_free(v, slot)
        self.degree[v] -= 1
        last = self.start[v] + self.degree[v]
        if slot != last:
            self._move_slot(v, last, slot)
            self._index_edge(v, slot)

    def _move_slot(self, v: int, source: int, target: int) -> None:
        self.neighbour[target] = self.neighbour[source]
        self.twin[target] = self.twin[source]
        self.twin[self.twin[source]] = target
        bit = self.owns_slot(source)
        self.owns[source >> 6] ^= bit << (source & 63)
        self.owns[target >> 6] |= bit << (target & 63)
        if self.is_free_slot(source):
            self._clear_free(v, source)
            self.set_free(v, target)

    def _grow_blocks(self, u: int, v: int) -> None:
        """Move each block of u and v that is full to the end of the slots, at twice the size."""
        if self.used + self._grown_size(u) + self._grown_size(v) >= len(self.twin):
            self.repack()  # leaves an unused slot in every block that is not empty
        self._relocate(u)
        self._relocate(v)

    def _grown_size(self, v: int) -> int:
        """Return the size of the block that v needs for one more edge, or 0 if its own will do."""
        return max(4, 2 * self.block_size[v]) if self.degree[v] == self.block_size[v] else 0

    def _relocate(self, v: int) -> None:
        size = self._grown_size(v)
        if size:
            for position in range(self.degree[v]):
                self._move_slot(v, self.start[v] + position, self.used + position)
            self.start[v] = self.used
            self.block_size[v] = size
            self.used += size

    def trim(self) -> None:
        """Release memory if most edges have been removed."""
        if len(self.twin) > 8 * (self.m + self.n) + 4096:
            self.repack()

    def repack(self) -> None:
        """Copy the blocks to new memory without gaps between them, in O(n + m) time."""
        neighbour = self.neighbour
        twin = self.twin
        owns = self.owns
        free = self.free
        shift = self.allocate_blocks()
        for v in range(self.n):
            first, moved = self.start[v], shift[v]
            for slot in range(first, first + self.degree[v]):
                self.neighbour[slot] = neighbour[slot - moved]
                self.twin[slot] = twin[slot - moved] + shift[neighbour[slot - moved]]
            slot, end = first, first + self.degree[v]
            while slot < end:  # copy as many bits at once as lie in one word of both bitmaps
                old = slot - moved
                count = min(end - slot, 63, 64 - (slot & 63), 64 - (old & 63))
                mask = (ONE << count) - 1
                self.owns[slot >> 6] |= ((owns[old >> 6] >> (old & 63)) & mask) << (slot & 63)
                self._set_free_bits(slot, (free[old >> 6] >> (old & 63)) & mask)
                slot += count

    def allocate_blocks(self) -> memoryview:
        """Allocate new slot arrays, and give each vertex an empty block that fits its degree.

        Return, for each vertex, the offset of its new block from its old one.
        """
        shift = zeros(self.n, np.int32)
        total = 0
        for v in range(self.n):
            total += block_size_for(self.degree[v])
        self._allocate_slots(total)
        for v in range(self.n):
            shift[v] = self.used - self.start[v]
            self.start[v] = self.used
            self.block_size[v] = block_size_for(self.degree[v])
            self.used += self.block_size[v]
        return shift

    def _allocate_slots(self, needed: int) -> None:
        # The extra slots amortise the next repack, which costs O(n + m).
        size = needed + needed // 3 + self.n // 2 + 64
        if size > MAX_SLOTS:
            raise MemoryError("the graph has outgrown the engine's 2^31 adjacency slots")
        self.neighbour = mapped(size, np.int32)
        self.twin = mapped(size, np.int32)
        self.owns = zeros(size // 64 + 1, np.uint64)  # no bit is set on an unused slot
        self.free = zeros(size // 64 + 1, np.uint64)
        # A bit for each nonzero word of `free`.
        self.free_words = zeros(size // 4096 + 2, np.uint64)
        self.used = 0

    # The hash table of edges between hubs, for which a scan of either block would be slow

    def update_hub_status(self, v: int) -> None:
        """Promote or demote v after its degree has changed.

        Either takes O(HUB_DEGREE) time, which the gap between the two thresholds amortises.
        """
        if self.degree[v] >= HUB_DEGREE:
            if not self.is_hub[v]:
                self._promote(v)
        elif self.is_hub[v] and 2 * self.degree[v] < HUB_DEGREE:
            self._demote(v)

    def _promote(self, v: int) -> None:
        self.is_hub[v] = 1
        for slot in range(self.start[v], self._begin_scan(v)):
            self._index_edge(v, slot)

    def _demote(self, v: int) -> None:
        self.is_hub[v] = 0
        for slot in range(self.start[v], self._begin_scan(v)):
            self.hub_edges.remove(edge_key(v, self.neighbour[slot]))

    def _index_edge(self, v: int, slot: int) -> None:
        """Record the current position of the edge at `slot` of v, if it joins two hubs."""
        w = self.neighbour[slot]
        if self.is_hub[v] and self.is_hub[w]:
            position = slot - self.start[v] if v < w else self.twin[slot] - self.start[w]
            self.hub_edges.set(edge_key(v, w), position)

    # For Python callers

    def neighbours(self, v: int) -> list[int]:
        return [self.neighbour[self.start[v] + i] for i in range(self.degree[v])]

    def find_all(self, ends: memoryview, found: memoryview) -> None:
        """Set found[i] to whether (ends[2i], ends[2i + 1]) is an edge."""
        for i in range(len(found)):
            u = ends[2 * i]
            v = ends[2 * i + 1]
            found[i] = 0 <= u < self.n and 0 <= v < self.n and self.find(u, v) >= 0


def edge_key(u: int, v: int) -> int:
    return min(u, v) << 32 | max(u, v)


def block_size_for(degree: int) -> int:
    """Return a block size that leaves a vertex of this degree some room to grow."""
    return degree + degree // 4 + 2 if degree else 0
