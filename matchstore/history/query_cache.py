"""What earlier queries loaded: the names, and the latest matching and graph asked for."""

import contextlib

import numpy as np
from numpy.typing import NDArray

from matchstore.errors import DamagedError
from matchstore.history.log_reader import Past
from matchstore.history.matchings import Followed
from matchstore.live.vertex_ids import VertexIds
from matchstore.model.graph_at_index import Scene
from matchstore.model.names import Names
from matchstore.model.vertices import Vertex
from matchstore.storage.rows import Mark


class QueryCache:
    """It holds while the log passes through `seen`."""

    def __init__(self) -> None:
        self.seen = Mark()
        self._ids = VertexIds(Names())
        self._matching: tuple[int, Followed] | None = None
        self._scene: tuple[int, Scene] | None = None

    def names(self, past: Past, count: int) -> Names:
        self._ids.names.sided = past.head.settings.sided
        past.load_names(self._ids.names, count)
        return self._ids.names

    def names_for(self, past: Past, ids: NDArray[np.int32]) -> Names:
        return self.names(past, int(ids.max(initial=-1)) + 1)

    def numbered(self, past: Past) -> bool:
        """Whether all the session's vertices are integers. If so, all are loaded now."""
        if not self._ids.names.texts:
            with contextlib.suppress(DamagedError):  # answers from before the damage stand
                self.names(past, past.head.end.vertices)
        return not self._ids.names.texts

    def find(self, past: Past, v: Vertex) -> int:
        if (found := self._ids.find(v)) >= 0:
            return found
        self.names(past, past.head.end.vertices)
        return self._ids.find(v)

    def id_of(self, past: Past, v: Vertex) -> int:
        return found if (found := self.find(past, v)) >= 0 else self._ids.require(v)

    def matching(self, past: Past, index: int) -> Followed:
        """The result is good until the next call."""
        known, self._matching = self._matching, None
        self._matching = (index, past.matching(index, known))
        return self._matching[1]

    def scene(self, past: Past, index: int) -> Scene:
        self._scene = (index, past.scene(index, self._scene))
        return self._scene[1]

    def mates_at_hand(self, end: Mark, v: Vertex) -> list[Vertex] | None:
        """The partners of v at the end of the log, if nothing need be read to tell."""
        if end != self.seen or self._matching is None or self._matching[0] != end.at:
            return None
        if (found := self._ids.find(v)) < 0:
            return None
        mates, names = self._matching[1].mates_of(found), self._ids.names
        return names.vertices(mates) if not mates or mates[-1] < len(names) else None
