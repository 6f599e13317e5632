"""SQLite: a write-ahead log with a sync at every commit."""

import contextlib
import os
import sqlite3
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from sqlalchemy import Engine, QueuePool, create_engine

from matchstore.errors import DamagedError, InputError, MatchstoreError, StorageError
from matchstore.storage.backend import lock_timeout

T = TypeVar("T")

WAL_BYTES = 2 * 2**20
# SQLite's own wait backs off to 100 ms and cannot be interrupted. Waiting in short spells
# is fairer among writers, and lets Ctrl-C through.
_SPELL = 0.02


class _Connection(sqlite3.Connection):
    frozen = False  # opened as immutable, so it would never see a later change


class SQLite:
    errors: tuple[type[Exception], ...] = (sqlite3.Error, UnicodeDecodeError)
    has_table = "SELECT 1 FROM sqlite_master WHERE name = '{}'"

    def __init__(self, path: str, timeout: float) -> None:
        self.label = path
        self.path = Path(os.path.realpath(os.path.expanduser(path)))
        self.timeout = timeout
        self._wal = f"{self.path}-wal"
        if os.path.isdir(self.path):
            raise InputError(f"{path} is a folder; name a file for the store.")
        self.engine: Engine = create_engine(
            "sqlite://",
            creator=lambda: self._connect("rw"),
            paramstyle="named",
            poolclass=QueuePool,
            max_overflow=-1,
            pool_reset_on_return="rollback",  # Ctrl-C can drop a connection in a transaction
        )

    def may_exist(self) -> bool:
        return os.path.exists(self.path)

    def prepare(self) -> None:
        if not os.path.isdir(self.path.parent):
            raise StorageError(f"The folder for {self.label} does not exist; create it first.")
        self._patiently(self._switch_to_wal)

    def begin(self, connect: Callable[[], Any], write: bool) -> Any:
        return self._patiently(lambda: self._begin(connect(), write))

    def cursor(self, connection: Any) -> Any:
        return connection.dbapi_connection.cursor()

    def release(self, connection: Any) -> None:
        if connection.dbapi_connection.frozen:
            connection.invalidate()
        connection.close()

    def lock_schema(self, cursor: Any) -> None:
        """The write lock covers the whole file."""

    def is_lost(self, connection: Any) -> bool:
        return False

    def explain(self, error: Exception) -> MatchstoreError:
        code = _code(error)
        if code in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):
            return lock_timeout(self.label, self.timeout)
        if code == sqlite3.SQLITE_NOTADB:
            return StorageError(f"{self.label} is not a matchstore store; check the path in --db.")
        if code == sqlite3.SQLITE_READONLY:
            return StorageError(f"{self.label} is read-only; write to a copy, or allow writing.")
        if code == sqlite3.SQLITE_CANTOPEN:
            return StorageError(f"Cannot open {self.label}; check its path and its permissions.")
        if getattr(error, "sqlite_errorcode", 0) == sqlite3.SQLITE_IOERR_FSYNC:
            # The commit is in the WAL, where recovery after a crash may yet find it.
            return StorageError(
                f"The disk did not confirm a write to {self.label}, which may have landed; check "
                "the disk and its space, and repeat the write only with --key or --expect."
            )
        if code in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR):
            return StorageError(
                f"Cannot use {self.label} ({error}), and nothing was written; "
                "check that its disk has space, and try again."
            )
        return DamagedError(f"{self.label} is damaged ({error}); recover it from a backup.")

    def shrink(self) -> None:
        # The file itself gets shorter at the checkpoint before the next write, or on closing.
        with contextlib.closing(self._connect("rw")) as connection:
            self._patiently(lambda: connection.executescript("PRAGMA incremental_vacuum"))
            self._patiently(lambda: connection.execute("BEGIN IMMEDIATE"))
            self._checkpoint()

    def _connect(self, mode: str) -> _Connection:
        # Without write access SQLite can make no WAL, or leaves one that it cannot remove.
        frozen = (
            self.may_exist()
            and not (os.access(self.path, os.W_OK) and os.access(self.path.parent, os.W_OK))
            and not os.path.exists(self._wal)
        )
        connection = sqlite3.connect(
            self.path.as_uri() + ("?mode=ro&immutable=1" if frozen else f"?mode={mode}"),
            timeout=min(_SPELL, self.timeout),
            isolation_level=None,
            check_same_thread=False,
            factory=_Connection,
            uri=True,
        )
        connection.frozen = frozen
        try:
            # EXTRA is FULL under a WAL, and also safe if the file system refuses one.
            connection.executescript(
                "PRAGMA synchronous = EXTRA; PRAGMA fullfsync = ON; "
                f"PRAGMA wal_autocheckpoint = 0; PRAGMA journal_size_limit = {WAL_BYTES}"
            )
        except BaseException:
            connection.close()
            raise
        return connection

    def _switch_to_wal(self) -> None:
        with contextlib.closing(self._connect("rwc")) as connection:
            if connection.execute("PRAGMA page_count").fetchall() == [(0,)]:
                connection.execute("PRAGMA auto_vacuum = INCREMENTAL")
            connection.execute("PRAGMA journal_mode = WAL").fetchall()

    def _begin(self, pooled: Any, write: bool) -> Any:
        connection = pooled.dbapi_connection
        try:
            if not write:
                connection.execute("BEGIN")
                connection.execute("PRAGMA schema_version").fetchall()  # fixes what it sees
                return pooled
            connection.execute("BEGIN IMMEDIATE")
            if self._wal_is_long():
                self._checkpoint()
                connection.execute("ROLLBACK")  # only a new transaction starts the WAL afresh
                connection.execute("BEGIN IMMEDIATE")
            return pooled
        except BaseException:
            connection.rollback()
            self.release(pooled)
            raise

    def _wal_is_long(self) -> bool:
        try:
            return os.stat(self._wal).st_size > WAL_BYTES
        except OSError:
            return False

    def _checkpoint(self) -> None:
        """Checkpoint while the caller holds the write lock.

        Before 3.51.3, SQLite can corrupt a file when a checkpoint overlaps a write (the
        "WAL-reset bug"), which its automatic checkpoints may do.
        """
        with contextlib.suppress(sqlite3.OperationalError):  # the WAL just stays long
            second: Any = self.engine.raw_connection()
            try:
                second.dbapi_connection.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchall()
            finally:
                self.release(second)

    def _patiently(self, attempt: Callable[[], T]) -> T:
        deadline = time.monotonic() + self.timeout
        while True:
            try:
                return attempt()
            except sqlite3.OperationalError as error:
                if _code(error) != sqlite3.SQLITE_BUSY or time.monotonic() >= deadline:
                    raise
            time.sleep(0.001)


def _code(error: Exception) -> int:
    return int(getattr(error, "sqlite_errorcode", 0)) & 0xFF
