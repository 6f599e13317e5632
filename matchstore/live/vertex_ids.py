"""Looking up the dense id of a vertex. Ids count from 0, in the order of first events."""

import reprlib
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from matchstore.engines.buffers import flat, view
from matchstore.engines.table import IntTable
from matchstore.errors import NotFoundError
from matchstore.model.names import Names
from matchstore.model.updates import Updates
from matchstore.model.vertices import Vertex


class VertexIds:
    """A hash index over `names`. It catches up with additions to that list on its next use."""

    def __init__(self, names: Names) -> None:
        self.names = names
        self.numbers = IntTable(dense=True)
        self.texts: dict[str, int] = {}
        self._indexed = 0
        self._searches = 0

    def find(self, v: Vertex) -> int:
        """Return v's id, or -1."""
        if len(self.names) - self._indexed > 1024 and self._searches < 16:
            self._searches += 1  # for a few look-ups, a scan is quicker than indexing
            return self.names.find(v)
        return self.get(v)

    def get(self, v: Vertex) -> int:
        """Like `find`, but always through the index: for a caller with many look-ups."""
        if self._indexed != len(self.names):
            self.catch_up()
        return self.texts.get(v, -1) if isinstance(v, str) else self.numbers.get(v)

    def append(self, v: Vertex) -> int:
        """Give the next id to a vertex that `get` did not find."""
        id_ = self._indexed
        self.names.append(v)
        if isinstance(v, str):
            self.texts[v] = id_
        else:
            self.numbers.put(v, id_)
        self._indexed = id_ + 1
        return id_

    def require(self, v: Vertex) -> int:
        """Like `find`, but raise NotFoundError for a vertex without an id."""
        if (id_ := self.find(v)) < 0:
            raise NotFoundError(
                f"No event has named the vertex {reprlib.repr(v)}; check its spelling "
                "against `edges()`.",
                code="vertex_not_found",
            )
        return id_

    def find_all(self, updates: Updates) -> NDArray[np.int32]:
        """Return the ids of the updates' ends, -1 for those that have none."""
        if updates.labels is not None:
            return self._find_labels(updates.labels)[updates.ends]
        self.catch_up()
        ids = np.empty(updates.ends.shape, np.int32)
        self.numbers.get_all(flat(updates.ends, np.int64), flat(ids, np.int32))
        return ids

    def assign_all(self, updates: Updates) -> NDArray[np.int32]:
        """Like `find_all`, but give an id to each vertex that one of the updates introduces.

        An insertion that has an unknown end and is no self-loop is always an event, so this
        needs no look at the graph.
        """
        self.catch_up()
        table = self.numbers
        if updates.labels is not None:  # number the labels' positions as if they were vertices
            known = self._find_labels(updates.labels)
            positions = np.flatnonzero(known >= 0)
            table = IntTable(dense=True)
            table.put_all(flat(positions, np.int64), view(known[positions]))
        ids = np.empty(updates.ends.shape, np.int32)
        fresh = np.empty(ids.size, np.int64)
        ops, ends = flat(updates.ops, np.uint8), flat(updates.ends, np.int64)
        count = table.number(ops, ends, flat(ids, np.int32), view(fresh), len(self.names))
        if count and updates.labels is not None:
            self.names.extend(Names.of([updates.labels[i] for i in fresh[:count].tolist()]))
        elif count:
            self.names.extend(Names(fresh[:count]))
            self._indexed += count
        return ids

    def are_distinct(self) -> bool:
        self.catch_up()
        return self.numbers.count + len(self.texts) == len(self.names)

    def _find_labels(self, labels: Sequence[Vertex]) -> NDArray[np.int32]:
        self.catch_up()
        text, number = self.texts.get, self.numbers.get
        ids = [text(v, -1) if isinstance(v, str) else number(v) for v in labels]
        return np.array(ids, np.int32)

    def catch_up(self) -> None:
        """Index the names that were added to the list directly."""
        first, count = self._indexed, len(self.names)
        if first == count:
            return
        ids = np.arange(first, count, dtype=np.int32)
        if texts := self.names.texts[first:]:
            self.texts.update(zip(texts, range(first, count), strict=False))
            self.texts.pop("", None)
            is_number = np.ones(len(ids), bool)
            is_number[: len(texts)] = [not text for text in texts]
            ids = ids[is_number]
        self.numbers.put_all(view(self.names.numbers[ids]), view(ids))
        self._indexed = count
