"""Answering `why` from the log, in time proportional to the answer and the events since the last.

The first question loads and indexes the whole graph. So does one after a prune or many events, at a
cost that is in proportion to those.
"""

from matchstore.history.last_changes import LastChanges
from matchstore.history.log_reader import LogReader
from matchstore.history.neighbourhoods import RecordedNeighbourhoods
from matchstore.history.query_cache import QueryCache
from matchstore.live.why import explain
from matchstore.model.vertices import Vertex
from matchstore.results import Why
from matchstore.storage import log

_FEW_EVENTS = 64  # too few to look for a span
_MIN_GAP = 2**16  # a gap of so many events is always read, to keep the last changes


class Explainer:
    """It moves only forwards in the log. After an error it must be discarded."""

    def __init__(self, reader: LogReader, index: int) -> None:
        self._changes = LastChanges(index, reader.position_at(index).vertices)
        self._graph: RecordedNeighbourhoods | None = None  # at `_changes.index`

    def can_reach(self, reader: LogReader, index: int) -> bool:
        """Whether it can move to an index, and is likely to be quicker there than a new one."""
        at, end = self._changes.index, reader.head.end
        return reader.head.start.at <= at <= index <= at + _MIN_GAP + end.vertices + end.edges

    def why(self, reader: LogReader, cache: QueryCache, index: int, v: Vertex) -> Why:
        self._move_to(reader, cache, index)
        if self._graph is None:
            pairs = cache.matching(reader, index).pairs()
            self._graph = RecordedNeighbourhoods(cache.graph_at(reader, index), pairs)
        names, id_ = cache.names(reader, index), cache.find(reader, index, v)
        event = self._changes.event(
            reader, id_, lambda row: cache.names(reader, row.last_index, row.vertices)
        )
        return explain(self._graph, reader.head.settings, names, index, v, id_, event)

    def _move_to(self, reader: LogReader, cache: QueryCache, index: int) -> None:
        at = self._changes.index
        if self._graph is not None and (
            index - at > self._graph.events_left or reader.segment_at(index).start > at
        ):
            self._graph = None
        if index - at <= _FEW_EVENTS:
            rows = log.rows(reader.tx, reader.head, at, index)
        else:
            rows = (row for _, row in reader.merged_rows(at, index))
        for row in rows:
            if self._graph is None:
                effects = row.effects(self._changes.index, index)
            else:
                self._graph.follow(events := row.events(self._changes.index, index))
                cache.names_after(reader, row, None)  # which saves a search for this row
                effects = events.effects
            self._changes.follow(row, index, effects, reader.kept_by(row))
