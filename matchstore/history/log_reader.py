"""Reconstructing the matching, the graph and the vertex names at any index of the log.

Index N means the state after the first N events. The log is stored in rows, each of which contains
consecutive events and their effects: the pairs that each event made or broke. So no engine is
needed here. Every answer starts from a stored state, and applies the rows that follow it:

- The matching starts from a checkpoint, which is a stored copy of the matching alone.
- The graph starts from a snapshot, which is a stored copy of the whole state.
- The names start from chunks (see `segments.py`).

These three are "documents" (see `storage/documents.py`). They are caches: if one is missing or
damaged, the reader starts further back. The furthest is the start of the history, which is either
the empty graph at index 0 or, for a compacted or imported session, the base snapshot.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from matchstore.errors import DamagedError, HistoryError, InputError
from matchstore.history import matchings, segments
from matchstore.history.matchings import RecordedMatching
from matchstore.history.segments import Segment
from matchstore.model.arguments import integer
from matchstore.model.graph_at_index import GraphAtIndex
from matchstore.model.names import Names
from matchstore.model.ops import NO_VALUE
from matchstore.model.times import Time, iso, microseconds, to_datetime
from matchstore.storage import documents, log
from matchstore.storage.database import Transaction
from matchstore.storage.heads import Head
from matchstore.storage.rows import LogPosition, Row
from matchstore.storage.snapshot_format import SnapshotContents

_ROWS_PER_BATCH = 64  # of changes to a matching; one numpy call per small row would be slow
_Updates = tuple[NDArray[np.uint8], NDArray[np.int32], NDArray[np.int64] | None]


class LogReader:
    """One session's history, as one transaction sees it.

    `head` is the session's head as `tx` read it: its settings, and where its log starts and ends.
    An `index` argument must be within those limits, which `resolve` ensures. Any method raises
    DamagedError if a row or a base snapshot that it needs is damaged.
    """

    def __init__(self, tx: Transaction, head: Head) -> None:
        self.tx = tx
        self.head = head
        self._segment: Segment | None = None  # the last that was looked up

    def resolve(
        self, at: int | None = None, at_time: Time | None = None, as_of: Time | None = None
    ) -> int:
        """Return the index that the caller selected or, by default, the end of the log.

        Args:
            at: An index.
            at_time: Selects the index just before the first event whose own time is later.
            as_of: Selects the end of the last commit that was made at or before this time.

        Raises:
            InputError: More than one argument is given, or one is not a valid index or time.
            HistoryError: The selected point is outside the stored history.
        """
        if sum(given is not None for given in (at, at_time, as_of)) > 1:
            raise InputError("Give only one of `at=`, `at_time=` and `as_of=`.")
        if at_time is not None:
            return self._index_at_time("data_time", microseconds(at_time))
        if as_of is not None:
            return self._index_at_time("committed_at", microseconds(as_of))
        if at is None:
            return self.head.end.at
        index, head = integer(at, "An index"), self.head
        if head.start.at <= index <= head.end.at:
            return index
        if index > head.end.at:
            cause = f"is past the end of session {head.name!r}"
        elif index < 0:
            cause = f"is before the start of session {head.name!r}"
        else:
            cause = f"is not stored, because session {head.name!r} was compacted or imported"
        raise HistoryError(
            f"Index {index} {cause}; choose one from {head.start.at} to {head.end.at}.",
            code="history_compacted" if 0 <= index < head.start.at else None,
        )

    def position_at(self, index: int) -> LogPosition:
        """Return the position at an index: the index with the session's totals there."""
        return log.position_at(self.tx, self.head, index)

    def segment_at(self, index: int) -> Segment:
        """Return the segment whose vertex ids are in use at an index."""
        if self._segment is None or not self._segment.start <= index <= self._segment.end.at:
            self._segment = segments.segment_at(self.tx, self.head, index)
        return self._segment

    def merged_rows(self, after: int, upto: int) -> Iterator[tuple[int, Row]]:
        """Yield (after, row) for the events in (after, upto], using merged rows where stored.

        Use only each row's events past its own `after`. See `log.merged_rows`.
        """
        return log.merged_rows(self.tx, self.head, after, upto)

    def kept_by(self, row: Row) -> NDArray[np.bool_] | None:
        """Like `row.kept()`, but quick for the rows after the last prune."""
        return row.kept() if row.last_index <= self.head.pruned_at else None

    def matching(
        self, index: int, cached: tuple[int, RecordedMatching] | None = None
    ) -> RecordedMatching:
        """Return the matching at an index.

        `cached` is the index and the result of an earlier call. If it is the nearest starting
        point, it is updated in place and returned, so the caller must not use it again.
        """
        start, matching = self._nearest_matching(index, cached)
        if start == index:
            return matching
        batch: list[NDArray[np.int32]] = []
        for after, row in self.merged_rows(start, index):
            batch.append(row.effects(after, index).changes)
            kept = self.kept_by(row)
            if len(batch) == _ROWS_PER_BATCH or row.last_index >= index or kept is not None:
                matching.apply_changes(np.concatenate(batch))
                batch.clear()
            if kept is not None:
                matching = matchings.pruned(matching, kept, self.head.settings.features)
        return matching

    def graph_at(self, index: int, cached: tuple[int, GraphAtIndex] | None = None) -> GraphAtIndex:
        """Return the graph at an index.

        `cached` is the index and the result of an earlier call. It is not modified.
        """
        start, graph = self._nearest_graph(index, cached)
        batch: list[_Updates] = []
        batch_events = 0
        for after, row in self.merged_rows(start, index):
            if (kept := self.kept_by(row)) is not None:
                graph, batch, batch_events = _graph_after(graph, batch).pruned(kept), [], 0
                continue
            batch.append(row.updates(after, index))
            batch_events += len(batch[-1][0])
            # `graph.after` copies the whole graph, so give it batches larger than the graph.
            if batch_events > 2 * len(graph.keys) + 2**21:
                graph, batch, batch_events = _graph_after(graph, batch), [], 0
        return _graph_after(graph, batch)

    def nearest_snapshot(self, low: int, index: int) -> tuple[int, SnapshotContents | None]:
        """Return the index and contents of the latest intact snapshot in [low, index].

        If there is none, return the start of the history and None. A damaged base snapshot in that
        range raises DamagedError instead.
        """
        if (snapshot := next(self.valid_documents("snapshot", low, index), None)) is not None:
            return snapshot.position, SnapshotContents.of(snapshot.data())
        start = self.head.start.at
        if start and low <= start:
            raise self.damaged_base_error()
        return start, None

    def names_at(self, index: int) -> Names:
        """Return a new list of exactly the names that are known at an index."""
        names, count = Names(), self.position_at(index).vertices
        segments.load_names(self, self.segment_at(index), names, count)
        return names if len(names) == count else names.part(0, count)

    def valid_documents(
        self, kind: documents.Kind, low: int, high: int
    ) -> Iterator[documents.Document]:
        """Yield the intact documents of a kind at indexes in [low, high], newest first.

        `kind` is "snapshot", or "mates" for checkpoints. Damaged ones are logged and skipped.
        """
        low = max(low, self.head.start.at)
        while (
            position := documents.latest_position(self.tx, self.head, kind, low, high)
        ) is not None:
            if (document := documents.get(self.tx, self.head, kind, position)) is not None:
                yield document
            elif not documents.is_absent(self.tx, self.head, kind, position):
                log.warn_of_damaged_cache(
                    self.head, "snapshot" if kind == "snapshot" else "checkpoint"
                )
            high = position - 1

    def base_snapshot(self) -> SnapshotContents:
        """Return the snapshot at which a compacted or imported history starts."""
        document = documents.get(self.tx, self.head, "snapshot", self.head.start.at)
        if document is None:
            raise self.damaged_base_error()
        return SnapshotContents.of(document.data())

    def damaged_base_error(self) -> DamagedError:
        return DamagedError(
            f"The snapshot at index {self.head.start.at}, where the history of session "
            f"{self.head.name!r} starts, is damaged; recover the store from a backup.",
            self.head.start.at,
        )

    def _nearest_matching(
        self, index: int, cached: tuple[int, RecordedMatching] | None
    ) -> tuple[int, RecordedMatching]:
        """Return the latest available matching at or before `index`, preceded by its own index.

        It is `cached`, a checkpoint, or the matching at the start of the history.
        """
        mode, start = self.head.settings.features, self.head.start.at
        if cached is not None and not start <= cached[0] <= index:
            cached = None
        if cached is not None and cached[0] == index:
            return cached
        low = cached[0] + 1 if cached else 0
        if (checkpoint := next(self.valid_documents("mates", low, index), None)) is not None:
            return checkpoint.position, matchings.unpack(checkpoint.data(), mode)
        if cached is not None:
            return cached
        pairs = self.base_snapshot().pairs() if start else np.empty((0, 2), np.int32)
        return start, matchings.of_pairs(pairs, mode)

    def _nearest_graph(
        self, index: int, cached: tuple[int, GraphAtIndex] | None
    ) -> tuple[int, GraphAtIndex]:
        """Return the graph from which `index` is cheapest to reach, preceded by its own index.

        It is `cached`, a snapshot, or the empty graph.
        """
        if cached is not None and self.head.start.at <= cached[0] <= index:
            at, graph = cached
            if index - at <= len(graph.keys) // 4:  # too near for a snapshot to be worth loading
                return cached
            at, snapshot = self.nearest_snapshot(at + 1, index)
            return cached if snapshot is None else (at, snapshot.graph())
        at, snapshot = self.nearest_snapshot(0, index)
        if snapshot is None:
            return at, GraphAtIndex.empty(self.head.settings)
        return at, snapshot.graph()

    def _index_at_time(self, clock: log.MonotonicColumn, time: int) -> int:
        """Return the index just before the first event that is later than `time` on `clock`."""
        head = self.head
        if getattr(head.start, clock) > time:
            raise HistoryError(
                f"The history of session {head.name!r} at {iso(to_datetime(time))} was compacted "
                f"away; choose a time from {iso(to_datetime(getattr(head.start, clock)))} on.",
                code="history_compacted",
            )
        row = log.first_above(self.tx, head, clock, time)
        if row is None:
            return head.end.at
        if clock == "committed_at":  # all rows of a commit carry its time
            return row.first_index - 1
        later = row.events(0, row.last_index).filled_times() > time
        return row.first_index - 1 + int(np.argmax(later))


def _graph_after(graph: GraphAtIndex, batch: list[_Updates]) -> GraphAtIndex:
    if not batch:
        return graph
    ops, ends = np.concatenate([p[0] for p in batch]), np.concatenate([p[1] for p in batch])
    if graph.weights is None:
        return graph.after(ops, ends, None)
    values = [np.full(len(ops), NO_VALUE) if given is None else given for ops, _, given in batch]
    return graph.after(ops, ends, np.concatenate(values))
