"""A handle's link to one stored session, and the transactions in which it is read."""

import contextlib
from collections.abc import Callable, Iterator
from typing import TypeVar

from matchstore.errors import DamagedError, NotFoundError
from matchstore.history.log_reader import LogReader
from matchstore.history.query_cache import QueryCache
from matchstore.live.settings import RequestedSettings
from matchstore.model.locks import SignalSafeLock
from matchstore.model.vertices import Vertex
from matchstore.storage import heads, log
from matchstore.storage.database import Database, Transaction
from matchstore.storage.heads import Head

T = TypeVar("T")


class SessionRef:
    """Finds a session by name, and opens a `LogReader` on it.

    Every read starts with the session's head, the stored record of its settings and of where its
    log starts and ends (see `storage/heads.py`). The first head that is found binds this object to
    that session's id. If the session is then dropped, reads raise NotFoundError, even if another
    session has been created under the same name.

    `requested`, `snapshot_every` and `auto_prune` are the settings that the caller asked for. A
    first write creates the session with them, and an existing session must agree with `requested`.
    """

    def __init__(
        self,
        db: Database,
        name: str,
        requested: RequestedSettings | None = None,
        snapshot_every: int | None = None,
        auto_prune: bool | None = None,
    ) -> None:
        self.db = db
        self.name = name
        self.requested = requested or RequestedSettings()
        self.snapshot_every = snapshot_every
        self.auto_prune = auto_prune
        self.id: int | None = None  # the session's id, once its head has been seen
        self.keys_checked = False  # whether a writer has checked that no idempotency key is lost
        self._lock = SignalSafeLock()  # guards the cache
        self._cache = QueryCache()

    def find(self, tx: Transaction) -> Head | None:
        """Return the head, or None if the session has not been created yet.

        A write transaction also locks the head.

        Raises:
            NotFoundError: The session that this handle is bound to was dropped.
            ConflictError: The session's settings differ from the requested ones.
            InputError: The session's mode does not support a requested setting.
            DamagedError: The head is damaged, or a write finds that it is lost.
        """
        head = heads.read(tx, self.name)
        if head is not None:
            self.check(head)
            self.id = head.id
        elif self.id is not None and (tx.writes or not self._exists_by_now()):
            if tx.writes:
                heads.check_not_lost(tx, self.name)
            raise self._dropped_error()
        return head

    def check(self, head: Head) -> None:
        """Raise as `find` does unless `head` is of the session that this handle refers to."""
        if self.id is None:
            self.requested.check(self.name, head.settings, head.inertia)
        elif self.id != head.id:
            raise self._dropped_error()

    def peek(self) -> Head | None:
        """Like `find`, but outside any transaction. Also return None if there is no store."""
        if not self.db.exists():
            return None
        with self.db.autocommit() as tx:
            return self.find(tx)

    def reader(self, tx: Transaction) -> LogReader:
        """Return a reader in `tx`. Raise as `find` does, or NotFoundError if there is no head."""
        if (head := self.find(tx)) is None:
            raise self.not_found_error()
        return LogReader(tx, head)

    @contextlib.contextmanager
    def reading(self) -> Iterator[LogReader]:
        """Open a read transaction for the duration of a `with` block, and yield its reader."""
        with self.db.read() as tx:
            yield self.reader(tx)

    def long_read(self, work: Callable[[LogReader], T]) -> T:
        """Return `work(reader)`, without keeping a transaction open if the server might end it.

        The log is append-only, so separate statements see consistent data unless the session is
        compacted, dropped or recovered from a backup meanwhile. In that case `work` is run again,
        and after three attempts it is run in one transaction. It must therefore be safe to repeat.
        """
        for _ in range(3 if self.db.backend.ends_idle_transactions else 0):
            with self.db.autocommit() as tx:
                reader = self.reader(tx)
                try:
                    result = work(reader)
                    if self._is_unchanged(reader):
                        return result
                except (DamagedError, IndexError):
                    if self._is_unchanged(reader):
                        raise
        with self.reading() as reader:
            return work(reader)

    @contextlib.contextmanager
    def querying(self) -> Iterator[tuple[LogReader, QueryCache]]:
        """Like `reading`, but yield the query cache too. One thread at a time may be inside."""
        self.db.check_usable()  # check first: in a forked child, the lock may never be released
        with self._lock, self.reading() as reader:
            # Detach the cache while it is in use, so that an interrupt discards it instead of
            # leaving it half updated.
            cache, self._cache = self._cache, QueryCache()
            if not _still_applies(cache, reader):
                cache = QueryCache()
            cache.log_end = reader.head.end
            try:
                yield reader, cache
            except (LookupError, ValueError):  # a rejected argument leaves the cache consistent
                self._cache = cache
                raise
            self._cache = cache

    def cached_mates(self, v: Vertex) -> list[Vertex] | None:
        """Return the current partners of `v` from the cache, or None if it cannot answer.

        This costs one statement, which checks that the log has not grown since the last query.
        """
        if self.id is None or (head := heads.read_autocommit(self.db, self.name)) is None:
            return None
        with self._lock:
            return self._cache.cached_mates(head, v) if head.id == self.id else None

    def reset(self) -> None:
        """Unbind this handle after a drop, so that its next write creates a new session."""
        with self._lock:
            self.id = None
            self.keys_checked = False
            self._cache = QueryCache()

    def not_found_error(self) -> NotFoundError:
        return NotFoundError(
            f"There is no session {self.name!r} in {self.db.label}; `sessions()` lists the "
            "existing sessions, and a first write creates one.",
            code="session_not_found",
        )

    def _dropped_error(self) -> NotFoundError:
        return NotFoundError(
            f"Session {self.name!r} was dropped after this handle was made; "
            "ask the store for the session again.",
            code="session_dropped",
        )

    def _is_unchanged(self, reader: LogReader) -> bool:
        """Whether the history that `reader` started with is still stored in full."""
        with self.reading() as now:
            return now.head.start == reader.head.start and log.contains(
                now.tx, now.head, reader.head.end
            )

    def _exists_by_now(self) -> bool:
        """Whether the session exists now. Another thread may have created it since a read began."""
        head = heads.read_autocommit(self.db, self.name)
        return head is not None and head.id == self.id


def _still_applies(cache: QueryCache, reader: LogReader) -> bool:
    """Whether the log still has the history from which the cache was filled."""
    try:
        return log.contains(reader.tx, reader.head, cache.log_end)
    except DamagedError:  # which must not fail a query about an earlier, intact index
        return False
