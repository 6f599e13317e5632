"""Kashyop and Narayanaswamy's procedures, driven by a work list (see docs/algorithm.md).

These invariants hold after every update, with the threshold T = ceil(sqrt(n)):

1. A vertex at level 1 is matched. A free vertex is at level 0 and has no free neighbour.
2. A vertex at level 0 owns fewer than T edges.
3. A matched vertex at level 0 has degree below T.
4. Mates are at the same level.
5. No augmenting path has 3 edges.
6. Each edge has one owner. If the endpoints' levels differ, it is the endpoint at level 1.
7. F(v) is exactly the set of v's free neighbours.

In the paper the procedures call one another to restore the invariants. Here a procedure only queues
the vertices whose mates it changes, and `settle_all` picks the next procedure for each of them. The
cost stated for a procedure excludes that of settling the vertices that it queues.

Any change to which pairs are picked needs a new REVISION.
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

# These copies become C constants when compiled.
REMOVE, ADD, JOIN, RENEW = op_codes.REMOVE, op_codes.ADD, op_codes.JOIN, op_codes.RENEW
FORBID, ALLOW = op_codes.FORBID, op_codes.ALLOW
SKIPPED, WORK_PER_CALL = protocol.SKIPPED, protocol.WORK_PER_CALL

FREE = -1  # the mate of an unmatched vertex that is in its neighbours' F
PENDING = -2  # the mate of a vertex that became unmatched in this update, and is not yet in F

MASK64 = 0xFFFFFFFFFFFFFFFF
GAMMA = 0x9E3779B97F4A7C15
MIX1 = 0xBF58476D1CE4E5B9
MIX2 = 0x94D049BB133111EB


class Engine:
    """The fast engine. It implements `protocol.Engine`, which documents the public methods."""

    def __init__(self, seed: int) -> None:
        self.graph = Graph()
        self.generator = seed  # the state of a SplitMix64 random number generator
        self.threshold = 0  # T
        self.size = 0  # pairs in the matching
        self.flag = False  # the paper's flag: whether this update has run Random-Settle
        # The work list: a FIFO ring buffer that holds each vertex at most once.
        self.queue = zeros(1, np.int32)
        self.queue_head = 0
        self.queue_tail = 0
        # The vertices whose mate this update has set. Each has its `former_mate` recorded.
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
            raise ValueError("each update needs two endpoints")
        counts = np.empty(len(ops), np.int32)
        self.changes_end = 0
        done = self._apply(flat(ops, np.uint8), flat(ends, np.int32), view(counts))
        self.graph.trim()
        return counts[:done], np.asarray(self.changes)[: self.changes_end].reshape(-1, 3).copy()

    def update(self, op: int, u: int, v: int, value: int) -> list[int] | None:
        self.changes_end = 0
        # There is no later update to prefetch for, but this one's cache misses can overlap.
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
        """Return a copy of the mate array, with -1 for a free vertex."""
        return np.asarray(self.graph.mate)[: self.graph.n].copy()

    def _apply(self, ops: memoryview, ends: memoryview, counts: memoryview) -> int:
        """Apply updates up to the work limit, fill in `counts`, and return how many were done."""
        done = 0
        work_limit = self.graph.work + WORK_PER_CALL
        with cython.nogil:
            while done < len(ops) and self.graph.work < work_limit:
                at = 2 * done
                # Each stage of prefetching runs for a nearer update: 24, 12, 6 and 2 ahead.
                if done + 24 < len(ops):
                    hints.records(self.graph, ends[at + 48], ends[at + 49])
                    hints.slots(self.graph, ends[at + 24], ends[at + 25])
                    hints.neighbours(self.graph, ends[at + 12], ends[at + 13], ops[done + 6])
                    hints.mates(self.graph, ends[at + 4], ends[at + 5])
                counts[done] = self._apply_one(ops[done], ends[at], ends[at + 1])
                done += 1
        return done

    def _apply_one(self, op: int, u: int, v: int) -> int:
        """Apply one update. Return its number of changes to the matching, or SKIPPED."""
        if op != ADD and op != REMOVE:
            self._apply_other(op, u, v)
            return 0
        if u == v or not (self.insert(u, v) if op == ADD else self.delete(u, v)):
            return SKIPPED
        self.settle_all()
        return self._record_changes() if self.touched_count else 0

    def _apply_other(self, op: int, u: int, v: int) -> None:
        """Apply an update that at most adds vertices. Raise ValueError if it is not supported."""
        n = self.graph.n
        if op == JOIN:
            self._ensure_vertex(u)
        elif op == FORBID:
            if not (0 <= u <= n and 0 <= v <= n + (u == n)):
                raise ValueError("a new vertex must have the next id")
            self._ensure_vertex(u)
            self._ensure_vertex(v)
        elif not ((JOIN < op <= RENEW or op == ALLOW) and 0 <= u < n):
            raise ValueError("the fast engine does not support this update")

    # Updates

    def insert(self, u: int, v: int) -> bool:
        """Insert and Handle-Insert-Level0: add an edge. Return False if it exists already.

        The caller must then run `settle_all`. This takes constant time, plus the degree of each
        free vertex that it matches. Raise ValueError if a new vertex does not have the next id.
        """
        if not (0 <= u < self.graph.n and 0 <= v < self.graph.n):
            self._ensure_vertex(u)
            self._ensure_vertex(v)
        if self.graph.find(u, v) >= 0:
            return False
        # Invariant 6 decides between levels. Within a level, the endpoint that owns more wins.
        if self.graph.level[u] == self.graph.level[v]:
            u_owns = self.graph.owned[u] >= self.graph.owned[v]
        else:
            u_owns = self.graph.level[u] == 1
        self.graph.add_edge(u if u_owns else v, v if u_owns else u)
        # A new augmenting path of 1 or 3 edges must start with this edge, at a free endpoint.
        if self.graph.mate[u] == FREE and self.graph.mate[v] == FREE:
            self.pair(u, v)
        elif self.graph.mate[u] == FREE:
            self.fix_3_aug_path(u, v)
        elif self.graph.mate[v] == FREE:
            self.fix_3_aug_path(v, u)
        # An endpoint whose mate is unchanged can break an invariant only through its degree.
        if self.is_heavy(u):
            self.enqueue(u)
        if self.is_heavy(v):
            self.enqueue(v)
        return True

    def delete(self, u: int, v: int) -> bool:
        """Delete: remove an edge. Return False if it does not exist.

        If the edge was a pair, both endpoints become pending. The caller must then run
        `settle_all`.
        """
        slot = self.graph.find(u, v) if 0 <= u < self.graph.n and 0 <= v < self.graph.n else -1
        if slot < 0:
            return False
        self.graph.remove_edge(u, slot)
        if self.graph.mate[u] == v:
            self.unpair(u)
        return True

    def settle_all(self) -> None:
        """Restore the invariants by settling queued vertices until the work list is empty.

        The procedure is chosen from a vertex's state when it is dequeued, not when it was queued,
        because earlier steps may have changed it. The number of steps has no proven bound.
        """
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
        """Restore invariants 3 and 4 for the matched vertex u and its mate."""
        mate = self.graph.mate[u]
        heavy = u if self.is_heavy(u) else mate if self.is_heavy(mate) else -1
        # As in the paper, a raise is randomised only until the update has picked a random mate.
        # Later raises keep the pair, so they queue no further vertices.
        if heavy >= 0 and not self.flag:
            self.randomised_raise_level_to_1(heavy)
        elif heavy >= 0 or self.graph.level[u] != self.graph.level[mate]:
            self.deterministic_raise_level_to_1(u)

    def settle_pending(self, u: int) -> None:
        """Find a mate for the pending vertex u, or else make it free at level 0."""
        if self.graph.degree[u] >= self.threshold and self.match_by_surrogate(u):
            return
        if self.graph.level[u] == 1:
            self.handle_delete_level1(u)
        if self.graph.owned[u] >= self.threshold:
            self.random_settle_augmented(u)
        else:
            self.naive_settle_augmented(u)

    def is_heavy(self, u: int) -> bool:
        """Return whether u's degree is too high for a matched vertex at its level (invariant 3)."""
        return self.graph.degree[u] >= self.threshold and self.graph.level[u] == 0

    # The paper's procedures

    def naive_settle_augmented(self, u: int) -> None:
        """Naive-Settle-Augmented: match the pending vertex u without randomness, or make it free.

        It tries a free neighbour first, and then an augmenting path of 3 edges. This takes
        O(deg(u)) time, plus the degree of the free vertex that it matches.
        """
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
        """Random-Settle-Augmented: match u along a random edge that it owns, at level 1.

        u must own at least T edges. The previous mates of u and of its new mate y become pending.
        This takes O(deg(u) + deg(y)) expected time, plus at most one path flip.
        """
        # Rejection sampling finds an owned edge in at most deg(u) / T tries on average, which costs
        # less than the scan that raises u.
        position = self.random_below(self.graph.degree[u])
        while not self.graph.owns_at(u, position):
            position = self.random_below(self.graph.degree[u])
        y = self.graph.neighbour_at(u, position)
        self.pair(u, y)
        self.deterministic_raise_level_to_1(u)
        self.flag = True
        # The new pair may be the middle of an augmenting path. Try from both endpoints: if u's
        # first free neighbour is y's only one, a path may still start at u's second.
        both = self.graph.free_count[u] > 0 and self.graph.free_count[y] > 0
        if both and not self.fix_3_aug_path(self.graph.get_free(u, -1), u):
            self.fix_3_aug_path(self.graph.get_free(y, -1), y)

    def deterministic_raise_level_to_1(self, u: int) -> None:
        """Deterministic-Raise-Level-To-1: move the matched vertex u and its mate to level 1.

        This takes time linear in the degree of each of the two that was at level 0.
        """
        self.raise_level(u)
        self.raise_level(self.graph.mate[u])

    def randomised_raise_level_to_1(self, u: int) -> None:
        """Randomised-Raise-Level-To-1: give the heavy vertex u a random mate, at level 1.

        Once u owns all its edges, it owns at least T, as Random-Settle-Augmented requires. This
        takes O(deg(u)) time, plus the time of that procedure.
        """
        self.graph.take_ownership(u)
        self.random_settle_augmented(u)

    def handle_delete_level1(self, u: int) -> None:
        """Handle-Delete-Level1: move the pending vertex u to level 0, in O(deg(u)) time.

        This is the first step of the paper's procedure. `settle_pending` does the rest.
        """
        self.graph.transfer_ownership_from(u)
        self.graph.level[u] = 0

    def fix_3_aug_path(self, a: int, x: int) -> bool:
        """Check-3-Aug-Path and Fix-3-Aug-Path: flip an augmenting path a-x-y-z, if one exists.

        a is unmatched, x is a matched neighbour of a, y is x's mate, and z is any other free
        neighbour of y. Return whether a path was flipped, which takes O(deg(a) + deg(z)) time.
        """
        y = self.graph.mate[x]
        z = self.graph.get_free(y, a)
        if z < 0:
            return False
        self.pair(a, x)
        self.pair(y, z)
        return True

    def match_by_surrogate(self, u: int) -> bool:
        """Try to rematch the pending vertex u, of high degree, without scanning its neighbours.

        This step is not in the paper; it follows Neiman and Solomon's surrogate. u takes a free
        neighbour if it has one. Otherwise it samples up to four neighbours, and takes the first
        that is pending or whose mate has at most half u's degree. That mate becomes pending in u's
        place, and is cheaper to settle. Return whether u was matched.
        """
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

    # Elementary steps

    def raise_level(self, u: int) -> None:
        """Move u to level 1, and give it the edges that invariant 6 requires."""
        if self.graph.level[u] == 0:  # a scan at level 1 would make hubs slow
            self.graph.transfer_ownership_to(u)
            self.graph.level[u] = 1

    def pair(self, u: int, v: int) -> None:
        """Match u with v, and queue both. Their previous mates become pending."""
        self.make_pending(u)
        self.make_pending(v)
        self.graph.mate[u] = v
        self.graph.mate[v] = u
        self.size += 1

    def make_pending(self, u: int) -> None:
        """Make u pending. If u was free, it leaves F, which takes O(deg(u)) time."""
        if self.graph.mate[u] >= 0:
            self.unpair(u)
        else:
            if self.graph.mate[u] == FREE:
                self.graph.delete_from_f_list(u)
            self._clear_mate(u)

    def unpair(self, u: int) -> None:
        """Break the pair of the matched vertex u. Both endpoints become pending."""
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
        """Return a random integer from 0 to `bound` - 1, by one step of SplitMix64."""
        self.generator = (self.generator + GAMMA) & MASK64
        word = self.generator
        word = (word ^ (word >> 30)) * MIX1 & MASK64
        word = (word ^ (word >> 27)) * MIX2 & MASK64
        return (word ^ (word >> 31)) % bound

    # Bookkeeping

    def resize_lists(self) -> None:
        """Reallocate `queue` and `touched` to hold every vertex. Both are empty between updates."""
        self.queue = zeros(self.graph.n + self.graph.n // 4 + 16, np.int32)
        self.touched = zeros(len(self.queue), np.int32)

    def _ensure_vertex(self, u: int) -> None:
        """Add u if it is the next unused id, and update T. Raise ValueError if it is invalid."""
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
        """Make u pending and queue it, and remember the mate that it had before this update."""
        if not self.graph.is_touched[u]:
            self.graph.is_touched[u] = 1
            self.graph.former_mate[u] = self.graph.mate[u]
            self.touched[self.touched_count] = u
            self.touched_count += 1
        self.graph.mate[u] = PENDING
        self.enqueue(u)

    def _record_changes(self) -> int:
        """Append this update's net changes to `changes`, broken pairs first. Return the count."""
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
