"""Cheap ways to notice that a file was deleted or replaced."""

import ctypes
import functools
import os
import sys
import time
from collections.abc import Callable
from typing import Any

from matchstore.errors import StorageError

MISSING = -1  # in place of an inode number
SETTLING_SECONDS = 2.5

_AT_FDCWD, _INODE_AND_SIZE = -100, 0x300  # the mask is STATX_INO | STATX_SIZE
_WORDS, _INODE, _SIZE = 32, 4, 5  # `struct statx` as 64-bit words: how many, and two of them
_statx: Any = getattr(ctypes.PyDLL(None), "statx", None) if sys.platform == "linux" else None


class PathProbe:
    """Reads the inode number or the size at one path, without reading its timestamps.

    Once a file's timestamps have been read, Linux gives its next write a fine-grained timestamp.
    For a WAL that is checked around every commit, that makes each sync measurably slower.

    Threads share the buffer. The call holds the GIL, so another thread can replace a result only
    with a newer one. Methods raise StorageError if the look-up fails for a file that may exist.
    """

    def __init__(self, path: str) -> None:
        self._path = path
        buffer = (ctypes.c_uint64 * _WORDS)()
        self._words = memoryview(buffer).cast("B").cast("Q")
        self._fill: Callable[[], int] = lambda: -1  # returns 0 on success
        if _statx is not None:
            arguments = (_AT_FDCWD, os.fsencode(path), 0, _INODE_AND_SIZE, ctypes.byref(buffer))
            self._fill = functools.partial(_statx, *arguments)

    def inode(self) -> int:
        """Return MISSING if there is no such file."""
        if not self._fill():
            return self._words[_INODE]
        return MISSING if (found := _stat(self._path)) is None else found.st_ino

    def size(self) -> int:
        """Return 0 if there is no such file."""
        if not self._fill():
            return self._words[_SIZE]
        return 0 if (found := _stat(self._path)) is None else found.st_size


class FolderWatch:
    """Skips a check of a folder's files while no entry of that folder has changed.

    Creating, deleting or renaming a file sets its folder's timestamps. Those can be as coarse as
    two seconds, so they are trusted only once they have stayed the same for longer than that.
    """

    def __init__(self, folder: str) -> None:
        self._folder = folder
        self._seen: tuple[object, float] = ((), 0.0)  # the latest stamp, and since when
        self._trusted: object = ()  # a stamp that had settled before the check last passed

    def still(self, check: Callable[[], bool]) -> bool:
        """Return `check()`, or True if it has passed since the folder last changed."""
        found = _stat(self._folder)
        stamp = found and (found.st_ino, found.st_ctime_ns, found.st_mtime_ns)
        if stamp == self._trusted:
            return True
        seen, since = self._seen
        if stamp != seen:
            self._seen = (stamp, time.monotonic())
        has_settled = stamp == seen and time.monotonic() - since > SETTLING_SECONDS
        if (passed := check()) and has_settled and found is not None:
            self._trusted = stamp
        return passed


def _stat(path: str) -> os.stat_result | None:
    try:
        return os.stat(path)
    except (FileNotFoundError, NotADirectoryError):
        return None
    except OSError as error:
        if error.errno is None:  # not from the system call: a signal handler raised TimeoutError
            raise
        raise StorageError(
            f"Cannot look up {path} ({error.strerror}); check its folder and its disk."
        ) from None
