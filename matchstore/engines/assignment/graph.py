"""A weighted bipartite graph, with its matching, its holds and the bounds on each vertex's load.

A vertex has a record of one cache line, and a *block* of contiguous *slots*, one for each edge. A
*position* is an offset within a block. A block lists the held pairs first, then the other pairs,
then the unmatched edges. An edge's status therefore follows from its position, and a search reads
only the kind of edge that it needs. Edges and their *halves* are numbered as in ../edges.py.

The order within a block is logical state, because it breaks ties. The location of a block and its
unused slots are not.

Inertia is added to the gain of each edge that was a pair when the event began. A search should not
have to look that up, so it adds the inertia to the current pairs, and `flip` shifts an edge's
stored weight to make up for its change of status. The weight is restored when the event ends.
"""

from collections.abc import Callable

import numpy as np

from matchstore.engines import wide
from matchstore.engines.buffers import filled, grown, records, slots_for, view, zeros
from matchstore.engines.edges import EdgeTable
from matchstore.engines.protocol import LEFT, NO_SIDE
from matchstore.engines.scale import REQUIRED_HIGH
from matchstore.model.bounds import NO_CAPACITY, RADIX
from matchstore.model.ops import NO_VALUE

# A C intrinsic when compiled (see table.pxd). A plain assignment would clash with that name.
prefetch: Callable[[int], None]
globals().update(prefetch=lambda item: None)


class Graph:
    def __init__(
        self, capacity: tuple[int, int], minimum: tuple[int, int], bonus_high: int
    ) -> None:
        """Create an empty graph.

        `capacity` and `minimum` hold the defaults of the left and the right side. `bonus_high` is
        the high word of the bonus that is added to every weight.
        """
        self.n = 0
        self.size = 0  # pairs, held or not
        self.work = 0  # adjacency entries and heap steps so far
        self.left_capacity, self.right_capacity = capacity
        self.left_minimum, self.right_minimum = minimum
        self.bonus = wide.join(bonus_high, 0)  # an edge's gain is its weight plus this
        self.total_weight = wide.of(0)  # the sum over all pairs
        self.inertia = 0  # changes only while no edge is flipped
        self.edges = EdgeTable(16)
        self.records = records(0, 64)
        self.own_bounds = zeros(0, np.int64)  # each vertex's value of JOIN (see model/bounds.py)
        # The effective minimums. A record has no room for them, so they cost a cache miss, and are
        # read only while some vertex has one.
        self.minimum = zeros(0, np.int32)
        self.minimum_count = 0  # vertices whose minimum is not 0
        self.reserve_vertices(16)
        self.allocate_blocks()

    # Vertices

    def add_vertex(self) -> int:
        if self.n == len(self.own_bounds):
            self.reserve_vertices(self.n + self.n // 4 + 256)
        self.own_bounds[self.n] = NO_VALUE
        self.n += 1
        return 0

    def reserve_vertices(self, count: int) -> int:
        """Reallocate the vertex records to hold `count` vertices. This takes O(count) time."""
        table = records(count, 64)
        table[: self.n] = self.records[: self.n]
        self.own_bounds = grown(self.own_bounds, count)
        self.minimum = grown(self.minimum, count)
        self.records = table
        words = table.view(np.int32)
        self.start = view(words[:, 0])  # the first slot of the block
        self.degree = view(words[:, 1])
        self.block_size = view(words[:, 2])  # slots in the block, used or not
        self.held = view(words[:, 3])  # pairs that are held
        self.matched = view(words[:, 4])  # pairs, held or not
        self.capacity = view(words[:, 5])
        self.side = view(table[:, 28])
        # The prices and a search's scratch fields, stored here to share the cache line.
        self.is_reached = view(table[:, 29])
        self.parent = view(words[:, 6])
        self.price_low = view(table.view(np.uint64)[:, 4])
        self.price_high = view(table.view(np.int64)[:, 5])
        self.distance_low = view(table.view(np.uint64)[:, 6])
        self.distance_high = view(table.view(np.int64)[:, 7])
        return 0

    def set_side(self, v: int, side: int) -> None:
        self.side[v] = side
        self.set_bounds(v, self.own_bounds[v])

    def set_bounds(self, v: int, own: int) -> None:
        """Set v's own capacity and minimum. Its side's default applies where `own` has none."""
        self.own_bounds[v] = own
        self.capacity[v] = self.capacity_with(v, own)
        minimum = min(self._minimum_with(v, own), self.capacity[v])
        self.minimum_count += (minimum > 0) - (self.minimum[v] > 0)
        self.minimum[v] = minimum

    def capacity_with(self, v: int, own: int) -> int:
        """Return the capacity that v would have after `set_bounds(v, own)`."""
        if own != NO_VALUE and own % RADIX != NO_CAPACITY:
            return own % RADIX
        if self.side[v] == NO_SIDE:
            return 0
        return self.left_capacity if self.side[v] == LEFT else self.right_capacity

    def _minimum_with(self, v: int, own: int) -> int:
        if self.side[v] == NO_SIDE:
            return 0
        if own >= RADIX:
            return own // RADIX - 1
        return self.left_minimum if self.side[v] == LEFT else self.right_minimum

    # Edges

    def find(self, u: int, v: int) -> int:
        """Return the edge between u and v, in either order, or -1. The ids may be out of range."""
        if not (0 <= u < self.n and 0 <= v < self.n):
            return -1
        return self.edges.find(u, v) if self.side[u] == LEFT else self.edges.find(v, u)

    def add_edge(self, left: int, right: int, weight: int) -> int:
        """Add an unmatched edge that does not exist yet, and return its number."""
        if self.used + self._grown_size(left) + self._grown_size(right) >= len(self.half):
            self._repack()  # leaves an unused slot in every block that is not empty
        self._relocate(left)
        self._relocate(right)
        edge = self.edges.add(left, right)
        self.connect(edge, self.degree[left], self.degree[right], weight)
        self.degree[left] += 1
        self.degree[right] += 1
        return edge

    def connect(self, edge: int, left_position: int, right_position: int, weight: int) -> None:
        """Store an edge at the given positions in the blocks of its two endpoints."""
        left = self._left(edge)
        right = self._right(edge)
        self._put(self.start[left] + left_position, 2 * edge, right, weight)
        self._put(self.start[right] + right_position, 2 * edge + 1, left, weight)

    def remove_edge(self, edge: int) -> None:
        """Remove an unmatched edge. The last slot of each block moves into the gap."""
        for half in range(2 * edge, 2 * edge + 2):
            v = self.edges.ends[half]
            self.degree[v] -= 1
            self._move(self.start[v] + self.degree[v], self.edges.slots[half])
        self.edges.remove(edge)

    def edge_at(self, slot: int) -> int:
        return self.half[slot] >> 1

    def vertex_at(self, slot: int) -> int:
        """Return the vertex whose block contains `slot`."""
        return self.edges.ends[self.half[slot]]

    def position(self, edge: int, at_right: bool) -> int:
        """Return an edge's position in the block of its right endpoint, or else of its left."""
        half = 2 * edge + at_right
        return self.edges.slots[half] - self.start[self.edges.ends[half]]

    def weight_of(self, edge: int) -> int:
        return self.weight[self.edges.slots[2 * edge]]

    def gain(self, edge: int) -> int:
        """Return the edge's gain in the optimality conditions, as a 128-bit integer."""
        inertia = self.inertia if self.inertia and self.is_pair(edge) else 0
        return wide.plus(self.bonus, wide.of(self.weight_of(edge) + inertia))

    def set_weight(self, edge: int, weight: int) -> None:
        if self.is_pair(edge):
            self.total_weight = wide.plus(self.total_weight, wide.of(weight - self.weight_of(edge)))
        self.weight[self.edges.slots[2 * edge]] = weight
        self.weight[self.edges.slots[2 * edge + 1]] = weight

    # Pairs and holds

    def is_pair(self, edge: int) -> bool:
        return self.position(edge, False) < self.matched[self._left(edge)]

    def is_held(self, edge: int) -> bool:
        return self.position(edge, False) < self.held[self._left(edge)]

    def worth(self, v: int, slot: int) -> int:
        """Return what the objective loses without v's pair at `slot`, minimums included."""
        high = 0
        if self.minimum_count:
            mate = self.neighbour[slot]
            high += REQUIRED_HIGH * (self.matched[v] <= self.minimum[v])
            high += REQUIRED_HIGH * (self.matched[mate] <= self.minimum[mate])
        gain = wide.plus(self.bonus, wide.of(self.weight[slot] + self.inertia))
        return wide.plus(gain, wide.join(high, 0))

    def flip(self, edge: int) -> int:
        """Match an unmatched edge, or unmatch a pair that is not held. Capacities are ignored.

        Return the change in the objective.
        """
        self.work += 2
        left = self._left(edge)
        right = self._right(edge)
        if self.is_pair(edge):
            loss = self.worth(left, self.edges.slots[2 * edge])
            self.matched[left] -= 1
            self.matched[right] -= 1
            self._swap_to(2 * edge, self.matched[left])
            self._swap_to(2 * edge + 1, self.matched[right])
            self.size -= 1
            self.total_weight = wide.minus(self.total_weight, wide.of(self.weight_of(edge)))
            self._shift_weight(edge, self.inertia)
            return wide.minus(wide.of(0), loss)
        self._swap_to(2 * edge, self.matched[left])
        self._swap_to(2 * edge + 1, self.matched[right])
        self.count_pair(edge)
        self._shift_weight(edge, -self.inertia)
        return self.worth(left, self.edges.slots[2 * edge])

    def restore_weight(self, edge: int) -> None:
        """Give an edge whose status the event has changed its true weight again."""
        self._shift_weight(edge, self.inertia if self.is_pair(edge) else -self.inertia)

    def _shift_weight(self, edge: int, change: int) -> None:
        if change:
            self.set_weight(edge, self.weight_of(edge) + change)

    def count_pair(self, edge: int) -> None:
        """Add an edge to the counters of the matching, without moving its slots."""
        self.matched[self._left(edge)] += 1
        self.matched[self._right(edge)] += 1
        self.size += 1
        self.total_weight = wide.plus(self.total_weight, wide.of(self.weight_of(edge)))

    def hold(self, edge: int) -> None:
        """Mark a pair as held, by moving it to the held section of both blocks."""
        for half in range(2 * edge, 2 * edge + 2):
            v = self.edges.ends[half]
            self._swap_to(half, self.held[v])
            self.held[v] += 1

    def release(self, edge: int) -> None:
        for half in range(2 * edge, 2 * edge + 2):
            v = self.edges.ends[half]
            self.held[v] -= 1
            self._swap_to(half, self.held[v])

    def cheapest_slot(self, v: int) -> int:
        """Return the slot of v's pair of least worth among those that are not held.

        One must exist. The time is linear in the number of v's pairs.
        """
        cheapest = self.start[v] + self.held[v]
        for slot in range(cheapest, self.start[v] + self.matched[v]):
            self.work += 1
            if wide.less(self.worth(v, slot), self.worth(v, cheapest)):
                cheapest = slot
        return cheapest

    # Prefetch hints for a search, whose cost on a large graph is dominated by cache misses

    def prefetch_block(self, v: int) -> None:
        first = self.start[v]
        prefetch(self.neighbour[first])
        prefetch(self.weight[first])
        prefetch(self.weight[first + min(self.degree[v], 8)])

    def prefetch_neighbours(self, v: int) -> None:
        for slot in range(self.start[v], self.start[v] + min(self.degree[v], 16)):
            prefetch(self.start[self.neighbour[slot]])

    # Slots

    # These two repeat the edge table's methods, which would not inline across modules.

    def _left(self, edge: int) -> int:
        return self.edges.ends[2 * edge]

    def _right(self, edge: int) -> int:
        return self.edges.ends[2 * edge + 1]

    def _put(self, slot: int, half: int, neighbour: int, weight: int) -> None:
        self.half[slot] = half
        self.neighbour[slot] = neighbour
        self.weight[slot] = weight
        self.edges.slots[half] = slot

    def _move(self, source: int, target: int) -> None:
        self._put(target, self.half[source], self.neighbour[source], self.weight[source])

    def _swap_to(self, half: int, position: int) -> None:
        """Swap a half-edge with the one at `position` in the same block."""
        source = self.edges.slots[half]
        target = self.start[self.edges.ends[half]] + position
        weight = self.weight[source]
        self._move(target, source)
        self._put(target, half, self.edges.ends[half ^ 1], weight)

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

    def trim(self) -> int:
        """Release memory if most edges have been removed. Doing so renumbers the edges."""
        if self.edges.allocated > 4 * self.edges.count + self.n + 1024:
            self.edges = EdgeTable(self.edges.count + 16)
            for v in range(self.n):
                for slot in range(self.start[v], self.start[v] + self.degree[v]):
                    edge = self.find(v, self.neighbour[slot])
                    if edge < 0 and self.side[v] == LEFT:
                        edge = self.edges.add(v, self.neighbour[slot])
                    elif edge < 0:
                        edge = self.edges.add(self.neighbour[slot], v)
                    self.half[slot] = 2 * edge + (self.side[v] != LEFT)
            self._repack()
        return 0

    def _repack(self) -> int:
        """Copy the blocks to new memory without gaps between them, in O(n + m) time."""
        half = self.half
        neighbour = self.neighbour
        weight = self.weight
        starts = zeros(self.n, np.int32)
        for v in range(self.n):
            starts[v] = self.start[v]
        self.allocate_blocks()
        for v in range(self.n):
            for position in range(self.degree[v]):
                old = starts[v] + position
                self._put(self.start[v] + position, half[old], neighbour[old], weight[old])
        return 0

    def allocate_blocks(self) -> int:
        """Allocate new slot arrays, and give each vertex an empty block that fits its degree."""
        needed = 0
        for v in range(self.n):
            needed += block_size_for(self.degree[v])
        size = slots_for(needed, self.n)
        self.half = zeros(size, np.int32)
        self.neighbour = filled(size, -1, np.int32)
        self.weight = zeros(size, np.int64)
        self.used = 0
        for v in range(self.n):
            self.start[v] = self.used
            self.block_size[v] = block_size_for(self.degree[v])
            self.used += self.block_size[v]
        return 0


def block_size_for(degree: int) -> int:
    """Return a block size that leaves a vertex of this degree some room to grow."""
    return degree + degree // 4 + 2 if degree else 0
