"""Log rows and log positions. `row_body.py` encodes a row's events.

A row is one record of the log table. It stores up to ROW_EVENTS consecutive events of one commit,
together with their effects, which are the pairs that each event added to or removed from the
matching. A small commit is one row, and a large one is several. A prune has a row to itself.

A position is a log index together with the session's totals at that index. Each row stores the
position after its last event, so the totals can be read without decoding any events.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from matchstore.model.events import Effects, EventArrays, EventList
from matchstore.model.names import Names
from matchstore.model.times import NO_TIME
from matchstore.storage import codec, row_body
from matchstore.storage.schema import FORMAT

ROW_EVENTS = 65_536
_new = tuple.__new__  # a named tuple's own constructor would measurably slow a small commit


class LogPosition(NamedTuple):
    """A log index, the session's totals at that index, and the id of the row that contains it.

    The row id distinguishes the same index in two histories that have diverged.
    """

    at: int = 0  # the index: the number of events so far
    vertices: int = 0  # all that any event has named, less those that a prune has forgotten
    edges: int = 0
    pairs: int = 0  # the size of the matching
    committed_at: int = NO_TIME  # when event `at` was committed
    data_time: int = NO_TIME  # the latest time of any event so far
    row_id: int = 0  # of the row that contains event `at`

    def after(
        self, events: EventArrays | EventList, committed_at: int, row_id: int
    ) -> "LogPosition":
        """Return the position after `events`, which follow this one and are in row `row_id`."""
        edges, pairs, latest = events.growth()
        at, vertices = self.at + len(events.ops), self.vertices + len(events.names)
        if events.kept is not None:
            vertices -= self.vertices
        edges, pairs, latest = self.edges + edges, self.pairs + pairs, max(self.data_time, latest)
        return _new(LogPosition, (at, vertices, edges, pairs, committed_at, latest, row_id))


class Row(NamedTuple):
    """A row of the log, or a span: several rows merged into one (see `log.py`).

    The fields are the table's columns after the session id, in order. The first seven are the
    `LogPosition` after the last event.

    Methods that take `after` and `upto` use only this row's events in (after, upto]. Both are log
    indexes, and may lie outside the row. Methods that decode assume that `is_valid` is true.
    """

    last_index: int
    vertices: int
    edges: int
    pairs: int
    committed_at: int
    data_time: int
    row_id: int
    first_index: int
    previous_id: int  # the `row_id` of the row before, which chains the rows together
    format: int
    revision: int  # the version of the engine that computed the effects
    ends_commit: int  # 1 on the last row of a commit, and otherwise 0
    checksum: int  # covers all the other fields
    body: bytes  # the encoded events

    @classmethod
    def pack(
        cls,
        before: LogPosition,
        events: EventArrays | EventList,
        end: LogPosition,
        revision: int,
        ends_commit: int,
        segment: int = 0,
    ) -> "Row":
        """Encode `events`, which lead from the position `before` to the position `end`.

        `segment` is the index of the last prune before them. A span leaves it out.
        """
        totals = (before.vertices, before.edges, before.pairs, before.data_time)
        body = row_body.encode((*totals, segment) if segment else totals, events)
        header = end + (before.at + 1, before.row_id, FORMAT, revision, ends_commit)  # noqa: RUF005
        return _new(cls, header + (codec.checksum(header, body), body))  # noqa: RUF005

    @classmethod
    def merge(cls, rows: Sequence["Row"]) -> "Row":
        """Return one row with the events of consecutive `rows`, none of which is a prune.

        The columns are joined as lists, which for tiny rows is much faster than using arrays.
        """
        last, events = rows[-1], EventList.empty()
        for row in rows:
            events.extend(row_body.decode_lists(codec.unpack(row.body)))
        return cls.pack(rows[0].before(), events, last.end, last.revision, last.ends_commit)

    def is_valid(self) -> bool:
        """Whether the row passes its checksum."""
        return codec.is_valid(self[:-2], self.checksum, self.body)

    @property
    def end(self) -> LogPosition:
        """The position after the last event."""
        return LogPosition(*self[:7])

    def before(self) -> LogPosition:
        """Return the position before the first event, with NO_TIME as its commit time."""
        vertices, edges, pairs, data_time = codec.unpack(self.body)[row_body.BEFORE][:4]
        at = self.first_index - 1
        return LogPosition(at, vertices, edges, pairs, NO_TIME, data_time, self.previous_id)

    def segment_before(self) -> int:
        """Return the index of the last prune before this row, or 0. A span does not know it."""
        totals = codec.unpack(self.body)[row_body.BEFORE]
        return int(totals[4]) if len(totals) > 4 else 0

    def is_prune(self) -> bool:
        return self.first_index == self.last_index and len(codec.unpack(self.body)) > row_body.KEPT

    def kept(self) -> NDArray[np.bool_] | None:
        """If this row is a prune, return a mask of the earlier vertices that it keeps."""
        return row_body.decode_kept(codec.unpack(self.body)) if self.is_prune() else None

    def position_at(self, index: int) -> LogPosition:
        """Return the position after event `index`, which must be in this row."""
        if index == self.last_index:
            return self.end
        return self.before().after(self.events(0, index), self.committed_at, self.row_id)

    def trimmed(self, after: int, upto: int, ends_commit: int) -> "Row":
        """Return a copy of this row, with the same id, that has only the events in the range."""
        before = self.position_at(after) if after >= self.first_index else self.before()
        events, end = self.events(after, upto), self.position_at(upto)
        return Row.pack(before, events, end, self.revision, ends_commit, self.segment_before())

    def events(self, after: int, upto: int) -> EventArrays:
        """Decode everything about the events in the range. The next three methods decode less."""
        body = codec.unpack(self.body)
        ops, ends = row_body.decode_updates(body)
        events = EventArrays(
            ops=ops,
            ends=ends,
            times=row_body.decode_times(body),
            values=row_body.decode_values(body),
            effects=row_body.decode_effects(body),
            known=body[row_body.BEFORE][0],
            names=row_body.decode_names(body),
            kept=row_body.decode_kept(body),
        )
        start, stop = self._offsets(after, upto)
        return events if stop - start == len(ops) else events.cut(start, stop)

    def updates(
        self, after: int, upto: int
    ) -> tuple[NDArray[np.uint8], NDArray[np.int32], NDArray[np.int64] | None]:
        """Decode the ops, the endpoint ids and the values (None if the row has no values)."""
        body, part = codec.unpack(self.body), slice(*self._offsets(after, upto))
        (ops, ends), values = row_body.decode_updates(body), row_body.decode_values(body)
        return ops[part], ends[part], None if values is None else values[part]

    def effects(self, after: int, upto: int) -> Effects:
        """Decode the changes that the events in the range made to the matching."""
        return row_body.decode_effects(codec.unpack(self.body)).cut(*self._offsets(after, upto))

    def names(self) -> Names:
        """Decode the names of the vertices that first appear in this row, in order of id."""
        return row_body.decode_names(codec.unpack(self.body))

    def _offsets(self, after: int, upto: int) -> tuple[int, int]:
        """Convert a range of log indexes to slice bounds within this row."""
        offset = self.first_index - 1
        return max(after - offset, 0), min(upto, self.last_index) - offset
