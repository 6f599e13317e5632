"""The write path: lock the head, catch up, apply, insert, advance the head, commit."""

import contextlib
import logging
import threading
from collections.abc import Iterator

from matchstore.engines.paper import algorithm
from matchstore.errors import CommitUnknownError, HistoryError, MatchstoreError
from matchstore.history.past import Past
from matchstore.history.session_log import SessionLog
from matchstore.live.graph import Live, Tally
from matchstore.live.requests import Progress, Request
from matchstore.model import times
from matchstore.model.arguments import random_id
from matchstore.model.events import net_changes
from matchstore.model.names import Names
from matchstore.model.updates import Updates
from matchstore.results import Receipt, Snapshot
from matchstore.storage import heads, keys, log
from matchstore.storage.backend import lock_timeout
from matchstore.storage.database import Transaction
from matchstore.storage.documents import Document
from matchstore.storage.heads import Head
from matchstore.storage.rows import ROW_EVENTS, Mark, Row
from matchstore.upkeep import recovery, snapshots
from matchstore.upkeep.caches import LEAST_WORK, Upkeep, save_state
from matchstore.writing import unknown_outcome

_logger = logging.getLogger("matchstore")


class Writer:
    def __init__(self, handle: SessionLog) -> None:
        self._handle = handle
        self._db = handle.db
        self._lock = threading.RLock()  # it knows its owner: see _turn
        # The engine, and the point of the log at which it stands. It is taken out of here
        # before it changes and put back once the log agrees, so any failure discards it.
        self._engine: tuple[Live, Mark] | None = None
        self._keys_checked = False

    def commit(self, request: Request) -> Receipt:
        fingerprint = b"" if request.key is None else request.fingerprint()
        with self._turn():
            if self._engine is None:
                self._load(request)
            try:
                with self._db.write(create=True) as tx:
                    head = self._lock_head(tx)
                    live = self._catch_up(tx, head)
                    if (earlier := self._earlier(tx, head, request, fingerprint)) is not None:
                        return _receipt(earlier, live.names)
                    updates = request.updates_for(live, head.end.at)
                    self._engine = None
                    tally, upkeep = Tally(), Upkeep(head)
                    head = _append(tx, head, live, updates, tally, upkeep, request.progress)
                    if request.key is not None:
                        head = keys.add(tx, head, _record(request.key, fingerprint, head, tally))
                    heads.write(tx, head)
            except CommitUnknownError:
                if earlier is not None:  # it had nothing to write
                    return _receipt(earlier, live.names)
                unknown_outcome.find_out(self._db, head, request.key, fingerprint)
            self._handle.id = head.id
            self._engine = (live, head.end)
            self._keep_up(upkeep, head, live)
            return tally.receipt(head.end.at, live)

    def create(self) -> Head:
        """Make the session if need be, and set its spacing of snapshots if one was asked for."""
        with self._db.write(create=True) as tx:
            head = self._lock_head(tx)
            if self._handle.snapshot_every not in (None, head.snapshot_every):
                head = head._replace(snapshot_every=self._handle.snapshot_every)
                heads.write(tx, head)
        self._handle.id = head.id
        return head

    def snapshot(self) -> tuple[Snapshot, Document]:
        with self._turn():
            live, seen = self._handle.at_length(self._caught_up)
            end = seen.end
            document = snapshots.document(live, end, "manual")
            with self._db.write() as tx:
                head = self._handle.past(tx).head
                if not log.holds(tx, head, end):
                    raise HistoryError(f"Index {end.at} was compacted away meanwhile; try again.")
                save_state(tx, head, live, document)
                paced = max(head.snapshot, (end.at, seen.rows))
                heads.write(tx, head._replace(snapshot=paced))
            return snapshots.describe(end.at, document.note, head.start.at), document

    def reset(self) -> None:
        with self._turn():
            self._engine = None
            self._keys_checked = False

    @contextlib.contextmanager
    def _turn(self) -> Iterator[None]:
        self._db.check_usable()  # after a fork, the lock may be held for ever
        # Ctrl-C can strike as `acquire` returns, so only the lock knows whether it was taken.
        try:
            if not self._lock.acquire(timeout=self._db.timeout):
                raise lock_timeout(f"session {self._handle.name!r}", self._db.timeout)
            yield
        finally:
            try:  # noqa: SIM105  it can also strike within `suppress`
                self._lock.release()
            except RuntimeError:
                pass

    def _load(self, request: Request) -> None:
        """Do the slow part before the lock, and create nothing for a request that must fail."""
        if self._db.exists():
            if self._handle.peek() is not None:
                self._handle.at_length(self._caught_up)
        else:
            request.updates_for(Live(0), 0)

    def _caught_up(self, past: Past) -> tuple[Live, Head]:
        return self._catch_up(past.tx, past.head), past.head

    def _lock_head(self, tx: Transaction) -> Head:
        handle = self._handle
        while (head := handle.find(tx)) is None:
            seed = random_id() if handle.seed is None else handle.seed
            settings = (seed, handle.snapshot_every, algorithm.REVISION)
            head = Head(random_id(), handle.name, Mark(), Mark(), *settings)
            if heads.create(tx, head):
                break
        return head

    def _catch_up(self, tx: Transaction, head: Head) -> Live:
        """Bring the engine to the end of the log, which other writers may have moved."""
        end = head.end
        current = recovery.taken_over(head, end.at)
        engine, self._engine = self._engine, None
        live = None
        if engine is not None and engine[0].seed == head.seed:
            kept, mark = engine
            if mark == end:
                live = kept
            elif (
                max(current.revision_from, end.at - end.edges - LEAST_WORK) <= mark.at
            ) and log.holds(tx, head, mark):
                recovery.replay(Past(tx, head), kept, mark.at, end.at)
                live = kept
        if live is None:
            live = recovery.recover(Past(tx, head), end.at).live
        self._engine = (live, end)
        return live

    def _earlier(
        self, tx: Transaction, head: Head, request: Request, fingerprint: bytes
    ) -> keys.Record | None:
        if request.key is None:
            return None
        record = keys.find(tx, head, request.key)
        if record is None and not self._keys_checked:
            keys.check_complete(tx, head)
            self._keys_checked = True
        if record is not None and (record.key, record.request) != (request.key, fingerprint):
            raise request.key_conflict()
        return record

    def _keep_up(self, upkeep: Upkeep, committed: Head, live: Live) -> None:
        """Write the caches that are due. The commit stands whatever happens here."""
        try:
            upkeep.note(committed, live, mid_commit=False)
            if upkeep.has_work(committed):
                with self._db.write() as tx:
                    if (head := heads.read(tx, committed.name)) is not None:
                        upkeep.save(tx, head, committed, live.names)
        except (MatchstoreError, MemoryError) as error:
            _logger.warning("The commit is safe, but its caches were not saved: %s", error)


def _append(
    tx: Transaction,
    head: Head,
    live: Live,
    updates: Updates,
    tally: Tally,
    upkeep: Upkeep,
    progress: Progress | None,
) -> Head:
    """Apply the updates and insert their rows. Return the head that ends after them."""
    head = recovery.taken_over(head, head.end.at)
    committed_at = max(times.now(), head.end.committed_at)
    held = None  # a row waits here until it is known whether it ends the commit
    for done, events in live.apply(updates, tally, ROW_EVENTS):
        if len(events.ops):
            if held is not None:
                log.append(tx, head, Row.pack(*held, head.revision, ends_commit=0))
            held = (head.end, events, head.end.after(events, committed_at, random_id()))
            head = head._replace(end=held[2], rows=head.rows + 1)
            if done < len(updates):
                upkeep.note(head, live, mid_commit=True)
        if progress is not None:
            progress(done, len(updates))
    if held is not None:
        log.append(tx, head, Row.pack(*held, head.revision, ends_commit=1))
    return head


def _record(key: str, fingerprint: bytes, head: Head, tally: Tally) -> keys.Record:
    counts = (tally.added, tally.removed, tally.skipped, head.end.pairs)
    return keys.Record(key, fingerprint, head.end.at, *counts, net_changes(tally.changes()))


def _receipt(record: keys.Record, names: Names) -> Receipt:
    counts = (record.added, record.removed, sum(record.skipped.values()), record.skipped)
    return Receipt(record.at, *counts, record.pairs, record.changes, names)
