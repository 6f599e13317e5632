"""The PostgreSQL backend, on psycopg 3.

Behind a connection pooler, no lock, setting or prepared statement outlives its transaction.
"""

from collections.abc import Callable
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
from matchstore.model.locks import SignalSafeLock
from matchstore.model.passwords import hide_passwords
from matchstore.storage import urls
from matchstore.storage.backend import lock_timeout
from matchstore.storage.pool import Pool

_BEGIN_READ = "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY"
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


class Postgres:
    """Implements `Backend`, which documents the methods."""

    has_table_sql = (
        "SELECT 1 FROM pg_tables WHERE tablename = '{}' "
        "AND schemaname = ANY(current_schemas(false))"
    )
    check_table_sql: str | None = None
    placeholder = "%s"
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
        self.dialect: Dialect = dialect(paramstyle="pyformat")  # type: ignore[no-untyped-call]
        self.pool = Pool()
        self._begin_write = (
            "BEGIN ISOLATION LEVEL READ COMMITTED; "
            f"SET LOCAL lock_timeout = {min(max(1, round(timeout * 1000)), 2**31 - 1)}; "
            "SELECT set_config('synchronous_commit', 'on', true) "
            "WHERE current_setting('synchronous_commit') = 'off'"
        )

    def _connect(self) -> Any:
        import psycopg

        connection: Any = psycopg.connect(
            psycopg.conninfo.make_conninfo(**self._settings),
            autocommit=True,
            prepare_threshold=None,
        )
        # Ctrl-C could leave psycopg's own lock held, and the rollback would then deadlock.
        connection.lock = SignalSafeLock()
        limits = {
            name: int(self._settings[client_name]) for name, client_name in _SERVER_SETTINGS.items()
        }
        connection.begin_write = self._begin_write
        (server_pid,) = connection.execute("SELECT pg_backend_pid()").fetchone()
        # A pooler reports a made-up process id, which is how we detect one. Behind a pooler, TCP
        # keepalives reach only the pooler, and a session setting would leak to other clients. So
        # the server can detect a dead writer only by how long its transaction has been idle.
        if server_pid == connection.info.backend_pid:
            connection.execute("; ".join(f"SET {name} = {n}" for name, n in limits.items()))
        else:
            connection.begin_write += (
                f"; SELECT set_config('idle_in_transaction_session_timeout', "
                f"'{limits['tcp_user_timeout']}', true) "
                "WHERE current_setting('idle_in_transaction_session_timeout') = '0'"
            )
        return connection

    def may_exist(self) -> bool:
        return True

    def prepare(self) -> None:
        """Do nothing: the database must already exist."""

    def begin(self, write: bool) -> Any:
        return self._first_statement(
            lambda connection: connection.execute(connection.begin_write if write else _BEGIN_READ)
        )[0]

    def fetch(self, sql: str, values: dict[str, Any]) -> list[tuple[Any, ...]]:
        connection, rows = self._first_statement(
            lambda connection: connection.execute(sql, values, binary=True).fetchall()
        )
        self.pool.put_back(connection)
        return list(rows)

    def _first_statement(self, run: Callable[[Any], Any]) -> tuple[Any, Any]:
        """Call `run` on a pooled connection, and return the connection and the result.

        The server may have closed the idle connections, which shows only when one is used. In that
        case, retry on a new connection.
        """
        while True:
            was_idle = bool(self.pool.idle)
            connection = self.pool.take(self._connect)
            try:
                return connection, run(connection)
            except BaseException as error:
                went_stale = was_idle and isinstance(error, Exception) and self.is_lost(connection)
                connection.close()
                if not went_stale:
                    raise
                self.pool.close_idle()

    def check_after_transaction(self, connection: Any, wrote: bool) -> None:
        """Do nothing: the server's answer is final."""

    def check_before_write(self) -> None:
        """Do nothing: a lock cannot be lost while its connection lasts."""

    def cursor(self, connection: Any) -> Any:
        return connection.cursor(binary=True)

    def release(self, connection: Any) -> None:
        self.pool.put_back(connection)

    def lock_schema(self, cursor: Any) -> None:
        cursor.execute(f"SELECT pg_advisory_xact_lock({_SCHEMA_LOCK})")

    def is_lost(self, connection: Any) -> bool:
        return bool(connection.closed)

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
