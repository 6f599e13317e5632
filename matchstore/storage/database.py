"""A store's connections and transactions, alike on every kind of database."""

import contextlib
import os
import re
import weakref
from collections.abc import Iterator
from typing import Any

from sqlalchemy import ClauseElement
from sqlalchemy.exc import DBAPIError

from matchstore.errors import (
    CommitUnknownError,
    ConnectionLostError,
    DamagedError,
    InputError,
    MissingFileError,
    NewerFormatError,
    NotFoundError,
    StorageError,
)
from matchstore.storage import forks
from matchstore.storage.backend import Backend
from matchstore.storage.postgres import Postgres
from matchstore.storage.schema import MIGRATION, VERSION_TABLE
from matchstore.storage.sqlite import SQLite


class Transaction:
    """Runs Core statements on the driver's cursor, each compiled once, to keep commits short."""

    def __init__(self, database: "Database", connection: Any, writes: bool) -> None:
        self.connection = connection
        self.writes = writes
        self.dialect = database.backend.engine.dialect.name
        self.cursor = database.backend.cursor(connection)
        self._database = database

    def run(self, statement: ClauseElement | str, **values: object) -> int:
        """Execute, and return the number of rows changed."""
        self.all(statement, **values)
        return int(self.cursor.rowcount)

    def one(self, statement: ClauseElement | str, **values: object) -> tuple[Any, ...] | None:
        rows = self.all(statement, **values)
        return rows[0] if rows else None

    def all(self, statement: ClauseElement | str, **values: object) -> list[tuple[Any, ...]]:
        backend = self._database.backend
        try:
            if isinstance(statement, str):
                self.cursor.execute(statement)
            else:
                sql, constants = self._database.compiled(statement)
                self.cursor.execute(sql, constants | values)
            return self.cursor.fetchall() if self.cursor.description else []
        except backend.errors as error:
            raise backend.explain(error) from None


class Database:
    def __init__(self, target: str, timeout: float) -> None:
        self.backend = _backend_for(target, timeout)
        self.label = self.backend.label
        self.timeout = timeout
        self._compiled: dict[ClauseElement, tuple[str, dict[str, Any]]] = {}
        self._found = False
        self._writable = False
        self._closed = False
        self._pid = os.getpid()
        forks.watch(self.backend)
        weakref.finalize(self, forks.close_idle, self.backend, self._pid)

    def close(self) -> None:
        self._closed = True
        forks.close_idle(self.backend, self._pid)

    def exists(self) -> bool:
        self.check_usable()
        if not self._found and self.backend.may_exist():
            with self._transaction(write=False) as tx:
                self._found = self._is_migrated(tx)
        return self._found

    def read(self) -> contextlib.AbstractContextManager[Transaction]:
        """A transaction that sees one state of the store, and creates nothing."""
        self._require()
        return self._transaction(write=False)

    def write(self, create: bool = False) -> contextlib.AbstractContextManager[Transaction]:
        """A transaction that is durable when the block ends, or leaves nothing."""
        if not self._writable:
            if not create:
                self._require()
            self._prepare()
        return self._transaction(write=True)

    def shrink(self) -> None:
        # If this fails, later writes reuse the space.
        with forks.InUse(self.backend), contextlib.suppress(*self.backend.errors):
            self.backend.shrink()

    def compiled(self, statement: ClauseElement) -> tuple[str, dict[str, Any]]:
        if (found := self._compiled.get(statement)) is None:
            sql = statement.compile(dialect=self.backend.engine.dialect)
            constants = {k: v for k, v in (sql.params or {}).items() if v is not None}
            found = self._compiled[statement] = (str(sql), constants)
        return found

    def check_usable(self) -> None:
        if self._closed:
            raise StorageError(f"The store {self.label} is closed; open it again.")
        if self._pid != os.getpid():
            raise StorageError(
                f"This handle on {self.label} was opened before a fork; "
                "call matchstore.open again in this process."
            )

    def _require(self) -> None:
        if not self.exists():
            raise (NotFoundError if self.backend.may_exist() else MissingFileError)(
                f"There is no store at {self.label}; check --db, or create one with "
                "`add` or `append`."
            )

    def _prepare(self) -> None:
        exists = self.exists()
        with forks.InUse(self.backend), self._explained():
            self.backend.prepare()
            if not exists:
                self._migrate()
        self._found = self._writable = True

    def _migrate(self) -> None:
        from matchstore.storage.migrate import migrate  # Alembic is slow to import

        try:
            with self._transaction(write=True) as tx:
                self.backend.lock_schema(tx.cursor)
                if not self._is_migrated(tx):
                    migrate(self.backend.engine, tx.connection)
        except CommitUnknownError:  # either way, the caller's write has not begun
            raise ConnectionLostError(
                f"The connection to {self.label} broke while its tables were made; try again."
            ) from None

    def _is_migrated(self, tx: Transaction) -> bool:
        if not tx.one(self.backend.has_table.format(VERSION_TABLE)):
            return False
        found = tx.all(f"SELECT version_num FROM {VERSION_TABLE}")
        if not found:
            raise DamagedError(f"{self.label} has lost its version; recover it from a backup.")
        if found != [(MIGRATION,)]:
            raise NewerFormatError(
                f"{self.label} has a newer format ({found[0][0]}) than "
                f"this release knows ({MIGRATION}); upgrade matchstore."
            )
        return True

    @contextlib.contextmanager
    def _transaction(self, write: bool) -> Iterator[Transaction]:
        self.check_usable()
        backend = self.backend
        with forks.InUse(backend):
            with self._explained():
                connection = backend.begin(backend.engine.raw_connection, write)
            try:
                tx = Transaction(self, connection, write)
                yield tx
                self._commit(tx)
            except BaseException:
                self._abandon(connection)
                raise
            backend.release(connection)

    def _commit(self, tx: Transaction) -> None:
        try:
            tx.run("COMMIT")
        except StorageError as error:
            # A pooler reports the loss of its server before it hangs up.
            lost = isinstance(error, ConnectionLostError) or self.backend.is_lost(tx.connection)
            if not (tx.writes and lost):
                raise
            raise CommitUnknownError(
                f"The connection to {self.label} broke during a commit, which may have landed; "
                "look with `sessions` once the server answers, then repeat it if need be."
            ) from None

    def _abandon(self, connection: Any) -> None:
        if not connection.is_valid:  # SQLAlchemy closed it when a migration broke off
            return
        try:
            connection.dbapi_connection.rollback()
        except BaseException as error:
            connection.invalidate()
            if not isinstance(error, self.backend.errors):
                raise
        else:
            self.backend.release(connection)

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except self.backend.errors as error:
            raise self.backend.explain(error) from None
        except DBAPIError as error:
            cause = error.orig if isinstance(error.orig, Exception) else error
            raise self.backend.explain(cause) from None


def _backend_for(target: str, timeout: float) -> Backend:
    if re.match(r"postgres(ql)?(\+\w+)?:", target, re.IGNORECASE):
        return Postgres(target, timeout)
    path = re.sub(r"^sqlite(\+pysqlite)?:///", "", target)
    if re.search(r"^[^/]+://|^[^/]{2,}:/.*@|password\s*=", path, re.IGNORECASE):
        raise InputError(
            "That is no kind of store that matchstore knows; give a file's path, "
            "or a URL that starts with postgresql://."
        )
    if path in ("", ":memory:"):
        raise InputError("A store needs a file's path; for a graph in memory use Matcher.")
    return SQLite(path, timeout)
