"""The interface that each kind of database implements."""

from typing import Any, Protocol

from sqlalchemy import Dialect

from matchstore.errors import LockTimeoutError, MatchstoreError
from matchstore.storage.pool import Pool


class Backend(Protocol):
    """The operations that differ between SQLite and PostgreSQL.

    Connections are the driver's own objects in autocommit mode, and `begin` starts a transaction
    with an explicit BEGIN. Methods may raise the driver's exceptions, which callers pass to
    `translate_error`.
    """

    label: str  # how messages name the store; it contains no password
    dialect: Dialect
    pool: Pool
    errors: tuple[type[Exception], ...]  # the exceptions that the driver raises
    has_table_sql: str  # returns a row if the table named by {} exists
    check_table_sql: str | None  # returns "ok", or the structural faults of table {}
    placeholder: str  # the driver's marker for a positional parameter
    ends_idle_transactions: bool  # whether the server may end a transaction that is idle
    loss_count: int  # increases whenever it reports that a replaced file may have lost commits

    def may_exist(self) -> bool:
        """Return False if there is certainly no store, without connecting or creating a file."""

    def prepare(self) -> None:
        """Create or configure whatever the first write needs, apart from the tables."""

    def begin(self, write: bool) -> Any:
        """Take a connection from the pool, begin a transaction on it, and return it."""

    def fetch(self, sql: str, values: dict[str, Any]) -> list[tuple[Any, ...]]:
        """Run one query in a transaction of its own, and return its result."""

    def check_after_transaction(self, connection: Any, wrote: bool) -> None:
        """Raise StorageError if the database's files changed during the last transaction."""

    def check_before_write(self) -> None:
        """Raise StorageError if the transaction's write lock no longer excludes other writers."""

    def cursor(self, connection: Any) -> Any: ...

    def release(self, connection: Any) -> None:
        """Return a connection to the pool after its transaction has ended."""

    def lock_schema(self, cursor: Any) -> None:
        """Keep other processes from migrating until this transaction ends."""

    def is_lost(self, connection: Any) -> bool:
        """Whether the connection broke, so that the outcome of its last statement is unknown."""

    def translate_error(self, error: Exception) -> MatchstoreError:
        """Return the matchstore error that corresponds to an exception from the driver."""

    def shrink(self) -> None:
        """Return the space of deleted rows to the file system, if that is cheap."""


def lock_timeout(label: str, timeout: float) -> LockTimeoutError:
    return LockTimeoutError(
        f"Another writer kept {label} locked for more than {timeout:g} s, and nothing was "
        "written; try again, or raise `timeout=`."
    )
