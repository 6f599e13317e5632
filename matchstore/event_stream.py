"""A range of the log, which gives its events one by one or as a table."""

from collections.abc import Generator, Iterator
from typing import TYPE_CHECKING, Any

from matchstore.history import feed
from matchstore.history.session_log import SessionLog
from matchstore.model.log_page import LogPage
from matchstore.results import Event

if TYPE_CHECKING:
    from matchstore.formats.output.arrow_tables import Batches


class EventStream(Generator[Event, None, None]):
    """An iterator of events. As a table it has those that are still to come, and uses none up."""

    def __init__(self, log: SessionLog, start: int | None, end: int | None) -> None:
        self._log = log
        with log.reading() as reader:
            # The events in (after, upto] are still to come.
            self._after, self._upto = feed.bounds(reader, start, end)
            self._weighted = reader.head.settings.features.weighted
        self._events = feed.events(log, self._after, self._upto)

    def __next__(self) -> Event:
        event = next(self._events)
        self._after = event.index
        return event

    def send(self, value: None) -> Event:
        return next(self)

    def throw(self, *error: Any) -> Event:
        self._after = self._upto
        return self._events.throw(*error)

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self._arrow().capsule(requested_schema)

    def to_pandas(self) -> Any:
        """A new DataFrame, with a row for each event."""
        return self._arrow().to_pandas(gapped=("v", "capacity"))

    # The command line's listings use what follows. It is no part of the public interface.

    def _size(self) -> int:
        return max(0, self._upto - self._after)

    def _runs(self) -> Iterator[LogPage]:
        return feed.runs(self._log, self._after, self._upto)

    def _arrow(self) -> "Batches":
        from matchstore.formats.output import arrow_tables

        return arrow_tables.of_log(self._runs(), self._weighted, self._numbered())

    def _numbered(self) -> bool:
        with self._log.querying() as (reader, cache):
            return cache.numbered(reader)
