"""Streaming the events or commits of a range of the log, or following its end as it grows.

`start` and `end` are the caller's inclusive event numbers, or None for no limit. `bounds` converts
them to the range (after, upto] that the other functions take.
"""

import logging
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from itertools import islice
from typing import TypeVar

import numpy as np

from matchstore.errors import ConnectionLostError, DamagedError, HistoryError, InputError
from matchstore.history.causes import named_events
from matchstore.history.log_reader import LogReader
from matchstore.history.session_ref import SessionRef
from matchstore.model.arguments import count
from matchstore.model.events import Effects, net_pairs
from matchstore.model.log_page import LogPage
from matchstore.model.named_changes import NamedChanges
from matchstore.model.names import Names
from matchstore.model.times import to_datetime
from matchstore.results import Commit, Event
from matchstore.storage import log
from matchstore.storage.rows import ROW_EVENTS, LogPosition, Row

T = TypeVar("T")
RowDecoder = Callable[[Row, int], Iterable[T]]  # yields a row's items up to an index

_PAGE_ROWS = 256
_MAX_INDEX = 2**63 - 1
_logger = logging.getLogger("matchstore")


def events(session: SessionRef, after: int, upto: int) -> Generator[Event, None, None]:
    """Yield the events in (after, upto]."""
    feed = _Feed(session, after)
    return feed.until(upto, feed.events)


def pages(session: SessionRef, after: int, upto: int) -> Iterator[LogPage]:
    """Yield the events in (after, upto] in columnar form, one page at a time."""
    return _Feed(session, after).log_pages(upto)


def commits(session: SessionRef, start: int | None, end: int | None) -> Iterator[Commit]:
    """Yield the commits that contain any event from `start` to `end`, each in full."""
    with session.reading() as reader:
        after, upto = bounds(reader, start, end)
        if after < upto:
            after, upto = _commit_start(reader, after), _commit_end(reader, upto)
    feed = _Feed(session, after)
    return feed.until(upto, feed.commits)


def follow(
    session: SessionRef, start: int | None, by: str, poll: float, timeout: float | None
) -> Iterator[Event | Commit]:
    """Yield events or commits from `start` on, and then each new one as it is committed.

    `by` is "event" or "commit". The log is polled every `poll` seconds, and a lost connection is
    retried. After `timeout` seconds with nothing new the iterator ends, or raises
    ConnectionLostError if it is disconnected. With a `timeout` of None it never ends.
    """
    if by not in ("event", "commit"):
        raise InputError(f"`by` must be 'event' or 'commit', not {by!r}.")
    with session.reading() as reader:
        after = _index_before(reader, start)
        if by == "event":
            feed = _Feed(session, after)
            return feed.follow(poll, timeout, feed.events)
        # If `start` is past the end of the log, we cannot know yet where its commit will begin.
        # So read from the current end, and drop the commits that finish before `start`.
        feed = _Feed(session, _commit_start(reader, min(after, reader.head.end.at)))
    return (commit for commit in feed.follow(poll, timeout, feed.commits) if commit.index > after)


class _Feed:
    """A cursor over the log.

    Each page of rows is read in a transaction of its own, so a slow consumer keeps none open. A
    prune starts a new page, so that all the rows of a page have the same vertex ids.
    Reading raises HistoryError if the next event has been compacted away, or if the events that
    were already read are no longer in the log.
    """

    def __init__(self, session: SessionRef, after: int) -> None:
        self._session = session
        self._after = after  # the index of the last event that was consumed
        self._seen: LogPosition | None = None  # the end of the last row that was consumed
        self._log_end = after  # when the last page was read
        self._names = Names()  # of the current page
        # A commit can have several rows. This is the index before the commit that is being read,
        # and the changes in its rows so far.
        self._open_commit = (after, NamedChanges())

    def until(self, upto: int, decode: RowDecoder[T]) -> Generator[T, None, None]:
        for page in self._pages(upto):
            yield from self._decode_page(page, upto, decode)

    def log_pages(self, upto: int) -> Iterator[LogPage]:
        for page in self._pages(upto):
            first = self._after + 1
            parts = list(
                self._decode_page(page, upto, lambda row, _: [row.events(self._after, upto)])
            )
            sizes = [len(part.ops) for part in parts]
            yield LogPage(
                indexes=np.arange(first, self._after + 1),
                ops=np.concatenate([part.ops for part in parts]),
                ends=np.concatenate([part.ends for part in parts]),
                times=np.concatenate([part.filled_times() for part in parts]),
                values=np.concatenate([part.filled_values() for part in parts]),
                committed_at=np.repeat([row.committed_at for row in page], sizes),
                effects=Effects(
                    np.concatenate([part.effects.counts for part in parts]),
                    np.concatenate([part.effects.changes for part in parts]),
                ),
                names=self._names,
            )

    def follow(self, poll: float, timeout: float | None, decode: RowDecoder[T]) -> Iterator[T]:
        idle_since, connected = time.monotonic(), True
        while True:
            try:
                page, connected = self._read_page(_MAX_INDEX), True
            except ConnectionLostError as error:
                if timeout is not None and time.monotonic() - idle_since >= timeout:
                    raise
                if connected:
                    _logger.warning("%s Reconnecting.", error)
                page, connected = [], False
            if page:
                yield from self._decode_page(page, _MAX_INDEX, decode)
                idle_since = time.monotonic()
            elif connected and timeout is not None and time.monotonic() - idle_since >= timeout:
                return
            else:
                time.sleep(poll if connected else max(poll, 0.25))

    def events(self, row: Row, upto: int) -> Iterator[Event]:
        return named_events(row, self._after, upto, self._names)

    def commits(self, row: Row, upto: int) -> Iterator[Commit]:
        """Collect a row's changes, and yield the commit if this is its last row."""
        before, so_far = self._open_commit
        so_far.add(row.effects(self._after, upto).changes, self._names)
        if row.ends_commit:
            self._open_commit = (row.last_index, NamedChanges())
            changes, names = so_far.combined()
            flat = np.ravel(changes).tolist() if len(changes) < 64 else changes
            yield Commit(
                first_index=before + 1,
                index=row.last_index,
                committed_at=to_datetime(row.committed_at),
                matched=names.pairs(net_pairs(flat, made=True)),
                unmatched=names.pairs(net_pairs(flat, made=False)),
            )

    def _decode_page(self, page: list[Row], upto: int, decode: RowDecoder[T]) -> Iterator[T]:
        """Yield what `decode` finds in each row, and advance the cursor past that row."""
        for row in page:
            yield from decode(row, upto)
            self._after, self._seen = min(upto, row.last_index), row.end

    def _pages(self, upto: int) -> Iterator[list[Row]]:
        """Yield pages up to an index. Pass each to `_decode_page` before asking for the next."""
        while self._after < upto:
            if not (page := self._read_page(upto)):
                raise self._diverged_error()
            yield page

    def _read_page(self, upto: int) -> list[Row]:
        """Return the next rows, and load their vertex names. Return none at the end of the log."""
        page: list[Row] = []
        with self._session.querying() as (reader, cache):
            tx, head = reader.tx, reader.head
            self._log_end = head.end.at
            upto = min(upto, head.end.at, self._after + ROW_EVENTS)
            if upto <= self._after:  # a replica may still be behind
                return page
            _check_not_compacted(reader, self._after + 1)
            if self._seen is not None and not log.contains(tx, head, self._seen):
                raise self._diverged_error()
            try:
                for row in islice(log.rows(tx, head, self._after, upto), _PAGE_ROWS):
                    if page and row.last_index <= head.pruned_at and row.is_prune():
                        break
                    self._names = cache.names_after(reader, row, self._names if page else None)
                    page.append(row)
            except DamagedError:
                if not page:  # otherwise deliver the intact rows first; the next page raises
                    raise
        return page

    def _diverged_error(self) -> HistoryError:
        return HistoryError(
            f"The log of session {self._session.name!r} no longer contains event {self._after} as "
            "it was read, which can happen after a recovery from a backup; start again from an "
            "earlier index.",
            code="history_changed",
        )


class CommitTail(_Feed):
    """Follows the commits after an index at which one ends, for a caller that cannot wait."""

    def read(self) -> tuple[list[Commit], bool]:
        """Return the commits that end in the next page of rows, and whether more rows follow.

        After a ConnectionLostError it may be called again.
        """
        found = list(self._decode_page(self._read_page(_MAX_INDEX), _MAX_INDEX, self.commits))
        return found, self._after < self._log_end


def bounds(reader: LogReader, start: int | None, end: int | None) -> tuple[int, int]:
    """Return (after, upto) for the events from `start` to `end`, both included.

    Raise HistoryError if either is outside the history. `start` may be one past the last event.
    """
    after, upto = _index_before(reader, start), reader.resolve(end)
    if after > reader.head.end.at:
        reader.resolve(start)  # raises the error for an index past the end
    return after, upto


def _index_before(reader: LogReader, start: int | None) -> int:
    """Return the index just before event `start` or, by default, the start of the history."""
    if start is None:
        return reader.head.start.at
    first = max(1, count(start, "The first event"))
    _check_not_compacted(reader, first)
    return first - 1


def _commit_start(reader: LogReader, index: int) -> int:
    """Return the last index at or before `index` at which a commit ends or the history starts."""
    while reader.head.start.at < index < reader.head.end.at:
        row = log.row_at(reader.tx, reader.head, index)
        if row.last_index == index and row.ends_commit:
            break
        index = row.first_index - 1
    return index


def _commit_end(reader: LogReader, index: int) -> int:
    """Return the first index at or after `index` at which a commit ends."""
    rows = log.rows(reader.tx, reader.head, index - 1, reader.head.end.at)
    return next((row.last_index for row in rows if row.ends_commit), reader.head.end.at)


def _check_not_compacted(reader: LogReader, index: int) -> None:
    first = reader.head.start.at + 1
    if index < first:
        raise HistoryError(
            f"Event {index} of session {reader.head.name!r} was compacted away; "
            f"start from {first} or later.",
            code="history_compacted",
        )
