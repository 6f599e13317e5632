"""The public write methods. Each checks its arguments and commits one request."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from numpy.typing import ArrayLike

from matchstore import inputs
from matchstore.live.plans import Progress
from matchstore.live.replacement import Replacement
from matchstore.live.requests import (
    BatchUpdate,
    Expiry,
    Request,
    SingleUpdate,
    VertexRemoval,
    WriteOptions,
)
from matchstore.model import arguments, values
from matchstore.model.modes import ModeFeatures
from matchstore.model.ops import ADD, ALLOW, FORBID, HOLD, INERTIA, JOIN, NO_VALUE, RELEASE, REMOVE
from matchstore.model.times import NO_TIME, Time, microseconds
from matchstore.model.updates import Updates
from matchstore.model.vertices import Vertex, vertex
from matchstore.results import Receipt

_NO_OPTIONS = WriteOptions()


class WriteMethods(ABC):
    """The methods that change a graph, which `Session` and `Matcher` share.

    Each call is one commit: all of it is applied, or none. An update that changes nothing, such as
    adding an edge that exists, is skipped and counted in the receipt. In a session each call can
    also raise `StorageError`, if the database fails or stays locked.
    """

    def add(
        self,
        u: Vertex,
        v: Vertex,
        *,
        weight: float | None = None,
        time: Time | None = None,
        joined_only: bool = False,
        strict: bool = False,
        expect: int | None = None,
        key: str | None = None,
    ) -> Receipt:
        """Insert an edge. If it exists, give it a new weight or renew it in the window.

        Args:
            u: One end: an integer or a string. In a bipartite mode, the left end.
            v: The other end.
            weight: In a mode with weights, the edge's weight. A new edge without one weighs 1.
            time: The update's time in your own data: a `datetime`, ISO 8601 text or Unix seconds.
            joined_only: Skip a new edge unless both its ends have joined.
            strict: Refuse an update that changes nothing, instead of skipping it.
            expect: Refuse the commit unless the log ends at this index.
            key: An idempotency key. A repeated request is applied once, and gets its first receipt.

        Returns:
            The commit's `Receipt`.

        Raises:
            InputError: A value is invalid, an end is on the wrong side, or the mode has no weights.
            ConflictError: `expect` failed, or `key` was used for another request.
        """
        is_plain = weight is None and time is None and expect is None and key is None
        if is_plain and not (strict or joined_only):
            return self._update_edge(ADD, u, v)
        value = NO_VALUE if weight is None else values.weight(weight)
        return self._commit_one(ADD, u, v, time, value, _options(strict, expect, key, joined_only))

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
        """Delete an edge, which also ends its hold.

        Args:
            u: One end of the edge.
            v: The other end.
            time: The update's time in your own data: a `datetime`, ISO 8601 text or Unix seconds.
            strict: Refuse an update that changes nothing, instead of skipping it.
            expect: Refuse the commit unless the log ends at this index.
            key: An idempotency key. A repeated request is applied once, and gets its first receipt.

        Returns:
            The commit's `Receipt`.

        Raises:
            InputError: A value is invalid.
            ConflictError: `expect` failed, or `key` was used for another request.
        """
        if time is None and expect is None and key is None and not strict:
            return self._update_edge(REMOVE, u, v)
        return self._commit_one(REMOVE, u, v, time, NO_VALUE, _options(strict, expect, key))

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
        """Pin an edge in the matching until it is released or removed.

        Args:
            u: One end of the edge.
            v: The other end.
            time: The update's time in your own data: a `datetime`, ISO 8601 text or Unix seconds.
            strict: Refuse an update that changes nothing, instead of skipping it.
            expect: Refuse the commit unless the log ends at this index.
            key: An idempotency key. A repeated request is applied once, and gets its first receipt.

        Returns:
            The commit's `Receipt`.

        Raises:
            InputError: There is no such edge, or the mode has no holds.
            ConflictError: The pair is forbidden, other holds use up an end's capacity, `expect`
                failed, or `key` was used for another request.
        """
        return self._commit_one(HOLD, u, v, time, NO_VALUE, _options(strict, expect, key))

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
        """End a hold. The edge stays, and the engine may now unmatch it.

        Args:
            u: One end of the edge.
            v: The other end.
            time: The update's time in your own data: a `datetime`, ISO 8601 text or Unix seconds.
            strict: Refuse an update that changes nothing, instead of skipping it.
            expect: Refuse the commit unless the log ends at this index.
            key: An idempotency key. A repeated request is applied once, and gets its first receipt.

        Returns:
            The commit's `Receipt`.

        Raises:
            InputError: A value is invalid, or the mode has no holds.
            ConflictError: `expect` failed, or `key` was used for another request.
        """
        return self._commit_one(RELEASE, u, v, time, NO_VALUE, _options(strict, expect, key))

    def forbid(
        self,
        u: Vertex,
        v: Vertex,
        *,
        time: Time | None = None,
        strict: bool = False,
        expect: int | None = None,
        key: str | None = None,
    ) -> Receipt:
        """Remove the edge between two vertices if there is one, and keep it out until `allow`.

        A later attempt to add it is skipped. Neither vertex becomes present.

        Args:
            u: One vertex, which need not be known yet.
            v: The other.
            time: The update's time in your own data: a `datetime`, ISO 8601 text or Unix seconds.
            strict: Refuse an update that changes nothing, instead of skipping it.
            expect: Refuse the commit unless the log ends at this index.
            key: An idempotency key. A repeated request is applied once, and gets its first receipt.

        Returns:
            The commit's `Receipt`.

        Raises:
            InputError: A value is invalid.
            ConflictError: `expect` failed, or `key` was used for another request.
        """
        return self._commit_one(FORBID, u, v, time, NO_VALUE, _options(strict, expect, key))

    def allow(
        self,
        u: Vertex,
        v: Vertex,
        *,
        time: Time | None = None,
        strict: bool = False,
        expect: int | None = None,
        key: str | None = None,
    ) -> Receipt:
        """Let a forbidden pair be added again. This does not add it.

        Args:
            u: One vertex.
            v: The other.
            time: The update's time in your own data: a `datetime`, ISO 8601 text or Unix seconds.
            strict: Refuse an update that changes nothing, instead of skipping it.
            expect: Refuse the commit unless the log ends at this index.
            key: An idempotency key. A repeated request is applied once, and gets its first receipt.

        Returns:
            The commit's `Receipt`.

        Raises:
            InputError: A value is invalid.
            ConflictError: `expect` failed, or `key` was used for another request.
        """
        return self._commit_one(ALLOW, u, v, time, NO_VALUE, _options(strict, expect, key))

    def add_edges(
        self,
        edges: Iterable[Any],
        *,
        weights: ArrayLike | None = None,
        weight: str | None = None,
        joined_only: bool = False,
        strict: bool = False,
        expect: int | None = None,
        key: str | None = None,
    ) -> Receipt:
        """Insert many edges.

        Args:
            edges: Rows of `(u, v)` or `(u, v, weight)`, a dict from pairs to weights, an (m, 2)
                integer array, a table or a networkx graph. For a matrix, see `read`.
            weights: In a mode with weights, one number for each row.
            weight: In a mode with weights, the name of the table's column or the graph's edge
                attribute that holds the weights.
            joined_only: Skip a new edge unless both its ends have joined.
            strict: Refuse an update that changes nothing, instead of skipping it.
            expect: Refuse the commit unless the log ends at this index.
            key: An idempotency key. A repeated request is applied once, and gets its first receipt.

        Returns:
            The commit's `Receipt`.

        Raises:
            InputError: A row is invalid. The message says which.
            ConflictError: `expect` failed, or `key` was used for another request.
        """
        updates = inputs.weighted(inputs.edges(edges, ADD, weight, self._features), weights)
        with inputs.explaining_sides(edges):
            return self._commit_batch(updates, _options(strict, expect, key, joined_only))

    def remove_edges(
        self,
        edges: Iterable[Any],
        *,
        strict: bool = False,
        expect: int | None = None,
        key: str | None = None,
    ) -> Receipt:
        """Delete many edges.

        Args:
            edges: The edges, in any form that `add_edges` takes.
            strict: Refuse an update that changes nothing, instead of skipping it.
            expect: Refuse the commit unless the log ends at this index.
            key: An idempotency key. A repeated request is applied once, and gets its first receipt.

        Returns:
            The commit's `Receipt`.

        Raises:
            InputError: A row is invalid. The message says which.
            ConflictError: `expect` failed, or `key` was used for another request.
        """
        updates = inputs.edges(edges, REMOVE, None, self._features)
        return self._commit(BatchUpdate(updates, _options(strict, expect, key)))

    def replace_edges(
        self,
        edges: Iterable[Any],
        *,
        of: Iterable[Vertex] | None = None,
        weights: ArrayLike | None = None,
        weight: str | None = None,
        time: Time | None = None,
        joined_only: bool = False,
        strict: bool = False,
        expect: int | None = None,
        key: str | None = None,
    ) -> Receipt:
        """Make the graph's edges equal to the given ones, with only the events that this takes.

        It adds and reweighs, and then removes the rest, pairs last. A held edge is never removed,
        and counts as skipped. An edge may be given in either direction once the sides of its ends
        are known. Of an edge's repeats, the last stands.

        Args:
            edges: The edges, in any form that `add_edges` takes.
            of: Replace only the edges at these vertices. Each given edge must touch one of them.
            weights: In a mode with weights, one number for each row.
            weight: In a mode with weights, the name of the column or attribute that holds them.
            time: The time of the removals, and of the edges that have none. By default the removals
                take the latest time among the edges, if there is one.
            joined_only: Skip a new edge unless both its ends have joined.
            strict: Refuse an update that changes nothing, instead of skipping it.
            expect: Refuse the commit unless the log ends at this index.
            key: An idempotency key. A repeated request is applied once, and gets its first receipt.

        Returns:
            The commit's `Receipt`.

        Raises:
            InputError: A row is invalid or touches no vertex of `of`, or there is neither an edge
                nor `of`.
            ConflictError: `expect` failed, or `key` was used for another request.
        """
        updates = inputs.weighted(inputs.edges(edges, ADD, weight, self._features), weights)
        inputs.check_goal(updates, self._has_default_goal)
        scope = None if of is None else inputs.vertices(of)
        options = _options(strict, expect, key, joined_only)
        with inputs.explaining_sides(edges):
            return self._commit(Replacement(updates, scope, _time(time), options))

    def add_vertex(
        self,
        v: Vertex,
        *,
        capacity: int | None = None,
        minimum: int | None = None,
        time: Time | None = None,
        strict: bool = False,
        expect: int | None = None,
        key: str | None = None,
    ) -> Receipt:
        """Let a vertex join, so that it is present even without edges, or change its bounds.

        A capacity or a minimum that is left out stays as it was.

        Args:
            v: The vertex.
            capacity: In a mode with capacities, the most partners that it may have. By default, the
                capacity of its side.
            minimum: In a mode with them, its minimum load. By default, the minimum of its side.
            time: The update's time in your own data: a `datetime`, ISO 8601 text or Unix seconds.
            strict: Refuse an update that changes nothing, instead of skipping it.
            expect: Refuse the commit unless the log ends at this index.
            key: An idempotency key. A repeated request is applied once, and gets its first receipt.

        Returns:
            The commit's `Receipt`.

        Raises:
            InputError: A value is invalid or unsupported, or a minimum is above the capacity.
            ConflictError: The capacity is below the vertex's number of holds, `expect` failed, or
                `key` was used for another request.
        """
        value = inputs.stored_value(JOIN, capacity, minimum)
        return self._commit_one(JOIN, v, v, time, value, _options(strict, expect, key))

    def add_vertices(
        self,
        vertices: Iterable[Vertex] | Mapping[Vertex, int | None],
        *,
        minimum: int | Mapping[Vertex, int] | None = None,
        time: Time | None = None,
        strict: bool = False,
        expect: int | None = None,
        key: str | None = None,
    ) -> Receipt:
        """Let many vertices join, as `add_vertex` does.

        Args:
            vertices: The vertices, or a mapping from each to its capacity.
            minimum: The minimum load of all of them, or a mapping from some of them to theirs.
            time: The update's time in your own data: a `datetime`, ISO 8601 text or Unix seconds.
            strict: Refuse an update that changes nothing, instead of skipping it.
            expect: Refuse the commit unless the log ends at this index.
            key: An idempotency key. A repeated request is applied once, and gets its first receipt.

        Returns:
            The commit's `Receipt`.

        Raises:
            InputError: A value is invalid or unsupported, or a minimum is above the capacity.
            ConflictError: As for `add_vertex`.
        """
        return self._commit(
            BatchUpdate(inputs.joins(vertices, time, minimum), _options(strict, expect, key))
        )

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
        """Delete every edge of a vertex, each by an event, and let it leave if it had joined.

        Args:
            v: The vertex.
            missing_ok: Skip a vertex that no event has ever named, instead of raising.
            time: The update's time in your own data: a `datetime`, ISO 8601 text or Unix seconds.
            strict: Refuse an update that changes nothing, instead of skipping it.
            expect: Refuse the commit unless the log ends at this index.
            key: An idempotency key. A repeated request is applied once, and gets its first receipt.

        Returns:
            The commit's `Receipt`.

        Raises:
            InputError: A value is invalid.
            NotFoundError: No event has named the vertex, and there has been no prune.
            ConflictError: `expect` failed, or `key` was used for another request.
        """
        return self._commit(
            VertexRemoval([vertex(v)], missing_ok, _time(time), _options(strict, expect, key))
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
        """Remove many vertices, as `remove_vertex` does.

        Their matched edges are deleted last, so that none of them gets a new partner on the way
        out.

        Args:
            vertices: The vertices.
            missing_ok: Skip a vertex that no event has ever named, instead of raising.
            time: The update's time in your own data: a `datetime`, ISO 8601 text or Unix seconds.
            strict: Refuse an update that changes nothing, instead of skipping it.
            expect: Refuse the commit unless the log ends at this index.
            key: An idempotency key. A repeated request is applied once, and gets its first receipt.

        Returns:
            The commit's `Receipt`.

        Raises:
            InputError: A value is invalid.
            NotFoundError: No event has named one of the vertices, and there has been no prune.
            ConflictError: `expect` failed, or `key` was used for another request.
        """
        names = inputs.vertices(vertices)
        return self._commit(
            VertexRemoval(names, missing_ok, _time(time), _options(strict, expect, key))
        )

    def expire(
        self, time: Time | None = None, *, expect: int | None = None, key: str | None = None
    ) -> Receipt:
        """Delete the edges that have not been seen for the length of the window.

        Args:
            time: The time to advance the window to. By default, now.
            expect: Refuse the commit unless the log ends at this index.
            key: An idempotency key. A repeated request is applied once, and gets its first receipt.

        Returns:
            The commit's `Receipt`.

        Raises:
            InputError: The graph has no window, or the time is invalid.
            ConflictError: `expect` failed, or `key` was used for another request.
        """
        return self._commit(Expiry(_time(time), _options(False, expect, key)))

    def set_inertia(
        self,
        inertia: float,
        *,
        time: Time | None = None,
        strict: bool = False,
        expect: int | None = None,
        key: str | None = None,
    ) -> Receipt:
        """Set how much a change must gain for each pair that it breaks.

        After each event, the matching is optimal when every pair that existed before the event
        counts this much better than it is. Raising it moves no pair; lowering it may.

        Args:
            inertia: A number from 0, in the units of the weights.
            time: The update's time in your own data: a `datetime`, ISO 8601 text or Unix seconds.
            strict: Refuse an update that changes nothing, instead of skipping it.
            expect: Refuse the commit unless the log ends at this index.
            key: An idempotency key. A repeated request is applied once, and gets its first receipt.

        Returns:
            The commit's `Receipt`.

        Raises:
            InputError: It is negative, or the mode has no inertia.
            ConflictError: `expect` failed, or `key` was used for another request.
        """
        value = values.inertia(inertia)
        return self._commit_one(INERTIA, 0, 0, time, value, _options(strict, expect, key))

    def prune(
        self,
        *,
        time: Time | None = None,
        strict: bool = False,
        expect: int | None = None,
        key: str | None = None,
    ) -> Receipt:
        """Forget the absent vertices: those that have no edge and have not joined.

        They then cost no memory and no time. No pair moves, and a session's history stays whole. A
        forgotten vertex loses its side and its forbidden pairs, and its name may come back. From
        the first prune on, an unknown name counts as an absent vertex instead of an error.

        Args:
            time: The update's time in your own data: a `datetime`, ISO 8601 text or Unix seconds.
            strict: Refuse it if no vertex is absent, instead of skipping it.
            expect: Refuse the commit unless the log ends at this index.
            key: An idempotency key. A repeated request is applied once, and gets its first receipt.

        Returns:
            The commit's `Receipt`.

        Raises:
            InputError: The time is invalid.
            ConflictError: `expect` failed, or `key` was used for another request.
        """
        _time(time)  # so that its error does not speak of a row
        return self.append([("prune", None, None, time)], strict=strict, expect=expect, key=key)

    def append(
        self,
        updates: Iterable[Any],
        *,
        weights: ArrayLike | None = None,
        weight: str | None = None,
        joined_only: bool = False,
        strict: bool = False,
        expect: int | None = None,
        key: str | None = None,
        progress: Callable[[int, int], None] | None = None,
    ) -> Receipt:
        """Apply updates of any kind, in order.

        Args:
            updates: Rows of `(op, u, v)` with an optional time and weight, `Event`s, a table, an
                (m, 3) integer array of (1 to add or 0 to remove, u, v), or what `read` returns.
            weights: In a mode with weights, one number for each row.
            weight: In a mode with weights, the name of the table's column that holds the weights.
            joined_only: Skip a new edge unless both its ends have joined.
            strict: Refuse an update that changes nothing, instead of skipping it.
            expect: Refuse the commit unless the log ends at this index.
            key: An idempotency key. A repeated request is applied once, and gets its first receipt.
            progress: Called now and then with the number of updates done and their total. It must
                not use this graph.

        Returns:
            The commit's `Receipt`.

        Raises:
            InputError: A row is invalid. The message says which.
            ConflictError: A hold is not possible, `expect` failed, or `key` was used for another
                request.
        """
        packed = inputs.weighted(inputs.updates(updates, weight, self._features), weights)
        options = _options(strict, expect, key, joined_only)
        return self._commit_batch(packed, options, arguments.callback(progress))

    def _commit_batch(
        self, updates: Updates, options: WriteOptions, progress: Progress | None = None
    ) -> Receipt:
        inputs.check_goal(updates, self._has_default_goal)
        if updates.are_answers:
            people = list(dict.fromkeys(u for _, u, *_ in updates.rows()))
            return self._commit(Replacement(updates, people, NO_TIME, options))
        return self._commit(BatchUpdate(updates, options, progress))

    def _update_edge(self, op: int, u: Vertex, v: Vertex) -> Receipt:
        """Add or remove one edge, with no options. `Matcher` replaces this with a compiled call."""
        return self._commit(
            SingleUpdate((op, vertex(u), vertex(v), NO_TIME, NO_VALUE), _NO_OPTIONS)
        )

    def _commit_one(
        self, op: int, u: Vertex, v: Vertex, time: Time | None, value: int, options: WriteOptions
    ) -> Receipt:
        return self._commit(SingleUpdate((op, vertex(u), vertex(v), _time(time), value), options))

    @abstractmethod
    def _commit(self, request: Request) -> Receipt: ...

    @abstractmethod
    def _features(self) -> ModeFeatures: ...

    @abstractmethod
    def _has_default_goal(self) -> bool:
        """Whether the goal is the default one, and the caller did not ask for it."""


def _time(time: Time | None) -> int:
    return NO_TIME if time is None else microseconds(time)


def _options(
    strict: bool, expect: int | None, key: str | None, joined_only: bool = False
) -> WriteOptions:
    return WriteOptions(
        strict,
        None if expect is None else arguments.count(expect, "The expected index"),
        None if key is None else arguments.label(key, "A key"),
        bool(joined_only),
    )
