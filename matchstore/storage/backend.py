"""The interface that each kind of database implements."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

from sqlalchemy import Dialect

from matchstore.errors import LockTimeoutError, MatchstoreError
from matchstore.storage.pool import Pool

Result = tuple[list[tuple[Any, ...]], int]  # a statement's rows, and how many rows it changed


class Query(NamedTuple):
    """A statement in a backend's own SQL, with positional parameters."""

    sql: str
    prepare: bool = False  # whether it runs often, and one plan suits all its parameters


class Backend(Protocol):
    """The operations that differ between SQLite and PostgreSQL.

    A connection is the backend's own object, of which callers use only `rollback` and `close`.
    Methods may raise the driver's exceptions, which callers pass to `translate_error`.
    """

    label: str  # how messages name the store; it contains no password
    dialect: Dialect
    pool: Pool
    errors: tuple[type[Exception], ...]  # the exceptions that the driver raises
    has_table_sql: str  # returns a row if the table named by {} exists
    check_table_sql: str | None  # returns "ok", or the structural faults of table {}
    lock_schema_sql: str | None  # keeps others from migrating until the transaction ends
    placeholder: str  # the marker for the positional parameter number {}, from 1
    ends_idle_transactions: bool  # whether the server may end a transaction that is idle
    loss_count: int  # increases whenever it reports that a replaced file may have lost commits

    def may_exist(self) -> bool:
        """Return False if there is certainly no store, without connecting or creating a file."""

    def prepare(self) -> None:
        """Create or configure whatever the first write needs, apart from the tables."""

    def begin(self, write: bool) -> Any:
        """Return a connection from the pool, whose next statement is the first of a transaction."""

    def execute(self, connection: Any, query: Query, values: Sequence[Any]) -> Result:
        """Run a statement, after any that were deferred."""

    def defer(self, connection: Any, query: Query, values: Sequence[Any]) -> None:
        """Run a statement whose result is not needed, now or together with the next one."""

    def fetch(self, query: Query, values: Sequence[Any]) -> list[tuple[Any, ...]]:
        """Run one query in a transaction of its own, and return its rows."""

    def check_after_transaction(self, connection: Any, wrote: bool) -> None:
        """Raise StorageError if the database's files changed during the last transaction."""

    def check_before_write(self) -> None:
        """Raise StorageError if the transaction's write lock no longer excludes other writers."""

    def check_before_commit(self, connection: Any) -> None:
        """Raise if a write is already known to fail. Its outcome is then certain."""

    def release(self, connection: Any) -> None:
        """Return a connection to the pool after its transaction has ended."""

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
