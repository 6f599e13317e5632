"""Which session a handle means, and the ways to read it."""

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


class SessionLog:
    def __init__(
        self,
        db: Database,
        name: str,
        requested: RequestedSettings | None = None,
        snapshot_every: int | None = None,
    ) -> None:
        self.db = db
        self.name = name
        self.requested = requested or RequestedSettings()
        self.snapshot_every = snapshot_every
        self.id: int | None = None  # once seen; a session made later under the name is another
        self.keys_checked = False
        self._lock = SignalSafeLock()
        self._cache = QueryCache()

    def find(self, tx: Transaction) -> Head | None:
        """Read the head, if the session exists. A write transaction locks it."""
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
        if self.id is None:
            self.requested.check(self.name, head.settings)
        elif self.id != head.id:
            raise self._dropped_error()

    def peek(self) -> Head | None:
        if not self.db.exists():
            return None
        with self.db.autocommit() as tx:
            return self.find(tx)

    def reader(self, tx: Transaction) -> LogReader:
        if (head := self.find(tx)) is None:
            raise self.not_found_error()
        return LogReader(tx, head)

    @contextlib.contextmanager
    def reading(self) -> Iterator[LogReader]:
        with self.db.read() as tx:
            yield self.reader(tx)

    def long_read(self, work: Callable[[LogReader], T]) -> T:
        """Do long work on the past with no transaction open, which a server might end.

        The log only grows, so that is safe, unless it is compacted or dropped meanwhile.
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
        """Read, with the use of what earlier queries loaded."""
        self.db.check_usable()  # after a fork, the lock may be held for ever
        with self._lock, self.reading() as reader:
            cache, self._cache = self._cache, QueryCache()  # an interrupt must leave none half-done
            if not log.contains(reader.tx, reader.head, cache.log_end):
                cache = QueryCache()
            cache.log_end = reader.head.end
            try:
                yield reader, cache
            except (LookupError, ValueError):  # refused between steps
                self._cache = cache
                raise
            self._cache = cache

    def cached_mates(self, v: Vertex) -> list[Vertex] | None:
        """The partners of v now, by one statement, if the log ends where the last query saw it."""
        if self.id is None or (head := heads.read_autocommit(self.db, self.name)) is None:
            return None
        with self._lock:
            return self._cache.cached_mates(head.end, v) if head.id == self.id else None

    def reset(self) -> None:
        with self._lock:
            self.id = None
            self.keys_checked = False
            self._cache = QueryCache()

    def not_found_error(self) -> NotFoundError:
        return NotFoundError(
            f"There is no session {self.name!r} in {self.db.label}; `sessions()` lists those "
            "that exist, and a first write creates one.",
            code="session_not_found",
        )

    def _dropped_error(self) -> NotFoundError:
        return NotFoundError(
            f"Session {self.name!r} was dropped after this handle was made; "
            "ask the store for the session again.",
            code="session_dropped",
        )

    def _is_unchanged(self, reader: LogReader) -> bool:
        with self.reading() as now:
            return now.head.start == reader.head.start and log.contains(
                now.tx, now.head, reader.head.end
            )

    def _exists_by_now(self) -> bool:
        """Another thread may have made the session since a read began."""
        head = heads.read_autocommit(self.db, self.name)
        return head is not None and head.id == self.id
