"""Prunes within a commit: those that the caller asks for, and those of `auto_prune`."""

from collections.abc import Callable, Iterator

import numpy as np

from matchstore.live.graph import LiveGraph
from matchstore.live.plans import EventSink, Plan, Progress
from matchstore.live.receipts import ReceiptBuilder, no_skips
from matchstore.model.events import EventArrays, EventList
from matchstore.model.ops import DEPARTURE_OPS, PRUNE
from matchstore.model.times import NO_TIME
from matchstore.model.updates import Updates

MIN_ABSENT = 20_000  # `auto_prune` waits for more absent vertices than this
_TRIAL_CHUNK_SIZE = 65_536


class PruningPlan:
    """For updates of which some are prunes.

    A prune changes the ids, so the updates after it can be planned only once it has been applied.
    `plan_part` plans a run of updates in which only the last can be a prune, and leaves that out.
    """

    def __init__(
        self, live: LiveGraph, updates: Updates, plan_part: Callable[[LiveGraph, Updates], Plan]
    ) -> None:
        self._live, self._updates, self._plan_part = live, updates, plan_part

    def validate(self, refuse_skip: Callable[[int], None] | None) -> None:
        """Raise whatever executing it would, by a trial on a copy of the graph.

        `refuse_skip` is called with the row of a prune that has nothing to forget.
        """
        (_, first), *later = parts = list(self._parts())
        if not later and refuse_skip is None:  # the prune is last, and nothing depends on it
            self._plan_part(self._live, first)
            return
        trial, sink = self._live.copy(), _Discard()
        for end, part in parts:
            plan = self._plan_part(trial, part)
            if part.ops[-1] == PRUNE:
                plan.execute(sink, _TRIAL_CHUNK_SIZE, None)
                if not prune(trial, sink, NO_TIME).by_op[PRUNE] and refuse_skip is not None:
                    refuse_skip(end - 1)

    def execute(
        self, sink: EventSink, chunk_size: int, progress: Progress | None
    ) -> ReceiptBuilder:
        receipt = ReceiptBuilder(no_skips())
        for end, part in self._parts():
            receipt.extend(self._plan_part(self._live, part).execute(sink, chunk_size, None))
            if part.ops[-1] == PRUNE:
                time = NO_TIME if part.times is None else int(part.times[-1])
                receipt.extend(prune(self._live, sink, time))
            if progress is not None:
                progress(end, len(self._updates))
        return receipt

    def _parts(self) -> Iterator[tuple[int, Updates]]:
        """Cut the updates after each prune, and yield each part with the row at which it ends."""
        start, ops = 0, self._updates.ops
        for end in sorted({*(np.flatnonzero(ops == PRUNE) + 1).tolist(), len(ops)}):
            yield end, self._updates.take(slice(start, end))
            start = end


def prune(live: LiveGraph, sink: EventSink, time: int) -> ReceiptBuilder:
    """Forget the absent vertices, by one event. If there are none, count a skipped update."""
    receipt, old_names = ReceiptBuilder(no_skips()), live.names
    if (kept := live.prune()) is None:
        receipt.skipped["absent"] += 1
    else:
        receipt.count_prune(old_names)
        sink.take_prune(EventArrays.of_prune(kept, live.names.part(0), time), old_names)
    return receipt


def prune_if_due(live: LiveGraph, sink: EventSink, receipt: ReceiptBuilder) -> None:
    """End a commit with a prune if the absent outnumber both the present and MIN_ABSENT.

    Counting them takes O(n + m) time. So after each count, the next one waits for as many events as
    could possibly change the outcome: each can make at most two vertices absent. `LiveGraph.replay`
    counts those of other writers.
    """
    engine, by_op = live.engine, receipt.by_op
    live.departures_until_count -= sum(map(by_op.__getitem__, DEPARTURE_OPS))
    if live.departures_until_count > 0 or engine.n <= MIN_ABSENT or not any(by_op):
        return
    present = int(np.count_nonzero(live.present(live.dump())))
    absent = engine.n - present
    if absent > max(present, MIN_ABSENT):
        receipt.extend(prune(live, sink, NO_TIME))
    else:
        live.departures_until_count = max(
            (MIN_ABSENT - absent) // 2,
            (present - absent) // 4,
            1 + (engine.n + engine.m) // 1024,  # which bounds the cost of staying just below
        )


class _Discard:
    """The `EventSink` of a trial."""

    def take(self, events: EventArrays | EventList, more: bool) -> None:
        pass

    def take_prune(self, event: EventArrays, old_names: object) -> None:
        pass

    def flush(self) -> None:
        pass
