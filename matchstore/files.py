"""Writing a file atomically and durably."""

import contextlib
import errno
import os
import secrets
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from matchstore.errors import InputError, StorageError
from matchstore.model.databases import is_live_database


@contextlib.contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Yield a temporary file beside `path`, which replaces it once it is complete and synced."""
    target = Path(os.path.realpath(path))
    if _is_database(target):
        raise InputError(f"{path} is a database, which would be lost; write to another file.")
    temporary = target.with_name(f".matchstore-{secrets.token_hex(8)}")
    try:
        if os.path.exists(path) and not os.path.isfile(path):  # such as /dev/null or a pipe
            with open(path, "wb") as file:
                yield file
            return
        with open(temporary, "xb") as file:
            if target.exists():
                temporary.chmod(target.stat().st_mode)
            yield file
            file.flush()
            _sync(file.fileno())
        os.replace(temporary, target)
        _sync_folder(target.parent)
    except OSError as error:
        if isinstance(error, BrokenPipeError) or error.errno is None:
            raise
        raise StorageError(
            f"Cannot write {path} ({error.strerror}); check its folder and its disk."
        ) from None
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()


def _sync(descriptor: int) -> None:
    if sys.platform == "darwin":  # where fsync leaves the data in the drive's cache
        import fcntl

        with contextlib.suppress(OSError):  # not every file system has it
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
    os.fsync(descriptor)


def _sync_folder(folder: Path) -> None:
    """Make a rename durable, where a folder can be opened and synced."""
    try:
        descriptor = os.open(folder, os.O_RDONLY)
    except PermissionError:  # as always on Windows
        return
    try:
        _sync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):
            raise
    finally:
        os.close(descriptor)


def _is_database(path: Path) -> bool:
    if is_live_database(path):
        return True
    with contextlib.suppress(OSError):
        if path.is_file():
            with open(path, "rb") as file:
                return file.read(16) == b"SQLite format 3\0"
    return False
