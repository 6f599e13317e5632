"""Events with their effects, by name: a range of the log, its live end, or one vertex's."""

import logging
import time
from collections.abc import Iterator
from itertools import islice

import numpy as np

from matchstore.errors import ConnectionLostError, DamagedError, HistoryError
from matchstore.history.past import Past, take_names
from matchstore.history.session_log import SessionLog
from matchstore.model.arguments import count
from matchstore.model.names import Names
from matchstore.model.ops import OP_NAMES
from matchstore.model.times import optional_datetime, to_datetime
from matchstore.model.vertices import Pair
from matchstore.results import Change, Event
from matchstore.storage import log
from matchstore.storage.rows import ROW_EVENTS, Mark, Row

_PAGE_ROWS = 256
_logger = logging.getLogger("matchstore")


class Feed:
    """Reads a page at a time, so that a slow consumer holds no transaction open."""

    def __init__(self, handle: SessionLog, after: int) -> None:
        self._handle = handle
        self._after = after
        self._seen: Mark | None = None
        self._names = Names()

    def events(self, upto: int) -> Iterator[Event]:
        while self._after < upto:
            page = self._page(upto)
            if not page:
                raise self._diverged()
            yield from self._named(page, upto)

    def follow(self, poll: float, timeout: float | None) -> Iterator[Event]:
        quiet_since, connected = time.monotonic(), True
        while True:
            try:
                page, connected = self._page(2**63 - 1), True
            except ConnectionLostError as error:
                if timeout is not None and time.monotonic() - quiet_since >= timeout:
                    raise
                if connected:
                    _logger.warning("%s Reconnecting.", error)
                page, connected = [], False
            if page:
                yield from self._named(page, page[-1].last_index)
                quiet_since = time.monotonic()
            elif connected and timeout is not None and time.monotonic() - quiet_since >= timeout:
                return
            else:
                time.sleep(poll if connected else max(poll, 0.25))

    def _page(self, upto: int) -> list[Row]:
        page: list[Row] = []
        with self._handle.querying() as (past, memory):
            self._names = memory.names(past, 0)
            tx, head = past.tx, past.head
            upto = min(upto, head.end.at, self._after + ROW_EVENTS)
            if upto <= self._after:  # a replica may still be behind
                return page
            _check_kept(past, self._after + 1)
            if self._seen is not None and not log.holds(tx, head, self._seen):
                raise self._diverged()
            try:
                for row in islice(log.rows(tx, head, self._after, upto), _PAGE_ROWS):
                    take_names(self._names, row)
                    past.load_names(self._names, row.vertices)
                    page.append(row)
            except DamagedError:
                if not page:  # else the sound events come first, and the next page raises
                    raise
        return page

    def _named(self, page: list[Row], upto: int) -> Iterator[Event]:
        for row in page:
            events = row.events(self._after, upto)
            counts, changes = events.effects
            effects = zip(changes[:, 0].tolist(), self._names.pairs(changes[:, 1:]), strict=True)
            columns = (events.ops.tolist(), self._names.edges(events.ends), counts.tolist())
            committed_at = to_datetime(row.committed_at)
            for op, (u, v), size, at in zip(*columns, events.filled_times().tolist(), strict=True):
                pairs: tuple[list[Pair], list[Pair]] = ([], [])
                for made, pair in islice(effects, size):
                    pairs[made].append(pair)
                self._after += 1
                moments = (optional_datetime(at), committed_at)
                yield Event(self._after, OP_NAMES[op], u, v, pairs[1], pairs[0], *moments)
            self._seen = row.end

    def _diverged(self) -> HistoryError:
        return HistoryError(
            f"The log of session {self._handle.name!r} no longer holds event {self._after} as it "
            "was read, as after a recovery from a backup; start again from an earlier index."
        )


def index_before(past: Past, start: int | None) -> int:
    """The index from which reading gives the event `start` first."""
    if start is None:
        return past.head.start.at
    first = max(1, count(start, "The first event"))
    _check_kept(past, first)
    return first - 1


def _check_kept(past: Past, index: int) -> None:
    first = past.head.start.at + 1
    if index < first:
        raise HistoryError(
            f"Event {index} of session {past.head.name!r} was compacted away; "
            f"start from {first} or later."
        )


def history(past: Past, names: Names, v: int) -> list[Change]:
    found = []
    end = past.head.end.at
    for after, row in past.runs(past.head.start.at, end):
        counts, changes = row.effects(after, end)
        hits = np.flatnonzero((changes[:, 1] == v) | (changes[:, 2] == v))
        if len(hits):
            events = row.events(after, end)
            places = np.searchsorted(np.cumsum(counts), hits, side="right").tolist()
            # Within an event, a pair that is made comes after the one that was broken.
            for place, (made, a, b) in dict(
                zip(places, changes[hits].tolist(), strict=True)
            ).items():
                mate = names[a + b - v] if made else None
                ends = (names[i] for i in events.ends[place].tolist())
                found.append(Change(after + place + 1, mate, OP_NAMES[events.ops[place]], *ends))
    return found
