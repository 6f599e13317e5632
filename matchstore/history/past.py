"""Answers about any index, from the recorded effects alone: no engine and no replay."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from matchstore.errors import DamagedError, HistoryError, InputError
from matchstore.model.arguments import integer
from matchstore.model.events import edge_keys, key_edges
from matchstore.model.names import Names
from matchstore.model.times import Time, iso, microseconds, to_datetime
from matchstore.storage import codec, documents, log
from matchstore.storage.database import Transaction
from matchstore.storage.heads import Head
from matchstore.storage.rows import Mark, Row
from matchstore.upkeep import snapshots

CHUNK_NAMES = 16_384


class Past:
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
            return self._index_by("data_time", microseconds(at_time))
        if as_of is not None:
            return self._index_by("committed_at", microseconds(as_of))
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
            f"Index {index} {cause}; choose one from {head.start.at} to {head.end.at}."
        )

    def mark(self, index: int) -> Mark:
        return log.mark_at(self.tx, self.head, index)

    def runs(self, after: int, upto: int) -> Iterator[tuple[int, Row]]:
        return log.runs(self.tx, self.head, after, upto)

    def mates(
        self, index: int, known: tuple[int, NDArray[np.int32]] | None = None
    ) -> NDArray[np.int32]:
        """Return each vertex's mate at an index, with -1 also for the vertices still to come.

        `known` is an earlier result and its index. If it is the nearest start, it is used up.
        """
        if known is None or not self.head.start.at <= known[0] <= index:
            known = None
        checkpoint = next(self.sound("mates", known[0] + 1 if known else 0, index), None)
        if checkpoint is not None:
            at, mates = checkpoint.position, checkpoint_mates(checkpoint)
        elif known is not None:
            at, mates = known
        else:
            at = self.head.start.at
            mates = self.base().mates() if at else np.empty(0, np.int32)
        if missing := self.head.end.vertices - len(mates):
            mates = np.concatenate([mates, np.full(missing, -1, np.int32)])
        changes: list[NDArray[np.int32]] = []
        for after, row in self.runs(at, index):
            changes.append(row.effects(after, index).changes)
            if len(changes) == 64 or row.last_index >= index:
                apply_changes(mates, np.concatenate(changes))
                changes.clear()
        return mates

    def edges(self, index: int) -> NDArray[np.int32]:
        """Return the graph at an index, as sorted rows of (lower, higher)."""
        at, edges = self.head.start.at, np.empty((0, 2), np.int32)
        if (snapshot := next(self.sound("snapshot", 0, index), None)) is not None:
            at, edges = snapshot.position, snapshots.contents(snapshot).edges()
        elif at:
            edges = self.base().edges()
        # Every event toggles its edge, so the edges that are left occur an odd number of times.
        keys, waiting = [edge_keys(edges)], 0
        for after, row in self.runs(at, index):
            keys.append(edge_keys(row.ends(after, index)))
            waiting += len(keys[-1])
            if waiting > 2 * len(keys[0]) + 2**21:
                keys, waiting = [_odd_ones(keys)], 0
        return key_edges(_odd_ones(keys))

    def load_names(self, names: Names, count: int) -> None:
        """Extend `names` to hold at least the first `count` vertices."""
        while len(names) < count:
            number, have = divmod(len(names), CHUNK_NAMES)
            note = documents.note(self.tx, self.head, "names", number)
            if note is None or note["count"] <= have:
                break
            if (chunk := documents.get(self.tx, self.head, "names", number)) is None:
                log.warn_of_cache(self.head, "chunk of names")
                break
            names.extend(chunk_names(chunk).part(have))
        if len(names) < min(count, self.head.start.vertices):
            names.extend(self.base().names().part(len(names)))
        if len(names) < count and (
            first := log.first_above(self.tx, self.head, "vertices", len(names))
        ):
            for _, row in self.runs(first.first_index - 1, self.head.end.at):
                take_names(names, row)
                if len(names) >= count:
                    break

    def sound(self, kind: documents.Kind, low: int, high: int) -> Iterator[documents.Document]:
        """Yield the sound snapshots or checkpoints in a range of indexes, newest first."""
        low = max(low, self.head.start.at)
        while (position := documents.latest(self.tx, self.head, kind, low, high)) is not None:
            if (document := documents.get(self.tx, self.head, kind, position)) is not None:
                yield document
            elif not documents.is_gone(self.tx, self.head, kind, position):
                log.warn_of_cache(self.head, "snapshot" if kind == "snapshot" else "checkpoint")
            high = position - 1

    def base(self) -> snapshots.Contents:
        """The snapshot at which a compacted or imported history starts."""
        document = documents.get(self.tx, self.head, "snapshot", self.head.start.at)
        if document is None:
            raise self.damaged_base()
        return snapshots.contents(document)

    def damaged_base(self) -> DamagedError:
        return DamagedError(
            f"The snapshot at index {self.head.start.at}, where the history of session "
            f"{self.head.name!r} starts, is damaged; recover the store from a backup.",
            self.head.start.at,
        )

    def _index_by(self, clock: log.Rising, time: int) -> int:
        head = self.head
        if getattr(head.start, clock) > time:
            raise HistoryError(
                f"The history of session {head.name!r} at {iso(to_datetime(time))} was compacted "
                f"away; choose a time from {iso(to_datetime(getattr(head.start, clock)))} on."
            )
        row = log.first_above(self.tx, head, clock, time)
        if row is None:
            return head.end.at
        if clock == "committed_at":  # all rows of a commit carry its time
            return row.first_index - 1
        later = row.events(0, row.last_index).filled_times() > time
        return row.first_index - 1 + int(np.argmax(later))


def apply_changes(mates: NDArray[np.int32], changes: NDArray[np.int32]) -> None:
    """A pair adds to each end the other's id + 1, and takes it away when it breaks. Sums need no
    order, which numpy does not promise among repeated indexes."""
    steps = (changes[:, :0:-1] + 1) * (2 * changes[:, :1] - 1)
    np.add.at(mates, changes[:, 1:].reshape(-1), steps.reshape(-1))


def take_names(names: Names, row: Row) -> None:
    """Extend `names` by those that this row introduces, if they come next."""
    if len(names) < row.vertices:
        more = row.names()
        if (have := len(names) - (row.vertices - len(more))) >= 0:
            names.extend(more.part(have))


def checkpoint_mates(checkpoint: documents.Document) -> NDArray[np.int32]:
    return codec.unpack_column(codec.unpack(checkpoint.data()), np.int32)


def chunk_names(chunk: documents.Document) -> Names:
    return codec.unpack_names(codec.unpack(chunk.data()))


def _odd_ones(parts: list[NDArray[np.int64]]) -> NDArray[np.int64]:
    keys = np.concatenate(parts)
    keys.sort()
    if len(parts) == 1 or len(keys) == 0:
        return keys
    starts = np.flatnonzero(np.concatenate([[True], keys[1:] != keys[:-1]]))
    odd: NDArray[np.intp] = starts[np.diff(starts, append=len(keys)) & 1 == 1]
    return keys[odd]
