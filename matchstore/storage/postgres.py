"""The PostgreSQL backend, on psycopg 3.

A small commit takes two round trips. BEGIN waits for the first statement, which locks the head, and
the last writes wait for COMMIT (see `pipeline.py`).

Behind a connection pooler, no lock, setting or prepared statement outlives its transaction.
"""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import Dialect

from matchstore.errors import (
    ConnectionLostError,
    DamagedError,
    InputError,
    LockTimeoutError,
    MatchstoreError,
    MissingPackageError,
    StorageError,
)
from matchstore.model.passwords import hide_passwords
from matchstore.storage import urls
from matchstore.storage.backend import Query, Result, lock_timeout
from matchstore.storage.pool import Pool

_BEGIN_READ = [Query("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY")]
_BEGIN_WRITE = Query("BEGIN ISOLATION LEVEL READ COMMITTED")
_SCHEMA_LOCK = 0x6D61746368  # "match"
# With these, a connection to an unreachable peer fails after 40 s, whether it is idle or not.
_DEFAULTS: dict[str, Any] = {
    "connect_timeout": 10,
    "keepalives_idle": 10,
    "keepalives_interval": 10,
    "keepalives_count": 3,
    "tcp_user_timeout": 40_000,
    "fallback_application_name": "matchstore",
}
# The server's settings for its own end of the connection, and the client's setting for each.
_SERVER_SETTINGS = {
    "tcp_keepalives_idle": "keepalives_idle",
    "tcp_keepalives_interval": "keepalives_interval",
    "tcp_keepalives_count": "keepalives_count",
    "tcp_user_timeout": "tcp_user_timeout",
}


class _Connection:
    """What the pool holds. It outlasts a `Pipeline` that the server closed while it was idle."""

    def __init__(self, settings: dict[str, Any], timeout: float) -> None:
        self._settings, self._timeout = settings, timeout
        self.pending_begin: list[Query] = []  # what the next statement must be preceded by
        self.open()

    def open(self) -> None:
        from matchstore.storage.pipeline import Pipeline  # which imports psycopg

        self.was_idle = False  # whether it has been in the pool since its last statement
        pipeline = Pipeline(self._settings)
        milliseconds = min(max(1, round(self._timeout * 1000)), 2**31 - 1)
        local = [
            f"set_config('lock_timeout', '{milliseconds}', true)",
            _set_locally_if("synchronous_commit", "off", "on"),
        ]
        limits = {name: int(self._settings[ours]) for name, ours in _SERVER_SETTINGS.items()}
        rows, _ = pipeline.run(Query("SELECT pg_backend_pid()"))
        # A pooler reports a made-up process id, which is how we detect one. Behind a pooler, TCP
        # keepalives reach only the pooler, and a session setting would leak to other clients. So
        # the server can detect a dead writer only by how long its transaction has been idle.
        if rows == [(pipeline.driver.info.backend_pid,)]:
            pipeline.may_prepare = True
            pipeline.queue += [(Query(f"SET {name} = {n}"), ()) for name, n in limits.items()]
            pipeline.flush()
        else:
            idle_limit = limits["tcp_user_timeout"]
            local.append(_set_locally_if("idle_in_transaction_session_timeout", 0, idle_limit))
        self.begin_write = [_BEGIN_WRITE, Query(f"SELECT {', '.join(local)}", prepare=True)]
        self.pipeline = pipeline

    def rollback(self) -> None:
        self.pipeline.rollback()

    def close(self) -> None:
        self.pipeline.driver.close()


class Postgres:
    """Implements `Backend`, which documents the methods."""

    has_table_sql = (
        "SELECT 1 FROM pg_tables WHERE tablename = '{}' "
        "AND schemaname = ANY(current_schemas(false))"
    )
    check_table_sql: str | None = None
    lock_schema_sql: str | None = f"SELECT pg_advisory_xact_lock({_SCHEMA_LOCK})"
    placeholder = "${}"
    ends_idle_transactions = True
    loss_count = 0

    def __init__(self, url: str, timeout: float) -> None:
        try:
            import psycopg
            from sqlalchemy.dialects.postgresql.psycopg import dialect
        except ImportError:
            raise MissingPackageError(
                "PostgreSQL needs psycopg; install it with: pip install 'psycopg[binary]'"
            ) from None
        self.label = urls.label(url)
        self.timeout = timeout
        self.errors: tuple[type[Exception], ...] = (psycopg.Error, UnicodeError)
        self._settings = _DEFAULTS | urls.settings(url) | {"client_encoding": "UTF8"}
        self.dialect: Dialect = dialect(paramstyle="numeric_dollar")  # type: ignore[no-untyped-call]
        self.pool = Pool()

    def may_exist(self) -> bool:
        return True

    def prepare(self) -> None:
        """Do nothing: the database must already exist."""

    def begin(self, write: bool) -> Any:
        connection = self.pool.take(self._connect)
        connection.pending_begin = connection.begin_write if write else _BEGIN_READ
        return connection

    def execute(self, connection: _Connection, query: Query, values: Sequence[Any]) -> Result:
        """The server may have closed the idle connections, which shows only when one is used.

        In that case the first statement is repeated on a new connection. It cannot have stored
        anything, because no write is sent together with both BEGIN and COMMIT.
        """
        while True:
            connection.pipeline.queue += [(begin, ()) for begin in connection.pending_begin]
            begin, connection.pending_begin = connection.pending_begin, []
            was_idle, connection.was_idle = connection.was_idle, False
            try:
                return connection.pipeline.run(query, values)
            except self.errors:
                if not (was_idle and self.is_lost(connection)):
                    raise
            connection.close()
            self.pool.close_idle()
            connection.pending_begin = begin
            connection.open()

    def defer(self, connection: _Connection, query: Query, values: Sequence[Any]) -> None:
        if connection.pending_begin:
            self.execute(connection, query, values)
        else:
            connection.pipeline.queue.append((query, values))

    def fetch(self, query: Query, values: Sequence[Any]) -> list[tuple[Any, ...]]:
        connection = self.pool.take(self._connect)
        try:
            rows, _ = self.execute(connection, query, values)
        except BaseException:
            connection.close()
            raise
        self.release(connection)
        return rows

    def check_after_transaction(self, connection: Any, wrote: bool) -> None:
        """Do nothing: the server's answer is final."""

    def check_before_write(self) -> None:
        """Do nothing: a lock cannot be lost while its connection lasts."""

    def check_before_commit(self, connection: _Connection) -> None:
        # The deferred writes then go ahead alone. If they find the connection lost, COMMIT was
        # never sent, so the outcome is certain even if the server stays out of reach.
        if connection.pipeline.queue and connection.pipeline.may_be_lost():
            connection.pipeline.flush()

    def release(self, connection: _Connection) -> None:
        connection.pending_begin, connection.was_idle = [], True
        self.pool.put_back(connection)

    def is_lost(self, connection: _Connection) -> bool:
        return connection.pipeline.is_lost()

    def translate_error(self, error: Exception) -> MatchstoreError:
        state = getattr(error, "sqlstate", None) or ""
        cause = hide_passwords(str(error).strip().partition("\n")[0])
        if state == "55P03":
            return lock_timeout(self.label, self.timeout)
        # These are statement_timeout, which mostly ends a wait for a lock, and a deadlock.
        if state in ("57014", "40P01"):
            return LockTimeoutError(
                f"{self.label} cancelled a statement ({cause}), and nothing was written; "
                "try again, or raise the server's statement_timeout."
            )
        # libpq loses the SQLSTATE if the connection closes at the same time as the error arrives.
        if state in ("25P03", "25P04") or (not state and "transaction timeout" in cause):
            return ConnectionLostError(
                f"{self.label} ended a transaction that took too long ({cause}), and nothing was "
                "written; try again with smaller commits, or raise that limit on the server."
            )
        if state == "22P05":
            return InputError(
                f"The encoding of {self.label} cannot hold the session's name ({cause}); "
                "choose another name, or a database in UTF8."
            )
        if state == "25006":
            return StorageError(
                f"{self.label} is read-only; write to the primary server.", code="read_only"
            )
        if state.startswith("XX00") and state != "XX000":
            return DamagedError(f"{self.label} is damaged ({cause}); recover it from a backup.")
        # 40001 is a replica that cancelled a read in order to catch up.
        if not state or state.startswith(("08", "57P", "40001")):
            return ConnectionLostError(
                f"No connection to {self.label} ({cause}); check the server and the URL, "
                "and try again."
            )
        return StorageError(
            f"{self.label} rejected a statement ({cause}), and nothing was written; "
            "fix the cause and try again."
        )

    def shrink(self) -> None:
        """Do nothing: autovacuum makes the space reusable."""

    def _connect(self) -> _Connection:
        return _Connection(self._settings, self.timeout)


def _set_locally_if(setting: str, current: object, new: object) -> str:
    """Return an expression that changes a setting for one transaction, if it has a given value."""
    return (
        f"CASE current_setting('{setting}') WHEN '{current}' "
        f"THEN set_config('{setting}', '{new}', true) END"
    )
