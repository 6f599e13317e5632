"""Reading a range of the log with one id for each name, although prunes change the stored ids."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from matchstore.history.log_reader import LogReader
from matchstore.history.query_cache import QueryCache
from matchstore.live.vertex_ids import VertexIds
from matchstore.model.events import Effects, EventArrays
from matchstore.model.names import Names
from matchstore.model.ops import NO_VERTEX


class StableIds:
    """The events in (after, upto], in the ids that are in use at `after`.

    Names that come later get the next ids, and a forgotten name that comes back gets its old one.
    """

    def __init__(self, reader: LogReader, cache: QueryCache, after: int, upto: int) -> None:
        self._reader, self._after, self._upto = reader, after, upto
        self._ids_after: dict[int, NDArray[np.int32]] = {}  # by prune: the stable id of each id
        last, ends = upto, []
        while (start := reader.segment_at(last).start) > after:
            ends.append((start, last))
            last = start - 1
        self.names = cache.names(reader, last)
        if ends:
            ids = VertexIds(self.names.part(0))
            for start, end in reversed(ends):
                self._ids_after[start] = _ids_of(cache.names(reader, end), ids)
            self.names = ids.names

    def events(self) -> Iterator[tuple[int, EventArrays]]:
        """Yield the events in batches, each with the index before it. Ignore their `names`."""
        ids, bipartite = None, self._reader.head.settings.features.bipartite
        for at, row in self._reader.merged_rows(self._after, self._upto):
            events = row.events(at, self._upto)
            if events.kept is not None:
                ids = self._ids_after[row.last_index]
            if ids is not None:
                counts, changes = events.effects
                pairs = ids[changes[:, 1:]] if bipartite else np.sort(ids[changes[:, 1:]])
                effects = Effects(counts, np.column_stack([changes[:, 0], pairs]))
                events = events._replace(ends=ids[events.ends], effects=effects)
            yield at, events


def _ids_of(names: Names, ids: VertexIds) -> NDArray[np.int32]:
    """Return the id in `ids` of each name, adding those that it lacks. NO_VERTEX maps to itself."""
    vertices = names.vertices(np.arange(len(names), dtype=np.int32))
    found = [id_ if (id_ := ids.get(v)) >= 0 else ids.append(v) for v in vertices]
    return np.array([*found, NO_VERTEX], np.int32)
