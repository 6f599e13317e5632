"""One row of the log: a run of events in columns, sealed by a checksum."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from matchstore.model.events import Effects, Events
from matchstore.model.names import Names
from matchstore.model.times import NO_TIME
from matchstore.model.vertices import Vertex
from matchstore.storage import codec
from matchstore.storage.schema import FORMAT

ROW_EVENTS = 65_536
_LARGEST_SECTION = 2**30
_BEFORE, _NAMES, _UPDATES, _TIMES, _EFFECTS = range(5)


class Mark(NamedTuple):
    """A point in the log, and the totals there."""

    at: int = 0  # the index
    vertices: int = 0
    edges: int = 0
    pairs: int = 0
    committed_at: int = NO_TIME
    data_time: int = NO_TIME  # the latest time of any event so far
    row_id: int = 0  # of the row that holds this event

    def after(self, events: Events, committed_at: int, row_id: int) -> "Mark":
        changes = events.effects.changes
        latest = NO_TIME if events.times is None else int(events.times.max(initial=NO_TIME))
        return Mark(
            self.at + len(events.ops),
            self.vertices + len(events.names),
            self.edges + 2 * int(np.count_nonzero(events.ops)) - len(events.ops),
            self.pairs + 2 * int(np.count_nonzero(changes[:, 0])) - len(changes),
            committed_at,
            max(self.data_time, latest),
            row_id,
        )


class Row(NamedTuple):
    """The fields are the table's columns after the session's id, in order."""

    last_index: int
    vertices: int
    edges: int
    pairs: int
    committed_at: int
    data_time: int
    row_id: int
    first_index: int
    previous_id: int
    format: int
    revision: int
    ends_commit: int
    checksum: int
    body: bytes

    @classmethod
    def pack(
        cls, before: Mark, events: Events, end: Mark, revision: int, ends_commit: int
    ) -> "Row":
        column, (counts, changes) = codec.pack_column, events.effects
        sections = (
            codec.pack_names(events.names) if len(events.names) else None,
            [column(events.ops), column(events.ends.reshape(-1))],
            None if events.times is None else _pack_times(events.times),
            [column(counts), column(changes[:, 0]), column(changes[:, 1:].reshape(-1))],
        )
        return cls._sealed(before, sections, end, revision, ends_commit)

    @classmethod
    def merge(cls, rows: Sequence["Row"]) -> "Row":
        """One row with the events of consecutive ones.

        It joins their columns as lists: for tiny rows that is far quicker than through arrays.
        """
        columns: list[list[int]] = [[] for _ in range(5)]
        vertices: list[Vertex] = []
        times = np.full(rows[-1].last_index - rows[0].first_index + 1, NO_TIME)
        for row in rows:
            body = codec.unpack(row.body)
            if body[_TIMES] is not None:
                own = _times(body)
                times[len(columns[0]) : len(columns[0]) + len(own)] = own
            for column, part in zip(
                columns, _section(body, _UPDATES) + _section(body, _EFFECTS), strict=True
            ):
                column += (
                    part if isinstance(part, list) else codec.unpack_column(part, "i4").tolist()
                )
            if body[_NAMES] is not None:
                names = _names(body)
                vertices += map(names.__getitem__, range(len(names)))
        packed = [codec.pack_column(np.array(column, np.int32)) for column in columns]
        sections = (
            codec.pack_names(Names.of(vertices)) if vertices else None,
            packed[:2],
            _pack_times(times) if (times != NO_TIME).any() else None,
            packed[2:],
        )
        last = rows[-1]
        return cls._sealed(rows[0].before(), sections, last.end, last.revision, last.ends_commit)

    @classmethod
    def _sealed(
        cls, before: Mark, sections: Sequence[object], end: Mark, revision: int, ends_commit: int
    ) -> "Row":
        totals = [before.vertices, before.edges, before.pairs, before.data_time]
        packed = [None if part is None else codec.compress(codec.pack(part)) for part in sections]
        body = codec.pack([totals, *packed])
        header = (*end, before.at + 1, before.row_id, FORMAT, revision, ends_commit)
        return cls(*header, codec.checksum(header, body), body)

    def is_sound(self) -> bool:
        return codec.is_sound(self[:-2], self.checksum, self.body)

    @property
    def end(self) -> Mark:
        return Mark(*self[:7])

    def before(self) -> Mark:
        """The point before the first event. Its commit's time is not known here."""
        vertices, edges, pairs, data_time = codec.unpack(self.body)[_BEFORE]
        at = self.first_index - 1
        return Mark(at, vertices, edges, pairs, NO_TIME, data_time, self.previous_id)

    def mark_at(self, index: int) -> Mark:
        if index == self.last_index:
            return self.end
        return self.before().after(self.events(0, index), self.committed_at, self.row_id)

    def trimmed(self, after: int, upto: int, ends_commit: int) -> "Row":
        """This row with only the events in (after, upto], under the same id."""
        before = self.mark_at(after) if after >= self.first_index else self.before()
        end = self.mark_at(upto)
        return Row.pack(before, self.events(after, upto), end, self.revision, ends_commit)

    # Each of these decodes no more than it needs, for the events in (after, upto].

    def events(self, after: int, upto: int) -> Events:
        body = codec.unpack(self.body)
        ops, ends = _updates(body)
        times = None if body[_TIMES] is None else _times(body)
        events = Events(ops, ends, times, _effects(body), body[_BEFORE][0], _names(body))
        start, stop = self._range(after, upto)
        return events if stop - start == len(ops) else events.cut(start, stop)

    def ends(self, after: int, upto: int) -> NDArray[np.int32]:
        return _updates(codec.unpack(self.body))[1][slice(*self._range(after, upto))]

    def effects(self, after: int, upto: int) -> Effects:
        return _effects(codec.unpack(self.body)).cut(*self._range(after, upto))

    def names(self) -> Names:
        return _names(codec.unpack(self.body))

    def _range(self, after: int, upto: int) -> tuple[int, int]:
        offset = self.first_index - 1
        return max(after - offset, 0), min(upto, self.last_index) - offset


def _section(body: Any, which: int) -> Any:
    packed = body[which]
    return None if packed is None else codec.unpack(codec.decompress(packed, _LARGEST_SECTION))


def _names(body: Any) -> Names:
    packed = _section(body, _NAMES)
    return Names() if packed is None else codec.unpack_names(packed)


def _updates(body: Any) -> tuple[NDArray[np.uint8], NDArray[np.int32]]:
    ops, ends = _section(body, _UPDATES)
    return codec.unpack_column(ops, np.uint8), codec.unpack_column(ends, np.int32).reshape(-1, 2)


def _pack_times(times: NDArray[np.int64]) -> object:
    return codec.pack_column(np.diff(times, prepend=0))


def _times(body: Any) -> NDArray[np.int64]:
    return np.cumsum(codec.unpack_column(_section(body, _TIMES), np.int64))


def _effects(body: Any) -> Effects:
    counts, made, ends = (codec.unpack_column(c, np.int32) for c in _section(body, _EFFECTS))
    changes = np.empty((len(made), 3), np.int32)
    changes[:, 0], changes[:, 1], changes[:, 2] = made, ends[0::2], ends[1::2]
    return Effects(counts, changes)
