"""The commit protocol.

A *commit* is the events of one call. Several commits may share one SQL *transaction*. A write to a
session goes through these steps:

1. Queue. The call waits until its thread is the leader, or a leader takes it (`commit_queue.py`).
   A leader that has no graph in memory loads it now, since that can be slow.
2. Lock. The leader begins a transaction and locks the session's head row, which makes writers in
   other processes wait: with FOR UPDATE on PostgreSQL, while on SQLite BEGIN IMMEDIATE locks the
   whole file. It replays the events that they have added (`graph_cache.py`).
3. Apply. It takes the waiting calls as a group. Each is validated, fed to the engine and packed
   into rows of the log (`group.py`, `appender.py`). The head row is moved to the new end.
4. COMMIT. If the connection breaks now, it looks up whether the rows are there
   (`unknown_outcome.py`).
5. Deliver. Only now does any call get its outcome, so an acknowledged write is durable.
6. Save caches. Snapshots and checkpoints that are due go into a second transaction. The other
   threads have left by then, but the leader's own call returns only afterwards. After a large
   transaction, a second thread has been encoding the snapshot since step 4.
"""

import logging
import threading
import weakref
from collections.abc import Callable
from typing import Any, TypeVar, cast

from matchstore.engines import registry
from matchstore.errors import FilesReplacedError, HistoryError, StorageError
from matchstore.history.log_reader import LogReader
from matchstore.history.session_ref import SessionRef
from matchstore.live.graph import LiveGraph
from matchstore.live.replacement import Preview, Replacement
from matchstore.live.requests import Request
from matchstore.maintenance import recovery, snapshots
from matchstore.maintenance.caches import DueCaches, save_state
from matchstore.maintenance.span_buffer import SpanBuffer
from matchstore.model import times
from matchstore.model.arguments import random_id
from matchstore.results import Receipt, Snapshot
from matchstore.storage import heads, log, pool
from matchstore.storage.database import Database, Transaction
from matchstore.storage.documents import Document
from matchstore.storage.heads import Head
from matchstore.writing.appender import LogAppender
from matchstore.writing.commit_queue import DONE, CommitQueue, PendingCall
from matchstore.writing.graph_cache import GraphCache
from matchstore.writing.group import COMMITTED, COMMITTING, REFUSED, CommitGroup, Write

T = TypeVar("T")

_writers: "weakref.WeakValueDictionary[tuple[int, str], Writer]" = weakref.WeakValueDictionary()
_logger = logging.getLogger("matchstore")


class Writer:
    """There is one for each session of a store, shared by all handles on that session."""

    def __init__(self, db: Database, name: str) -> None:
        self._db = db
        self._queue: CommitQueue[Any] = CommitQueue(f"session {name!r}", db.timeout)
        # Only the leader uses these three.
        self._graph = GraphCache()
        self._span = SpanBuffer()
        self._undelivered: CommitGroup | None = None  # from step 3 to step 5

    @staticmethod
    def of(session: SessionRef) -> "Writer":
        """It lasts as long as any handle on the session does."""
        key = (id(session.db), session.name)
        with pool.lock:
            return _writers.get(key) or _writers.setdefault(key, Writer(session.db, session.name))

    def commit(self, session: SessionRef, request: Request) -> Receipt:
        self._db.check_usable()  # after a fork, the leader lock may be held for ever
        call = PendingCall(Write(session, request), request.can_share)
        return cast(Receipt, self._queue.run(call, self._lead))

    def commit_all(self, session: SessionRef, requests: list[Request]) -> list[Receipt | Exception]:
        """Commit independent requests as one group, and return the receipt or error of each.

        It is for an event loop, which cannot block a thread for each of its callers.
        """
        self._db.check_usable()
        calls = [PendingCall(Write(session, request), can_share=False) for request in requests]
        while unfinished := [call for call in calls if call.state is not DONE]:
            leader = unfinished[-1]
            leader.batch = unfinished[:-1]
            try:
                self._queue.run(leader, self._lead)
            except Exception as error:
                if leader.state is not DONE or leader.outcome is not error:  # leading failed
                    for call in unfinished if isinstance(error, StorageError) else [leader]:
                        call.finish(error)
        return [cast(Receipt | Exception, call.outcome) for call in calls]

    def create(self, session: SessionRef) -> Head:
        """Create the session unless it exists, and apply the settings that can be changed."""
        if not self._db.exists():
            session.requested.for_new_session()  # refuse bad settings before a store is created
        with self._db.write(create=True) as tx:
            head = _lock_head(tx, session)
            wanted = {"snapshot_every": session.snapshot_every, "auto_prune": session.auto_prune}
            given: dict[str, Any] = {k: v for k, v in wanted.items() if v is not None}
            if (changed := head._replace(**given)) != head:
                heads.write(tx, head := changed)
        session.id = head.id
        return head

    def snapshot(self, session: SessionRef) -> tuple[Snapshot, Document]:
        """Store a manual snapshot of the end of the log. It is encoded before the lock is taken."""

        def take() -> tuple[Snapshot, Document]:
            live, seen = self._load_graph(session)
            document = snapshots.document(live, seen.end, "manual")
            with self._db.write() as tx:
                head = session.reader(tx).head
                if not log.contains(tx, head, seen.end):
                    raise HistoryError(
                        f"Index {seen.end.at} was compacted away meanwhile; try again.",
                        code="history_changed",
                    )
                save_state(tx, head, live, document)
                heads.write(
                    tx,
                    head._replace(
                        totals_at_snapshot=max(head.totals_at_snapshot, seen.work_totals())
                    ),
                )
            return snapshots.describe(document.metadata, seen.end.at, head.start.at), document

        return self._as_leader(take)

    def preview(self, session: SessionRef, request: Replacement) -> Preview:
        """Count what a replacement would do. This neither writes nor creates anything."""

        def count() -> Preview:
            if session.peek() is None:
                empty = LiveGraph(session.requested.for_new_session())
                return request.preview(empty, 0, times.now())
            live, head = self._load_graph(session)
            return request.preview(live, head.end.at, times.now())

        return self._as_leader(count)

    def unload(self) -> None:
        """Drop the live graph. The next write recovers it from the store."""
        self._graph.clear()

    def _lead(self, leader: PendingCall[Write]) -> None:
        """Do steps 2 to 6 once. The queue calls it again if the leader's own call is not done."""
        if self._undelivered is not None:  # the previous leader failed, or was interrupted
            self._undelivered.leader_interrupted(self._db)
            self._deliver(self._undelivered)
            return
        if self._graph.is_empty():
            self._preload(*leader.payload)
        group, capture = CommitGroup(), None
        try:
            with self._db.write(create=True) as tx:
                appender = self._lock(tx, leader.payload.session)  # step 2
                self._apply(group, appender, leader)  # step 3
                if group.state is COMMITTING:
                    capture = appender.caches.capture_in_background(group.head, appender.live)
            # Step 4: leaving that block has sent COMMIT, unless there was nothing to store.
            if group.state is COMMITTING:
                group.state = COMMITTED
        except StorageError as error:
            if group.state is not COMMITTING:
                raise
            group.commit_raised(self._db, error)
        self._deliver(group)  # step 5
        if capture is not None and group.state is COMMITTED:
            self._wait_for(capture)  # on every other path, the graph that it reads is dropped
        if group.state in (COMMITTED, REFUSED):
            self._graph.put(appender.live, appender.end)
        if group.state is COMMITTED:
            appender.caches.batch_spans(may_wait=len(group.calls) > 1)
            self._save_caches(appender.caches, group.head, appender.live)  # step 6

    def _preload(self, session: SessionRef, request: Request) -> None:
        """Load the graph before the lock is taken, and refuse early what must be refused.

        Beginning a write creates or migrates the store, and a refused request should do neither.
        So in that case the request is planned once beforehand, only to see whether it raises.
        """
        if self._db.exists() and session.peek() is not None:
            live, head = self._load_graph(session)
            # A retry under a key, or an update under a window, can be judged only under the lock.
            if not self._db.is_current() and request.options.key is None and live.window is None:
                request.plan(live, head.end.at, times.now())
        elif not self._db.is_current():
            request.plan(LiveGraph(session.requested.for_new_session()), 0, times.now())

    def _lock(self, tx: Transaction, session: SessionRef) -> LogAppender:
        head = _lock_head(tx, session)
        live = self._graph.catch_up(LogReader(tx, head))
        head = recovery.with_current_revision(head, head.end.at)
        return LogAppender(tx, head, live, times.now(), self._span)

    def _apply(self, group: CommitGroup, appender: LogAppender, leader: PendingCall[Write]) -> None:
        self._undelivered, group.calls = group, self._queue.take(leader)
        self._graph.clear()  # from here on it is ahead of the log
        group.apply(appender, leader)
        if group.state is not COMMITTING:
            appender.tx.set_rollback_only()

    def _deliver(self, group: CommitGroup) -> None:
        group.deliver()
        self._undelivered = None
        if len(group.calls) > 1:
            self._queue.notify_finished()

    def _wait_for(self, capture: threading.Thread) -> None:
        """Meanwhile, begin a write: SQLite then checkpoints its WAL, and step 6 need not."""
        try:
            with self._db.write() as tx:
                tx.set_rollback_only()
        except FilesReplacedError as error:  # see `_save_caches`
            raise error.during_commit() from None
        except StorageError:  # if it lasts, step 6 logs it
            pass
        capture.join()

    def _save_caches(self, caches: DueCaches, committed: Head, live: LiveGraph) -> None:
        """A failure to write them is only logged, unless it shows that the database is gone."""
        try:
            caches.capture_due(committed, live, mid_commit=False)
            if caches.has_work():
                with self._db.write() as tx:
                    if (head := heads.read(tx, committed.name)) is not None:
                        caches.save(tx, head, committed, live.names)
        except FilesReplacedError as error:  # then the commit may be gone after all
            raise error.during_commit() from None
        except (StorageError, MemoryError) as error:
            _logger.warning("The commit is safe, but its caches were not saved: %s", error)

    def _load_graph(self, session: SessionRef) -> tuple[LiveGraph, Head]:
        """The graph at the end of the log, and the head that was read, without taking the lock."""
        return session.long_read(lambda reader: (self._graph.catch_up(reader), reader.head))

    def _as_leader(self, work: Callable[[], T]) -> T:
        self._db.check_usable()
        call = PendingCall(None, can_share=False)
        return cast(T, self._queue.run(call, lambda _: call.finish(work())))


def _lock_head(tx: Transaction, session: SessionRef) -> Head:
    """Lock the session's head row, inserting it if the session is new."""
    while (head := session.find(tx)) is None:
        settings = session.requested.for_new_session()
        head = Head(
            id=random_id(),
            name=session.name,
            settings=settings,
            snapshot_every=session.snapshot_every,
            auto_prune=bool(session.auto_prune),
            inertia=settings.inertia,
            revision=registry.engine_module(settings.mode).REVISION,
        )
        if heads.create(tx, head):  # else another process has just created it
            break
    return head
