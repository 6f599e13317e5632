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

from matchstore.engines import protocol
from matchstore.engines.buffers import flat, grown, view, zeros
from matchstore.engines.fast import hints
from matchstore.engines.fast.graph import Graph
from matchstore.model import ops as op_codes
from matchstore.model.events import mate_pairs

try:
    import cython
except ImportError:
    from matchstore.engines.buffers import cython

# Copies, which are C constants when compiled.
REMOVE, ADD, JOIN, RENEW = op_codes.REMOVE, op_codes.ADD, op_codes.JOIN, op_codes.RENEW
SKIPPED, WORK_PER_CALL = protocol.SKIPPED, protocol.WORK_PER_CALL

FREE = -1  # without a mate, and marked in its neighbours' F
PENDING = -2  # lost its mate in this update, and not yet marked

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

    # The protocol

    @property
    def n(self) -> int:
        return self.graph.n

    @property
    def m(self) -> int:
        return self.graph.m

    @property
    def work(self) -> int:
        return self.graph.work

    def apply(
        self, ops: NDArray[np.uint8], ends: NDArray[np.int32], values: object = None
    ) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
        if ends.size != 2 * len(ops):
            raise ValueError("each update needs two ends")
        counts = np.empty(len(ops), np.int32)
        self.changes_end = 0
        done = self._apply(flat(ops, np.uint8), flat(ends, np.int32), view(counts))
        self.graph.trim()
        return counts[:done], np.asarray(self.changes)[: self.changes_end].reshape(-1, 3).copy()

    def update(self, op: int, u: int, v: int, value: int) -> list[int] | None:
        self.changes_end = 0
        # With no later update to look ahead to, its own cache misses can still overlap.
        hints.slots(self.graph, u, v)
        hints.neighbours(self.graph, u, v, op)
        if self._apply_one(op, u, v) == SKIPPED:
            return None
        self.graph.trim()
        return [self.changes[i] for i in range(self.changes_end)]

    def has_edge(self, u: int, v: int) -> bool:
        return 0 <= u < self.graph.n and 0 <= v < self.graph.n and self.graph.find(u, v) >= 0

    def has_edges(self, ends: NDArray[np.int32]) -> NDArray[np.uint8]:
        found = np.empty(len(ends), np.uint8)
        self.graph.find_all(flat(ends, np.int32), view(found))
        return found

    def neighbours(self, v: int) -> list[int]:
        return self.graph.neighbours(v)

    def mates_of(self, v: int) -> list[int]:
        return [self.graph.mate[v]] if self.graph.mate[v] >= 0 else []

    def pairs(self) -> NDArray[np.int32]:
        return mate_pairs(self.mates())

    def mates(self) -> NDArray[np.int32]:
        return np.asarray(self.graph.mate)[: self.graph.n].copy()

    def _apply(self, ops: memoryview, ends: memoryview, counts: memoryview) -> int:
        done = 0
        work_limit = self.graph.work + WORK_PER_CALL
        with cython.nogil:
            while done < len(ops) and self.graph.work < work_limit:
                at = 2 * done
                if done + 24 < len(ops):
                    hints.records(self.graph, ends[at + 48], ends[at + 49])
                    hints.slots(self.graph, ends[at + 24], ends[at + 25])
                    hints.neighbours(self.graph, ends[at + 12], ends[at + 13], ops[done + 6])
                    hints.mates(self.graph, ends[at + 4], ends[at + 5])
                counts[done] = self._apply_one(ops[done], ends[at], ends[at + 1])
                done += 1
        return done

    def _apply_one(self, op: int, u: int, v: int) -> int:
        """Return its number of changes to the matching, or SKIPPED."""
        if op != ADD and op != REMOVE:
            self._apply_other(op, u)
            return 0
        if u == v or not (self.insert(u, v) if op == ADD else self.delete(u, v)):
            return SKIPPED
        self.settle_all()
        return self._record_changes() if self.touched_count else 0

    def _apply_other(self, op: int, u: int) -> None:
        """Of joining, leaving and renewing, only a new vertex matters here."""
        if op == JOIN:
            self._ensure_vertex(u)
        elif not (JOIN < op <= RENEW and 0 <= u < self.graph.n):
            raise ValueError("this engine takes no such update")

    # Updates

    def insert(self, u: int, v: int) -> bool:
        if not (0 <= u < self.graph.n and 0 <= v < self.graph.n):
            self._ensure_vertex(u)
            self._ensure_vertex(v)
        if self.graph.find(u, v) >= 0:
            return False
        if self.graph.level[u] == self.graph.level[v]:
            u_owns = self.graph.owned[u] >= self.graph.owned[v]
        else:
            u_owns = self.graph.level[u] == 1
        self.graph.add_edge(u if u_owns else v, v if u_owns else u)
        if self.graph.mate[u] == FREE and self.graph.mate[v] == FREE:
            self.pair(u, v)
        elif self.graph.mate[u] == FREE:
            self.fix_3_aug_path(u, v)
        elif self.graph.mate[v] == FREE:
            self.fix_3_aug_path(v, u)
        # An end that keeps its mate can break an invariant only by its degree.
        if self.is_heavy(u):
            self.enqueue(u)
        if self.is_heavy(v):
            self.enqueue(v)
        return True

    def delete(self, u: int, v: int) -> bool:
        slot = self.graph.find(u, v) if 0 <= u < self.graph.n and 0 <= v < self.graph.n else -1
        if slot < 0:
            return False
        self.graph.remove_edge(u, slot)
        if self.graph.mate[u] == v:
            self.unpair(u)
        return True

    def settle_all(self) -> None:
        """Empty the work list, acting on what is true of each vertex when its turn comes."""
        self.flag = False
        while self.queue_head != self.queue_tail:
            u = self._dequeue()
            if self.graph.mate[u] >= 0:
                self.settle_matched(u)
            elif self.graph.mate[u] == PENDING:
                self.settle_pending(u)
            elif self.graph.owned[u] >= self.threshold:
                self.random_settle_augmented(u)
        self.queue_head = 0
        self.queue_tail = 0

    def settle_matched(self, u: int) -> None:
        mate = self.graph.mate[u]
        heavy = u if self.is_heavy(u) else mate if self.is_heavy(mate) else -1
        if heavy >= 0 and not self.flag:
            self.randomised_raise_level_to_1(heavy)
        elif heavy >= 0 or self.graph.level[u] != self.graph.level[mate]:
            self.deterministic_raise_level_to_1(u)

    def settle_pending(self, u: int) -> None:
        if self.graph.degree[u] >= self.threshold and self.match_by_surrogate(u):
            return
        if self.graph.level[u] == 1:
            self.handle_delete_level1(u)
        if self.graph.owned[u] >= self.threshold:
            self.random_settle_augmented(u)
        else:
            self.naive_settle_augmented(u)

    def is_heavy(self, u: int) -> bool:
        return self.graph.degree[u] >= self.threshold and self.graph.level[u] == 0

    # The paper's procedures

    def naive_settle_augmented(self, u: int) -> None:
        if self.graph.free_count[u]:
            self.pair(u, self.graph.get_free(u, -1))
            return
        x = self.graph.neighbour_on_3_aug_path(u)
        if x >= 0:
            self.fix_3_aug_path(u, x)
        else:
            self.graph.mate[u] = FREE
            self.graph.insert_to_f_list(u)

    def random_settle_augmented(self, u: int) -> None:
        # Drawing until an owned edge comes up takes degree / T tries at most, on average:
        # less than the walk that raises u.
        position = self.random_below(self.graph.degree[u])
        while not self.graph.owns_at(u, position):
            position = self.random_below(self.graph.degree[u])
        y = self.graph.neighbour_at(u, position)
        self.pair(u, y)
        self.deterministic_raise_level_to_1(u)
        self.flag = True
        # If u's first free neighbour is y's only one, a path may still start at u's second.
        both = self.graph.free_count[u] > 0 and self.graph.free_count[y] > 0
        if both and not self.fix_3_aug_path(self.graph.get_free(u, -1), u):
            self.fix_3_aug_path(self.graph.get_free(y, -1), y)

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

    def match_by_surrogate(self, u: int) -> bool:
        """Keep the hub u from going free, by passing the loss of a mate to a lighter vertex."""
        if self.graph.free_count[u]:
            self.pair(u, self.graph.get_free(u, -1))
            return True
        for _ in range(4):
            y = self.graph.neighbour_at(u, self.random_below(self.graph.degree[u]))
            z = self.graph.mate[y]
            if z == PENDING or 2 * self.graph.degree[z] <= self.graph.degree[u]:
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
                self.graph.delete_from_f_list(u)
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

    def random_below(self, bound: int) -> int:
        """Return a random integer below `bound`."""
        self.generator = (self.generator + GAMMA) & MASK64
        word = self.generator
        word = (word ^ (word >> 30)) * MIX1 & MASK64
        word = (word ^ (word >> 27)) * MIX2 & MASK64
        return (word ^ (word >> 31)) % bound

    # Bookkeeping

    def resize_lists(self) -> None:
        """Let the lists hold every vertex. They are empty between updates."""
        self.queue = zeros(self.graph.n + self.graph.n // 4 + 16, np.int32)
        self.touched = zeros(len(self.queue), np.int32)

    def _ensure_vertex(self, u: int) -> None:
        if u == self.graph.n:
            self.graph.add_vertex()
            if self.graph.n >= len(self.queue):
                self.resize_lists()
            if self.threshold * self.threshold < self.graph.n:
                self.threshold += 1
        elif not 0 <= u < self.graph.n:
            raise ValueError("a new vertex must have the next id")

    def _dequeue(self) -> int:
        u = self.queue[self.queue_head]
        self.queue_head = self.queue_head + 1 if self.queue_head + 1 < len(self.queue) else 0
        self.graph.is_queued[u] = 0
        return u

    def _clear_mate(self, u: int) -> None:
        if not self.graph.is_touched[u]:
            self.graph.is_touched[u] = 1
            self.graph.former_mate[u] = self.graph.mate[u]
            self.touched[self.touched_count] = u
            self.touched_count += 1
        self.graph.mate[u] = PENDING
        self.enqueue(u)

    def _record_changes(self) -> int:
        """Write down this update's net changes to the matching, and return their number."""
        first = self.changes_end
        if first + 3 * self.touched_count > len(self.changes):
            self._grow_changes()
        for made in range(2):
            for i in range(self.touched_count):
                u = self.touched[i]
                self.graph.is_touched[u] = 0
                v = self.graph.mate[u] if made else self.graph.former_mate[u]
                if u < v and self.graph.mate[u] != self.graph.former_mate[u]:
                    self.changes[self.changes_end] = made
                    self.changes[self.changes_end + 1] = u
                    self.changes[self.changes_end + 2] = v
                    self.changes_end += 3
        self.touched_count = 0
        return (self.changes_end - first) // 3

    def _grow_changes(self) -> None:
        self.changes = grown(self.changes, 2 * (self.changes_end + 3 * self.touched_count))
