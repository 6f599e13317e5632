"""The scalar path: validated events go to the engine one call at a time, without arrays."""

from collections import OrderedDict, deque
from collections.abc import Iterator, Sequence
from functools import cache

from matchstore.engines.protocol import WORK_PER_CALL
from matchstore.live.graph import LiveGraph
from matchstore.live.pending_graph import EVENT_FIELDS
from matchstore.live.plans import EventSink, Progress
from matchstore.live.receipts import ReceiptBuilder
from matchstore.live.validation import Validator
from matchstore.model.events import EventList
from matchstore.model.ops import NO_VALUE, REMOVE


class ScalarPlan:
    __slots__ = ("_last_changes", "_live", "_updates", "_validated")

    def __init__(self, live: LiveGraph, validated: Validator, updates: int) -> None:
        """`updates` is how many the caller gave, which is what progress counts."""
        self._live, self._validated, self._updates = live, validated, updates
        self._last_changes: list[int] = []  # to the matching, by the latest event

    def execute(
        self, sink: EventSink, chunk_size: int, progress: Progress | None
    ) -> ReceiptBuilder:
        live, engine, pending = self._live, self._live.engine, self._validated.pending
        receipt, new_names = ReceiptBuilder(self._validated.skipped), list(pending.new_vertices)
        for name in new_names:
            live.ids.append(name)
        left = total = len(pending.events) // EVENT_FIELDS
        chunk, first_new, named = EventList.empty(), engine.n, 0
        work_limit = engine.work + WORK_PER_CALL
        for op, u, v, time, value in self._events():
            if (changes := engine.update(op, u, v, value)) is None:
                raise AssertionError("the engine skipped a validated event")
            self._last_changes = changes
            live.track(op, u, v, time, value)
            chunk.append(op, u, v, time, value, changes)
            left -= 1
            if left and len(chunk.ops) < chunk_size and engine.work < work_limit:
                continue
            chunk.names.extend(new_names[named : engine.n - first_new])  # those that it introduced
            named += len(chunk.names)
            receipt.count(chunk)
            sink.take(chunk, left > 0)
            if left:
                sink.flush()
                if progress is not None:
                    progress(self._updates * (total - left) // total, self._updates)
                chunk, work_limit = EventList.empty(), engine.work + WORK_PER_CALL
        live.tidy_window()
        if progress is not None and self._updates:
            progress(self._updates, self._updates)
        return receipt

    def _events(self) -> Iterator[Sequence[int]]:
        """The events as they were validated, but for the order within a run of removals."""
        events, at = self._validated.pending.events, 0
        while at < len(events):
            if (end := self._validated.removal_runs.get(at)) is None:
                yield events[at : (at := at + EVENT_FIELDS)]
                continue
            edges = [(events[i + 1], events[i + 2]) for i in range(at, end, EVENT_FIELDS)]
            for u, v in self._pairs_last(edges):
                yield REMOVE, u, v, events[at + 3], NO_VALUE
            at = end

    def _pairs_last(self, edges: list[tuple[int, int]]) -> Iterator[tuple[int, int]]:
        """Order edges for removal so that none of them becomes a pair on the way.

        Each edge must be removed before the next is asked for.
        """
        mates_of = cache(self._live.engine.mates_of)
        pairs = OrderedDict.fromkeys((u, v) for u, v in edges if v in mates_of(u))
        unmatched = deque(edge for edge in edges if edge not in pairs)
        while unmatched or pairs:
            yield unmatched.popleft() if unmatched else pairs.popitem(last=False)[0]
            changes = self._last_changes  # removing one pair may have broken another
            for broken in zip(changes[1::3], changes[2::3], strict=True):
                if broken in pairs:
                    del pairs[broken]
                    unmatched.append(broken)
