"""The ways to change a graph, shared by Session and Matcher."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from numpy.typing import ArrayLike

from matchstore import inputs
from matchstore.live.requests import (
    BatchUpdate,
    Expiry,
    Request,
    SingleUpdate,
    VertexRemoval,
    WriteOptions,
)
from matchstore.model import arguments, values
from matchstore.model.modes import Mode
from matchstore.model.ops import ADD, HOLD, JOIN, NO_VALUE, RELEASE, REMOVE
from matchstore.model.times import NO_TIME, Time, microseconds
from matchstore.model.vertices import Vertex, vertex
from matchstore.results import Receipt

_UNGUARDED = WriteOptions()


class WriteMethods(ABC):
    """Each verb is one commit: all of it is applied, or none.

    An update that changes nothing is skipped and counted, or with `strict` refused.
    `expect` refuses the commit unless the log ends at that index.
    A request that is repeated under the same `key` is applied once, and gets its first receipt.
    """

    def add(
        self,
        u: Vertex,
        v: Vertex,
        *,
        weight: float | None = None,
        time: Time | None = None,
        strict: bool = False,
        expect: int | None = None,
        key: str | None = None,
    ) -> Receipt:
        """Insert one edge, optionally with the data's own time. With sides, u is on the left."""
        if weight is None and time is None and expect is None and key is None and not strict:
            return self._update_edge(ADD, u, v)
        value = NO_VALUE if weight is None else values.weight(weight)
        return self._one(ADD, u, v, time, value, _guards(strict, expect, key))

    def remove(
        self,
        u: Vertex,
        v: Vertex,
        *,
        time: Time | None = None,
        strict: bool = False,
        expect: int | None = None,
        key: str | None = None,
    ) -> Receipt:
        """Delete one edge."""
        if time is None and expect is None and key is None and not strict:
            return self._update_edge(REMOVE, u, v)
        return self._one(REMOVE, u, v, time, NO_VALUE, _guards(strict, expect, key))

    def hold(
        self,
        u: Vertex,
        v: Vertex,
        *,
        time: Time | None = None,
        strict: bool = False,
        expect: int | None = None,
        key: str | None = None,
    ) -> Receipt:
        """Make an edge a pair, and keep it one until it is released or removed.

        If an end has no seat that is free of holds, that is a `ConflictError`.
        """
        return self._one(HOLD, u, v, time, NO_VALUE, _guards(strict, expect, key))

    def release(
        self,
        u: Vertex,
        v: Vertex,
        *,
        time: Time | None = None,
        strict: bool = False,
        expect: int | None = None,
        key: str | None = None,
    ) -> Receipt:
        """End a hold. The edge stays."""
        return self._one(RELEASE, u, v, time, NO_VALUE, _guards(strict, expect, key))

    def add_edges(
        self,
        edges: Iterable[Any],
        *,
        weights: ArrayLike | None = None,
        weight: str | None = None,
        strict: bool = False,
        expect: int | None = None,
        key: str | None = None,
    ) -> Receipt:
        """Insert edges: pairs or (u, v, weight), an (m, 2) array, a table or a networkx graph.

        `weights` has a number for each. `weight` names a table's column or a graph's attribute.
        """
        updates = inputs.weighted(inputs.edges(edges, ADD, weight, self._features), weights)
        return self._commit(BatchUpdate(updates, _guards(strict, expect, key)))

    def remove_edges(
        self,
        edges: Iterable[Any],
        *,
        strict: bool = False,
        expect: int | None = None,
        key: str | None = None,
    ) -> Receipt:
        """Delete edges, given in any form that `add_edges` takes."""
        updates = inputs.edges(edges, REMOVE, None, self._features)
        return self._commit(BatchUpdate(updates, _guards(strict, expect, key)))

    def add_vertex(
        self,
        v: Vertex,
        *,
        capacity: int | None = None,
        time: Time | None = None,
        strict: bool = False,
        expect: int | None = None,
        key: str | None = None,
    ) -> Receipt:
        """Let a vertex join: it is present even without edges. Again, it changes its capacity."""
        value = NO_VALUE if capacity is None else values.capacity(capacity)
        return self._one(JOIN, v, v, time, value, _guards(strict, expect, key))

    def add_vertices(
        self,
        vertices: Iterable[Vertex] | Mapping[Vertex, int | None],
        *,
        time: Time | None = None,
        strict: bool = False,
        expect: int | None = None,
        key: str | None = None,
    ) -> Receipt:
        """Let vertices join: names, or a mapping from each to its capacity."""
        return self._commit(BatchUpdate(inputs.joins(vertices, time), _guards(strict, expect, key)))

    def remove_vertex(
        self,
        v: Vertex,
        *,
        missing_ok: bool = False,
        time: Time | None = None,
        strict: bool = False,
        expect: int | None = None,
        key: str | None = None,
    ) -> Receipt:
        """Delete all edges of a vertex, each as an event, and let it leave if it had joined."""
        return self._commit(
            VertexRemoval([vertex(v)], missing_ok, _time(time), _guards(strict, expect, key))
        )

    def remove_vertices(
        self,
        vertices: Iterable[Vertex],
        *,
        missing_ok: bool = False,
        time: Time | None = None,
        strict: bool = False,
        expect: int | None = None,
        key: str | None = None,
    ) -> Receipt:
        """Like `remove_vertex`. Their pairs go last, so none of them is paired on the way out.

        Without `missing_ok`, a vertex that no event has named is an error.
        """
        leavers = inputs.vertices(vertices)
        return self._commit(
            VertexRemoval(leavers, missing_ok, _time(time), _guards(strict, expect, key))
        )

    def expire(
        self, time: Time | None = None, *, expect: int | None = None, key: str | None = None
    ) -> Receipt:
        """Remove the edges that have outlasted the window by a time; by default, by now."""
        return self._commit(Expiry(_time(time), _guards(False, expect, key)))

    def append(
        self,
        updates: Iterable[Any],
        *,
        weights: ArrayLike | None = None,
        weight: str | None = None,
        strict: bool = False,
        expect: int | None = None,
        key: str | None = None,
        progress: Callable[[int, int], None] | None = None,
    ) -> Receipt:
        """Apply updates in order.

        They are rows of (op, u, v) with an optional time and weight, events, a table, an (m, 3)
        integer array of (1 or 0, u, v), or what `matchstore.read` returns.
        `progress` is called now and then with how many are done, and their total;
        it must not use this object.
        """
        packed = inputs.weighted(inputs.updates(updates, weight, self._features), weights)
        guards = _guards(strict, expect, key)
        return self._commit(BatchUpdate(packed, guards, arguments.callback(progress)))

    def _update_edge(self, op: int, u: Vertex, v: Vertex) -> Receipt:
        """The commonest call: one edge, and nothing else."""
        return self._commit(SingleUpdate((op, vertex(u), vertex(v), NO_TIME, NO_VALUE), _UNGUARDED))

    def _one(
        self, op: int, u: Vertex, v: Vertex, time: Time | None, value: int, guards: WriteOptions
    ) -> Receipt:
        return self._commit(SingleUpdate((op, vertex(u), vertex(v), _time(time), value), guards))

    @abstractmethod
    def _commit(self, request: Request) -> Receipt: ...

    @abstractmethod
    def _features(self) -> Mode: ...


def _time(time: Time | None) -> int:
    return NO_TIME if time is None else microseconds(time)


def _guards(strict: bool, expect: int | None, key: str | None) -> WriteOptions:
    return WriteOptions(
        strict,
        None if expect is None else arguments.count(expect, "The expected index"),
        None if key is None else arguments.label(key, "A key"),
    )
