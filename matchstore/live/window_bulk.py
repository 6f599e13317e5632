"""The bulk path of a graph with a window, where updates also renew and expire edges."""

from functools import partial
from typing import cast

import numpy as np
from numpy.typing import NDArray

from matchstore.engines.buffers import flat
from matchstore.engines.protocol import SKIPPED, WeightedEngine
from matchstore.expiry import Window
from matchstore.live.bulk import forbidden_rows, second_thread
from matchstore.live.expansion import Expanded, Expansion
from matchstore.live.graph import LiveGraph
from matchstore.live.plans import EventSink, Progress
from matchstore.live.receipts import ReceiptBuilder, no_skips
from matchstore.model.events import Effects, EventArrays, edge_keys
from matchstore.model.ops import ADD, NO_VALUE, REMOVE, RENEW, WEIGH
from matchstore.model.times import NO_TIME
from matchstore.model.updates import Updates
from matchstore.model.values import UNIT


class WindowBulkPlan:
    """For updates that pass `can_skip_validation`. `now` is the time of insertions without one.

    The window works out a chunk of events and the engine applies it, in turns, because a snapshot
    between two chunks needs both at the same event. While the engine runs in a second thread, this
    thread flushes the events of the last chunk.
    """

    def __init__(self, live: LiveGraph, updates: Updates, now: int) -> None:
        self._live, self._updates, self._now = live, updates, now
        self._window = cast(Window, live.window)
        self._forbidden = forbidden_rows(updates, live)
        self._receipt = ReceiptBuilder(no_skips())

    def execute(
        self, sink: EventSink, chunk_size: int, progress: Progress | None
    ) -> ReceiptBuilder:
        live, total = self._live, len(self._updates)
        expansion, applied = self._expansion(), 0
        # Each update is at most one event, and each edge that there is or will be expires once.
        limit = min(chunk_size, 2 * total + live.engine.m)
        with second_thread(total > chunk_size) as start:
            while expansion.done < total:
                before = expansion.done
                chunk = expansion.next_events(limit, live.hold_test)
                applied += int(np.count_nonzero(chunk.rows >= 0))
                values = self._weigh(chunk) if live.features.weighted else None
                while len(chunk.ops):
                    known = live.engine.n
                    wait = start(partial(live.engine.apply, chunk.ops, chunk.ends, values))
                    sink.flush()
                    events = self._events(chunk, values, Effects(*wait()), known)
                    self._receipt.count(events)
                    chunk = Expanded._make(column[len(events.ops) :] for column in chunk)
                    values = None if values is None else values[len(events.ops) :]
                    if not len(chunk.ops):
                        sink.take(events, expansion.done < total)
                        break
                    self._take_before(chunk, events, sink)  # the engine paused after much work
                    if progress is not None:
                        progress(before := max(before, int(chunk.rows[0])), total)
                live.tidy_window()
                if progress is not None:
                    progress(expansion.done, total)
        self._count_skips(total - applied)
        return self._receipt

    def _expansion(self) -> Expansion:
        live, updates = self._live, self._updates
        ids = live.ids.assign_all(updates)
        ids[self._forbidden] = -1
        times = np.full(len(updates), NO_TIME) if updates.times is None else updates.times
        if times.min() == NO_TIME:
            times = np.where((times == NO_TIME) & (updates.ops == ADD), self._now, times)
        return Expansion(self._window, live.features.bipartite, updates.ops, ids, times)

    def _weigh(self, chunk: Expanded) -> NDArray[np.int64]:
        """Return the events' values, and make a WEIGH of each renewal that changes the weight."""
        values = np.full(len(chunk.ops), NO_VALUE)
        if self._updates.values is not None:
            given = np.flatnonzero(chunk.ops != REMOVE)
            values[given] = self._updates.values[chunk.rows[given]]
        values[(chunk.ops == ADD) & (values == NO_VALUE)] = UNIT
        weighed = np.flatnonzero(values != NO_VALUE)
        keys = edge_keys(chunk.ends[weighed], self._live.features.bipartite)
        order = np.argsort(keys, kind="stable")
        keys, weighed = keys[order], weighed[order]
        # An edge has the weight of its previous event here or, without one, that in the engine.
        before, renews = np.roll(values[weighed], 1), chunk.ops[weighed] == RENEW
        first = np.flatnonzero(renews & (np.diff(keys, prepend=-1) != 0))
        weight_of = cast(WeightedEngine, self._live.engine).weight
        before[first] = list(map(weight_of, *chunk.ends[weighed[first]].T.tolist()))
        changes = before != values[weighed]
        chunk.ops[weighed[renews & changes]] = WEIGH
        values[weighed[renews & ~changes]] = NO_VALUE
        return values

    def _events(
        self, chunk: Expanded, values: NDArray[np.int64] | None, effects: Effects, known: int
    ) -> EventArrays:
        """The events that the engine applied. `known` is its number of vertices before them."""
        if effects.counts.min() == SKIPPED:
            raise AssertionError("the window and the engine disagree about an edge")
        done = slice(len(effects.counts))
        return EventArrays(
            ops=chunk.ops[done],
            ends=chunk.ends[done],
            times=chunk.times[done],
            values=None if values is None else values[done],
            effects=effects,
            known=known,
            names=self._live.names.part(known, self._live.engine.n),
        )

    def _take_before(self, rest: Expanded, events: EventArrays, sink: EventSink) -> None:
        """Pass on `events` with the window as it was before `rest`, which it has tracked too."""
        keys = flat(edge_keys(rest.ends, self._live.features.bipartite), np.int64)
        self._window.undo(keys, flat(rest.earlier_dues, np.int64))
        sink.take(events, True)
        self._window.track_all(flat(rest.ops, np.uint8), keys, flat(rest.times, np.int64))

    def _count_skips(self, count: int) -> None:
        ends, skipped = self._updates.ends, self._receipt.skipped
        skipped["self_loop"] = int(np.count_nonzero(ends[:, 0] == ends[:, 1]))
        skipped["absent"] = count - skipped["self_loop"] - len(self._forbidden)
        if len(self._forbidden):
            skipped["forbidden"] = len(self._forbidden)
