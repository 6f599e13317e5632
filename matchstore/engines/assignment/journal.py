"""Records the edges that an event flips, in order to undo the flips or report the net changes."""

import numpy as np

from matchstore.engines import wide
from matchstore.engines.assignment.graph import Graph
from matchstore.engines.buffers import grown, zeros
from matchstore.engines.changes import Changes

WAS_UNMATCHED = 1
WAS_MATCHED = 2


class Journal:
    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        # The edges that this event has flipped, each once. `tag` has their earlier status.
        self.flipped = zeros(16, np.int32)
        self.flipped_count = 0
        self.gain = wide.of(0)  # what those flips have added to the objective
        self.changes = Changes()  # of the current batch

    def flip(self, edge: int) -> int:
        """Flip an edge in the graph, and remember its status from before this event."""
        if not self.graph.edges.tag[edge]:
            if self.flipped_count == len(self.flipped):
                self._grow_flipped()
            self.flipped[self.flipped_count] = edge
            self.flipped_count += 1
            self.graph.edges.tag[edge] = WAS_MATCHED if self.graph.is_pair(edge) else WAS_UNMATCHED
        self.gain = wide.plus(self.gain, self.graph.flip(edge))
        return 0

    def undo(self) -> None:
        """Restore each flipped edge to its status from before the event, unless it is now held."""
        for i in range(self.flipped_count):
            edge = self.flipped[i]
            if self.has_changed(edge) and not self.graph.is_held(edge):
                self.gain = wide.plus(self.gain, self.graph.flip(edge))

    def end_event(self) -> int:
        """Record the event's net changes, broken pairs first, and clear the list of flips."""
        for i in range(self.flipped_count):
            edge = self.flipped[i]
            if self.graph.edges.tag[edge] == WAS_MATCHED and not self.graph.is_pair(edge):
                self.record(False, edge)
        for i in range(self.flipped_count):
            edge = self.flipped[i]
            if self.graph.edges.tag[edge] == WAS_UNMATCHED and self.graph.is_pair(edge):
                self.record(True, edge)
            if self.graph.inertia and self.has_changed(edge):
                self.graph.restore_weight(edge)
            self.graph.edges.tag[edge] = 0
        self.flipped_count = 0
        self.gain = wide.of(0)
        return 0

    def record(self, made: bool, edge: int) -> int:
        """Append a row to `changes`, for a pair that was made or broken."""
        return self.changes.append(made, self.graph.edges.left(edge), self.graph.edges.right(edge))

    def has_changed(self, edge: int) -> bool:
        """Return whether an edge in `flipped` differs from its status before the event."""
        return self.graph.is_pair(edge) != (self.graph.edges.tag[edge] == WAS_MATCHED)

    def _grow_flipped(self) -> int:
        self.flipped = grown(self.flipped, 2 * self.flipped_count)
        return 0
