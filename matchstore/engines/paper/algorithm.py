"""Kashyop and Narayanaswamy's procedures, driven by a work list (see docs/algorithm.md).

After every update, with T = ceil(sqrt(n)):

1. A vertex at level 1 is matched. A free vertex is at level 0 and has no free neighbour.
2. A vertex at level 0 owns fewer than T edges.
3. A matched vertex at level 0 has degree below T.
4. Mates are at the same level.
5. No augmenting path has 3 edges.
6. Each edge has one owner: the endpoint at level 1, where the levels differ.
7. F(v) is exactly the set of v's free neighbours.

Any change to which pairs are picked is a new REVISION.
"""

import numpy as np
from numpy.typing import NDArray

from matchstore.engines.buffers import flat, grown, view, zeros
from matchstore.engines.paper.graph import Graph

REVISION = 1
COMPILED = not __file__.endswith(".py")

FREE = -1  # without a mate, and marked in its neighbours' F
PENDING = -2  # lost its mate in this update, and not yet marked
SKIPPED = -1

MASK64 = 0xFFFFFFFFFFFFFFFF
GAMMA = 0x9E3779B97F4A7C15
MIX1 = 0xBF58476D1CE4E5B9
MIX2 = 0x94D049BB133111EB


class Engine:
    def __init__(self, seed: int) -> None:
        self.graph = Graph()
        self.generator = seed  # the state of a SplitMix64
        self.threshold = 0  # T
        self.size = 0  # pairs in the matching
        self.flag = False  # whether this update has made a random choice of mate
        # The work list: a ring, first in first out, that holds each vertex at most once.
        self.queue = zeros(1, np.int32)
        self.queue_head = 0
        self.queue_tail = 0
        # The vertices whose mate this update has set; each has its `former_mate` noted.
        self.touched = zeros(1, np.int32)
        self.touched_count = 0
        # Rows of (made, u, v), for the updates of this batch.
        self.changes = zeros(192, np.int32)
        self.changes_end = 0

    def apply(
        self, ops: NDArray[np.uint8], ends: NDArray[np.int32]
    ) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
        """Apply insertions (op 1) and deletions (op 0). A new vertex must have the next id.

        Return for each update its number of changes to the matching, or SKIPPED if it left
        the graph as it was; and the changes as rows of (made, u, v) with u < v. The pairs that
        an update broke come before those that it made.
        """
        if ends.size != 2 * len(ops):
            raise ValueError("each update needs two ends")
        counts = np.empty(len(ops), np.int32)
        self.changes_end = 0
        self._apply(flat(ops, np.uint8), flat(ends, np.int32), view(counts))
        self.graph.trim()
        return counts, np.asarray(self.changes)[: self.changes_end].reshape(-1, 3).copy()

    def mates(self) -> NDArray[np.int32]:
        return np.asarray(self.graph.mate)[: self.graph.n].copy()

    def _apply(self, ops: memoryview, ends: memoryview, counts: memoryview) -> None:
        g = self.graph
        for i in range(len(ops)):
            # Cache misses are the cost, so ask early for what later updates will read.
            if i + 24 < len(ops):
                g.prefetch_records(ends[2 * i + 48], ends[2 * i + 49])
                g.prefetch_slots(ends[2 * i + 24], ends[2 * i + 25])
                g.prefetch_neighbours(ends[2 * i + 8], ends[2 * i + 9])
            u = ends[2 * i]
            v = ends[2 * i + 1]
            if u != v and (self.insert(u, v) if ops[i] else self.delete(u, v)):
                self.settle_all()
                counts[i] = self._record_changes() if self.touched_count else 0
            else:
                counts[i] = SKIPPED

    # Updates

    def insert(self, u: int, v: int) -> bool:
        g = self.graph
        if not (0 <= u < g.n and 0 <= v < g.n):
            self._admit(u)
            self._admit(v)
        if g.find(u, v) >= 0:
            return False
        u_owns = g.owned[u] >= g.owned[v] if g.level[u] == g.level[v] else g.level[u] == 1
        g.add_edge(u if u_owns else v, v if u_owns else u)
        if g.mate[u] == FREE and g.mate[v] == FREE:
            self.pair(u, v)
        elif g.mate[u] == FREE:
            self.fix_3_aug_path(u, v)
        elif g.mate[v] == FREE:
            self.fix_3_aug_path(v, u)
        # An end that keeps its mate can break an invariant only by its degree.
        if self.is_heavy(u):
            self.enqueue(u)
        if self.is_heavy(v):
            self.enqueue(v)
        return True

    def delete(self, u: int, v: int) -> bool:
        g = self.graph
        slot = g.find(u, v) if 0 <= u < g.n and 0 <= v < g.n else -1
        if slot < 0:
            return False
        g.remove_edge(u, slot)
        if g.mate[u] == v:
            self.unpair(u)
        return True

    def settle_all(self) -> None:
        """Empty the work list, acting on what is true of each vertex when its turn comes."""
        g = self.graph
        self.flag = False
        while self.queue_head != self.queue_tail:
            u = self._dequeue()
            if g.mate[u] >= 0:
                self.settle_matched(u)
            elif g.mate[u] == PENDING:
                self.settle_pending(u)
            elif g.owned[u] >= self.threshold:
                self.random_settle_augmented(u)
        self.queue_head = 0
        self.queue_tail = 0

    def settle_matched(self, u: int) -> None:
        g = self.graph
        mate = g.mate[u]
        heavy = u if self.is_heavy(u) else mate if self.is_heavy(mate) else -1
        if heavy >= 0 and not self.flag:
            self.randomised_raise_level_to_1(heavy)
        elif heavy >= 0 or g.level[u] != g.level[mate]:
            self.deterministic_raise_level_to_1(u)

    def settle_pending(self, u: int) -> None:
        g = self.graph
        if g.degree[u] >= self.threshold and self.hand_over(u):
            return
        if g.level[u] == 1:
            self.handle_delete_level1(u)
        if g.owned[u] >= self.threshold:
            self.random_settle_augmented(u)
        else:
            self.naive_settle_augmented(u)

    def is_heavy(self, u: int) -> bool:
        return self.graph.degree[u] >= self.threshold and self.graph.level[u] == 0

    # The paper's procedures

    def naive_settle_augmented(self, u: int) -> None:
        g = self.graph
        if g.free_count[u]:
            self.pair(u, g.get_free(u, -1))
            return
        x = g.neighbour_with_spare_mate(u)
        if x >= 0:
            self.fix_3_aug_path(u, x)
        else:
            g.mate[u] = FREE
            g.insert_to_f_lists(u)

    def random_settle_augmented(self, u: int) -> None:
        g = self.graph
        # Drawing until an owned edge comes up takes degree / T tries at most, on average:
        # less than the walk that raises u.
        position = self.draw(g.degree[u])
        while not g.owns_at(u, position):
            position = self.draw(g.degree[u])
        y = g.neighbour_at(u, position)
        self.pair(u, y)
        self.deterministic_raise_level_to_1(u)
        self.flag = True
        # If u's first free neighbour is y's only one, a path may still start at u's second.
        if g.free_count[u] and g.free_count[y] and not self.fix_3_aug_path(g.get_free(u, -1), u):
            self.fix_3_aug_path(g.get_free(y, -1), y)

    def deterministic_raise_level_to_1(self, u: int) -> None:
        self.raise_level(u)
        self.raise_level(self.graph.mate[u])

    def randomised_raise_level_to_1(self, u: int) -> None:
        self.graph.take_ownership(u)
        self.random_settle_augmented(u)

    def handle_delete_level1(self, u: int) -> None:
        self.graph.transfer_ownership_from(u)
        self.graph.level[u] = 0

    def fix_3_aug_path(self, a: int, x: int) -> bool:
        """Check-3-Aug-Path from a through x's pair, and flip the path a-x-y-z if there is one."""
        y = self.graph.mate[x]
        z = self.graph.get_free(y, a)
        if z < 0:
            return False
        self.pair(a, x)
        self.pair(y, z)
        return True

    def hand_over(self, u: int) -> bool:
        """Keep the hub u from going free, by passing the loss of a mate to a lighter vertex."""
        g = self.graph
        if g.free_count[u]:
            self.pair(u, g.get_free(u, -1))
            return True
        for _ in range(4):
            y = g.neighbour_at(u, self.draw(g.degree[u]))
            if g.mate[y] == PENDING or 2 * g.degree[g.mate[y]] <= g.degree[u]:
                self.pair(u, y)
                return True
        return False

    # Steps

    def raise_level(self, u: int) -> None:
        if self.graph.level[u] == 0:  # at level 1 it must walk no edges, or hubs are slow
            self.graph.transfer_ownership_to(u)
            self.graph.level[u] = 1

    def pair(self, u: int, v: int) -> None:
        self.make_pending(u)
        self.make_pending(v)
        self.graph.mate[u] = v
        self.graph.mate[v] = u
        self.size += 1

    def make_pending(self, u: int) -> None:
        if self.graph.mate[u] >= 0:
            self.unpair(u)
        else:
            if self.graph.mate[u] == FREE:
                self.graph.delete_from_f_lists(u)
            self._clear_mate(u)

    def unpair(self, u: int) -> None:
        mate = self.graph.mate[u]
        self._clear_mate(u)
        self._clear_mate(mate)
        self.size -= 1

    def enqueue(self, u: int) -> None:
        if not self.graph.is_queued[u]:
            self.graph.is_queued[u] = 1
            self.queue[self.queue_tail] = u
            self.queue_tail = self.queue_tail + 1 if self.queue_tail + 1 < len(self.queue) else 0

    def draw(self, bound: int) -> int:
        """Return a random integer below `bound`."""
        self.generator = (self.generator + GAMMA) & MASK64
        word = self.generator
        word = (word ^ (word >> 30)) * MIX1 & MASK64
        word = (word ^ (word >> 27)) * MIX2 & MASK64
        return (word ^ (word >> 31)) % bound

    # Bookkeeping

    def fit_lists(self) -> None:
        """Let the lists hold every vertex. They are empty between updates."""
        if self.graph.n >= len(self.queue):
            self.queue = zeros(self.graph.n + self.graph.n // 4 + 16, np.int32)
            self.touched = zeros(len(self.queue), np.int32)

    def _admit(self, u: int) -> None:
        g = self.graph
        if u == g.n:
            g.add_vertex()
            self.fit_lists()
            if self.threshold * self.threshold < g.n:
                self.threshold += 1
        elif not 0 <= u < g.n:
            raise ValueError("a new vertex must have the next id")

    def _dequeue(self) -> int:
        u = self.queue[self.queue_head]
        self.queue_head = self.queue_head + 1 if self.queue_head + 1 < len(self.queue) else 0
        self.graph.is_queued[u] = 0
        return u

    def _clear_mate(self, u: int) -> None:
        g = self.graph
        if not g.is_touched[u]:
            g.is_touched[u] = 1
            g.former_mate[u] = g.mate[u]
            self.touched[self.touched_count] = u
            self.touched_count += 1
        g.mate[u] = PENDING
        self.enqueue(u)

    def _record_changes(self) -> int:
        """Write down this update's net changes to the matching, and return their number."""
        g = self.graph
        first = self.changes_end
        if first + 3 * self.touched_count > len(self.changes):
            self.changes = grown(self.changes, 2 * (first + 3 * self.touched_count))
        for made in range(2):
            for i in range(self.touched_count):
                u = self.touched[i]
                g.is_touched[u] = 0
                v = g.mate[u] if made else g.former_mate[u]
                if u < v and g.mate[u] != g.former_mate[u]:
                    self.changes[self.changes_end] = made
                    self.changes[self.changes_end + 1] = u
                    self.changes[self.changes_end + 2] = v
                    self.changes_end += 3
        self.touched_count = 0
        return (self.changes_end - first) // 3
