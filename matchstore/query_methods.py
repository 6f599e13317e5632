"""The public query methods of a session. They read the log, and need no engine."""

from collections.abc import Iterator
from typing import Literal, overload

from matchstore.event_stream import EventStream
from matchstore.history import causes, feed, queries
from matchstore.history.session_ref import SessionRef
from matchstore.model import arguments
from matchstore.model.times import Time
from matchstore.model.vertices import Vertex, vertex
from matchstore.pairs import Edges, Matching, only_mate
from matchstore.results import (
    Change,
    Commit,
    Diff,
    Event,
    Why,
)


class QueryMethods:
    _ref: SessionRef

    def index_at(self, *, at_time: Time | None = None, as_of: Time | None = None) -> int:
        """Convert a time to an index.

        Args:
            at_time: A time by the events' own times. It stands for the longest start of the log in
                which no event is later.
            as_of: A time by the clock of the commits. It stands for the end of the last commit made
                by then.

        Returns:
            The index or, without either time, the end of the log.

        Raises:
            HistoryError: That part of the history was compacted away.
        """
        with self._ref.reading() as reader:
            return reader.resolve(None, at_time, as_of)

    def matching(
        self,
        at: int | None = None,
        *,
        at_time: Time | None = None,
        as_of: Time | None = None,
        maximum: bool = False,
    ) -> Matching:
        """Get the matching, now or in the past.

        Args:
            at: An index, for the state after that many events. By default, the end of the log.
            at_time: Instead of `at`, a time by the events' own times.
            as_of: Instead of `at`, a time by the clock of the commits.
            maximum: Compute an exact maximum matching of the graph instead, ignoring holds. In a
                mode with weights the matching is optimal already, and this changes nothing.

        Returns:
            The pairs, with their weights and holds.

        Raises:
            HistoryError: The point is past the end of the log, or was compacted away.
        """
        with self._ref.querying() as (reader, cache):
            index = reader.resolve(at, at_time, as_of)
            if not maximum:
                return queries.matching(reader, cache, index)
            view = queries.view(reader, cache, index)
        return view.maximum()

    def matching_by(
        self,
        side: str,
        at: int | None = None,
        *,
        at_time: Time | None = None,
        as_of: Time | None = None,
    ) -> dict[Vertex, list[Vertex]]:
        """Get the partners of every vertex of one side, now or in the past.

        Args:
            side: "left" or "right". A vertex gets its side with its first edge.
            at: An index, for the state after that many events. By default, the end of the log.
            at_time: Instead of `at`, a time by the events' own times.
            as_of: Instead of `at`, a time by the clock of the commits.

        Returns:
            A dict from each present vertex of that side to its partners, which may be none. Both
            are in the order in which events first named them.

        Raises:
            InputError: The mode has no sides.
            HistoryError: The point is past the end of the log, or was compacted away.
        """
        with self._ref.querying() as (reader, cache):
            return queries.matching_by(reader, cache, reader.resolve(at, at_time, as_of), side)

    def mate(
        self,
        v: Vertex,
        at: int | None = None,
        *,
        at_time: Time | None = None,
        as_of: Time | None = None,
    ) -> Vertex | None:
        """Get a vertex's partner, now or in the past.

        Args:
            v: The vertex.
            at: An index, for the state after that many events. By default, the end of the log.
            at_time: Instead of `at`, a time by the events' own times.
            as_of: Instead of `at`, a time by the clock of the commits.

        Returns:
            Its partner, or None if it is unmatched.

        Raises:
            NotFoundError: No event has named the vertex, and there has been no prune.
            InputError: It has several partners; use `mates`.
            HistoryError: The point is past the end of the log, or was compacted away.
        """
        return only_mate(v, self.mates(v, at, at_time=at_time, as_of=as_of))

    def mates(
        self,
        v: Vertex,
        at: int | None = None,
        *,
        at_time: Time | None = None,
        as_of: Time | None = None,
    ) -> list[Vertex]:
        """Get all of a vertex's partners, now or in the past.

        Args:
            v: The vertex.
            at: An index, for the state after that many events. By default, the end of the log.
            at_time: Instead of `at`, a time by the events' own times.
            as_of: Instead of `at`, a time by the clock of the commits.

        Returns:
            Its partners, in the order in which events first named them.

        Raises:
            NotFoundError: No event has named the vertex, and there has been no prune.
            HistoryError: The point is past the end of the log, or was compacted away.
        """
        name = vertex(v)
        if at is at_time is as_of is None and (found := self._ref.cached_mates(name)) is not None:
            return found
        with self._ref.querying() as (reader, cache):
            return queries.mates(reader, cache, reader.resolve(at, at_time, as_of), name)

    def edges(
        self, at: int | None = None, *, at_time: Time | None = None, as_of: Time | None = None
    ) -> Edges:
        """Get the graph's edges, now or in the past.

        Args:
            at: An index, for the state after that many events. By default, the end of the log.
            at_time: Instead of `at`, a time by the events' own times.
            as_of: Instead of `at`, a time by the clock of the commits.

        Returns:
            Every edge, matched or not, with its weight.

        Raises:
            HistoryError: The point is past the end of the log, or was compacted away.
        """
        with self._ref.querying() as (reader, cache):
            return queries.edges(reader, cache, reader.resolve(at, at_time, as_of))

    def forbidden(
        self, at: int | None = None, *, at_time: Time | None = None, as_of: Time | None = None
    ) -> Edges:
        """Get the forbidden pairs, now or in the past.

        Args:
            at: An index, for the state after that many events. By default, the end of the log.
            at_time: Instead of `at`, a time by the events' own times.
            as_of: Instead of `at`, a time by the clock of the commits.

        Returns:
            The pairs, without weights.

        Raises:
            HistoryError: The point is past the end of the log, or was compacted away.
        """
        with self._ref.querying() as (reader, cache):
            return queries.forbidden(reader, cache, reader.resolve(at, at_time, as_of))

    def waiting(
        self,
        at: int | None = None,
        *,
        at_time: Time | None = None,
        as_of: Time | None = None,
        short: bool = False,
        side: str | None = None,
    ) -> list[Vertex]:
        """List the vertices that are present and have unused capacity, now or in the past.

        A vertex is present if it has an edge or has joined.

        Args:
            at: An index, for the state after that many events. By default, the end of the log.
            at_time: Instead of `at`, a time by the events' own times.
            as_of: Instead of `at`, a time by the clock of the commits.
            short: List only those that are below their minimum load.
            side: List only those on the "left" or on the "right". A vertex gets its side with its
                first edge.

        Returns:
            The vertices, in the order in which events first named them.

        Raises:
            InputError: The mode has no minimum loads, or no sides.
            HistoryError: The point is past the end of the log, or was compacted away.
        """
        with self._ref.querying() as (reader, cache):
            return queries.waiting(reader, cache, reader.resolve(at, at_time, as_of), short, side)

    def why(
        self,
        v: Vertex,
        at: int | None = None,
        *,
        at_time: Time | None = None,
        as_of: Time | None = None,
    ) -> Why:
        """Explain why a vertex is matched as it is, or is not, now or in the past.

        Args:
            v: The vertex. One that no event has named is reported as absent.
            at: An index, for the state after that many events. By default, the end of the log.
            at_time: Instead of `at`, a time by the events' own times.
            as_of: Instead of `at`, a time by the clock of the commits.

        Returns:
            Its state, its partners, and its neighbours with theirs.

        Raises:
            HistoryError: The point is past the end of the log, or was compacted away.
        """
        name = vertex(v)
        with self._ref.querying() as (reader, cache):
            return queries.why(reader, cache, reader.resolve(at, at_time, as_of), name)

    def diff(self, a: int, b: int | None = None) -> Diff:
        """Compare the matchings at two indexes.

        Args:
            a: The index to compare from.
            b: The index to compare to. By default, the end of the log.

        Returns:
            The pairs that were made and broken between them.

        Raises:
            HistoryError: An index is past the end of the log, or was compacted away.
        """
        with self._ref.querying() as (reader, cache):
            a, b = reader.resolve(arguments.integer(a, "An index")), reader.resolve(b)
            return queries.diff(reader, cache, a, b)

    def history(self, v: Vertex, start: int | None = None, end: int | None = None) -> list[Change]:
        """List the changes of a vertex's partners.

        Args:
            v: The vertex.
            start: The index of the first event. By default, the first that is kept, which after a
                compaction follows `status().first_index`.
            end: The index of the last event. By default, the end of the log.

        Returns:
            The changes, oldest first, each with the event that caused it.

        Raises:
            NotFoundError: No event has named the vertex, and there has been no prune.
            HistoryError: The range is past the end of the log, or starts in history that was
                compacted away.
        """
        name = vertex(v)
        with self._ref.querying() as (reader, cache):
            return causes.history(reader, cache, name, *feed.bounds(reader, start, end))

    def events(self, start: int | None = None, end: int | None = None) -> EventStream:
        """Read a range of the log.

        Args:
            start: The index of the first event. By default, the first that is kept.
            end: The index of the last event. By default, the end of the log.

        Returns:
            An iterator of the events, which can also be read as a table.

        Raises:
            HistoryError: The range is past the end of the log, or starts in history that was
                compacted away.
        """
        return EventStream(self._ref, start, end)

    def commits(self, start: int | None = None, end: int | None = None) -> Iterator[Commit]:
        """Read a range of the log by commits.

        Args:
            start: The index of the first event. By default, the first that is kept.
            end: The index of the last event. By default, the end of the log.

        Returns:
            An iterator of the whole commits that hold those events, each with its net effect.

        Raises:
            HistoryError: The range is past the end of the log, or starts in history that was
                compacted away.
        """
        return feed.commits(self._ref, start, end)

    @overload
    def follow(
        self,
        start: int | None = None,
        *,
        by: Literal["event"] = "event",
        poll: float = 0.1,
        timeout: float | None = None,
    ) -> Iterator[Event]: ...

    @overload
    def follow(
        self,
        start: int | None = None,
        *,
        by: Literal["commit"],
        poll: float = 0.1,
        timeout: float | None = None,
    ) -> Iterator[Commit]: ...

    def follow(
        self,
        start: int | None = None,
        *,
        by: str = "event",
        poll: float = 0.1,
        timeout: float | None = None,
    ) -> Iterator[Event | Commit]:
        """Read the log, and then each new event or commit as it is written.

        It reconnects after a lost connection, with no gap or repeat. A program that acts on pairs
        should follow commits, because a pair may be made and broken within one.

        Args:
            start: The index of the first event. By default, the first that is kept.
            by: "event" or "commit".
            poll: The seconds between two looks at the log.
            timeout: Stop after this many seconds without a new event. By default, never.

        Returns:
            An iterator of `Event`s or of `Commit`s.

        Raises:
            HistoryError: The next event was compacted away, or the log was replaced by a backup.
        """
        poll = arguments.seconds(poll, "poll")
        timeout = None if timeout is None else arguments.seconds(timeout, "timeout")
        return feed.follow(self._ref, start, by, poll, timeout)
