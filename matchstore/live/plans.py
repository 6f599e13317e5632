"""What a request turns into once nothing can refuse it: a plan, which feeds the engine.

The kinds are `scalar.ScalarPlan`, `one_event.OneEventPlan`, `bulk.BulkPlan` and
`window_bulk.WindowBulkPlan`. They give the same events for the same updates, and pass them to a
sink in chunks. `pruning.PruningPlan` runs those between prunes.
"""

from collections.abc import Callable
from typing import Protocol

from matchstore.live.receipts import ReceiptBuilder
from matchstore.model.events import EventArrays, EventList
from matchstore.model.names import Names

Progress = Callable[[int, int], None]  # called with how many are done, and their total


class EventSink(Protocol):
    def take(self, events: EventArrays | EventList, more: bool) -> None:
        """Take the next chunk, with `more` if the plan has further updates.

        During this call the engine's state is that after the chunk's last event, though the list of
        names may already have the vertices of later chunks.
        """

    def take_prune(self, event: EventArrays, old_names: Names) -> None:
        """Take a prune that has just been applied. `old_names` are those from before it."""

    def flush(self) -> None:
        """Do the slow part for the chunks taken so far. The engine may be running meanwhile."""


class Plan(Protocol):
    def execute(
        self, sink: EventSink, chunk_size: int, progress: Progress | None
    ) -> ReceiptBuilder:
        """Apply the updates. A chunk has at most `chunk_size` events, and ends after much work."""


class PlanSequence:
    """Plans that make one commit between them, executed in order."""

    def __init__(self, plans: list[Plan]) -> None:
        self._plans = plans

    def execute(
        self, sink: EventSink, chunk_size: int, progress: Progress | None
    ) -> ReceiptBuilder:
        first, *others = (plan.execute(sink, chunk_size, progress) for plan in self._plans)
        for other in others:
            first.extend(other)
        return first
