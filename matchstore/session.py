"""`Session`: the public handle on a named graph in a store."""

import os
from collections.abc import Callable, Iterable
from datetime import timedelta
from typing import Any

from matchstore import files, inputs
from matchstore.errors import InputError
from matchstore.history import queries
from matchstore.history.session_ref import SessionRef
from matchstore.live.replacement import Preview, Replacement
from matchstore.live.requests import Request, WriteOptions
from matchstore.maintenance import lifecycle, repair, snapshots, verification
from matchstore.model import arguments, times
from matchstore.model.durations import duration
from matchstore.model.modes import ModeFeatures
from matchstore.model.ops import ADD
from matchstore.model.settings import GOALS
from matchstore.model.times import NO_TIME, Time
from matchstore.model.updates import Updates
from matchstore.model.vertices import Vertex
from matchstore.query_methods import QueryMethods
from matchstore.results import (
    Receipt,
    Restoration,
    Snapshot,
    Status,
    Verification,
)
from matchstore.storage.database import Database
from matchstore.write_methods import WriteMethods
from matchstore.writing.writer import Writer


class Session(QueryMethods, WriteMethods):
    """A named graph in a store, with its matching and the log of all its events.

    Get one from `Store.session`, and keep it: it holds the engine between writes. The first write
    creates the session, and every write is durable when it returns. Reads see what any process has
    committed. Before the session exists they raise `NotFoundError`, and any call can raise
    `StorageError` if the database fails.
    """

    def __init__(self, ref: SessionRef, restored: Restoration | None = None) -> None:
        self._ref = ref
        self._writer = Writer.of(ref)
        self._restored = restored

    def __repr__(self) -> str:
        return f"<Session {self.name!r} in {self._ref.db.label}>"

    @property
    def name(self) -> str:
        """The session's name within its store."""
        return self._ref.name

    @property
    def index(self) -> int:
        """The index at which the log ends now, which is 0 before the first write."""
        head = self._ref.peek()
        return 0 if head is None else head.end.at

    @property
    def restored(self) -> Restoration | None:
        """What the `restore` or `branch` that returned this handle did, or None."""
        return self._restored

    def init(self) -> Status:
        """Create the session now, or else apply this handle's `snapshot_every` and `auto_prune`.

        Returns:
            Its status.

        Raises:
            ConflictError: It exists with other settings.
            InputError: The mode does not support one of the settings.
        """
        return queries.status(self._writer.create(self._ref))

    def status(self) -> Status:
        """Get the session's current totals and its settings.

        Returns:
            A `Status`.
        """
        with self._ref.reading() as reader:
            return queries.status(reader.head)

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
            return self._writer.snapshot(self._ref)[0]
        with files.replacing(arguments.path(file)) as out:
            snapshot, document = self._writer.snapshot(self._ref)
            out.write(document.data())
        return snapshot

    def snapshots(self) -> list[Snapshot]:
        """List the stored snapshots.

        Returns:
            A description of each, oldest first.
        """
        with self._ref.reading() as reader:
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
        new = SessionRef(self._ref.db, arguments.label(name, "A session's name"))
        done = lifecycle.branch(self._ref, lambda reader: reader.resolve(at, at_time, as_of), new)
        return Session(new, done)

    def repair(self) -> Restoration:
        """Rebuild every snapshot or other cache that is damaged, missing or due.

        It first recovers the engine from the store, and checks its invariants.

        Returns:
            What was done. `mended` is the number of caches written.

        Raises:
            DamagedError: The log itself is damaged, which only a backup or `branch` can remedy.
        """
        return repair.repair(self._ref)

    def verify(self, *, progress: Callable[[int, int], None] | None = None) -> Verification:
        """Check the whole history: its checksums, a replay, the mode's guarantee and every cache.

        Args:
            progress: Called now and then with the number of events checked and their total.

        Returns:
            The problems found. Damage is reported there, and not raised.
        """
        return verification.verify(self._ref, arguments.callback(progress))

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

        A page opens at the given point. A still picture shows totals over time or, given a point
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

        choice.draw(self._ref, arguments.path(file), (at, at_time, as_of), start, end, around)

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
        with self._ref.reading() as reader:
            target = Database(arguments.path(to), self._ref.db.timeout)
            try:
                return queries.status(lifecycle.copy(reader, target, name))
            finally:
                target.close()

    def compact(
        self,
        before: int | None = None,
        *,
        older_than: str | float | timedelta | None = None,
        drop_keys: bool = False,
    ) -> Status:
        """Delete the history before an index, for good. Answers from that index on stay the same.

        Once the history starts at or after a `prune`, no table holds the names that it forgot.

        Args:
            before: The first index to keep.
            older_than: Instead of `before`, delete the commits that are older than this: seconds, a
                `timedelta`, or text such as "30d".
            drop_keys: Also delete the idempotency keys of the commits that are gone. A request that
                is repeated with such a key is then applied again.

        Returns:
            The session's status afterwards.

        Raises:
            InputError: Neither `before` nor `older_than` is given, or both are.
            HistoryError: The index is past the end of the log.
        """
        lifecycle.compact(self._ref, self._first_kept(before, older_than), bool(drop_keys))
        return self.status()

    def drop(self) -> None:
        """Delete the session and its history. A later write through this handle starts a new one.

        Raises:
            NotFoundError: There is no such session.
        """
        lifecycle.drop(self._ref)
        self._writer.unload()
        self._ref.reset()

    def _commit(self, request: Request) -> Receipt:
        return self._writer.commit(self._ref, request)

    def _commit_all(self, requests: list[Request]) -> list[Receipt | Exception]:
        return self._writer.commit_all(self._ref, requests)

    def _first_kept(self, before: int | None, older_than: str | float | timedelta | None) -> int:
        """The index that these arguments of `compact` select."""
        if (before is None) == (older_than is None):
            raise InputError("Give one of `before=` and `older_than=`.")
        if older_than is None:
            return arguments.integer(before, "An index")
        limit = times.now() - duration(older_than, "older_than", allow_zero=True)
        with self._ref.reading() as reader:
            if limit < max(reader.head.start.committed_at, times.EARLIEST):
                return reader.head.start.at
            return reader.resolve(as_of=times.to_datetime(limit))

    def _preview_replace(
        self, edges: Updates, of: Iterable[Vertex] | None, **options: Any
    ) -> Preview:
        """Count what `replace_edges` would do, for the command line's dry run."""
        updates = inputs.edges(edges, ADD, None, self._features)
        request = Replacement(
            updates, None if of is None else inputs.vertices(of), NO_TIME, WriteOptions(**options)
        )
        return self._writer.preview(self._ref, request)

    def _features(self) -> ModeFeatures:
        head = self._ref.peek()
        return (self._ref.requested.for_new_session() if head is None else head.settings).features

    def _has_default_goal(self) -> bool:
        head, requested = self._ref.peek(), self._ref.requested
        settings = requested.for_new_session() if head is None else head.settings
        return requested.goal is None and settings.goal == GOALS[0]
