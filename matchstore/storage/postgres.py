"""PostgreSQL through psycopg 3. Nothing outlives a transaction, so poolers may sit between."""

import re
from collections.abc import Callable
from typing import Any
from urllib.parse import quote, unquote

from sqlalchemy import Dialect

from matchstore.errors import (
    ConnectionLostError,
    DamagedError,
    InputError,
    MatchstoreError,
    MissingPackageError,
    StorageError,
)
from matchstore.model.passwords import hide_passwords
from matchstore.storage.backend import lock_timeout
from matchstore.storage.pool import Pool

_SCHEMA_LOCK = 0x6D61746368  # "match"
# A peer that vanishes is noticed within about a minute.
_DEFAULTS = {
    "connect_timeout": 10,
    "keepalives_idle": 30,
    "keepalives_interval": 10,
    "keepalives_count": 3,
    "fallback_application_name": "matchstore",
}


class Postgres:
    has_table = (
        "SELECT 1 FROM pg_tables WHERE tablename = '{}' "
        "AND schemaname = ANY(current_schemas(false))"
    )
    ends_idle_transactions = True

    def __init__(self, url: str, timeout: float) -> None:
        try:
            import psycopg
            from sqlalchemy.dialects.postgresql.psycopg import dialect
        except ImportError:
            raise MissingPackageError(
                "PostgreSQL needs psycopg; install it with: pip install 'psycopg[binary]'"
            ) from None
        self.label = hide_passwords(re.sub(r"\s", lambda space: quote(space[0]), url))
        self.timeout = timeout
        self.errors: tuple[type[Exception], ...] = (psycopg.Error, UnicodeError)
        try:
            settings = _DEFAULTS | psycopg.conninfo.conninfo_to_dict(_for_libpq(url))
        except (psycopg.Error, ValueError):
            settings = {}  # raise outside the handler: the driver's message quotes the URL
        if not settings:
            raise InputError(
                "The database URL is malformed; check its form, and percent-encode any of "
                "@ / ? % or a space in its password."
            )
        self._connect: Callable[[], Any] = lambda: psycopg.connect(
            psycopg.conninfo.make_conninfo(**settings),  # type: ignore[arg-type]
            autocommit=True,
            prepare_threshold=None,
        )
        self.dialect: Dialect = dialect(paramstyle="pyformat")  # type: ignore[no-untyped-call]
        self.pool = Pool()
        self._begin_write = (
            "BEGIN ISOLATION LEVEL READ COMMITTED; "
            f"SET LOCAL lock_timeout = {min(max(1, round(timeout * 1000)), 2**31 - 1)}; "
            "SELECT set_config('synchronous_commit', 'on', true) "
            "WHERE current_setting('synchronous_commit') = 'off'"
        )

    def may_exist(self) -> bool:
        return True

    def prepare(self) -> None:
        """The database must exist already."""

    def begin(self, write: bool) -> Any:
        sql = self._begin_write if write else "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY"
        return self._first_statement(lambda connection: connection.execute(sql))[0]

    def fetch(self, sql: str, values: dict[str, Any]) -> list[tuple[Any, ...]]:
        connection, rows = self._first_statement(
            lambda connection: connection.execute(sql, values, binary=True).fetchall()
        )
        self.pool.give(connection)
        return list(rows)

    def _first_statement(self, run: Callable[[Any], Any]) -> tuple[Any, Any]:
        """The server may have closed the idle connections, which only their use shows."""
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

    def confirm(self, connection: Any, wrote: bool) -> None:
        """The server's word holds."""

    def cursor(self, connection: Any) -> Any:
        return connection.cursor(binary=True)

    def release(self, connection: Any) -> None:
        self.pool.give(connection)

    def lock_schema(self, cursor: Any) -> None:
        cursor.execute(f"SELECT pg_advisory_xact_lock({_SCHEMA_LOCK})")

    def is_lost(self, connection: Any) -> bool:
        return bool(connection.closed)

    def explain(self, error: Exception) -> MatchstoreError:
        state = getattr(error, "sqlstate", None) or ""
        cause = hide_passwords(str(error).strip().partition("\n")[0])
        if state == "55P03":
            return lock_timeout(self.label, self.timeout)
        if state == "25006":
            return StorageError(f"{self.label} is read-only; write to the primary server.")
        if state.startswith("XX00") and state != "XX000":
            return DamagedError(f"{self.label} is damaged ({cause}); recover it from a backup.")
        # 40001 is a replica that gave up a read in order to catch up.
        if not state or state.startswith(("08", "57P", "40001")):
            return ConnectionLostError(
                f"No connection to {self.label} ({cause}); check the server and the URL, "
                "and try again."
            )
        return StorageError(
            f"{self.label} refused ({cause}), and nothing was written; mend that and try again."
        )

    def shrink(self) -> None:
        """Autovacuum reuses the space."""


def _for_libpq(url: str) -> str:
    """Drop a driver's name, and refuse a URL in which a password could pass for a host."""
    _, rest = url.split("://", 1)
    credentials = rest.rpartition("@")[0]
    if re.search("[@/?]", credentials) or "\0" in unquote(rest):
        raise ValueError
    return f"postgresql://{rest}"
