"""Create the tables of format 1."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    big, small, text = sa.BigInteger, sa.Integer, sa.Text
    _create("matchstore_sessions", {"session_id": big}, {"name": text})
    totals = ("vertices", "edges", "pairs", "committed_at", "data_time")
    chain = ("row_id", "first_index", "previous_id")
    for table in ("matchstore_log", "matchstore_spans"):
        _create(
            table,
            {"session_id": big, "last_index": big},
            dict.fromkeys(totals + chain, big)
            | dict.fromkeys(("format", "revision", "ends_commit"), small),
        )
    _create("matchstore_keys", {"session_id": big, "key_hash": big}, {})
    _create(
        "matchstore_saved", {"session_id": big, "kind": text, "position": big, "part": small}, {}
    )
    op.create_index("matchstore_sessions_name", "matchstore_sessions", ["name"], unique=True)


def _create(table: str, key: dict[str, type], others: dict[str, type]) -> None:
    # The body comes last, so that SQLite reads the other columns without its overflow pages.
    columns = key | others | {"checksum": sa.BigInteger, "body": sa.LargeBinary}
    op.create_table(
        table,
        *(
            sa.Column(name, kind, nullable=False, primary_key=name in key, autoincrement=False)
            for name, kind in columns.items()
        ),
    )
    if op.get_context().dialect.name == "postgresql":
        # Bodies are compressed already.
        op.execute(f"ALTER TABLE {table} ALTER COLUMN body SET STORAGE EXTERNAL")
