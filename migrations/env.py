"""Alembic's entry point. matchstore passes it a connection whose transaction holds the lock."""

from alembic import context

from matchstore.storage.schema import VERSION_TABLE

context.configure(connection=context.config.attributes["connection"], version_table=VERSION_TABLE)
context.run_migrations()
