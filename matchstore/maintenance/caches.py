"""Collecting the stored caches that `schedule.py` finds due, and writing them.

The caches are snapshots, checkpoints, chunks and filters of names (see `storage/documents.py`), and
spans (see `storage/log.py`).
"""

import contextlib
import threading
from collections.abc import Callable, Iterable
from functools import partial
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from matchstore.history import matchings, segments
from matchstore.live.graph import LiveGraph
from matchstore.maintenance import schedule, snapshots
from matchstore.maintenance.span_buffer import SpanBuffer
from matchstore.model.events import EventArrays, EventList
from matchstore.model.names import Names
from matchstore.storage import documents, heads, log
from matchstore.storage.database import Transaction
from matchstore.storage.documents import Document
from matchstore.storage.heads import Head
from matchstore.storage.rows import LogPosition, Row

SPAN_BATCH = 8  # how many spans may wait for one transaction; see `DueCaches.batch_spans`
BULK_EVENTS = 65_536  # a transaction with this many takes long enough to sync to use that time


def checkpoint(head: Head, index: int, pairs: NDArray[np.int32], n: int) -> Document:
    """Return the checkpoint document for `pairs`, the matching of n vertices at an index."""
    return Document.of("mates", index, matchings.pack(pairs, n, head.settings.features))


def spans_of(rows: Iterable[Row]) -> list[Row]:
    """Merge consecutive rows into one span, or into several if there are prunes among them."""
    return [Row.merge(list(run)) for is_prune, run in groupby(rows, Row.is_prune) if not is_prune]


def save_state(tx: Transaction, head: Head, live: LiveGraph, snapshot: Document) -> None:
    """Write a snapshot of `live`, with the caches that answer queries at its index."""
    documents.put(tx, head, snapshot)
    documents.put(tx, head, checkpoint(head, snapshot.position, live.engine.pairs(), live.engine.n))
    segment = segments.segment_at(tx, head, snapshot.position)
    segments.save_chunks(tx, head, segment.start, live.names, live.engine.n)


class EndedSegment(NamedTuple):
    """All the names of a segment that a prune has ended."""

    start: int
    next_prune: int
    names: Names

    def save(self, tx: Transaction, head: Head) -> int:
        """Write its chunks and its filter, and return how many documents that makes."""
        if self.next_prune <= head.start.at:  # a compaction has erased these names meanwhile
            return 0
        documents.put(tx, head, segments.filter_of(*self))
        return 1 + segments.save_chunks(tx, head, self.start, self.names, len(self.names))


class DueCaches:
    """Collects the caches that become due during one transaction, to be written after it."""

    def __init__(self, head: Head, span: SpanBuffer) -> None:
        self._span = span
        self._checkpoint, self._snapshot = head.totals_at_checkpoint, head.totals_at_snapshot
        self._rows, self._first_index = head.row_count, head.end.at
        # The last index of each span that is due, and the span, or None if it must be read back.
        self._spans: list[tuple[int, Row | None]] = []
        self._postponed: list[Row] = []  # spans of earlier transactions
        self._unencoded: list[Callable[[], Document]] = []
        self._documents: list[Document] = []
        self._segments: list[EndedSegment] = []

    def add_row(self, before: LogPosition, events: EventArrays | EventList, row: Row) -> None:
        """Count a new log row, which stores `events` and starts at the position `before`."""
        self._span.add(before, events, row)
        self._rows += 1
        if self._rows % schedule.SPAN_ROWS == 0:
            self._spans.append((row.last_index, self._span.close(row, schedule.SPAN_ROWS)))

    def capture_due(self, head: Head, live: LiveGraph, mid_commit: bool) -> None:
        """Copy the state for any checkpoint or snapshot that is due. `live` is at `head.end`."""
        if schedule.checkpoint_is_due(head, self._checkpoint):
            self._capture_checkpoint(head, live)
        if schedule.snapshot_is_due(head, self._snapshot, mid_commit):
            self._capture_snapshot(head, live)

    def capture_in_background(self, head: Head, live: LiveGraph) -> threading.Thread | None:
        """If a snapshot is due after a large transaction, start `capture_due` in a new thread.

        Until that has been joined, `live` must not change and this object must not be used. It
        reports no error: what it could not capture is still due.
        """
        is_large = head.end.at - self._first_index >= BULK_EVENTS
        if not (is_large and schedule.snapshot_is_due(head, self._snapshot)):
            return None

        def capture() -> None:
            with contextlib.suppress(Exception):
                self.capture_due(head, live, mid_commit=False)

        thread = threading.Thread(target=capture, name="matchstore-snapshot")
        try:
            thread.start()
        except RuntimeError:  # no thread starts once the program is ending
            return None
        return thread

    def capture_prune(self, head: Head, live: LiveGraph, segment: int, old_names: Names) -> None:
        """Copy the state just after a prune, so that nothing later has to load a larger one."""
        self._segments.append(EndedSegment(segment, head.end.at, old_names))
        self._capture_checkpoint(head, live)
        if head.snapshot_every != 0:
            self._capture_snapshot(head, live)

    def encode(self) -> None:
        """Encode the captured checkpoints. This is safe while another thread runs the engine."""
        while self._unencoded:
            self._documents.append(self._unencoded.pop(0)())

    def batch_spans(self, may_wait: bool) -> None:
        """Leave the new spans to a later transaction if they may wait, or take over the old ones.

        Group commits fill a span in a few transactions, so one more sync for each would slow them.
        """
        waiting = self._span.postponed
        if may_wait and self._spans:
            built = [span for _, span in self._spans if span is not None]
            if len(built) == len(self._spans) and len(waiting) + len(built) < SPAN_BATCH:
                waiting += built
                self._spans = []
        if waiting and (self._spans or not may_wait):
            self._postponed, self._span.postponed = waiting, []

    def has_work(self) -> bool:
        self.encode()
        return bool(self._documents or self._spans or self._postponed)

    def save(self, tx: Transaction, head: Head, committed: Head, names: Names) -> None:
        """Write the collected caches, unless the commit is no longer in the log.

        `committed` is the head that the commit wrote. `head` is the head that `tx` has locked,
        which other writers may have advanced since.
        """
        if head.id != committed.id or not log.contains(tx, head, committed.end):
            return
        for document in self._documents:
            kind, index = document.kind, document.position
            if index > head.start.at and documents.metadata(tx, head, kind, index) is None:
                if kind == "snapshot" and head.snapshot_every is None:
                    _thin_snapshots(tx, head, index)
                documents.put(tx, head, document)
        for segment in self._segments:
            segment.save(tx, head)
        if self._documents:
            segments.save_chunks(tx, head, committed.pruned_at, names, committed.end.vertices)
            latest = (
                max(head.totals_at_checkpoint, self._checkpoint),
                max(head.totals_at_snapshot, self._snapshot),
            )
            heads.write(
                tx, head._replace(totals_at_checkpoint=latest[0], totals_at_snapshot=latest[1])
            )
        for old in self._postponed:  # a compaction or a recovery may have removed its rows since
            if old.first_index > head.start.at and log.contains(tx, head, old.end):
                log.put_span(tx, head, old)
        for upto, span in self._spans:
            if span is not None and span.first_index > head.start.at:
                log.put_span(tx, head, span)
                continue
            after = log.start_of_last_rows(tx, head, schedule.SPAN_ROWS, upto)
            if 0 < upto - after <= schedule.SPAN_EVENTS:
                for merged in spans_of(log.rows(tx, head, after, upto)):
                    log.put_span(tx, head, merged)

    def _capture_checkpoint(self, head: Head, live: LiveGraph) -> None:
        pairs, n = live.engine.pairs(), live.engine.n
        self._unencoded.append(partial(checkpoint, head, head.end.at, pairs, n))
        self._checkpoint = head.work_totals()

    def _capture_snapshot(self, head: Head, live: LiveGraph) -> None:
        self._documents.append(snapshots.document(live, head.end, "automatic"))
        self._snapshot = head.work_totals()


def _thin_snapshots(tx: Transaction, head: Head, index: int) -> None:
    """Delete the last snapshot before `index` if it is automatic and close to its predecessor."""
    last = documents.latest_position(tx, head, "snapshot", head.start.at + 1, index - 1)
    metadata = None if last is None else documents.metadata(tx, head, "snapshot", last)
    if last is not None and metadata is not None and metadata["reason"] == "automatic":
        before = (
            documents.latest_position(tx, head, "snapshot", head.start.at, last - 1)
            or head.start.at
        )
        if last - before < schedule.retained_snapshot_gap(head.end):
            documents.remove(tx, head, "snapshot", last, last)
