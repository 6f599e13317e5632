"""The SQL of the Alembic migrations, for a caller to run within its own transaction."""

import threading

from alembic import command
from alembic.config import Config

_lock = threading.Lock()  # Alembic's context is a global


class _Statements(list[str]):
    """Alembic writes one statement, or one comment, at a time."""

    def write(self, text: str) -> None:
        if not text.startswith("--"):
            self.append(text)

    def flush(self) -> None:
        pass


def statements(dialect: str, after: str | None, upto: str = "head") -> list[str]:
    found = _Statements()
    config = Config(attributes={"dialect_name": dialect, "output_buffer": found})
    config.set_main_option("script_location", "matchstore.migrations:.")
    with _lock:
        command.upgrade(config, upto if after is None else f"{after}:{upto}", sql=True)
    return found
