"""Answers about any index, from the recorded effects alone: no engine and no replay."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from matchstore.errors import DamagedError, HistoryError, InputError
from matchstore.history import matchings
from matchstore.history.matchings import RecordedMatching
from matchstore.model.arguments import integer
from matchstore.model.graph_at_index import GraphAtIndex
from matchstore.model.names import Names
from matchstore.model.ops import NO_VALUE
from matchstore.model.times import Time, iso, microseconds, to_datetime
from matchstore.storage import codec, documents, log
from matchstore.storage.database import Transaction
from matchstore.storage.heads import Head
from matchstore.storage.rows import LogPosition, Row
from matchstore.storage.snapshot_format import SnapshotContents

CHUNK_NAMES = 16_384


class LogReader:
    """One session's history, as one transaction sees it."""

    def __init__(self, tx: Transaction, head: Head) -> None:
        self.tx = tx
        self.head = head

    def resolve(
        self, at: int | None = None, at_time: Time | None = None, as_of: Time | None = None
    ) -> int:
        """Return the index that a caller means; by default, the latest."""
        if sum(given is not None for given in (at, at_time, as_of)) > 1:
            raise InputError("Give only one of at, at_time and as_of.")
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
            cause = f"is not kept, since session {head.name!r} was compacted or imported"
        raise HistoryError(
            f"Index {index} {cause}; choose one from {head.start.at} to {head.end.at}.",
            code="history_compacted" if 0 <= index < head.start.at else None,
        )

    def position_at(self, index: int) -> LogPosition:
        return log.position_at(self.tx, self.head, index)

    def runs(self, after: int, upto: int) -> Iterator[tuple[int, Row]]:
        return log.runs(self.tx, self.head, after, upto)

    def matching(
        self, index: int, cached: tuple[int, RecordedMatching] | None = None
    ) -> RecordedMatching:
        """`known` is an earlier result and its index. If it is the nearest start, it is used up."""
        mode = self.head.settings.features
        if cached is None or not self.head.start.at <= cached[0] <= index:
            cached = None
        if cached is not None and cached[0] == index:
            return cached[1]
        checkpoint = next(
            self.valid_documents("mates", cached[0] + 1 if cached else 0, index), None
        )
        if checkpoint is not None:
            at, matching = checkpoint.position, matchings.unpack(checkpoint.data(), mode)
        elif cached is not None:
            at, matching = cached
        else:
            at = self.head.start.at
            pairs = self.base_snapshot().pairs() if at else np.empty((0, 2), np.int32)
            matching = matchings.of_pairs(pairs, mode)
        changes: list[NDArray[np.int32]] = []
        for after, row in self.runs(at, index):
            changes.append(row.effects(after, index).changes)
            if len(changes) == 64 or row.last_index >= index:
                matching.apply_changes(np.concatenate(changes))
                changes.clear()
        return matching

    def graph_at(self, index: int, cached: tuple[int, GraphAtIndex] | None = None) -> GraphAtIndex:
        """The graph at an index. `known` is an earlier result and its index."""
        if cached is not None and self.head.start.at <= cached[0] <= index:
            at, graph = cached
            if index - at > len(graph.keys) // 4:  # a snapshot may be nearer
                later, found = self.nearest_snapshot(at + 1, index)
                at, graph = (at, graph) if found is None else (later, found.graph())
        else:
            at, found = self.nearest_snapshot(0, index)
            graph = (
                GraphAtIndex.empty(self.head.settings.features) if found is None else found.graph()
            )
        parts, waiting = [], 0
        for after, row in self.runs(at, index):
            ops, ends, values = row.updates(after, index)
            if values is None and graph.weights is not None:
                values = np.full(len(ops), NO_VALUE)
            parts.append((ops, ends, values))
            waiting += len(ops)
            if waiting > 2 * len(graph.keys) + 2**21 or row.last_index >= index:
                ops, ends = (np.concatenate([part[i] for part in parts]) for i in (0, 1))
                given = [part[2] for part in parts if part[2] is not None]
                graph = graph.after(ops, ends, np.concatenate(given) if given else None)
                parts, waiting = [], 0
        return graph

    def nearest_snapshot(self, low: int, index: int) -> tuple[int, SnapshotContents | None]:
        """The latest from `low` up to an index. Else where history starts, if `low` allows."""
        if (snapshot := next(self.valid_documents("snapshot", low, index), None)) is not None:
            return snapshot.position, SnapshotContents.of(snapshot.data())
        start = self.head.start.at
        return start, self.base_snapshot() if low <= start and start else None

    def load_names(self, names: Names, count: int) -> None:
        """Extend `names` to hold at least the first `count` vertices."""
        while len(names) < count:
            number, loaded = divmod(len(names), CHUNK_NAMES)
            metadata = documents.metadata(self.tx, self.head, "names", number)
            if metadata is None or metadata["count"] <= loaded:
                break
            if (chunk := documents.get(self.tx, self.head, "names", number)) is None:
                log.warn_of_damaged_cache(self.head, "chunk of names")
                break
            names.extend(decode_name_chunk(chunk).part(loaded))
        if len(names) < min(count, self.head.start.vertices):
            names.extend(self.base_snapshot().names().part(len(names)))
        if len(names) < count and (
            first := log.first_above(self.tx, self.head, "vertices", len(names))
        ):
            for _, row in self.runs(first.first_index - 1, self.head.end.at):
                extend_names(names, row)
                if len(names) >= count:
                    break

    def valid_documents(
        self, kind: documents.Kind, low: int, high: int
    ) -> Iterator[documents.Document]:
        """Yield the sound snapshots or checkpoints in a range of indexes, newest first."""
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
        """The snapshot at which a compacted or imported history starts."""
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

    def _index_at_time(self, clock: log.MonotonicColumn, time: int) -> int:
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


def extend_names(names: Names, row: Row) -> None:
    """Extend `names` by those that this row introduces, if they come next."""
    if len(names) < row.vertices:
        more = row.names()
        if (loaded := len(names) - (row.vertices - len(more))) >= 0:
            names.extend(more.part(loaded))


def decode_name_chunk(chunk: documents.Document) -> Names:
    return codec.unpack_names(codec.unpack(chunk.data()))
