"""Recognizing a SQLite file that may be in use, without opening it.

Closing any descriptor of a file releases all of this process's POSIX locks on it, including
SQLite's.
"""

import os


def is_live_database(path: str | os.PathLike[str]) -> bool:
    """Whether the path is a database that has a WAL, or the -wal or -shm file of one."""
    real = os.path.realpath(path)
    return os.path.exists(real) and os.path.exists(f"{main_file(real)}-wal")


def main_file(path: str | os.PathLike[str]) -> str:
    """Return the database that a -wal or -shm file belongs to, or any other file's real path."""
    real = os.path.realpath(path)
    return real[:-4] if real.endswith(("-wal", "-shm")) else real
