"""An in-memory cache of what earlier queries on one session handle have loaded."""

import contextlib
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from matchstore.errors import DamagedError
from matchstore.history import segments
from matchstore.history.log_reader import LogReader
from matchstore.history.matchings import RecordedMatching
from matchstore.live.vertex_ids import VertexIds
from matchstore.model.graph_at_index import GraphAtIndex
from matchstore.model.names import Names
from matchstore.model.vertices import Vertex
from matchstore.storage.heads import Head
from matchstore.storage.rows import LogPosition, Row

if TYPE_CHECKING:
    from matchstore.history.explainer import Explainer


class QueryCache:
    """The vertex names loaded so far, and the matching and the graph that were last requested.

    The log refers to vertices by dense integer ids, which a prune changes. This class translates
    between names and the ids that are in use at an `index`. It loads whatever it lacks through the
    `reader` that each method takes, so those methods can raise DamagedError.

    `log_end` is the position at which the log ended at the last query. The cache is valid as long
    as the log still contains that position. `SessionRef.querying` checks this, and serializes
    access.
    """

    def __init__(self) -> None:
        self.log_end = LogPosition()
        # For `why`, by whether it asks about the end of the log: the past must not evict that one.
        self.explainers: dict[bool, Explainer] = {}
        self._ids: dict[int, VertexIds] = {}  # by segment: the log's last, and at most one other
        self._matching: tuple[int, RecordedMatching] | None = None
        self._graph: tuple[int, GraphAtIndex] | None = None

    def names(self, reader: LogReader, index: int, count: int | None = None) -> Names:
        """Return the names at an index: all of them, or at least those with ids below `count`."""
        segment = reader.segment_at(index)
        names = self._ids_of(reader.head, segment.start).names
        segments.load_names(
            reader, segment, names, segment.end.vertices if count is None else count
        )
        return names

    def names_for(self, reader: LogReader, index: int, ids: NDArray[np.int32]) -> Names:
        """Return the names at an index, loaded at least for every id in `ids`."""
        return self.names(reader, index, int(ids.max(initial=-1)) + 1)

    def names_after(self, reader: LogReader, row: Row, names: Names | None) -> Names:
        """Return the names after a row. `names` may be those after the previous row."""
        if names is None:
            names = self.names(reader, row.last_index, 0)
        segments.extend_names(names, row)
        if len(names) < row.vertices:
            self.names(reader, row.last_index, row.vertices)
        return names

    def has_only_integers(self, reader: LogReader) -> bool:
        """Whether all the vertices that the session has had are integers.

        A result's table has integer columns only then. Names are loaded until that is settled.
        """
        end = reader.head.end.at
        if (names := self.names(reader, end, 0)).are_integers:
            with contextlib.suppress(DamagedError):  # earlier indexes must stay readable
                self.names(reader, end)
        return names.are_integers

    def find(self, reader: LogReader, index: int, v: Vertex) -> int:
        """Return the id that vertex `v` has in the segment of an index, or -1."""
        ids = self._ids_of(reader.head, reader.segment_at(index).start)
        if (found := ids.find(v)) >= 0:
            return found
        self.names(reader, index)
        return ids.find(v)

    def id_of(self, reader: LogReader, index: int, v: Vertex) -> int:
        """Like `find`, but raise NotFoundError instead of -1 if the session has never pruned."""
        found = self.find(reader, index, v)
        return found if found >= 0 or reader.head.pruned_at else self._ids[0].require(v)

    def matching(self, reader: LogReader, index: int) -> RecordedMatching:
        """Return the matching at an index. The next call may modify the returned object."""
        # The reader updates it in place, so it must not stay cached if the reader fails halfway.
        cached, self._matching = self._matching, None
        self._matching = (index, reader.matching(index, cached))
        return self._matching[1]

    def graph_at(self, reader: LogReader, index: int) -> GraphAtIndex:
        """Return the graph at an index."""
        self._graph = (index, reader.graph_at(index, self._graph))
        return self._graph[1]

    def cached_mates(self, head: Head, v: Vertex) -> list[Vertex] | None:
        """Return the partners of `v` at the end of the log, without reading.

        Return None if the cache alone cannot answer.
        """
        if head.end != self.log_end or self._matching is None or self._matching[0] != head.end.at:
            return None
        if (ids := self._ids.get(head.pruned_at)) is None or (found := ids.find(v)) < 0:
            return None
        mates = self._matching[1].mates_of(found)
        return ids.names.vertices(mates) if not mates or mates[-1] < len(ids.names) else None

    def _ids_of(self, head: Head, segment: int) -> VertexIds:
        if (ids := self._ids.get(segment)) is None:
            self._ids = {start: i for start, i in self._ids.items() if start == head.pruned_at}
            ids = self._ids[segment] = VertexIds(Names())
            ids.names.bipartite = head.settings.features.bipartite
        ids.names.texts_elsewhere |= head.pruned_texts
        return ids
