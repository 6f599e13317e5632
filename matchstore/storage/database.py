"""Connections and transactions, with the same interface on every kind of database."""

import contextlib
import functools
import os
import re
import weakref
from collections.abc import Iterator, Sequence
from itertools import chain, count
from typing import Any, Self

from sqlalchemy import ClauseElement, Dialect, Table

from matchstore.errors import (
    CommitUnknownError,
    ConnectionLostError,
    DamagedError,
    FilesReplacedError,
    InputError,
    MissingFileError,
    NewerFormatError,
    NotFoundError,
    StorageError,
    UnconfirmedSyncError,
)
from matchstore.storage import migrate
from matchstore.storage.backend import Backend, Query, Result
from matchstore.storage.postgres import Postgres
from matchstore.storage.schema import MIGRATIONS, VERSION_TABLE, metadata
from matchstore.storage.sqlite import SQLite

Statement = ClauseElement | str
# A query, the names of its parameters in order, and the values of those that are constant.
_Compiled = tuple[Query, Sequence[str], dict[str, Any]]

_ROWS_PER_STATEMENT = 32
_COMMIT = Query("COMMIT")


class Transaction:
    """One database transaction, used as a context manager.

    It begins when the `with` block is entered, commits when the block ends normally, and otherwise
    rolls back. Statements are built with SQLAlchemy Core, compiled once, and run directly on the
    driver, which keeps small commits fast. One with the execution option `prepare` is planned only
    once on PostgreSQL, so it must be one whose best plan does not depend on its parameters.

    Driver exceptions are translated, in most cases to a StorageError. Leaving the block raises
    CommitUnknownError if a write may or may not have been stored.
    """

    def __init__(self, database: "Database", writes: bool) -> None:
        self.writes = writes
        self.backend = database.backend
        self.database = database
        self._connection: Any = None  # set while the transaction is open
        self._rollback_only = False

    def __enter__(self) -> Self:
        self.database.check_usable()
        try:
            self._connection = self.backend.begin(self.writes)
            on_collected = functools.partial(_discard_connection, self.backend, self._connection)
            self.database.rollback_guards[id(self)] = weakref.ref(self, on_collected)
        except BaseException as error:
            self._roll_back_if_open()
            if isinstance(error, self.backend.errors):
                raise self.backend.translate_error(error) from None
            raise
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        connection, wrote = self._connection, False
        try:
            if error is None and not self._rollback_only:
                self._commit()
                del self.database.rollback_guards[id(self)]
                self._connection, wrote = None, self.writes
                self.backend.release(connection)
        except BaseException as failure:
            error = failure
            raise
        finally:
            self._roll_back_if_open()
            if error is None or isinstance(error, Exception):
                self.backend.check_after_transaction(connection, wrote)

    def set_rollback_only(self) -> None:
        """Make the `with` block end in a rollback, although it raises nothing."""
        self._rollback_only = True

    def run(self, statement: Statement, **values: object) -> int:
        """Execute a statement that writes, and return the number of rows that it changed."""
        self.backend.check_before_write()
        return self._execute(*self.database.bind(statement, values))[1]

    def defer(self, statement: Statement, **values: object) -> None:
        """Execute a write of one small row, at the latest with the next statement or the COMMIT.

        That saves a round trip on PostgreSQL. Its error, if any, may be raised only then.
        """
        # No `check_before_write`: so small a change stays in SQLite's cache until COMMIT.
        self._defer(*self.database.bind(statement, values))

    def one(self, statement: Statement, **values: object) -> tuple[Any, ...] | None:
        """Execute a query, and return its first row, or None if it has none."""
        rows = self.all(statement, **values)
        return rows[0] if rows else None

    def all(self, statement: Statement, **values: object) -> list[tuple[Any, ...]]:
        """Execute a statement with `values` as its parameters, and return all its rows."""
        return self._execute(*self.database.bind(statement, values))[0]

    def insert(self, table: Table, rows: list[tuple[Any, ...]], defer: bool = False) -> None:
        """Insert complete rows, many per statement, because each statement releases the GIL.

        With `defer` they may wait for the next statement or the COMMIT, as in that method.
        """
        for start in range(0, len(rows), _ROWS_PER_STATEMENT):
            part = rows[start : start + _ROWS_PER_STATEMENT]
            self.backend.check_before_write()
            (self._defer if defer else self._execute)(
                _insert_query(table, len(part), self.backend.placeholder),
                part[0] if len(part) == 1 else [*chain.from_iterable(part)],
            )

    def has_table(self, name: str) -> bool:
        return self.one(self.backend.has_table_sql.format(name)) is not None

    def check_structure(self) -> None:
        """Run the database's own integrity check, if it has one, and raise DamagedError on a fault.

        A damaged index can make a lookup go wrong even though every row passes its checksum.
        """
        if (check := self.backend.check_table_sql) is not None:
            for table in filter(self.has_table, metadata.tables):
                if (report := self.all(check.format(table))[0][0]) != "ok":
                    raise DamagedError(
                        f"{self.backend.label} is damaged ({report}); recover it from a backup."
                    )

    def _execute(self, query: Query, values: Sequence[Any]) -> Result:
        try:
            return self.backend.execute(self._connection, query, values)
        except self.backend.errors as error:
            raise self.backend.translate_error(error) from None

    def _defer(self, query: Query, values: Sequence[Any]) -> None:
        try:
            self.backend.defer(self._connection, query, values)
        except self.backend.errors as error:
            raise self.backend.translate_error(error) from None

    def _commit(self) -> None:
        if self.writes:
            try:
                self.backend.check_before_commit(self._connection)
            except self.backend.errors as error:
                raise self.backend.translate_error(error) from None
        try:
            self.all("COMMIT")
        except StorageError as error:
            # A pooler reports that it lost its server while our connection is still open.
            lost = isinstance(error, ConnectionLostError) or self.backend.is_lost(self._connection)
            if not (self.writes and lost):
                raise
            raise CommitUnknownError(
                f"The connection to {self.backend.label} broke during a commit, which may have "
                "been stored; check with `sessions()` once the server is back, and repeat it if "
                "necessary."
            ) from None

    def _roll_back_if_open(self) -> None:
        """Roll back and release the connection, or discard it if the rollback fails."""
        if (connection := self._connection) is None:
            return
        try:
            connection.rollback()
            self.database.rollback_guards.pop(id(self), None)
        except BaseException as error:
            self.database.rollback_guards.pop(id(self), None)
            self._connection = None
            self.backend.pool.discard(connection)
            if not isinstance(error, self.backend.errors):
                raise
        else:
            self._connection = None
            self.backend.release(connection)


class Autocommit(Transaction):
    """A reader that runs each statement in its own transaction, so none stays open in between."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        pass

    def all(self, statement: Statement, **values: object) -> list[tuple[Any, ...]]:
        return self.database.fetch(statement, values)


class Database:
    """One open store: its backend, its schema version and its compiled statements.

    `target` is a SQLite path or a PostgreSQL URL, and `timeout` is the number of seconds to wait
    for a lock. Constructing it does not connect. It raises InputError if `target` is neither.
    """

    def __init__(self, target: str, timeout: float) -> None:
        self.backend = _backend_for(target, timeout)
        self.label = self.backend.label
        self.timeout = timeout
        self._compiled: dict[Statement, _Compiled] = {_COMMIT.sql: (_COMMIT, (), {})}
        self._migration: str | None = None  # the store's latest migration, when last checked
        self.head_cache: dict[str, tuple[Any, ...]] = {}  # by session name; see heads.py
        # Ctrl-C can arrive just before `__exit__` runs. The callback of the weak reference then
        # discards the connection when the transaction is collected, which releases its locks.
        self.rollback_guards: dict[int, weakref.ref[Transaction]] = {}
        self._prepared_loss_count: int | None = None  # `loss_count` at the last `_prepare`
        self._closed = False
        self._pid = os.getpid()
        weakref.finalize(self, self.backend.pool.close_idle)

    def close(self) -> None:
        self._closed = True
        self.backend.pool.close_idle()

    def exists(self) -> bool:
        """Whether the store has been created. Raise NewerFormatError if its schema is unknown."""
        self.check_usable()
        if self._migration is None and self.backend.may_exist():
            with Transaction(self, writes=False) as tx:
                self._migration = self._last_migration(tx)
        return self._migration is not None

    def is_current(self) -> bool:
        """Whether the store had this release's schema when it was last checked."""
        return self._migration == MIGRATIONS[-1]

    def read(self) -> Transaction:
        """Return a read-only transaction that sees one consistent state of the store.

        Raise NotFoundError if there is no store.
        """
        self._require_store()
        return Transaction(self, writes=False)

    def autocommit(self) -> Transaction:
        """Like `read`, except that each statement sees the latest state. See `Autocommit`."""
        self._require_store()
        return Autocommit(self, writes=False)

    def write(self, create: bool = False) -> Transaction:
        """Return a write transaction, after migrating the store if necessary.

        If there is no store, create one when `create` is set, and otherwise raise NotFoundError.
        """
        # Prepare again after a loss: a restored backup has no WAL, and may have an older schema.
        if self._prepared_loss_count != self.backend.loss_count:
            if not create:
                self._require_store()
            self._prepare()
        return Transaction(self, writes=True)

    def fetch(self, statement: Statement, values: dict[str, Any]) -> list[tuple[Any, ...]]:
        """Run one query in a transaction of its own. The store must exist."""
        self.check_usable()
        try:
            return self.backend.fetch(*self.bind(statement, values))
        except self.backend.errors as error:
            raise self.backend.translate_error(error) from None

    def shrink(self) -> None:
        """Try to return free space to the file system. After a failure, later writes reuse it."""
        with contextlib.suppress(*self.backend.errors):
            self.backend.shrink()

    def bind(self, statement: Statement, values: dict[str, Any]) -> tuple[Query, Sequence[Any]]:
        """Return a statement's query and its parameters in order, compiling it on first use."""
        if (found := self._compiled.get(statement)) is None:
            if isinstance(statement, str):
                return Query(statement), ()
            found = self._compiled[statement] = _compile(statement, self.backend.dialect)
        query, names, constants = found
        if constants:
            values = constants | values
        return query, [*map(values.__getitem__, names)]

    def check_usable(self) -> None:
        """Raise StorageError if the store is closed, or was opened before this process forked."""
        if self._closed:
            raise StorageError(
                f"The store {self.label} is closed; open it again.", code="store_closed"
            )
        if self._pid != os.getpid():
            raise StorageError(
                f"This handle on {self.label} was opened before a fork; "
                "call matchstore.open again in this process."
            )

    def _require_store(self) -> None:
        if not self.exists():
            raise (NotFoundError if self.backend.may_exist() else MissingFileError)(
                f"There is no store at {self.label}; check its path or URL, or create one with "
                "`add()` or `append()`.",
                code="store_not_found",
            )

    def _prepare(self) -> None:
        loss_count = self.backend.loss_count
        self.exists()
        with self._translating_errors():
            self.backend.prepare()
            if loss_count or not self.is_current():
                self._migrate()
        self._migration, self._prepared_loss_count = MIGRATIONS[-1], loss_count

    def _migrate(self) -> None:
        try:
            with Transaction(self, writes=True) as tx:
                if self.backend.lock_schema_sql is not None:
                    tx.all(self.backend.lock_schema_sql)
                if (last := self._last_migration(tx)) != MIGRATIONS[-1]:
                    for statement in migrate.to_latest(self.backend.dialect, last):
                        tx.run(statement)
        except (FilesReplacedError, UnconfirmedSyncError):
            raise
        except CommitUnknownError:  # either way, the caller's write has not begun
            raise ConnectionLostError(
                f"The connection to {self.label} broke while its tables were being created; "
                "try again."
            ) from None

    def _last_migration(self, tx: Transaction) -> str | None:
        """Return the name of the store's latest migration, or None if it has no tables yet."""
        if not tx.has_table(VERSION_TABLE):
            return None
        found = tx.all(f"SELECT version_num FROM {VERSION_TABLE}")
        if not found:
            raise DamagedError(f"{self.label} has no schema version; recover it from a backup.")
        if len(found) > 1 or found[0][0] not in MIGRATIONS:
            raise NewerFormatError(
                f"{self.label} has a newer format ({found[0][0]}) than "
                f"this release knows ({MIGRATIONS[-1]}); upgrade matchstore."
            )
        return str(found[0][0])

    @contextlib.contextmanager
    def _translating_errors(self) -> Iterator[None]:
        try:
            yield
        except self.backend.errors as error:
            raise self.backend.translate_error(error) from None


def _discard_connection(backend: Backend, connection: Any, transaction: object) -> None:
    """Close the connection of a transaction that was collected while it was still open."""
    if backend.pool.pid == os.getpid():
        backend.pool.discard(connection)


def _compile(statement: ClauseElement, dialect: Dialect) -> _Compiled:
    compiled: Any = statement.compile(dialect=dialect)
    constants = {name: value for name, value in compiled.params.items() if value is not None}
    prepare = compiled.execution_options.get("prepare", False)
    return Query(str(compiled), prepare), compiled.positiontup, constants


@functools.cache
def _insert_query(table: Table, rows: int, placeholder: str) -> Query:
    numbers = count(1)
    tuples = (
        f"({', '.join(placeholder.format(next(numbers)) for _ in table.columns)})"
        for _ in range(rows)
    )
    return Query(f"INSERT INTO {table.name} VALUES {', '.join(tuples)}", prepare=rows == 1)


def _backend_for(target: str, timeout: float) -> Backend:
    if re.match(r"postgres(ql)?(\+\w+)?:", target, re.IGNORECASE):
        return Postgres(target, timeout)
    path = re.sub(r"^sqlite(\+pysqlite)?:///", "", target)
    if re.search(r"^[^/]+://|^[^/]{2,}:/.*@|password\s*=", path, re.IGNORECASE):
        raise InputError(
            "That is not a kind of store that matchstore knows; give a file's path, "
            "or a URL that starts with postgresql://."
        )
    if path in ("", ":memory:"):
        raise InputError("A store needs a file's path; for a graph in memory use Matcher.")
    return SQLite(path, timeout)
