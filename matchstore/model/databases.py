"""Telling a SQLite file that may be open, without opening it.

Closing any descriptor of a file drops this process's locks on it, and so SQLite's.
"""

import os


def is_live_database(path: str | os.PathLike[str]) -> bool:
    """Whether the path leads to a database that has a WAL, or to one of its two side files."""
    real = os.path.realpath(path)
    return os.path.exists(real) and os.path.exists(f"{main_file(real)}-wal")


def main_file(path: str | os.PathLike[str]) -> str:
    """Return the database that a side file would belong to, or else the file itself."""
    real = os.path.realpath(path)
    return real[:-4] if real.endswith(("-wal", "-shm")) else real
