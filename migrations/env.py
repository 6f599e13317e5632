"""Alembic's entry point. It only writes SQL, which matchstore runs under its own lock."""

from alembic import context

from matchstore.storage.schema import VERSION_TABLE

context.configure(**context.config.attributes, version_table=VERSION_TABLE, transactional_ddl=False)
context.run_migrations()
