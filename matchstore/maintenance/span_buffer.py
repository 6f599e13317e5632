"""A buffer of a writer's recent small rows, to build a span without reading the rows back."""

from matchstore.model.events import EventArrays, EventList
from matchstore.storage.rows import LogPosition, Row

_MAX_ROW_EVENTS = 32  # a row with more events is not buffered


class SpanBuffer:
    def __init__(self) -> None:
        self._before, self._rows, self._events = LogPosition(), 0, EventList.empty()
        # The id of the last buffered row, which may since have been rolled back. It is None when
        # the buffer is unusable, and during an update, in case that is interrupted.
        self._row_id: int | None = None
        self.postponed: list[Row] = []  # spans of committed rows, which are yet to be stored

    def add(self, before: LogPosition, events: EventArrays | EventList, row: Row) -> None:
        """Buffer a small row. Start again if it does not directly follow the last buffered row."""
        follows, self._row_id = self._row_id == row.previous_id, None
        if type(events) is EventList and len(events.ops) <= _MAX_ROW_EVENTS:
            if not follows:
                self._before, self._rows, self._events = before, 0, EventList.empty()
            self._events.extend(events)
            self._rows += 1
            self._row_id = row.row_id

    def close(self, last: Row, rows: int) -> Row | None:
        """Return the span of the `rows` rows that end with `last`, and reset the buffer.

        Return None unless the buffer contains exactly those rows.
        """
        is_complete, self._row_id = (self._row_id, self._rows) == (last.row_id, rows), None
        if not is_complete:
            return None
        return Row.pack(self._before, self._events, last.end, last.revision, last.ends_commit)
