"""Go on to format 3, which has new ops and settings but the same tables.

No row is rewritten, since each says which format it has. The new version in `matchstore_version`
makes older releases refuse the store, where they would misread its new events.
"""

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    """Alembic itself updates the version."""
