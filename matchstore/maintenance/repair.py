"""Rebuilding the stored caches that are damaged or missing."""

from bisect import bisect_left
from dataclasses import replace

from matchstore.errors import DamagedError
from matchstore.history import matchings, segments
from matchstore.history.log_reader import LogReader
from matchstore.history.session_ref import SessionRef
from matchstore.live.graph import LiveGraph
from matchstore.maintenance import caches, recovery, schedule, snapshots
from matchstore.results import Restoration
from matchstore.storage import codec, documents, heads, log
from matchstore.storage.database import Transaction
from matchstore.storage.heads import Head, WorkTotals
from matchstore.storage.rows import Row
from matchstore.storage.snapshot_format import SnapshotContents


def repair(session: SessionRef) -> Restoration:
    """Recover the engine at the end of the log, check its invariants, and rebuild the caches.

    Nothing is written if all caches are intact. Raise DamagedError if the log or the base snapshot
    is damaged, since neither can be rebuilt.
    """

    def diagnose(reader: LogReader) -> tuple[Restoration, _RepairPlan]:
        end = reader.head.end
        live, snapshot, replayed = recovery.recover(reader, end.at)
        dump = live.dump()
        try:
            live.check(dump)
        except ValueError as error:
            raise DamagedError(f"At index {end.at}, {error}; run `verify()`.", end.at) from None
        result = Restoration(
            session=session.name,
            index=end.at,
            snapshot=snapshot,
            replayed=replayed,
            digest=live.digest(dump),
        )
        return result, _RepairPlan(reader, live, snapshot)

    result, plan = session.long_read(diagnose)
    rebuilt = 0
    if plan.has_work():
        with session.db.write() as tx:
            rebuilt = plan.save(tx, session.reader(tx).head)
    return replace(result, mended=rebuilt)


class _RepairPlan:
    """The caches to delete and to write, prepared first so that the write lock is held briefly.

    `live` is the graph at the end of the log, and `loaded` is the index of the snapshot from which
    it was recovered, if any.
    """

    def __init__(self, reader: LogReader, live: LiveGraph, loaded: int | None) -> None:
        self._head = head = reader.head
        self._live = live
        self._damaged = {kind: _damaged_positions(reader, kind) for kind in documents.KINDS}
        self._documents: list[documents.Document] = []
        self._spans: list[Row] = []
        self._has_damaged_spans = self._lacks_names = False
        self._prunes: list[tuple[int, int, int]] = []  # segment, its vertices, and its next prune
        self._segments: list[caches.EndedSegment] = []
        if head.start.at:
            reader.base_snapshot()  # raises if it is damaged
        self._find_snapshots(reader, loaded)
        self._find_checkpoints_and_spans(reader)
        self._find_names(reader)

    def has_work(self) -> bool:
        damaged = any(self._damaged.values()) or self._has_damaged_spans or self._lacks_names
        return bool(damaged or self._documents or self._spans or self._segments)

    def save(self, tx: Transaction, head: Head) -> int:
        """Carry out the plan under the locked `head`, and return the number of caches written."""
        if head.start != self._head.start or not log.contains(tx, head, self._head.end):
            return 0  # the history has changed since the plan was made, as by a compaction
        for kind, positions in self._damaged.items():
            for position in positions:
                documents.remove(tx, head, kind, position, position)
        for document in self._documents:
            documents.put(tx, head, document)
            if document.kind == "snapshot" and document.position == self._head.end.at:
                head = head._replace(
                    totals_at_snapshot=max(head.totals_at_snapshot, self._head.work_totals())
                )
        if self._has_damaged_spans:
            log.delete_spans(tx, head)
        for span in self._spans:
            log.put_span(tx, head, span)
        heads.write(tx, head)
        names = self._live.names
        chunks = segments.save_chunks(tx, head, self._head.pruned_at, names, len(names))
        chunks += sum(segment.save(tx, head) for segment in self._segments)
        return len(self._documents) + len(self._spans) + chunks

    def _find_snapshots(self, reader: LogReader, loaded: int | None) -> None:
        """Plan a replacement for each damaged snapshot, and one at the end of the log if due."""
        head = self._head
        for index in self._damaged["snapshot"]:
            if head.start.at < index <= head.end.at:
                metadata = documents.metadata(reader.tx, head, "snapshot", index)
                reason = metadata["reason"] if metadata else "manual"
                live = recovery.recover(reader, index).live
                self._documents.append(snapshots.document(live, reader.position_at(index), reason))
        newest = max([loaded or head.start.at, *(d.position for d in self._documents)])
        lacks_pruned = newest < head.pruned_at and head.snapshot_every != 0
        if lacks_pruned or schedule.snapshot_is_due(head, head.work_totals()._replace(at=newest)):
            self._documents.append(snapshots.document(self._live, head.end, "automatic"))

    def _find_names(self, reader: LogReader) -> None:
        """Plan the chunks and filters that are missing or damaged."""
        head = self._head
        chunks, filters = (
            set(documents.positions(reader.tx, head, kind)) - set(self._damaged[kind])
            for kind in ("names", "filter")
        )
        for start, count, prune in self._prunes:
            if prune not in filters or not chunks.issuperset(
                segments.chunk_positions(start, count)
            ):
                self._segments.append(caches.EndedSegment(start, prune, reader.names_at(prune - 1)))
        saved = (head.totals_at_checkpoint.at, head.totals_at_snapshot.at)
        count = reader.position_at(max(*saved, head.start.at, head.pruned_at)).vertices
        self._lacks_names = not chunks.issuperset(segments.chunk_positions(head.pruned_at, count))

    def _find_checkpoints_and_spans(self, reader: LogReader) -> None:
        """Scan the log, and plan the checkpoints and spans that its writers should have left."""
        tx, head = reader.tx, self._head
        start, end = head.start.at, head.end.at
        spans = [(s.is_valid(), s.first_index, s.last_index) for s in log.all_spans(tx, head)]
        self._has_damaged_spans = not all(valid for valid, _, _ in spans)
        covered = [] if self._has_damaged_spans else [(last, first) for _, first, last in spans]
        damaged = set(self._damaged["mates"])
        valid = sorted(set(documents.positions(tx, head, "mates")) - damaged)
        matching = reader.matching(start)
        scanned, since = head._replace(row_count=0), WorkTotals(start)
        uncovered: list[Row] = []  # the latest rows that no span covers
        for row in log.rows(tx, head, start, end):
            at = row.last_index
            matching.apply_changes(row.effects(0, at).changes)
            if (kept := row.kept()) is not None:
                matching = matchings.pruned(matching, kept, head.settings.features)
                self._prunes.append((row.segment_before(), len(kept), at))
            scanned = scanned._replace(end=row.end, row_count=scanned.row_count + 1)
            # A checkpoint that is due is not needed if an intact one follows within half the
            # distance back to the previous one.
            ahead = valid[bisect_left(valid, at) :][:1]
            if ahead == [at]:
                since = scanned.work_totals()
            elif (
                at in damaged
                or kept is not None
                or (
                    schedule.checkpoint_is_due(scanned, since)
                    and not (ahead and 2 * (ahead[0] - at) < at - since.at)
                )
            ):
                self._documents.append(caches.checkpoint(head, at, matching.pairs(), row.vertices))
                since = scanned.work_totals()
            place = bisect_left(covered, (at, 0))
            if place < len(covered) and covered[place][1] <= at:
                uncovered.clear()
                continue
            uncovered.append(row)
            while uncovered and at - uncovered[0].first_index >= schedule.SPAN_EVENTS:
                del uncovered[0]
            if len(uncovered) == schedule.SPAN_ROWS:
                self._spans += caches.spans_of(uncovered)
                uncovered.clear()


def _damaged_positions(reader: LogReader, kind: documents.Kind) -> list[int]:
    """Return the positions of the documents of a kind that are stored but cannot be loaded."""

    def is_valid(position: int) -> bool:
        document = documents.get(reader.tx, reader.head, kind, position)
        if document is not None and kind == "snapshot":
            try:
                snapshots.resume(SnapshotContents.of(document.data()))
            except codec.DECODE_ERRORS:
                return False
        return document is not None or documents.is_absent(reader.tx, reader.head, kind, position)

    return [p for p in documents.positions(reader.tx, reader.head, kind) if not is_valid(p)]
