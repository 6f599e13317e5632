"""Turning commits into rows of the log, within a transaction that holds the head's lock."""

from matchstore.live.graph import LiveGraph
from matchstore.live.plans import Plan
from matchstore.live.requests import Request
from matchstore.maintenance.caches import DueCaches
from matchstore.maintenance.span_buffer import SpanBuffer
from matchstore.model.arguments import random_id
from matchstore.model.events import EventArrays, EventList, net_changes
from matchstore.model.ops import ADD, HOLD, REMOVE
from matchstore.model.vertices import INT64_MAX
from matchstore.results import Receipt, new_receipt
from matchstore.storage import heads, keys, log
from matchstore.storage.database import Transaction
from matchstore.storage.heads import Head
from matchstore.storage.rows import ROW_EVENTS, LogPosition, Row


class LogAppender:
    def __init__(
        self, tx: Transaction, head: Head, live: LiveGraph, now: int, span: SpanBuffer
    ) -> None:
        self.end = head.end
        self.now = max(now, head.end.committed_at)
        self.caches = DueCaches(head, span)
        self.records: list[keys.KeyRecord] = []
        self.tx, self.locked, self.live = tx, head, live
        self._rows, self._ever_held = head.rows, head.ever_held
        self._work = head.work - live.engine.work
        self._row_id = random_id()  # only once: a draw lets other threads have the GIL
        # A run waits here until it is known whether it ends its commit.
        self._runs: list[tuple[LogPosition, EventArrays | EventList, LogPosition]] = []
        self._packed: list[Row] = []

    def commit(self, request: Request, plan: Plan, fingerprint: bytes) -> Receipt:
        builder = plan.execute(self, ROW_EVENTS, request.progress)
        self._pack(ends_commit=True)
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
                changes=net_changes(builder.changes()),
                others=builder.others(),
            )
            self.locked = keys.add(self.tx, self.locked, record)
            self.records.append(record)
        return builder.build(self.end.at, self.end.pairs, self.live.names)

    def receipt_of(self, record: keys.KeyRecord) -> Receipt:
        return new_receipt(
            index=record.at,
            added=record.added,
            removed=record.removed,
            skipped=record.skipped,
            size=record.pairs,
            changes=record.changes,
            names=self.live.names,
            others=record.others,
        )

    def take(self, events: EventArrays | EventList, more: bool) -> None:
        self._row_id = self._row_id % INT64_MAX + 1
        before, self.end = self.end, self.end.after(events, self.now, self._row_id)
        self._runs.append((before, events, self.end))
        self._rows += 1
        if more:
            self.caches.capture_due(self.head(), self.live, mid_commit=True)

    def flush(self) -> None:
        self._pack(ends_commit=False)
        self._insert()
        self.caches.encode()

    def finish(self) -> Head:
        """Insert what is left, and advance the head."""
        self._insert()
        heads.write(self.tx, head := self.head())
        return head

    def head(self) -> Head:
        return self.locked._replace(
            end=self.end,
            rows=self._rows,
            work=self._work + self.live.engine.work,
            total_weight=self.live.total_weight,
            ever_held=self._ever_held,
        )

    def _pack(self, ends_commit: bool) -> None:
        while len(self._runs) > (not ends_commit):
            before, events, end = self._runs.pop(0)
            row = Row.pack(before, events, end, self.locked.revision, 0 if self._runs else 1)
            self._packed.append(row)
            self.caches.add_row(before, events, row)

    def _insert(self) -> None:
        log.append(self.tx, self.locked, *self._packed)
        self._packed.clear()
