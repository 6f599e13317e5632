"""The write path: take a turn, lock the head, catch up, apply, insert, commit."""

import logging
import weakref
from collections.abc import Callable
from typing import Any, TypeVar, cast

from matchstore.engines import registry
from matchstore.errors import FilesReplacedError, HistoryError, StorageError
from matchstore.history.log_reader import LogReader
from matchstore.history.session_log import SessionLog
from matchstore.live.graph import LiveGraph
from matchstore.live.requests import Request
from matchstore.maintenance import recovery, snapshots
from matchstore.maintenance.caches import MIN_CACHE_WORK, DueCaches, save_state
from matchstore.maintenance.span_buffer import SpanBuffer
from matchstore.model import times
from matchstore.model.arguments import random_id
from matchstore.results import Receipt, Snapshot
from matchstore.storage import heads, log, pool
from matchstore.storage.database import Database, Transaction
from matchstore.storage.documents import Document
from matchstore.storage.heads import Head
from matchstore.storage.rows import LogPosition
from matchstore.writing.appender import LogAppender
from matchstore.writing.commit_queue import CommitQueue, PendingCall
from matchstore.writing.group import Call, CommitGroup

T = TypeVar("T")

_writers: "weakref.WeakValueDictionary[tuple[int, str], Writer]" = weakref.WeakValueDictionary()
_logger = logging.getLogger("matchstore")


class _RollBackError(Exception):
    """Nothing is to be written."""


class Writer:
    """One for each session of a store, shared by its handles."""

    def __init__(self, db: Database, name: str) -> None:
        self._db = db
        self._line: CommitQueue[Any] = CommitQueue(f"session {name!r}", db.timeout)
        # The engine, and the point of the log at which it stands. It is taken out of here
        # before it changes and put back once the log agrees, so any failure discards it.
        self._engine: tuple[LiveGraph, LogPosition] | None = None
        self._group: CommitGroup | None = None
        self._span = SpanBuffer()

    @staticmethod
    def of(session: SessionLog) -> "Writer":
        """It lasts as long as any handle on the session does."""
        key = (id(session.db), session.name)
        with pool.lock:
            return _writers.get(key) or _writers.setdefault(key, Writer(session.db, session.name))

    def commit(self, session: SessionLog, request: Request) -> Receipt:
        self._db.check_usable()  # after a fork, the turn may be taken for ever
        ticket = PendingCall(Call(session, request), request.can_share)
        return cast(Receipt, self._line.serve(ticket, self._lead))

    def create(self, session: SessionLog) -> Head:
        """Make the session if need be, and set its spacing of snapshots if one was asked for."""
        if not self._db.exists():
            session.requested.for_new_session()
        with self._db.write(create=True) as tx:
            head = _lock_head(tx, session)
            if session.snapshot_every not in (None, head.snapshot_every):
                head = head._replace(snapshot_every=session.snapshot_every)
                heads.write(tx, head)
        session.id = head.id
        return head

    def snapshot(self, session: SessionLog) -> tuple[Snapshot, Document]:
        def take() -> tuple[Snapshot, Document]:
            live, seen = session.long_read(lambda reader: (self._catch_up(reader), reader.head))
            document = snapshots.document(live, seen.end, "manual")
            with self._db.write() as tx:
                head = session.reader(tx).head
                if not log.contains(tx, head, seen.end):
                    raise HistoryError(
                        f"Index {seen.end.at} was compacted away meanwhile; try again.",
                        code="history_changed",
                    )
                save_state(tx, head, live, document)
                heads.write(tx, head._replace(snapshot=max(head.snapshot, seen.work_totals())))
            return snapshots.describe(document.metadata, seen.end.at, head.start.at), document

        return self._in_turn(take)

    def forget(self) -> None:
        self._engine = None

    def _in_turn(self, work: Callable[[], T]) -> T:
        self._db.check_usable()
        ticket = PendingCall(None, is_small=False)
        return cast(T, self._line.serve(ticket, lambda _: setattr(ticket, "outcome", work())))

    def _lead(self, leader: PendingCall[Call]) -> None:
        if self._group is not None:  # its leader failed, or was interrupted
            self._group.settle(self._db)
            self._group = None
            return
        if self._engine is None:
            self._load(leader.work)
        group = CommitGroup()
        try:
            with self._db.write(create=True) as tx:
                head = _lock_head(tx, leader.work.session)
                live = self._catch_up(LogReader(tx, head))
                ours = recovery.with_current_revision(head, head.end.at)
                appender = LogAppender(tx, ours, live, times.now(), self._span)
                self._group, group.tickets = group, self._line.take(leader)
                self._engine = None
                if not group.apply(appender, leader):
                    self._engine = (live, head.end) if group.is_whole() else None
                    raise _RollBackError
                group.sent = appender.finish()
        except _RollBackError:
            pass
        except StorageError as error:
            if group.sent is None:
                raise
            group.fail(self._db, error)
        group.publish()
        self._group = None
        if len(group.tickets) > 1:
            self._line.wake_next()
        if group.sent is not None:
            self._engine = (live, group.sent.end)
            self._keep_up(appender.caches, group.sent, live)

    def _load(self, call: Call) -> None:
        """Do the slow part before the lock. For a request that must fail, neither create the
        store nor migrate it."""
        session, request = call
        exists = self._db.exists() and session.peek() is not None
        if exists:
            live, index = session.long_read(
                lambda reader: (self._catch_up(reader), reader.head.end.at)
            )
        if not self._db.is_current():
            if not exists:
                request.plan(LiveGraph(session.requested.for_new_session()), 0, times.now())
            elif request.options.key is None and live.window is None:  # else a plan is no test
                request.plan(live, index, times.now())

    def _catch_up(self, reader: LogReader) -> LiveGraph:
        """Bring the engine to the end of the log, which other writers may have moved."""
        head, end, engine = reader.head, reader.head.end, self._engine
        if engine is not None and engine[0].settings != head.settings:
            engine = None
        if engine is not None and engine[1] == end:
            return engine[0]
        self._engine = None
        origin = recovery.with_current_revision(head, end.at).revision_from
        if (
            engine is not None
            and max(origin, end.at - end.edges - MIN_CACHE_WORK) <= engine[1].at
            and log.contains(reader.tx, head, engine[1])
        ):
            recovery.replay(reader, live := engine[0], engine[1].at, end.at)
        else:
            live = recovery.recover(reader, end.at).live
        self._engine = (live, end)
        return live

    def _keep_up(self, caches: DueCaches, committed: Head, live: LiveGraph) -> None:
        """Write the caches that are due. A failure to write them does not fail the commit."""
        try:
            caches.capture_due(committed, live, mid_commit=False)
            if caches.has_work():
                with self._db.write() as tx:
                    if (head := heads.read(tx, committed.name)) is not None:
                        caches.save(tx, head, committed, live.names)
        except FilesReplacedError as error:  # then the commit may not stand after all
            raise error.during_commit() from None
        except (StorageError, MemoryError) as error:
            _logger.warning("The commit is safe, but its caches were not saved: %s", error)


def _lock_head(tx: Transaction, session: SessionLog) -> Head:
    while (head := session.find(tx)) is None:
        settings = session.requested.for_new_session()
        head = Head(
            id=random_id(),
            name=session.name,
            settings=settings,
            snapshot_every=session.snapshot_every,
            revision=registry.engine_module(settings.mode).REVISION,
        )
        if heads.create(tx, head):
            break
    return head
