"""The tables after the latest migration. docs/storage.md specifies their contents."""

from sqlalchemy import (
    BigInteger,
    Column,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    PrimaryKeyConstraint,
    String,
    Table,
    Text,
)

FORMAT = 3
MIGRATIONS = ("0001", "0002", "0003")
VERSION_TABLE = "matchstore_version"

version = Table(  # the same definition as Alembic's
    VERSION_TABLE,
    MetaData(),
    Column("version_num", String(32), nullable=False),
    PrimaryKeyConstraint("version_num", name=f"{VERSION_TABLE}_pkc"),
)

metadata = MetaData()

# One head per session; see heads.py.
sessions = Table(
    "matchstore_sessions",
    metadata,
    Column("session_id", BigInteger, primary_key=True, autoincrement=False),
    Column("name", Text, nullable=False),
    Column("checksum", BigInteger, nullable=False),
    Column("body", LargeBinary, nullable=False),
    Index("matchstore_sessions_name", "name", unique=True),
)

# A second record of each session's name, so that a lost head can be detected.
names = Table(
    "matchstore_names",
    metadata,
    Column("session_id", BigInteger, primary_key=True, autoincrement=False),
    Column("name", Text, nullable=False),
    Index("matchstore_names_name", "name"),
)


def _event_table(name: str) -> Table:
    return Table(
        name,
        metadata,
        Column("session_id", BigInteger, primary_key=True),
        Column("last_index", BigInteger, primary_key=True),
        Column("vertices", BigInteger, nullable=False),
        Column("edges", BigInteger, nullable=False),
        Column("pairs", BigInteger, nullable=False),
        Column("committed_at", BigInteger, nullable=False),
        Column("data_time", BigInteger, nullable=False),
        Column("row_id", BigInteger, nullable=False),
        Column("first_index", BigInteger, nullable=False),
        Column("previous_id", BigInteger, nullable=False),
        Column("format", Integer, nullable=False),
        Column("revision", Integer, nullable=False),
        Column("ends_commit", Integer, nullable=False),
        Column("checksum", BigInteger, nullable=False),
        Column("body", LargeBinary, nullable=False),
    )


log = _event_table("matchstore_log")
spans = _event_table("matchstore_spans")

keys = Table(
    "matchstore_keys",
    metadata,
    Column("session_id", BigInteger, primary_key=True),
    Column("key_hash", BigInteger, primary_key=True),
    Column("checksum", BigInteger, nullable=False),
    Column("body", LargeBinary, nullable=False),
)

# The parts of documents; see documents.py.
saved = Table(
    "matchstore_saved",
    metadata,
    Column("session_id", BigInteger, primary_key=True),
    Column("kind", Text, primary_key=True),
    Column("position", BigInteger, primary_key=True),
    Column("part", Integer, primary_key=True),
    Column("checksum", BigInteger, nullable=False),
    Column("body", LargeBinary, nullable=False),
)
