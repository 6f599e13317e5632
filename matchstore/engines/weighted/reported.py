"""The matching that callers see, which follows the algorithm's own only for a gain.

The algorithm's matching must run along the cycles of its blossoms, and so it moves between optima
of equal weight. The reported one may use any edges. The two differ in alternating paths and cycles.
Between events, none of those gains anything, so both matchings are optimal. The reported one also
has the held pairs, and no dummies.
"""

import numpy as np

from matchstore.engines import wide
from matchstore.engines.buffers import grown, zeros
from matchstore.engines.changes import Changes
from matchstore.engines.weighted.blossoms import Blossoms
from matchstore.engines.weighted.constants import DUMMIES, EXCLUDED, NONE
from matchstore.engines.weighted.graph import Graph

UNSEEN, STAYS, MOVES = range(3)


class ReportedMatching:
    def __init__(self, graph: Graph, blossoms: Blossoms) -> None:
        self.graph = graph
        self.blossoms = blossoms
        self.mate = zeros(0, np.int32)  # the arc to each vertex's mate, or NONE
        self.size = 0
        self.total_weight = wide.of(0)
        self.seen_count = 0
        self.changes = Changes()  # of the current batch, in the caller's ids

    def reserve(self, count: int) -> None:
        self.mate = grown(self.mate, count)
        self.seen = zeros(count, np.int32)  # the vertices that `follow` has visited
        self.verdict = zeros(count, np.uint8)  # by vertex

    def match(self, arc: int) -> int:
        """Pair two free vertices, and record that."""
        self.mate[self.graph.edges.ends[arc]] = arc
        self.mate[self.graph.edges.ends[arc ^ 1]] = arc ^ 1
        self.size += 1
        self.total_weight = wide.plus(self.total_weight, wide.of(self.graph.weight_of(arc)))
        return self._record(True, arc)

    def unmatch(self, v: int) -> int:
        """Break v's pair if it has one, and record that."""
        arc = self.mate[v]
        if arc == NONE:
            return 0
        self.mate[v] = self.mate[self.graph.edges.ends[arc ^ 1]] = NONE
        self.size -= 1
        self.total_weight = wide.minus(self.total_weight, wide.of(self.graph.weight_of(arc)))
        return self._record(False, arc)

    def touch(self, arc: int) -> None:
        """Make `follow` look at both endpoints of an edge."""
        self.blossoms.touch(self.graph.edges.ends[arc])
        self.blossoms.touch(self.graph.edges.ends[arc ^ 1])

    def prepare_weight(self, arc: int, weight: int) -> None:
        """Account for the weight that an edge is about to get."""
        if self.mate[self.graph.edges.ends[arc]] == arc:
            change = wide.of(weight - self.graph.weight_of(arc))
            self.total_weight = wide.plus(self.total_weight, change)
        self.touch(arc)

    def follow(self) -> int:
        """Flip each path or cycle through a touched vertex that gains, broken pairs first.

        The time is linear in the length of all such paths and cycles, whether they gain or not.
        """
        self.seen_count = 0
        for i in range(self.blossoms.touched_count):
            v = self.blossoms.touched[i]
            self.blossoms.is_touched[v] = False
            if (
                v >= DUMMIES
                and self.verdict[v] == UNSEEN
                and self.mate[v] != self._inner_mate(v)
                and self.blossoms.label[v] != EXCLUDED
            ):
                self._judge_component(v)
        self.blossoms.touched_count = 0
        for i in range(self.seen_count):
            if self.verdict[self.seen[i]] == MOVES:
                self.unmatch(self.seen[i])
        for i in range(self.seen_count):
            v = self.seen[i]
            if self.verdict[v] == MOVES and self.mate[v] != self._inner_mate(v):
                self.match(self.blossoms.mate[v])
            self.verdict[v] = UNSEEN
        self.graph.work += self.seen_count
        return 0

    def _judge_component(self, v: int) -> None:
        """Visit the path or cycle through v, and give its vertices their verdict."""
        first = i = self.seen_count
        gain = wide.of(0)  # counts each edge from both ends
        self._visit(v)
        while i < self.seen_count:
            arc = self._inner_mate(self.seen[i])
            if arc != NONE:
                gain = wide.plus(gain, self.graph.gain(arc))
                self._visit(self.graph.edges.ends[arc ^ 1])
            arc = self.mate[self.seen[i]]
            if arc != NONE:
                gain = wide.minus(gain, self.graph.gain(arc))
                self._visit(self.graph.edges.ends[arc ^ 1])
            i += 1
        if wide.is_positive(gain):
            for i in range(first, self.seen_count):
                self.verdict[self.seen[i]] = MOVES

    def _visit(self, v: int) -> None:
        if self.verdict[v] == UNSEEN:
            self.verdict[v] = STAYS
            self.seen[self.seen_count] = v
            self.seen_count += 1

    def _inner_mate(self, v: int) -> int:
        """Return the arc to v's mate in the algorithm's matching, or NONE if that is a dummy."""
        arc = self.blossoms.mate[v]
        return NONE if arc == NONE or self.graph.edges.ends[arc ^ 1] < DUMMIES else arc

    def _record(self, made: bool, arc: int) -> int:
        lower = self.graph.edges.ends[arc & ~1] - DUMMIES
        return self.changes.append(made, lower, self.graph.edges.ends[arc | 1] - DUMMIES)

    def renumber_arcs(self, renumbered: memoryview) -> None:
        """Follow `Graph.compact`."""
        for v in range(self.graph.n):
            if self.mate[v] != NONE:
                self.mate[v] = renumbered[self.mate[v]]
