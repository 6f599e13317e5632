"""What earlier queries loaded: the names, and the latest matching and graph asked for."""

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
    """It holds while the log passes through `seen`."""

    def __init__(self) -> None:
        self.log_end = LogPosition()
        self._ids = VertexIds(Names())
        self._matching: tuple[int, RecordedMatching] | None = None
        self._graph: tuple[int, GraphAtIndex] | None = None

    def names(self, reader: LogReader, count: int) -> Names:
        self._ids.names.bipartite = reader.head.settings.features.bipartite
        reader.load_names(self._ids.names, count)
        return self._ids.names

    def names_for(self, reader: LogReader, ids: NDArray[np.int32]) -> Names:
        return self.names(reader, int(ids.max(initial=-1)) + 1)

    def numbered(self, reader: LogReader) -> bool:
        """Whether all the session's vertices are integers. If so, all are loaded now."""
        if not self._ids.names.texts:
            with contextlib.suppress(DamagedError):  # answers from before the damage stand
                self.names(reader, reader.head.end.vertices)
        return not self._ids.names.texts

    def find(self, reader: LogReader, v: Vertex) -> int:
        if (found := self._ids.find(v)) >= 0:
            return found
        self.names(reader, reader.head.end.vertices)
        return self._ids.find(v)

    def id_of(self, reader: LogReader, v: Vertex) -> int:
        return found if (found := self.find(reader, v)) >= 0 else self._ids.require(v)

    def matching(self, reader: LogReader, index: int) -> RecordedMatching:
        """The result is good until the next call."""
        cached, self._matching = self._matching, None
        self._matching = (index, reader.matching(index, cached))
        return self._matching[1]

    def graph_at(self, reader: LogReader, index: int) -> GraphAtIndex:
        self._graph = (index, reader.graph_at(index, self._graph))
        return self._graph[1]

    def cached_mates(self, end: LogPosition, v: Vertex) -> list[Vertex] | None:
        """The partners of v at the end of the log, if nothing need be read to tell."""
        if end != self.log_end or self._matching is None or self._matching[0] != end.at:
            return None
        if (found := self._ids.find(v)) < 0:
            return None
        mates, names = self._matching[1].mates_of(found), self._ids.names
        return names.vertices(mates) if not mates or mates[-1] < len(names) else None
