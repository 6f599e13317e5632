"""One row of the log: a run of events in columns, sealed by a checksum."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from matchstore.model.events import Column, Effects, Events, Listed
from matchstore.model.names import Names
from matchstore.model.ops import NO_VALUE
from matchstore.model.times import NO_TIME
from matchstore.model.vertices import Vertex
from matchstore.storage import codec
from matchstore.storage.schema import FORMAT

ROW_EVENTS = 65_536
_LARGEST_SECTION = 2**30
_BEFORE, _NAMES, _UPDATES, _TIMES, _EFFECTS, _VALUES = range(6)


class Mark(NamedTuple):
    """A point in the log, and the totals there."""

    at: int = 0  # the index
    vertices: int = 0
    edges: int = 0
    pairs: int = 0
    committed_at: int = NO_TIME
    data_time: int = NO_TIME  # the latest time of any event so far
    row_id: int = 0  # of the row that holds this event

    def after(self, events: Events | Listed, committed_at: int, row_id: int) -> "Mark":
        edges, pairs, latest = events.growth()
        return Mark(
            at=self.at + len(events.ops),
            vertices=self.vertices + len(events.names),
            edges=self.edges + edges,
            pairs=self.pairs + pairs,
            committed_at=committed_at,
            data_time=max(self.data_time, latest),
            row_id=row_id,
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
        cls, before: Mark, events: Events | Listed, end: Mark, revision: int, ends_commit: int
    ) -> "Row":
        sections = _sections(events.names, events.columns(), events.times, events.values)
        return cls._sealed(before, sections, end, revision, ends_commit)

    @classmethod
    def merge(cls, rows: Sequence["Row"]) -> "Row":
        """One row with the events of consecutive ones.

        It joins their columns as lists: for tiny rows that is far quicker than through arrays.
        """
        columns: list[list[int]] = [[] for _ in range(5)]
        vertices: list[Vertex] = []
        times = np.full(rows[-1].last_index - rows[0].first_index + 1, NO_TIME)
        values = np.full(len(times), NO_VALUE)
        for row in rows:
            body, at = codec.unpack(row.body), len(columns[0])
            for whole, own in ((times, _times(body)), (values, _values(body))):
                if own is not None:
                    whole[at : at + len(own)] = own
            for column, part in zip(
                columns, _section(body, _UPDATES) + _section(body, _EFFECTS), strict=True
            ):
                column += (
                    part if isinstance(part, list) else codec.unpack_column(part, "i4").tolist()
                )
            if body[_NAMES] is not None:
                names = _names(body)
                vertices += map(names.__getitem__, range(len(names)))
        last, sections = rows[-1], _sections(vertices, columns, times, values)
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
        events = Events(
            ops=ops,
            ends=ends,
            times=_times(body),
            values=_values(body),
            effects=_effects(body),
            known=body[_BEFORE][0],
            names=_names(body),
        )
        start, stop = self._range(after, upto)
        return events if stop - start == len(ops) else events.cut(start, stop)

    def updates(
        self, after: int, upto: int
    ) -> tuple[NDArray[np.uint8], NDArray[np.int32], NDArray[np.int64] | None]:
        """Ops, ends and values."""
        body, part = codec.unpack(self.body), slice(*self._range(after, upto))
        (ops, ends), values = _updates(body), _values(body)
        return ops[part], ends[part], None if values is None else values[part]

    def effects(self, after: int, upto: int) -> Effects:
        return _effects(codec.unpack(self.body)).cut(*self._range(after, upto))

    def names(self) -> Names:
        return _names(codec.unpack(self.body))

    def _range(self, after: int, upto: int) -> tuple[int, int]:
        offset = self.first_index - 1
        return max(after - offset, 0), min(upto, self.last_index) - offset


def _sections(
    names: Names | list[Vertex],
    columns: Sequence[Column],
    times: Column | None,
    values: Column | None,
) -> list[object]:
    packed = [codec.pack_column(column) for column in columns]
    sections = [
        codec.pack_names(names) if len(names) else None,
        packed[:2],
        None if times is None or _only(NO_TIME, times) else codec.pack_column(_steps(times)),
        packed[2:],
    ]
    if values is not None and not _only(NO_VALUE, values):
        sections.append(codec.pack_column(values))
    return sections


def _only(gap: int, column: Column) -> bool:
    return (max(column) if isinstance(column, list) else column.max()) == gap  # the lowest of all


def _section(body: Any, which: int) -> Any:
    packed = body[which]
    return None if packed is None else codec.unpack(codec.decompress(packed, _LARGEST_SECTION))


def _names(body: Any) -> Names:
    packed = _section(body, _NAMES)
    return Names() if packed is None else codec.unpack_names(packed)


def _updates(body: Any) -> tuple[NDArray[np.uint8], NDArray[np.int32]]:
    ops, ends = _section(body, _UPDATES)
    return codec.unpack_column(ops, np.uint8), codec.unpack_column(ends, np.int32).reshape(-1, 2)


def _steps(times: Column) -> Column:
    if isinstance(times, list) and len(times) == 1:
        return times
    return np.diff(np.asarray(times, np.int64), prepend=0)


def _times(body: Any) -> NDArray[np.int64] | None:
    packed = _section(body, _TIMES)
    return None if packed is None else np.cumsum(codec.unpack_column(packed, np.int64))


def _values(body: Any) -> NDArray[np.int64] | None:
    return codec.unpack_column(_section(body, _VALUES), np.int64) if len(body) > _VALUES else None


def _effects(body: Any) -> Effects:
    counts, made, ends = (codec.unpack_column(c, np.int32) for c in _section(body, _EFFECTS))
    changes = np.empty((len(made), 3), np.int32)
    changes[:, 0], changes[:, 1], changes[:, 2] = made, ends[0::2], ends[1::2]
    return Effects(counts, changes)
