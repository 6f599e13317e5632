"""`Session`: the public handle on a named graph in a store."""

import os
from collections.abc import Callable, Iterator
from typing import Literal, overload

from matchstore import files
from matchstore.errors import InputError
from matchstore.event_stream import EventStream
from matchstore.history import causes, feed, queries
from matchstore.history.session_log import SessionLog
from matchstore.live.requests import Request
from matchstore.maintenance import lifecycle, repair, snapshots, verification
from matchstore.model import arguments
from matchstore.model.modes import Mode
from matchstore.model.times import Time
from matchstore.model.vertices import Vertex, vertex
from matchstore.pairs import Edges, Matching, only_mate
from matchstore.results import (
    Change,
    Commit,
    Diff,
    Event,
    Receipt,
    Restoration,
    Snapshot,
    Status,
    Verification,
    Why,
)
from matchstore.storage.database import Database
from matchstore.write_methods import WriteMethods
from matchstore.writing.writer import Writer


class Session(WriteMethods):
    """A named graph in a store, with its matching and the log of all its events.

    Get one from `Store.session`, and keep it: it holds the engine between writes. The first write
    creates the session, and every write is durable when it returns. Reads see what any process has
    committed. Before the session exists they raise `NotFoundError`, and any call can raise
    `StorageError` if the database fails.
    """

    def __init__(self, log: SessionLog, restored: Restoration | None = None) -> None:
        self._log = log
        self._writer = Writer.of(log)
        self._restored = restored

    def __repr__(self) -> str:
        return f"<Session {self.name!r} in {self._log.db.label}>"

    @property
    def name(self) -> str:
        """The session's name within its store."""
        return self._log.name

    @property
    def index(self) -> int:
        """The index at which the log ends now, which is 0 before the first write."""
        head = self._log.peek()
        return 0 if head is None else head.end.at

    @property
    def restored(self) -> Restoration | None:
        """What the `restore` or `branch` that returned this handle did, or None."""
        return self._restored

    def init(self) -> Status:
        """Create the session now. If it exists, only apply this handle's `snapshot_every`.

        Returns:
            Its status.

        Raises:
            ConflictError: It exists with other settings.
            InputError: The mode does not support one of the settings.
        """
        return queries.status(self._writer.create(self._log))

    def status(self) -> Status:
        """Get the session's current totals and its settings.

        Returns:
            A `Status`.
        """
        with self._log.reading() as reader:
            return queries.status(reader.head)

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
        with self._log.reading() as reader:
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
                weighted mode the matching is optimal already, and this changes nothing.

        Returns:
            The pairs, with their weights and holds.

        Raises:
            HistoryError: The point is past the end of the log, or was compacted away.
        """
        with self._log.querying() as (reader, cache):
            index = reader.resolve(at, at_time, as_of)
            if not maximum:
                return queries.matching(reader, cache, index)
            view = queries.view(reader, cache, index)
        return view.maximum()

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
            NotFoundError: No event has named the vertex.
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
            NotFoundError: No event has named the vertex.
            HistoryError: The point is past the end of the log, or was compacted away.
        """
        name = vertex(v)
        if at is at_time is as_of is None and (found := self._log.cached_mates(name)) is not None:
            return found
        with self._log.querying() as (reader, cache):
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
        with self._log.querying() as (reader, cache):
            return queries.edges(reader, cache, reader.resolve(at, at_time, as_of))

    def waiting(
        self, at: int | None = None, *, at_time: Time | None = None, as_of: Time | None = None
    ) -> list[Vertex]:
        """List the vertices that are present and have unused capacity, now or in the past.

        A vertex is present if it has an edge or has joined.

        Args:
            at: An index, for the state after that many events. By default, the end of the log.
            at_time: Instead of `at`, a time by the events' own times.
            as_of: Instead of `at`, a time by the clock of the commits.

        Returns:
            The vertices, in the order in which events first named them.

        Raises:
            HistoryError: The point is past the end of the log, or was compacted away.
        """
        with self._log.querying() as (reader, cache):
            return queries.view(reader, cache, reader.resolve(at, at_time, as_of)).waiting()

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
        with self._log.querying() as (reader, cache):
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
        with self._log.querying() as (reader, cache):
            a, b = reader.resolve(arguments.integer(a, "An index")), reader.resolve(b)
            return queries.diff(reader, cache, a, b)

    def history(self, v: Vertex) -> list[Change]:
        """List every change of a vertex's partners that the log still holds.

        Args:
            v: The vertex.

        Returns:
            The changes, oldest first, each with the event that caused it.

        Raises:
            NotFoundError: No event has named the vertex.
        """
        name = vertex(v)
        with self._log.querying() as (reader, cache):
            names = cache.names(reader, reader.head.end.vertices)
            return causes.history(reader, names, cache.id_of(reader, name))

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
        return EventStream(self._log, start, end)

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
        return feed.commits(self._log, start, end)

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
        return feed.follow(self._log, start, by, poll, timeout)

    def snapshot(self, file: str | os.PathLike[str] | None = None) -> Snapshot:
        """Store a snapshot of the engine's whole state. Automatic thinning never deletes it.

        Args:
            file: Also write it to this path, for `Store.restore`.

        Returns:
            A description of the snapshot, with its digest.

        Raises:
            InputError: The path is that of a database.
        """
        if file is None:
            return self._writer.snapshot(self._log)[0]
        with files.replacing(arguments.path(file)) as out:
            snapshot, document = self._writer.snapshot(self._log)
            out.write(document.data())
        return snapshot

    def snapshots(self) -> list[Snapshot]:
        """List the stored snapshots.

        Returns:
            A description of each, oldest first.
        """
        with self._log.reading() as reader:
            return snapshots.stored(reader)

    def restore(
        self,
        at: int | None = None,
        *,
        name: str | None = None,
        at_time: Time | None = None,
        as_of: Time | None = None,
    ) -> "Session":
        """Resume from the newest valid snapshot, and replay the events after it.

        It checks and repairs what `repair` does. With `name`, it is the same as `branch`.

        Args:
            at: With `name`, the index at which to branch.
            name: The name of a branch to make.
            at_time: Instead of `at`, a time by the events' own times.
            as_of: Instead of `at`, a time by the clock of the commits.

        Returns:
            This session or the branch. Its `restored` says what was done.

        Raises:
            InputError: A point was given without `name`; a log is never rewound.
            DamagedError: The log is damaged.
        """
        if name is not None:
            return self.branch(name, at, at_time=at_time, as_of=as_of)
        if (at, at_time, as_of) != (None, None, None):
            raise InputError("A log is never rewound; use `branch()` to go on from that point.")
        self._restored = self.repair()
        return self

    def branch(
        self,
        name: str,
        at: int | None = None,
        *,
        at_time: Time | None = None,
        as_of: Time | None = None,
    ) -> "Session":
        """Create a session that has this one's history up to a point.

        Given the same later events, the branch picks the same pairs as this session.

        Args:
            name: The new session's name.
            at: An index, for the state after that many events. By default, the end of the log.
            at_time: Instead of `at`, a time by the events' own times.
            as_of: Instead of `at`, a time by the clock of the commits.

        Returns:
            The new session. Its `restored` says how its state was recovered.

        Raises:
            ConflictError: The name is taken.
            HistoryError: The point is past the end of the log, or was compacted away.
        """
        new = SessionLog(self._log.db, arguments.label(name, "A session's name"))
        done = lifecycle.branch(self._log, lambda reader: reader.resolve(at, at_time, as_of), new)
        return Session(new, done)

    def repair(self) -> Restoration:
        """Rebuild every snapshot or other cache that is damaged, missing or due.

        It first recovers the engine from the store, and checks its invariants.

        Returns:
            What was done. `mended` is the number of caches written.

        Raises:
            DamagedError: The log itself is damaged, which only a backup or `branch` can remedy.
        """
        return repair.repair(self._log)

    def verify(self, *, progress: Callable[[int, int], None] | None = None) -> Verification:
        """Check the whole history: its checksums, a replay, the mode's guarantee and every cache.

        Args:
            progress: Called now and then with the number of events checked and their total.

        Returns:
            The problems found. Damage is reported there, and not raised.
        """
        return verification.verify(self._log, arguments.callback(progress))

    def plot(
        self,
        file: str | os.PathLike[str],
        at: int | None = None,
        *,
        at_time: Time | None = None,
        as_of: Time | None = None,
        start: int | None = None,
        end: int | None = None,
        around: Vertex | None = None,
    ) -> None:
        """Write a page that replays the history, or a still picture.

        A page opens at the given point. A still picture shows the sizes over time or, given a point
        or `around`, the graph.

        Args:
            file: The path to write: .html for a page, or .png, .svg or .pdf.
            at: An index, for the state after that many events. By default, the end of the log.
            at_time: Instead of `at`, a time by the events' own times.
            as_of: Instead of `at`, a time by the clock of the commits.
            start: The index of the first event. By default, the first that is kept.
            end: The index of the last event. By default, the end of the log.
            around: Show only this vertex and its neighbours.

        Raises:
            InputError: The ending is unknown, or there is too much to draw.
            HistoryError: The point is past the end of the log, or was compacted away.
        """
        from matchstore.pictures import choice

        choice.draw(self._log, arguments.path(file), (at, at_time, as_of), start, end, around)

    def copy(self, to: str | os.PathLike[str], *, name: str | None = None) -> Status:
        """Copy the session, with its history and idempotency keys, to another store.

        Args:
            to: The SQLite path or PostgreSQL URL of that store.
            name: The copy's name. By default, this session's.

        Returns:
            The copy's status.

        Raises:
            ConflictError: The name is taken there.
        """
        name = self.name if name is None else arguments.label(name, "A session's name")
        with self._log.reading() as reader:
            target = Database(arguments.path(to), self._log.db.timeout)
            try:
                return queries.status(lifecycle.copy(reader, target, name))
            finally:
                target.close()

    def compact(self, before: int) -> Status:
        """Delete the history before an index, for good. Answers from that index on stay the same.

        Args:
            before: The first index to keep.

        Returns:
            The session's status afterwards.

        Raises:
            HistoryError: The index is past the end of the log.
        """
        lifecycle.compact(self._log, arguments.integer(before, "An index"))
        return self.status()

    def drop(self) -> None:
        """Delete the session and its history. A later write through this handle starts a new one.

        Raises:
            NotFoundError: There is no such session.
        """
        lifecycle.drop(self._log)
        self._writer.unload()
        self._log.reset()

    def _commit(self, request: Request) -> Receipt:
        return self._writer.commit(self._log, request)

    def _features(self) -> Mode:
        head = self._log.peek()
        return (self._log.requested.for_new_session() if head is None else head.settings).features
