"""A range of the log, which gives its events one by one or as a table."""

from collections.abc import Generator, Iterator
from typing import TYPE_CHECKING, Any

from matchstore.history import feed
from matchstore.history.session_ref import SessionRef
from matchstore.model.log_page import LogPage, event_columns
from matchstore.results import Event

if TYPE_CHECKING:
    from matchstore.formats.output.arrow_tables import Batches


class EventStream(Generator[Event, None, None]):
    """An iterator over a range of the log, as `Session.events` returns it.

    It is also a table, for `to_pandas`, polars, pyarrow and DuckDB. The table has the events that
    have not been iterated over yet, and reading it consumes none.
    """

    def __init__(self, ref: SessionRef, start: int | None, end: int | None) -> None:
        self._ref = ref
        with ref.reading() as reader:
            # The events in (after, upto] are still to come.
            self._after, self._upto = feed.bounds(reader, start, end)
            head = reader.head
            self._columns = event_columns(head.settings.features.weighted, head.has_minimums())
        self._events = feed.events(ref, self._after, self._upto)

    def __next__(self) -> Event:
        event = next(self._events)
        self._after = event.index
        return event

    def send(self, value: None) -> Event:
        """Advance it as a generator.

        Args:
            value: Always None.

        Returns:
            The next event.
        """
        return next(self)

    def throw(self, *error: Any) -> Event:
        """End it as a generator, by raising the given exception inside it.

        Returns:
            Nothing, since the exception propagates.
        """
        self._after = self._upto
        return self._events.throw(*error)

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self._arrow().capsule(requested_schema)

    def to_pandas(self) -> Any:
        """Convert the remaining events to a table.

        Returns:
            A new pandas DataFrame with a row for each event.

        Raises:
            ImportError: pandas or pyarrow is not installed.
        """
        return self._arrow().to_pandas(gapped=("v", "capacity", "minimum"))

    # The command line's exports use these. They are not part of the public interface.

    def _size(self) -> int:
        return max(0, self._upto - self._after)

    def _pages(self) -> Iterator[LogPage]:
        return feed.pages(self._ref, self._after, self._upto)

    def _arrow(self) -> "Batches":
        from matchstore.formats.output import arrow_tables

        return arrow_tables.of_log(self._pages(), self._columns, self._numbered())

    def _numbered(self) -> bool:
        with self._ref.querying() as (reader, cache):
            return cache.has_only_integers(reader)
