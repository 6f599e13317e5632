"""The small rows that a writer has made since the last span, so that it need not read them back."""

from matchstore.model.events import EventArrays, EventList
from matchstore.storage.rows import LogPosition, Row

_MAX_ROW_EVENTS = 32  # in a row that is gathered


class SpanBuffer:
    def __init__(self) -> None:
        self._before, self._rows, self._events = LogPosition(), 0, EventList.empty()
        # The id of the last row, which may have been rolled back. None while this is not whole.
        self._row_id: int | None = None

    def add(self, before: LogPosition, events: EventArrays | EventList, row: Row) -> None:
        follows, self._row_id = self._row_id == row.previous_id, None
        if type(events) is EventList and len(events.ops) <= _MAX_ROW_EVENTS:
            if not follows:
                self._before, self._rows, self._events = before, 0, EventList.empty()
            self._events.extend(events)
            self._rows += 1
            self._row_id = row.row_id

    def close(self, last: Row, rows: int) -> Row | None:
        """The span of that many rows up to the last, if all of them came here."""
        is_complete, self._row_id = (self._row_id, self._rows) == (last.row_id, rows), None
        if not is_complete:
            return None
        return Row.pack(self._before, self._events, last.end, last.revision, last.ends_commit)
