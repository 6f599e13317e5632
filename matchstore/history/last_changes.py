"""For each vertex, the last event that changed its partners."""

from collections.abc import Callable, Iterable
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from matchstore.history import segments
from matchstore.history.causes import name_events
from matchstore.history.log_reader import LogReader
from matchstore.model.events import Effects
from matchstore.model.names import Names
from matchstore.model.ops import NO_VERTEX
from matchstore.results import Event
from matchstore.storage import log
from matchstore.storage.rows import Row

SMALL_ROW = 256  # a row with at most this many events is read again, not kept in memory
_FIRST_STEP = 64  # the events that a search reads first


class LastChanges:
    """It knows the changes in a range of the log that ends at `index`, in the ids in use there.

    The range starts empty. It grows forwards with the log, and backwards only as far as a question
    needs, for all vertices at once. So no event is searched twice, and the memory is O(n).
    """

    def __init__(self, index: int, vertices: int) -> None:
        self.index = self._start = index
        self._last = np.zeros(vertices, np.int64)  # an index, or 0 if the range has no change
        self._excerpts = np.full(vertices, None, object)  # the one with that event, if any
        # The id at `_start` of each vertex that has been known since. Those have the lowest ids.
        self._ids_at_start = np.arange(vertices, dtype=np.int32)

    def follow(self, row: Row, upto: int, effects: Effects, kept: NDArray[np.bool_] | None) -> None:
        """Take in a row's events after `index` and up to `upto`. `kept` is that of a prune."""
        if kept is not None:
            survivors = np.flatnonzero(kept)
            self._last, self._excerpts = self._last[survivors], self._excerpts[survivors]
            self._ids_at_start = self._ids_at_start[kept[: len(self._ids_at_start)]]
        if (missing := row.vertices - len(self._last)) > 0:
            missing += len(self._last) // 8
            self._last = np.append(self._last, np.zeros(missing, np.int64))
            self._excerpts = np.append(self._excerpts, np.full(missing, None, object))
        if len(effects.changes):
            _note(self._last, self.index, effects)
            self._excerpts[effects.changes[:, 1:]] = None
        self.index = min(upto, row.last_index)

    def event(self, reader: LogReader, v: int, names_of: Callable[[Row], Names]) -> Event | None:
        """Return v's last change, or None if the log has none since v was last unknown.

        `names_of` returns the names of a row's vertices.
        """
        if not 0 <= v < len(self._last):
            return None
        self._search(reader, v)
        if (index := self._last.item(v)) <= reader.head.start.at:  # none, or compacted away
            return None
        excerpt: _Excerpt | None = self._excerpts[v]
        if excerpt is None:
            row = log.row_at(reader.tx, reader.head, index)
            if row.last_index - row.first_index < SMALL_ROW and index > reader.head.pruned_at:
                events = row.events(index - 1, index)
                return next(name_events(events, index - 1, row.committed_at, names_of(row)))
            # Decoding the row or loading the names is slow, so do it once for all its vertices.
            served = (row.first_index <= self._last) & (self._last <= row.last_index)
            excerpt = _Excerpt(row, np.unique(self._last[served]), names_of(row))
            self._excerpts[served] = excerpt
        return excerpt.event(index)

    def _search(self, reader: LogReader, v: int) -> None:
        """Extend the range backwards in growing steps, up to v's last change or first use."""
        step, first_index = _FIRST_STEP, reader.head.start.at
        while not self._last[v] and v < len(self._ids_at_start) and self._start > first_index:
            id_ = self._ids_at_start.item(v)
            lowest = segments.index_before_first_use(reader, id_, self._start)
            while self._start > lowest and not self._last[v]:
                start = max(lowest, self._start - step)
                self._prepend(row for _, row in reader.merged_rows(start, self._start))
                step *= 8

    def _prepend(self, rows: Iterable[Row]) -> None:
        """Take in the rows of one segment that lead up to the range, the first of them in full."""
        rows = iter(rows)
        first, ids = next(rows), self._ids_at_start
        found = np.zeros(int(ids[-1]) + 2, np.int64)  # the last entry is for any higher id
        for row in chain([first], rows):
            counts, changes = row.effects(0, self._start)
            _note(found, row.first_index - 1, Effects(counts, np.minimum(changes, len(found) - 1)))
        np.maximum(self._last[: len(ids)], found[ids], out=self._last[: len(ids)])
        if (kept := first.kept()) is not None:
            ids = np.flatnonzero(kept).astype(np.int32)[ids[ids < first.vertices]]
        before = first.before()
        self._start, self._ids_at_start = before.at, ids[: ids.searchsorted(before.vertices)]


class _Excerpt:
    """A row's events at some ascending `indexes`, with ids and names of their own."""

    def __init__(self, row: Row, indexes: NDArray[np.int64], names: Names) -> None:
        events = row.events(0, row.last_index)
        chosen = np.zeros(len(events.ops), bool)
        chosen[indexes - row.first_index] = True
        counts, ends = events.effects.counts[chosen], events.ends[chosen]
        changes = events.effects.changes[chosen.repeat(events.effects.counts)]
        used = np.unique(np.append(ends[ends != NO_VERTEX], changes[:, 1:]))
        changes[:, 1:] = used.searchsorted(changes[:, 1:])
        self._events = events._replace(
            ops=events.ops[chosen],
            ends=np.where(ends == NO_VERTEX, ends, used.searchsorted(ends)).astype(np.int32),
            times=events.filled_times()[chosen],
            values=events.filled_values()[chosen],
            effects=Effects(counts, changes),
            names=Names.of(names.vertices(used)),
        )
        self._events.names.bipartite = names.bipartite
        self._indexes, self._change_ends = indexes, counts.cumsum()
        self._committed_at = row.committed_at

    def event(self, index: int) -> Event:
        place, events = int(self._indexes.searchsorted(index)), self._events
        one, end = slice(place, place + 1), self._change_ends[place]
        counts, changes = events.effects
        event = events._replace(
            ops=events.ops[one],
            ends=events.ends[one],
            times=events.filled_times()[one],
            values=events.filled_values()[one],
            effects=Effects(counts[one], changes[end - counts[place] : end]),
        )
        return next(name_events(event, index - 1, self._committed_at, events.names))


def _note(last: NDArray[np.int64], after: int, effects: Effects) -> None:
    """Raise each vertex's entry to the index of its last change by the events after an index."""
    indexes = np.arange(after + 1, after + 1 + len(effects.counts)).repeat(effects.counts)
    for end in (1, 2):
        np.maximum.at(last, effects.changes[:, end], indexes)
