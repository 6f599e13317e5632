"""Running the Alembic migrations inside a transaction that the caller holds."""

import threading
from typing import Any

from alembic import command
from alembic.config import Config
from sqlalchemy import Connection, Engine

_lock = threading.Lock()  # Alembic's context is a global


def migrate(engine: Engine, pooled: Any) -> None:
    connection = Connection(engine, pooled)
    connection.begin()  # sends nothing, but keeps Alembic from committing
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", "matchstore.migrations:.")
    with _lock:
        command.upgrade(config, "head")
