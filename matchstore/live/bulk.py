"""The bulk path: insertions and deletions go to the engine in arrays, with no validation pass."""

import contextlib
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from matchstore.engines.protocol import SKIPPED, BipartiteEngine
from matchstore.live.graph import LiveGraph
from matchstore.live.plans import EventSink, Progress
from matchstore.live.receipts import ReceiptBuilder, no_skips, skip_reason
from matchstore.model.events import Effects, EventArrays, edge_keys
from matchstore.model.graph_at_index import find_keys
from matchstore.model.ops import ADD, NO_VALUE, REMOVE
from matchstore.model.settings import LEFT, NO_SIDE, RIGHT
from matchstore.model.updates import Updates

T = TypeVar("T")


def can_skip_validation(
    live: LiveGraph, updates: Updates | None, strict: bool = False, joined_only: bool = False
) -> bool:
    """Whether these updates are insertions and deletions of which none can be refused.

    None stands for any one of those without a weight, of a pair that is not forbidden, which the
    engine alone must be able to apply or skip.
    """
    if joined_only:
        return False
    if updates is None:
        return not (live.features.bipartite or strict or live.window is not None)
    return bool(
        updates.ops.max() <= ADD
        and (live.features.weighted or updates.values is None)
        and (not live.features.bipartite or _respect_sides(updates, live))
        and not (
            strict and (_may_contain_no_op(updates, live) or forbidden_rows(updates, live).size)
        )
    )


class _Chunk(NamedTuple):
    start: int  # its place among the updates
    ops: NDArray[np.uint8]
    ids: NDArray[np.int32]
    values: NDArray[np.int64] | None

    def rest(self, done: int) -> "_Chunk":
        values = None if self.values is None else self.values[done:]
        return _Chunk(self.start + done, self.ops[done:], self.ids[done:], values)


class BulkPlan:
    """For updates that pass `can_skip_validation`, in a graph without a window.

    While the engine works on one chunk in a second thread, this thread looks up the ids of the next
    and flushes the events of the last.
    """

    def __init__(self, live: LiveGraph, updates: Updates) -> None:
        self._live, self._updates = live, updates
        self._receipt = ReceiptBuilder(no_skips())
        if len(forbidden := forbidden_rows(updates, live)):
            self._receipt.skipped["forbidden"] = len(forbidden)
            self._updates = updates.take(np.delete(np.arange(len(updates)), forbidden))

    def execute(
        self, sink: EventSink, chunk_size: int, progress: Progress | None
    ) -> ReceiptBuilder:
        engine, total = self._live.engine, len(self._updates)
        chunks, known = self._chunks(chunk_size), engine.n
        with second_thread(total > chunk_size) as start:
            chunk, following = next(chunks, None), None
            wait = start(partial(engine.apply, *chunk[1:])) if chunk else None
            while chunk is not None and wait is not None:
                following = following or next(chunks, None)
                counts, changes = wait()
                events, known = self._events(chunk, counts, changes, known), engine.n
                done = chunk.start + len(counts)
                if len(events.ops):
                    sink.take(events, done < total)
                if len(counts) < len(chunk.ops):  # the engine paused after much work
                    chunk = chunk.rest(len(counts))
                else:
                    chunk, following = following, None
                wait = start(partial(engine.apply, *chunk[1:])) if chunk else None
                self._receipt.count(events)
                sink.flush()
                if progress is not None:
                    progress(done, total)
        return self._receipt

    def _chunks(self, size: int) -> Iterator[_Chunk]:
        live, updates = self._live, self._updates
        # Labels are looked up once for the whole batch; integers chunk by chunk, while in cache.
        all_ids = None if updates.labels is None else live.ids.assign_all(updates)
        for start in range(0, len(updates), size):
            rows = slice(start, start + size)
            part = updates.take(rows)
            ids = live.ids.assign_all(part) if all_ids is None else all_ids[rows]
            if not live.features.weighted:
                yield _Chunk(start, part.ops, ids, None)
            else:  # copies, since the engine writes to them
                values = np.full(len(part), NO_VALUE) if part.values is None else part.values.copy()
                yield _Chunk(start, part.ops.copy(), ids, values)

    def _events(
        self, chunk: _Chunk, counts: NDArray[np.int32], changes: NDArray[np.int32], known: int
    ) -> EventArrays:
        """The updates that the engine applied. `known` is its number of vertices before them."""
        updates = self._updates.take(slice(chunk.start, chunk.start + len(counts)))
        applied: slice | NDArray[np.intp] = slice(len(counts))
        if counts.min() == SKIPPED:
            applied = np.flatnonzero(counts != SKIPPED)
            self._count_skips(updates.take(np.flatnonzero(counts == SKIPPED)))
        return EventArrays(
            ops=chunk.ops[applied],
            ends=chunk.ids[applied],
            times=None if updates.times is None else updates.times[applied],
            values=None if chunk.values is None else chunk.values[applied],
            effects=Effects(counts[applied], changes),
            known=known,
            names=self._live.names.part(known, self._live.engine.n),
        )

    def _count_skips(self, skipped: Updates) -> None:
        self_loops = skipped.ends[:, 0] == skipped.ends[:, 1]
        for is_self_loop in (False, True):
            for op in (ADD, REMOVE):
                count = np.count_nonzero((self_loops == is_self_loop) & (skipped.ops == op))
                self._receipt.skipped[skip_reason(is_self_loop, op == ADD)] += int(count)


def forbidden_rows(updates: Updates, live: LiveGraph) -> NDArray[np.intp]:
    """The rows that add a forbidden pair."""
    if not live.forbidden:
        return np.empty(0, np.intp)
    _, is_forbidden = find_keys(live.forbidden_keys(), edge_keys(live.ids.find_all(updates)))
    return np.flatnonzero(is_forbidden & (updates.ops == ADD))


def _may_contain_no_op(updates: Updates, live: LiveGraph) -> bool:
    """Whether any may add an edge that exists by then, or remove one that does not."""
    if live.window is not None:  # which renews an edge that exists, and may have expired any
        return not updates.ops.all() or bool((updates.ends[:, 0] == updates.ends[:, 1]).any())
    exists = live.engine.has_edges(live.ids.find_all(updates))
    # After an earlier update of the same edge, it exists exactly if that update added it.
    codes = updates.labelled()[0].astype(np.int32)
    keys = edge_keys(codes)
    order = np.argsort(keys, kind="stable")
    repeats = np.flatnonzero(keys[order[1:]] == keys[order[:-1]])
    exists[order[repeats + 1]] = updates.ops[order[repeats]]
    return bool(((exists == updates.ops) | (codes[:, 0] == codes[:, 1])).any())


def _respect_sides(updates: Updates, live: LiveGraph) -> bool:
    """Whether no insertion puts a vertex on both sides."""
    adds = updates if updates.ops.all() else updates.take(np.flatnonzero(updates.ops))
    if live.engine.n:
        sides = np.append(cast(BipartiteEngine, live.engine).sides(), NO_SIDE)  # for the id -1
        if (sides[live.ids.find_all(adds)] == (RIGHT, LEFT)).any():
            return False
    return not np.isin(adds.ends[:, 0], adds.ends[:, 1]).any()


@contextlib.contextmanager
def second_thread(wanted: bool) -> Iterator[Callable[[Callable[[], T]], Callable[[], T]]]:
    """Yield a function that starts some work, and returns one that waits for its result."""

    def start(work: Callable[[], T]) -> Callable[[], T]:
        if wanted:
            with contextlib.suppress(RuntimeError):  # no thread starts once the program is ending
                return pool.submit(work).result
        return work

    with ThreadPoolExecutor(1, "matchstore") as pool:
        yield start
