"""The Alembic migrations. The first write to a store runs them."""
