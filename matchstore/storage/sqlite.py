"""The SQLite backend, which uses a write-ahead log (WAL) and syncs at every commit.

In this module and in `sqlite_file.py`, a checkpoint is SQLite's: a copy of the WAL into the
database file. It is unrelated to the checkpoints of a matching.
"""

import contextlib
import os
import sqlite3
import time
from collections.abc import Callable, Sequence
from pathlib import Path, PurePath
from typing import Any, TypeVar

from sqlalchemy import Dialect
from sqlalchemy.dialects import sqlite

from matchstore.errors import (
    DamagedError,
    FilesReplacedError,
    InputError,
    MatchstoreError,
    StorageError,
    UnconfirmedSyncError,
)
from matchstore.storage import pool
from matchstore.storage.backend import Query, Result, lock_timeout
from matchstore.storage.sqlite_file import WAL_INDEX, DatabaseFile

T = TypeVar("T")

WAL_BYTES = 4 * 2**20  # a write checkpoints the WAL first if it is larger than this
# SQLite's own wait backs off to 100 ms and cannot be interrupted. Retrying after a short
# timeout, in seconds, is fairer among writers and lets Ctrl-C through.
_BUSY_TIMEOUT = 0.02


class _Connection(sqlite3.Connection):
    # A connection that is opened as immutable takes no lock and cannot see later changes. For one
    # of those, this is the `_file_stamp` at the time, which reveals a change afterwards.
    immutable_stamp: tuple[int, ...] | None = None
    generation = 0  # `DatabaseFile.generation` when it was opened


class SQLite:
    """Implements `Backend`, which documents the methods."""

    errors: tuple[type[Exception], ...] = (sqlite3.Error, UnicodeDecodeError)
    has_table_sql = "SELECT 1 FROM sqlite_master WHERE name = '{}'"
    check_table_sql: str | None = "PRAGMA integrity_check('{}')"
    lock_schema_sql: str | None = None  # the write lock already covers the whole file
    placeholder = "?"
    ends_idle_transactions = False

    def __init__(self, path: str, timeout: float) -> None:
        self.label = path
        self.path = Path(os.path.realpath(os.path.expanduser(path)))
        self.timeout = timeout
        self.dialect: Dialect = sqlite.dialect(paramstyle="qmark")
        if os.path.isdir(self.path):
            raise InputError(f"{path} is a folder; name a file for the store.")
        if (file := DatabaseFile.at(str(self.path))) is None:
            raise StorageError(
                f"This process was forked while {path} was in use, which makes SQLite's "
                "locks unsafe; start it with the 'spawn' or 'forkserver' method."
            )
        self.pool: pool.Pool = file
        self._file = file
        self.loss_count = file.loss_count
        self._has_written = False

    def may_exist(self) -> bool:
        return os.path.exists(self.path)

    def prepare(self) -> None:
        if not os.path.isdir(self.path.parent):
            raise StorageError(f"The folder for {self.label} does not exist; create it first.")
        self._retry_while_busy(self._switch_to_wal)

    def begin(self, write: bool) -> Any:
        # Ctrl-C may arrive while the connection is being returned, and a dropped connection keeps
        # its lock until the next garbage collection. The list keeps it reachable for the handler.
        begun: list[Any] = []
        try:
            self._retry_while_busy(lambda: begun.append(self._begin(write)))
        except BaseException:
            if begun:
                self._file.discard(begun[0])
            raise
        return begun[0]

    def execute(self, connection: Any, query: Query, values: Sequence[Any]) -> Result:
        cursor = connection.execute(query.sql, values)
        return cursor.fetchall(), cursor.rowcount

    def defer(self, connection: Any, query: Query, values: Sequence[Any]) -> None:
        connection.execute(query.sql, values)  # there is no round trip to save

    def fetch(self, query: Query, values: Sequence[Any]) -> list[tuple[Any, ...]]:
        return self._retry_while_busy(self._fetch, query.sql, values, False)

    def check_after_transaction(self, connection: Any, wrote: bool) -> None:
        if (
            connection.immutable_stamp is not None
            and connection.immutable_stamp != self._file_stamp()
        ):
            raise StorageError(
                f"{self.label} changed while it was read, and a reader without write access "
                "cannot lock it; try again, or read a copy."
            ) from None
        if wrote:
            self._has_written = True
            if not self._file.is_current() or connection.generation != self._file.generation:
                raise self._replaced_error().during_commit()

    def check_before_write(self) -> None:
        # Another process that has created a new WAL index would write to the same WAL offset.
        if not self._file.shares_wal_index():
            raise self._replaced_error()

    def check_before_commit(self, connection: Any) -> None:
        self.check_before_write()

    def release(self, connection: Any) -> None:
        if connection.immutable_stamp is None:
            self._file.put_back(connection)
        else:
            self._file.discard(connection)

    def is_lost(self, connection: Any) -> bool:
        return False

    def translate_error(self, error: Exception) -> MatchstoreError:
        code = _primary_code(error)
        if code in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED, sqlite3.SQLITE_PROTOCOL):
            return lock_timeout(self.label, self.timeout)
        if code == sqlite3.SQLITE_NOTADB:
            return StorageError(f"{self.label} is not a matchstore store; check the path.")
        if code == sqlite3.SQLITE_READONLY:
            return StorageError(
                f"{self.label} is read-only; write to a copy, or allow writing.", code="read_only"
            )
        if code == sqlite3.SQLITE_CANTOPEN:
            return StorageError(f"Cannot open {self.label}; check its path and its permissions.")
        if getattr(error, "sqlite_errorcode", 0) == sqlite3.SQLITE_IOERR_FSYNC:
            # The commit is in the WAL, where recovery after a crash may still find it.
            return UnconfirmedSyncError(
                f"The disk did not confirm a write to {self.label}, which may have been stored; "
                "check the disk and its space, and repeat the write only with `key=` or `expect=`."
            )
        if code in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR):
            return StorageError(
                f"Cannot use {self.label} ({error}), and nothing was written; "
                "check that its disk has space, and try again."
            )
        return DamagedError(f"{self.label} is damaged ({error}); recover it from a backup.")

    def shrink(self) -> None:
        # The file itself gets shorter at the checkpoint before the next write, or on closing.
        connection = self._retry_while_busy(self._take, True)
        try:
            self._retry_while_busy(connection.executescript, "PRAGMA incremental_vacuum")
            self._retry_while_busy(connection.execute, "BEGIN IMMEDIATE")
            self._checkpoint()
            connection.rollback()  # here, so that Ctrl-C in the clean-up leaves no lock
        finally:
            self._file.discard(connection)

    def _take(self, write: bool) -> Any:
        """Return a connection to the files that are now in place.

        Raise FilesReplacedError if commits may have been lost, unless this store has only ever
        read. A write never relies on the folder's timestamps.
        """
        if not (self._file.is_current() if write else self._file.is_current_for_reading()):
            self._file.close_stale()
        if self.loss_count != self._file.loss_count and (write or self._has_written):
            raise self._replaced_error()
        return self._file.take(self._connect)

    def _replaced_error(self) -> FilesReplacedError:
        """Return the error for a replaced file. Each store reports each loss only once."""
        if self.loss_count == self._file.loss_count:
            return FilesReplacedError.of(f"{self.path}{WAL_INDEX} was removed while in use", False)
        self.loss_count = self._file.loss_count
        return FilesReplacedError.of(self._file.last_loss, True)

    def _connect(self, mode: str = "rw") -> _Connection:
        # Without write access SQLite either cannot create a WAL or leaves one that it cannot
        # remove, so open the file as immutable.
        stamp = self._file_stamp()
        immutable = (
            self.may_exist()
            and not (os.access(self.path, os.W_OK) and os.access(self.path.parent, os.W_OK))
            and not os.path.exists(self._file.wal)
        )
        with pool.lock:
            connection = sqlite3.connect(
                uri(self.path) + ("?mode=ro&immutable=1" if immutable else f"?mode={mode}"),
                timeout=_BUSY_TIMEOUT,
                isolation_level=None,
                check_same_thread=False,
                factory=_Connection,
                uri=True,
            )
            self._file.register(connection)
            connection.generation = self._file.generation
        connection.immutable_stamp = stamp if immutable else None
        try:
            # EXTRA is FULL under a WAL, and also safe if the file system refuses one.
            connection.executescript(
                "PRAGMA synchronous = EXTRA; PRAGMA fullfsync = ON; "
                f"PRAGMA wal_autocheckpoint = 0; PRAGMA journal_size_limit = {WAL_BYTES}"
            )
        except BaseException:
            self._file.discard(connection)
            raise
        if not immutable:
            self._file.track_wal()
        return connection

    def _file_stamp(self) -> tuple[int, ...]:
        """Return a value that changes whenever the database file is modified or replaced."""
        try:
            found = os.stat(self.path)
        except OSError:
            return ()
        return found.st_ino, found.st_size, found.st_mtime_ns

    def _switch_to_wal(self) -> None:
        self._file.close_stale()
        connection = self._connect("rwc")
        try:
            if connection.execute("PRAGMA page_count").fetchall() == [(0,)]:
                connection.execute("PRAGMA auto_vacuum = INCREMENTAL")
            connection.execute("PRAGMA journal_mode = WAL").fetchall()
        finally:
            self._file.discard(connection)

    def _begin(self, write: bool) -> Any:
        connection = self._take(write)
        try:
            connection.execute("BEGIN IMMEDIATE" if write else "BEGIN")
            if not write:
                connection.execute("PRAGMA schema_version").fetchall()  # pins the read snapshot
            if connection.immutable_stamp is None:
                self._file.track_wal()
            if write and self._file.wal_size() > WAL_BYTES:
                self._checkpoint()
                connection.execute("ROLLBACK")  # only a new transaction resets the WAL
                connection.execute("BEGIN IMMEDIATE")
            return connection
        except BaseException:
            connection.rollback()
            self.release(connection)
            raise

    def _fetch(self, sql: str, values: Sequence[Any], write: bool) -> list[tuple[Any, ...]]:
        connection = self._take(write)
        try:
            rows: list[tuple[Any, ...]] = connection.execute(sql, values).fetchall()
            if connection.immutable_stamp is None:
                self._file.track_wal()
            return rows
        finally:
            self.release(connection)
            if connection.immutable_stamp is not None:
                self.check_after_transaction(connection, wrote=False)

    def _checkpoint(self) -> None:
        """Checkpoint while the caller holds the write lock.

        Before 3.51.3, SQLite can corrupt a file when a checkpoint overlaps a write (the
        "WAL-reset bug"), which its automatic checkpoints may do.
        """
        with contextlib.suppress(sqlite3.OperationalError):  # harmless: the WAL stays large
            self._fetch("PRAGMA wal_checkpoint(PASSIVE)", (), write=True)

    def _retry_while_busy(self, attempt: Callable[..., T], *arguments: object) -> T:
        """Call `attempt`, and retry it for up to the timeout while the database is locked."""
        deadline = time.monotonic() + self.timeout
        while True:
            try:
                return attempt(*arguments)
            except sqlite3.OperationalError as error:
                if _primary_code(error) != sqlite3.SQLITE_BUSY or time.monotonic() >= deadline:
                    raise
            time.sleep(0.001)


def uri(path: PurePath) -> str:
    """Return the URI for a path. SQLite allows no host, so a UNC server goes in the path."""
    plain = path.as_uri()
    return plain if plain.startswith("file:///") else plain.replace("file://", "file:////", 1)


def _primary_code(error: Exception) -> int:
    return int(getattr(error, "sqlite_errorcode", 0)) & 0xFF
