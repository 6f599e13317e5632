"""Turning commits into rows of the log, within a transaction that has locked the head row."""

from matchstore.history import receipts
from matchstore.history.log_reader import LogReader
from matchstore.live.graph import LiveGraph
from matchstore.live.plans import Plan
from matchstore.live.pruning import prune_if_due
from matchstore.live.requests import Request
from matchstore.maintenance.caches import DueCaches
from matchstore.maintenance.span_buffer import SpanBuffer
from matchstore.model.arguments import random_id
from matchstore.model.events import EventArrays, EventList, net_changes
from matchstore.model.named_changes import Changes
from matchstore.model.names import Names
from matchstore.model.ops import ADD, HOLD, PRUNE, REMOVE
from matchstore.model.vertices import INT64_MAX
from matchstore.results import Receipt, new_receipt
from matchstore.storage import heads, keys, log
from matchstore.storage.database import Transaction
from matchstore.storage.heads import Head
from matchstore.storage.rows import ROW_EVENTS, LogPosition, Row


class LogAppender:
    """The `EventSink` of a durable write. Each chunk of events becomes one row."""

    def __init__(
        self, tx: Transaction, head: Head, live: LiveGraph, now: int, span: SpanBuffer
    ) -> None:
        self.tx, self.live = tx, live
        self.locked_head = head  # as it was read, plus the idempotency keys and prunes since
        self.end = head.end  # of the log, with the events taken so far
        self.now = max(now, head.end.committed_at)  # commit times never fall, even if a clock does
        self.caches = DueCaches(head, span)
        self.key_records: list[keys.KeyRecord] = []
        self._row_count, self._ever_held = head.row_count, head.ever_held
        self._work_offset = head.work - live.work  # the engine counts from its last load
        self._row_id = random_id()  # drawn only once, because a draw releases the GIL
        # A chunk waits here, between its two positions, until it is known if it ends its commit.
        self._chunks: list[tuple[LogPosition, EventArrays | EventList, LogPosition]] = []
        self._segment = head.pruned_at  # of the next row to be packed
        self._rows: list[Row] = []  # packed, and not yet inserted

    def append_request(self, request: Request, plan: Plan, fingerprint: bytes) -> Receipt:
        """Execute one call's plan, and store its idempotency key if it has one."""
        builder = plan.execute(self, ROW_EVENTS, request.progress)
        if self.locked_head.auto_prune:
            prune_if_due(self.live, self, builder)
        else:  # nothing counts the departures, so count the absent as soon as it is turned on
            self.live.departures_until_count = 0
        self._pack_rows(include_last=True)
        self._ever_held |= builder.by_op[HOLD] > 0
        if request.options.key is not None:
            record = keys.KeyRecord(
                key=request.options.key,
                request=fingerprint,
                at=self.end.at,
                added=builder.by_op[ADD],
                removed=builder.by_op[REMOVE],
                skipped=builder.skipped,
                pairs=self.end.pairs,
                changes=net_changes([] if builder.by_op[PRUNE] else builder.changes()),
                others=builder.others(),
            )
            self.locked_head = keys.add(self.tx, self.locked_head, record)
            self.key_records.append(record)
        return builder.build(self.end.at, self.end.pairs, self.live.names)

    def receipt_of(self, record: keys.KeyRecord) -> Receipt:
        """The receipt that the first call with this idempotency key got."""
        changes: Changes = record.changes
        names = self.live.names
        if 0 < record.at <= self.locked_head.pruned_at or "prune" in (record.others or ()):
            self._insert_rows()  # the commit may be an earlier one of this transaction
            changes, names = receipts.changes_of(LogReader(self.tx, self._current_head()), record)
        return new_receipt(
            index=record.at,
            added=record.added,
            removed=record.removed,
            skipped=record.skipped,
            size=record.pairs,
            changes=changes,
            names=names,
            others=record.others,
        )

    def take(self, events: EventArrays | EventList, more: bool) -> None:
        self._row_id = self._row_id % INT64_MAX + 1
        before, self.end = self.end, self.end.after(events, self.now, self._row_id)
        self._chunks.append((before, events, self.end))
        self._row_count += 1
        if more:
            self.caches.capture_due(self._current_head(), self.live, mid_commit=True)

    def take_prune(self, event: EventArrays, old_names: Names) -> None:
        self.take(event, more=False)
        head = self.locked_head
        self.locked_head = head._replace(
            pruned_at=self.end.at, pruned_texts=head.pruned_texts or bool(old_names.texts)
        )
        self.caches.capture_prune(self._current_head(), self.live, head.pruned_at, old_names)

    def flush(self) -> None:
        self._pack_rows(include_last=False)
        self._insert_rows()
        self.caches.encode()

    def finish(self) -> Head:
        """Insert the remaining rows, and move the head to the new end of the log."""
        self._insert_rows(defer=True)  # COMMIT follows at once
        heads.write(self.tx, head := self._current_head())
        return head

    def _current_head(self) -> Head:
        return self.locked_head.advanced(
            end=self.end,
            row_count=self._row_count,
            work=self._work_offset + self.live.work,
            total_weight=self.live.total_weight,
            ever_held=self._ever_held,
            inertia=self.live.inertia,
            ever_minimum=self.locked_head.ever_minimum or self.live.ever_minimum,
        )

    def _pack_rows(self, include_last: bool) -> None:
        """Pack the waiting chunks. The last one is packed only once its commit has ended."""
        while len(self._chunks) > (0 if include_last else 1):
            before, events, end = self._chunks.pop(0)
            ends_commit = 0 if self._chunks else 1
            revision = self.locked_head.revision
            row = Row.pack(before, events, end, revision, ends_commit, self._segment)
            if events.kept is not None:
                self._segment = end.at
            self._rows.append(row)
            self.caches.add_row(before, events, row)

    def _insert_rows(self, defer: bool = False) -> None:
        log.append(self.tx, self.locked_head, *self._rows, defer=defer)
        self._rows.clear()
