"""The ways in which updates that passed their checks reach the engine.

All hand their events to a sink, in runs, and give the same events for the same updates.
"""

import contextlib
from collections import OrderedDict, deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from typing import NamedTuple, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from matchstore.engines.protocol import WORK_PER_CALL
from matchstore.live.graph import LiveGraph
from matchstore.live.receipts import ReceiptBuilder
from matchstore.live.validation import Validator
from matchstore.model.events import Effects, EventArrays, EventList
from matchstore.model.ops import ADD, NO_VALUE, REMOVE
from matchstore.model.updates import Update, Updates

T = TypeVar("T")
Progress = Callable[[int, int], None]  # how many are done, and their total


class EventSink(Protocol):
    def take(self, events: EventArrays | EventList, more: bool) -> None:
        """The engine rests just after these events. `names` may be further on."""

    def flush(self) -> None:
        """Do what is slow. The engine may be running meanwhile."""


class Plan(Protocol):
    def execute(self, sink: EventSink, step: int, progress: Progress | None) -> ReceiptBuilder:
        """A run has at most `step` events, and is cut short after much work."""


class Toggle:
    """One insertion or deletion that nothing can refuse. The engine itself skips an idle one."""

    __slots__ = ("_live", "_update")

    def __init__(self, live: LiveGraph, update: Update) -> None:
        self._live, self._update = live, update

    def execute(self, sink: EventSink, step: int, progress: Progress | None) -> ReceiptBuilder:
        (op, u, v, time, value), ids, tally = self._update, self._live.ids, ReceiptBuilder()
        a, b, fresh = ids.get(u), ids.get(v), []
        if op == ADD and u != v:
            if a < 0:
                a = ids.append(u)
                fresh.append(u)
            if b < 0:
                b = ids.append(v)
                fresh.append(v)
        if (changes := self._live.engine.update(op, a, b, value)) is None:
            tally.skipped["self_loop" if u == v else "duplicate" if op == ADD else "absent"] = 1
        else:
            tally.count(
                run := EventList([op], [a, b], [time], [value], [len(changes) // 3], changes, fresh)
            )
            sink.take(run, False)
        return tally


class ScalarPlan:
    """Screened events, each through a call of its own, without arrays."""

    __slots__ = ("_changes", "_live", "_screened", "_total")

    def __init__(self, live: LiveGraph, screened: Validator, total: int) -> None:
        self._live, self._screened, self._total = live, screened, total
        self._changes: list[int] = []  # of the latest event

    def execute(self, sink: EventSink, step: int, progress: Progress | None) -> ReceiptBuilder:
        live, events, tally = self._live, self._screened.events, ReceiptBuilder()
        engine, names = live.engine, live.names
        tally.skipped = self._screened.skipped
        for name in self._screened.fresh:
            live.ids.append(name)
        run, left = EventList.empty(), len(events) // 5
        known, enough = engine.n, engine.work + WORK_PER_CALL
        for op, u, v, time, value in self._in_order():
            changes = engine.update(op, u, v, value)
            if changes is None:
                raise AssertionError("the engine skipped a screened event")
            self._changes = changes
            live.track(op, u, v, time, value)
            run.ops.append(op)
            run.ends.extend((u, v))
            run.times.append(time)
            run.values.append(value)
            run.counts.append(len(changes) // 3)
            run.changes.extend(changes)
            left -= 1
            if not left or len(run.ops) == step or engine.work >= enough:
                run.names.extend([names[i] for i in range(known, engine.n)])
                tally.count(run)
                sink.take(run, left > 0)
                if left:
                    sink.flush()
                    if progress is not None:
                        progress(self._total * (len(events) - 5 * left) // len(events), self._total)
                    run, known, enough = EventList.empty(), engine.n, engine.work + WORK_PER_CALL
        if live.window is not None:
            live.window.tidy()
        if progress is not None and self._total:
            progress(self._total, self._total)
        return tally

    def _in_order(self) -> Iterator[tuple[int, ...]]:
        events, at = self._screened.events, 0
        while at < len(events):
            if (end := self._screened.departures.get(at)) is None:
                yield events[at : at + 5]  # type: ignore[misc]
                at += 5
                continue
            edges = [(events[i + 1], events[i + 2]) for i in range(at, end, 5)]
            for u, v in self._pairs_last(edges):
                yield REMOVE, u, v, events[at + 3], NO_VALUE
            at = end

    def _pairs_last(self, edges: list[tuple[int, int]]) -> Iterator[tuple[int, int]]:
        """The edges of leavers, in an order in which nobody is paired on the way out."""
        mates_of = cache(self._live.engine.mates_of)
        pairs = OrderedDict.fromkeys((u, v) for u, v in edges if v in mates_of(u))
        waiting = deque(edge for edge in edges if edge not in pairs)
        while waiting or pairs:
            yield waiting.popleft() if waiting else pairs.popitem(last=False)[0]
            changes = self._changes  # the end of one pair may have broken another
            for broken in zip(changes[1::3], changes[2::3], strict=True):
                if broken in pairs:
                    del pairs[broken]
                    waiting.append(broken)


class _Piece(NamedTuple):
    start: int  # its place among the updates
    ops: NDArray[np.uint8]
    ids: NDArray[np.int32]
    values: NDArray[np.int64] | None

    def since(self, done: int) -> "_Piece":
        values = None if self.values is None else self.values[done:]
        return _Piece(self.start + done, self.ops[done:], self.ids[done:], values)


class BulkPlan:
    """Insertions and deletions in arrays, of which the engine itself skips the idle ones.

    While it works on one piece in a second thread, this one finds the ids of the next and hands
    on the events of the last.
    """

    def __init__(self, live: LiveGraph, updates: Updates) -> None:
        self._live, self._updates = live, updates

    def execute(self, sink: EventSink, step: int, progress: Progress | None) -> ReceiptBuilder:
        engine, total, tally = self._live.engine, len(self._updates), ReceiptBuilder()
        pieces, known = self._pieces(step), engine.n
        with _second_thread(total > step) as start:
            piece, following = next(pieces, None), None
            finish = start(partial(engine.apply, *piece[1:])) if piece else None
            while piece is not None and finish is not None:
                following = following or next(pieces, None)
                counts, changes = finish()
                events, known = self._events(piece, counts, changes, known, tally), engine.n
                done = piece.start + len(counts)
                if len(events.ops):
                    sink.take(events, done < total)
                if len(counts) < len(piece.ops):
                    piece = piece.since(len(counts))
                else:
                    piece, following = following, None
                finish = start(partial(engine.apply, *piece[1:])) if piece else None
                tally.count(events)
                sink.flush()
                if progress is not None:
                    progress(done, total)
        return tally

    def _pieces(self, step: int) -> Iterator[_Piece]:
        live, updates = self._live, self._updates
        # Labels are looked up once for the whole batch; integers step by step, in cache.
        all_ids = None if updates.labels is None else live.ids.admit(updates)
        for start in range(0, len(updates), step):
            rows = slice(start, start + step)
            part = updates.take(rows)
            ids = live.ids.admit(part) if all_ids is None else all_ids[rows]
            if not live.mode.weighted:
                yield _Piece(start, part.ops, ids, None)
            else:  # the engine writes to them
                values = np.full(len(part), NO_VALUE) if part.values is None else part.values.copy()
                yield _Piece(start, part.ops.copy(), ids, values)

    def _events(
        self,
        piece: _Piece,
        counts: NDArray[np.int32],
        changes: NDArray[np.int32],
        known: int,
        tally: ReceiptBuilder,
    ) -> EventArrays:
        requested = self._updates.take(slice(piece.start, piece.start + len(counts)))
        kept: slice | NDArray[np.intp] = slice(len(counts))
        if counts.min() < 0:
            kept, idle = np.flatnonzero(counts >= 0), requested.take(np.flatnonzero(counts < 0))
            others = idle.ops[idle.ends[:, 0] != idle.ends[:, 1]]
            tally.skipped["self_loop"] += len(idle) - len(others)
            tally.skipped["duplicate"] += int(np.count_nonzero(others))
            tally.skipped["absent"] += len(others) - int(np.count_nonzero(others))
        return EventArrays(
            ops=piece.ops[kept],
            ends=piece.ids[kept],
            times=None if requested.times is None else requested.times[kept],
            values=None if piece.values is None else piece.values[kept],
            effects=Effects(counts[kept], changes),
            known=known,
            names=self._live.names.part(known, self._live.engine.n),
        )


@contextlib.contextmanager
def _second_thread(wanted: bool) -> Iterator[Callable[[Callable[[], T]], Callable[[], T]]]:
    """Yield a function that starts some work, and returns one that waits for its result."""

    def start(work: Callable[[], T]) -> Callable[[], T]:
        if wanted:
            with contextlib.suppress(RuntimeError):  # no thread starts once the program is ending
                return pool.submit(work).result
        return work

    with ThreadPoolExecutor(1, "matchstore") as pool:
        yield start
