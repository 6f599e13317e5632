"""Undoes those parts of an event's changes that gain nothing.

Lowering the inertia repairs many pairs in one event. Where there are ties, some repairs end in
other pairs that are only as good, and the total cannot tell those from the repairs that gain.

The prices can. Undoing a set of changes loses nothing exactly if the prices also prove the result
optimal. Such a set consists of alternating cycles and paths whose edges have no slack, where each
end of a path has the price at which it may add or drop a pair at no cost. A depth-first search
finds them in time linear in the number of changes.
"""

from matchstore.engines import wide
from matchstore.engines.assignment.graph import Graph
from matchstore.engines.assignment.journal import Journal
from matchstore.engines.assignment.prices import Prices
from matchstore.engines.protocol import LEFT


class Ties:
    """The changes of the current event that have no slack. The matching must be optimal."""

    def __init__(self, graph: Graph, journal: Journal, prices: Prices) -> None:
        self.graph = graph
        self.journal = journal
        self.prices = prices
        # The edges not yet followed from each vertex. A broken pair leads from left to right and a
        # new one from right to left, so that every walk alternates.
        self.arcs: dict[int, list[int]] = {}
        for i in range(self.journal.flipped_count):
            edge = self.journal.flipped[i]
            if self.journal.has_changed(edge) and wide.equal(self.prices.slack(edge), wide.of(0)):
                left, right = self.graph.edges.left(edge), self.graph.edges.right(edge)
                self.arcs.setdefault(right if self.graph.is_pair(edge) else left, []).append(edge)
        self.graph.work += self.journal.flipped_count

    def undo(self) -> int:
        """Undo changes until undoing any set of the others would lower the objective."""
        starts = list(self.arcs)
        while starts:
            start = starts.pop()
            if self._is_indifferent(start, self.graph.side[start] == LEFT):
                end = self._walk(start, True)
                if end >= 0:
                    # The start may have another path, and the end can now start one.
                    starts += [start, end]
        for start in self.arcs:
            self._walk(start, False)
        return 0

    def _walk(self, start: int, may_end: bool) -> int:
        """Search depth first from `start`, and undo each cycle that the walk closes.

        If `may_end`, also undo the first path that can end at no cost, and return its end. Return
        -1 once `start` has no arcs left. An arc that led nowhere never will, so none is put back.
        """
        path: list[int] = []
        depths = {start: 0}  # the vertices of the path
        v = start
        while path or self.arcs.get(v):
            if not self.arcs.get(v):
                del depths[v]
                v = self._other_end(path.pop(), v)
                continue
            path.append(self.arcs[v].pop())
            v = self._other_end(path[len(path) - 1], v)
            if v in depths:
                self._undo_from(depths[v], path)
                while len(depths) > len(path) + 1:
                    depths.popitem()
            elif may_end and self._is_indifferent(v, self.graph.side[v] != LEFT):
                self._undo_from(0, path)
                return v
            else:
                depths[v] = len(path)
        return -1

    def _undo_from(self, depth: int, path: list[int]) -> int:
        while len(path) > depth:
            self.journal.flip(path.pop())
        return 0

    def _is_indifferent(self, v: int, adds: bool) -> bool:
        """Return whether v's price stays in range if v adds a pair, or else if it drops one."""
        limit = self.prices.ceiling(v) if adds else self.prices.floor(v)
        return wide.equal(self.prices.price(v), limit)

    def _other_end(self, edge: int, v: int) -> int:
        left = self.graph.edges.left(edge)
        return self.graph.edges.right(edge) if v == left else left
