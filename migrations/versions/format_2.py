"""Go on to format 2. Rows of format 1 stay as they are: each says which format it has."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.create_table(
        "matchstore_names",
        sa.Column("session_id", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("name", sa.Text, nullable=False),
    )
    op.create_index("matchstore_names_name", "matchstore_names", ["name"])
    op.execute("INSERT INTO matchstore_names SELECT session_id, name FROM matchstore_sessions")
    # The name of a log whose head is lost already is unknown.
    op.execute(
        "INSERT INTO matchstore_names SELECT DISTINCT session_id, '' FROM matchstore_log "
        "WHERE session_id NOT IN (SELECT session_id FROM matchstore_sessions)"
    )
