"""A named graph in a store, with its log."""

import os
from collections.abc import Callable, Iterator

from matchstore import files
from matchstore.engines.maximum.blossom import maximum_matching
from matchstore.engines.paper import algorithm
from matchstore.errors import InputError
from matchstore.history import feed
from matchstore.history.session_log import SessionLog
from matchstore.live.requests import Request
from matchstore.model import arguments
from matchstore.model.events import mate_pairs
from matchstore.model.times import Time, optional_datetime
from matchstore.model.vertices import Vertex, vertex
from matchstore.pairs import Edges, Matching
from matchstore.results import (
    Change,
    Diff,
    Event,
    Receipt,
    Restoration,
    Snapshot,
    Status,
    Verification,
)
from matchstore.storage import documents
from matchstore.storage.database import Database
from matchstore.storage.heads import Head
from matchstore.upkeep import cache_repair, reshaping, snapshots, verification
from matchstore.verbs import Verbs
from matchstore.writing.writer import Writer


class Session(Verbs):
    """Get one from `Store.session`. Its first write creates it; a write is durable on return.

    Queries take one of `at` (an index), `at_time` (by the data's times) and `as_of` (by the
    times of commits). Without any they answer for the end of the log, whoever wrote it.
    """

    def __init__(self, handle: SessionLog, restored: Restoration | None = None) -> None:
        self._handle = handle
        self._writer = Writer(handle)
        self._restored = restored

    def __repr__(self) -> str:
        return f"<Session {self.name!r} in {self._handle.db.label}>"

    @property
    def name(self) -> str:
        return self._handle.name

    @property
    def index(self) -> int:
        """Where the log ends now; 0 before the first write."""
        head = self._handle.peek()
        return 0 if head is None else head.end.at

    @property
    def restored(self) -> Restoration | None:
        """What the `restore` that returned this session did."""
        return self._restored

    def init(self) -> Status:
        """Create the session now. If it exists, apply the `snapshot_every` that was asked for."""
        return status_of(self._writer.create())

    def status(self) -> Status:
        """The session's totals and settings."""
        with self._handle.reading() as past:
            return status_of(past.head)

    def index_at(self, *, at_time: Time | None = None, as_of: Time | None = None) -> int:
        """The index that a time on one of the two clocks stands for."""
        with self._handle.reading() as past:
            return past.resolve(None, at_time, as_of)

    def matching(
        self,
        at: int | None = None,
        *,
        at_time: Time | None = None,
        as_of: Time | None = None,
        maximum: bool = False,
    ) -> Matching:
        """The matching as it was recorded or, with `maximum`, an exact maximum one."""
        with self._handle.querying() as (past, memory):
            index = past.resolve(at, at_time, as_of)
            mates = memory.mates(past, index)
            if not maximum:
                pairs = mate_pairs(mates)
                return Matching(index, pairs, memory.names_for(past, pairs))
            edges, mates = past.edges(index), mates.copy()
            names = memory.names_for(past, edges)
        return Matching(index, mate_pairs(maximum_matching(edges, mates)), names)

    def mate(
        self,
        v: Vertex,
        at: int | None = None,
        *,
        at_time: Time | None = None,
        as_of: Time | None = None,
    ) -> Vertex | None:
        """The partner of v, or None. A vertex that no event has ever named is an error."""
        name = vertex(v)
        with self._handle.querying() as (past, memory):
            index = past.resolve(at, at_time, as_of)
            mate = int(memory.mates(past, index)[memory.id_of(past, name)])
            return None if mate < 0 else memory.names(past, mate + 1)[mate]

    def edges(
        self, at: int | None = None, *, at_time: Time | None = None, as_of: Time | None = None
    ) -> Edges:
        """The graph."""
        with self._handle.querying() as (past, memory):
            index = past.resolve(at, at_time, as_of)
            edges = past.edges(index)
            return Edges(index, edges, memory.names_for(past, edges))

    def diff(self, a: int, b: int | None = None) -> Diff:
        """The pairs made and broken from index a to index b, by default the latest."""
        with self._handle.querying() as (past, memory):
            a, b = past.resolve(arguments.integer(a, "An index")), past.resolve(b)
            old, new = memory.mates(past, a).copy(), memory.mates(past, b).copy()
            same = old == new
            old[same] = new[same] = -1
            made, broken = mate_pairs(new), mate_pairs(old)
            return Diff(*(memory.names_for(past, ids).pairs(ids) for ids in (made, broken)))

    def history(self, v: Vertex) -> list[Change]:
        """Every change of v's partner that the log still holds, with the event that caused it."""
        name = vertex(v)
        with self._handle.querying() as (past, memory):
            names = memory.names(past, past.head.end.vertices)
            return feed.history(past, names, memory.id_of(past, name))

    def events(self, start: int | None = None, end: int | None = None) -> Iterator[Event]:
        """The events from `start` to `end`, both included; by default, all that are kept."""
        with self._handle.reading() as past:
            after, upto = feed.index_before(past, start), past.resolve(end)
            if after > past.head.end.at:
                past.resolve(start)
        return feed.Feed(self._handle, after).events(upto)

    def follow(
        self, start: int | None = None, *, poll: float = 0.1, timeout: float | None = None
    ) -> Iterator[Event]:
        """Like `events`, and then each new one as it comes, over lost connections too.

        It looks every `poll` seconds, and ends after `timeout` seconds without an event.
        """
        poll = arguments.seconds(poll, "poll")
        timeout = None if timeout is None else arguments.seconds(timeout, "timeout")
        with self._handle.reading() as past:
            return feed.Feed(self._handle, feed.index_before(past, start)).follow(poll, timeout)

    def snapshot(self, file: str | os.PathLike[str] | None = None) -> Snapshot:
        """Take a snapshot now, which is never thinned out; optionally also as a file."""
        if file is None:
            return self._writer.snapshot()[0]
        with files.replacing(arguments.path(file)) as out:
            snapshot, document = self._writer.snapshot()
            out.write(document.data())
        return snapshot

    def snapshots(self) -> list[Snapshot]:
        """The stored snapshots, oldest first."""
        with self._handle.reading() as past:
            tx, head = past.tx, past.head
            return [
                snapshots.describe(index, note, head.start.at)
                for index in documents.positions(tx, head, "snapshot")
                if (note := documents.note(tx, head, "snapshot", index)) is not None
            ]

    def restore(
        self,
        at: int | None = None,
        *,
        name: str | None = None,
        at_time: Time | None = None,
        as_of: Time | None = None,
    ) -> "Session":
        """With `name`, return a new session that has this one's history up to a point.

        Without, load the newest sound snapshot, replay the rest, check the invariants, mend
        damaged caches, and return this session. Either way `.restored` says what was done.
        """
        if name is None:
            if (at, at_time, as_of) != (None, None, None):
                raise InputError("A log is never rewound; pass a name for the branch.")
            self._restored = cache_repair.restore(self._handle)
            return self
        branch = SessionLog(self._handle.db, arguments.label(name, "A session's name"))
        done = reshaping.branch(self._handle, lambda past: past.resolve(at, at_time, as_of), branch)
        return Session(branch, done)

    def verify(self, *, progress: Callable[[int, int], None] | None = None) -> Verification:
        """Audit checksums, replay and invariants over the whole history."""
        return verification.verify(self._handle, arguments.callback(progress))

    def plot(
        self,
        file: str | os.PathLike[str],
        at: int | None = None,
        *,
        at_time: Time | None = None,
        as_of: Time | None = None,
    ) -> None:
        """Draw sizes over history or, at a point, the graph. The file's ending sets its format."""
        from matchstore.pictures import plots

        with self._handle.querying() as (past, memory):
            if (at, at_time, as_of) == (None, None, None):
                figure = plots.sizes(past)
            else:
                figure = plots.graph(past, memory, past.resolve(at, at_time, as_of))
        plots.save(figure, arguments.path(file))

    def copy(self, to: str | os.PathLike[str], *, name: str | None = None) -> Status:
        """Copy the session, whole, to the store at a path or URL. The source stays."""
        name = self.name if name is None else arguments.label(name, "A session's name")
        with self._handle.reading() as past:
            target = Database(arguments.path(to), self._handle.db.timeout)
            try:
                return status_of(reshaping.copy(past, target, name))
            finally:
                target.close()

    def compact(self, before: int) -> Status:
        """Forget the history before an index. Answers from that index on stay the same."""
        reshaping.compact(self._handle, arguments.integer(before, "An index"))
        return self.status()

    def drop(self) -> None:
        """Delete the session. A later write through this handle starts a new one."""
        reshaping.drop(self._handle)
        self._writer.reset()
        self._handle.reset()

    def _commit(self, request: Request) -> Receipt:
        return self._writer.commit(request)


def status_of(head: Head) -> Status:
    return Status(
        session=head.name,
        index=head.end.at,
        first_index=head.start.at,
        vertices=head.end.vertices,
        edges=head.end.edges,
        matching_size=head.end.pairs,
        seed=head.seed,
        snapshot_every=head.snapshot_every,
        committed_at=optional_datetime(head.end.committed_at),
        data_time=optional_datetime(head.end.data_time),
        engine="compiled" if algorithm.COMPILED else "python",
        revision=head.revision,
    )
