"""The SQL that creates or migrates the tables. The caller runs it in its own transaction."""

from sqlalchemy import Dialect
from sqlalchemy.schema import CreateIndex, CreateTable

from matchstore.model.locks import SignalSafeLock
from matchstore.storage import schema

_lock = SignalSafeLock()  # Alembic's context is a global


class _Statements(list[str]):
    """An output buffer for Alembic, which writes one statement or one comment at a time."""

    def write(self, text: str) -> None:
        if not text.startswith("--"):
            self.append(text)

    def flush(self) -> None:
        pass


def to_latest(dialect: Dialect, after: str | None) -> list[str]:
    """Return the statements that bring a store from migration `after` to the latest schema.

    `after` is None for a new store. Its tables are created directly from `schema.py`, because
    Alembic is slow to import.
    """
    if after is not None:
        return statements(dialect.name, after)
    sql = []
    for table in (schema.version, *schema.metadata.tables.values()):
        sql += [str(CreateTable(table).compile(dialect=dialect))]
        sql += [str(CreateIndex(index).compile(dialect=dialect)) for index in table.indexes]
        if dialect.name == "postgresql" and "body" in table.c:  # bodies are compressed already
            sql.append(f"ALTER TABLE {table.name} ALTER COLUMN body SET STORAGE EXTERNAL")
    return [*sql, f"INSERT INTO {schema.VERSION_TABLE} VALUES ('{schema.MIGRATIONS[-1]}')"]


def statements(dialect: str, after: str | None, upto: str = "head") -> list[str]:
    """Return the SQL of the Alembic migrations that follow `after`, up to and including `upto`."""
    from alembic import command
    from alembic.config import Config

    output = _Statements()
    config = Config(attributes={"dialect_name": dialect, "output_buffer": output})
    config.set_main_option("script_location", "matchstore.migrations:.")
    with _lock:
        command.upgrade(config, upto if after is None else f"{after}:{upto}", sql=True)
    return output
