"""What a kind of database must provide."""

from typing import Any, Protocol

from sqlalchemy import Dialect

from matchstore.errors import LockTimeoutError, MatchstoreError
from matchstore.storage.pool import Pool


class Backend(Protocol):
    """Connections are the driver's own, in autocommit mode: transactions are begun by hand."""

    label: str  # how messages name the store; it holds no password
    dialect: Dialect
    pool: Pool
    errors: tuple[type[Exception], ...]  # what the driver raises
    has_table_sql: str  # SQL that gives a row if the table named by {} exists
    check_table_sql: str | None  # SQL that gives "ok" or the faults in how table {} is kept
    placeholder: str  # for a value, by position
    ends_idle_transactions: bool  # whether a server may do so
    loss_count: int  # rises each time it reports that the database was replaced under it

    def may_exist(self) -> bool:
        """False if there is surely no store, so that connecting could create something."""

    def prepare(self) -> None:
        """Get ready for a first write."""

    def begin(self, write: bool) -> Any:
        """Return a connection in a new transaction."""

    def fetch(self, sql: str, values: dict[str, Any]) -> list[tuple[Any, ...]]:
        """Run a query that is a transaction of its own."""

    def check_after_transaction(self, connection: Any, wrote: bool) -> None:
        """Raise if the transaction that has just ended cannot be trusted."""

    def check_before_write(self) -> None:
        """Raise if the write lock of the transaction under way no longer excludes other writers."""

    def cursor(self, connection: Any) -> Any: ...

    def release(self, connection: Any) -> None: ...

    def lock_schema(self, cursor: Any) -> None:
        """Keep other processes from migrating until this transaction ends."""

    def is_lost(self, connection: Any) -> bool:
        """Whether the connection broke, so that the outcome of its last statement is unknown."""

    def translate_error(self, error: Exception) -> MatchstoreError: ...

    def shrink(self) -> None:
        """Give the space of deleted rows back, if that is cheap."""


def lock_timeout(label: str, timeout: float) -> LockTimeoutError:
    return LockTimeoutError(
        f"Another writer kept {label} locked for more than {timeout:g} s, and nothing was "
        "written; try again, or raise `timeout=`."
    )
