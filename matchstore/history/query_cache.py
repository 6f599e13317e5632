"""An in-memory cache of what earlier queries on one session handle have loaded."""

import contextlib

import numpy as np
from numpy.typing import NDArray

from matchstore.errors import DamagedError
from matchstore.history.log_reader import LogReader
from matchstore.history.matchings import RecordedMatching
from matchstore.live.vertex_ids import VertexIds
from matchstore.model.graph_at_index import GraphAtIndex
from matchstore.model.names import Names
from matchstore.model.vertices import Vertex
from matchstore.storage.rows import LogPosition


class QueryCache:
    """The vertex names loaded so far, and the matching and the graph that were last requested.

    The log refers to vertices by dense integer ids, which count from 0 in order of first
    appearance. This class translates between ids and names, and loads whatever it lacks through the
    `reader` that each method takes, so those methods can raise DamagedError.

    `log_end` is the position at which the log ended at the last query. The cache is valid as long
    as the log still contains that position. `SessionRef.querying` checks this, and serializes
    access.
    """

    def __init__(self) -> None:
        self.log_end = LogPosition()
        self._ids = VertexIds(Names())
        self._matching: tuple[int, RecordedMatching] | None = None
        self._graph: tuple[int, GraphAtIndex] | None = None

    def names(self, reader: LogReader, count: int) -> Names:
        """Return the session's names, loaded at least for the ids below `count`."""
        self._ids.names.bipartite = reader.head.settings.features.bipartite
        reader.load_names(self._ids.names, count)
        return self._ids.names

    def names_for(self, reader: LogReader, ids: NDArray[np.int32]) -> Names:
        """Return the session's names, loaded at least for every id in `ids`."""
        return self.names(reader, int(ids.max(initial=-1)) + 1)

    def has_only_integers(self, reader: LogReader) -> bool:
        """Whether all of the session's vertices are integers."""
        self.load_names_for_column_type(reader)
        return not self._ids.names.texts

    def load_names_for_column_type(self, reader: LogReader) -> None:
        """Load all names, unless a string among them is known already.

        A result's table has integer columns only if every vertex of the session is an integer.
        """
        if not self._ids.names.texts:
            with contextlib.suppress(DamagedError):  # earlier indexes must stay readable
                self.names(reader, reader.head.end.vertices)

    def find(self, reader: LogReader, v: Vertex) -> int:
        """Return the id of vertex `v`, or -1 if no event has ever named it."""
        if (found := self._ids.find(v)) >= 0:
            return found
        self.names(reader, reader.head.end.vertices)
        return self._ids.find(v)

    def id_of(self, reader: LogReader, v: Vertex) -> int:
        """Return the id of vertex `v`. Raise NotFoundError if no event has ever named it."""
        return found if (found := self.find(reader, v)) >= 0 else self._ids.require(v)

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

    def cached_mates(self, end: LogPosition, v: Vertex) -> list[Vertex] | None:
        """Return the partners of `v` at `end`, the current end of the log, without reading.

        Return None if the cache alone cannot answer.
        """
        if end != self.log_end or self._matching is None or self._matching[0] != end.at:
            return None
        if (found := self._ids.find(v)) < 0:
            return None
        mates, names = self._matching[1].mates_of(found), self._ids.names
        return names.vertices(mates) if not mates or mates[-1] < len(names) else None
