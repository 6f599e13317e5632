"""A named graph in a store, with its log."""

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
    """Get one from `Store.session`. Its first write creates it; a write is durable on return.

    Queries take one of `at` (an index), `at_time` (by the data's times) and `as_of` (by the
    times of commits). Without any they answer for the end of the log, whoever wrote it.
    """

    def __init__(self, log: SessionLog, restored: Restoration | None = None) -> None:
        self._log = log
        self._writer = Writer.of(log)
        self._restored = restored

    def __repr__(self) -> str:
        return f"<Session {self.name!r} in {self._log.db.label}>"

    @property
    def name(self) -> str:
        return self._log.name

    @property
    def index(self) -> int:
        """Where the log ends now; 0 before the first write."""
        head = self._log.peek()
        return 0 if head is None else head.end.at

    @property
    def restored(self) -> Restoration | None:
        """What the `restore` that returned this session did."""
        return self._restored

    def init(self) -> Status:
        """Create the session now. If it exists, apply the `snapshot_every` that was asked for."""
        return queries.status(self._writer.create(self._log))

    def status(self) -> Status:
        """The session's totals and settings."""
        with self._log.reading() as reader:
            return queries.status(reader.head)

    def index_at(self, *, at_time: Time | None = None, as_of: Time | None = None) -> int:
        """The index that a time on one of the two clocks stands for."""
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
        """The matching as it was recorded or, with `maximum`, an exact maximum one."""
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
        """The partner of v, or None. A vertex that no event has ever named is an error."""
        return only_mate(v, self.mates(v, at, at_time=at_time, as_of=as_of))

    def mates(
        self,
        v: Vertex,
        at: int | None = None,
        *,
        at_time: Time | None = None,
        as_of: Time | None = None,
    ) -> list[Vertex]:
        """The partners of v."""
        name = vertex(v)
        if at is at_time is as_of is None and (found := self._log.cached_mates(name)) is not None:
            return found
        with self._log.querying() as (reader, cache):
            return queries.mates(reader, cache, reader.resolve(at, at_time, as_of), name)

    def edges(
        self, at: int | None = None, *, at_time: Time | None = None, as_of: Time | None = None
    ) -> Edges:
        """The graph."""
        with self._log.querying() as (reader, cache):
            return queries.edges(reader, cache, reader.resolve(at, at_time, as_of))

    def waiting(
        self, at: int | None = None, *, at_time: Time | None = None, as_of: Time | None = None
    ) -> list[Vertex]:
        """Those who have joined or have an edge, and have a spare seat, as first named."""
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
        """How v stands: its partners, its neighbours with theirs, and what last changed it."""
        name = vertex(v)
        with self._log.querying() as (reader, cache):
            return queries.why(reader, cache, reader.resolve(at, at_time, as_of), name)

    def diff(self, a: int, b: int | None = None) -> Diff:
        """The pairs made and broken from index a to index b, by default the latest."""
        with self._log.querying() as (reader, cache):
            a, b = reader.resolve(arguments.integer(a, "An index")), reader.resolve(b)
            return queries.diff(reader, cache, a, b)

    def history(self, v: Vertex) -> list[Change]:
        """Every change of v's partners that the log still holds, with the event that caused it."""
        name = vertex(v)
        with self._log.querying() as (reader, cache):
            names = cache.names(reader, reader.head.end.vertices)
            return causes.history(reader, names, cache.id_of(reader, name))

    def events(self, start: int | None = None, end: int | None = None) -> EventStream:
        """The events from `start` to `end`, both included; by default, all that are kept."""
        return EventStream(self._log, start, end)

    def commits(self, start: int | None = None, end: int | None = None) -> Iterator[Commit]:
        """The commits that hold those events, each whole and with its net effect."""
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
        """Like `events` or `commits`, and then each new one as it comes, over lost connections too.

        It looks every `poll` seconds, and ends after `timeout` seconds without one. A program that
        acts on pairs follows commits: a pair may come and go within one.
        """
        poll = arguments.seconds(poll, "poll")
        timeout = None if timeout is None else arguments.seconds(timeout, "timeout")
        return feed.follow(self._log, start, by, poll, timeout)

    def snapshot(self, file: str | os.PathLike[str] | None = None) -> Snapshot:
        """Take a snapshot now, which is never thinned out; optionally also as a file."""
        if file is None:
            return self._writer.snapshot(self._log)[0]
        with files.replacing(arguments.path(file)) as out:
            snapshot, document = self._writer.snapshot(self._log)
            out.write(document.data())
        return snapshot

    def snapshots(self) -> list[Snapshot]:
        """The stored snapshots, oldest first."""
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
        new = SessionLog(self._log.db, arguments.label(name, "A session's name"))
        done = lifecycle.branch(self._log, lambda reader: reader.resolve(at, at_time, as_of), new)
        return Session(new, done)

    def repair(self) -> Restoration:
        return repair.repair(self._log)

    def verify(self, *, progress: Callable[[int, int], None] | None = None) -> Verification:
        """Audit checksums, replay and invariants over the whole history."""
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
        """Write a page that replays the history (.html), or a still picture (.png, .svg, .pdf).

        A page opens at the given point. A still shows the sizes over history or, with a point or
        `around`, the graph. `start` and `end` choose events; `around`, a vertex and its neighbours.
        """
        from matchstore.pictures import choice

        choice.draw(self._log, arguments.path(file), (at, at_time, as_of), start, end, around)

    def copy(self, to: str | os.PathLike[str], *, name: str | None = None) -> Status:
        """Copy the session, whole, to the store at a path or URL. The source stays."""
        name = self.name if name is None else arguments.label(name, "A session's name")
        with self._log.reading() as reader:
            target = Database(arguments.path(to), self._log.db.timeout)
            try:
                return queries.status(lifecycle.copy(reader, target, name))
            finally:
                target.close()

    def compact(self, before: int) -> Status:
        """Forget the history before an index. Answers from that index on stay the same."""
        lifecycle.compact(self._log, arguments.integer(before, "An index"))
        return self.status()

    def drop(self) -> None:
        """Delete the session. A later write through this handle starts a new one."""
        lifecycle.drop(self._log)
        self._writer.unload()
        self._log.reset()

    def _commit(self, request: Request) -> Receipt:
        return self._writer.commit(self._log, request)

    def _features(self) -> Mode:
        head = self._log.peek()
        return (self._log.requested.for_new_session() if head is None else head.settings).features
