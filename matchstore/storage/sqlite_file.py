"""What all of a process's connections to one SQLite file share: its locks and its WAL.

SQLite's locks are POSIX locks, which belong to the process. That has two traps.

A forked child believes that it holds its parent's locks, even on connections of its own. So a
child refuses a file that was in use at the fork.

Closing any descriptor of the file drops them all, and a backup script or a glob may do that. The
next process to close the file then takes itself for the last, and deletes the WAL under our
writers. So the locks that say "in use" are held a second time as locks of an open file
description, which nobody else can drop. And a WAL can be deleted by hand, so its identity is
checked before each transaction and after each commit.
"""

import contextlib
import logging
import os
import sqlite3
import struct
import sys
import weakref
from typing import Any

from matchstore.storage.inodes import inode_and_size
from matchstore.storage.pool import Pool, lock

# The bytes that SQLite locks for reading while it has the file, and its -shm file, open.
_IN_USE = {"": (0x40000002, 510), "-shm": (128, 1)}

_files: "weakref.WeakValueDictionary[str, File]" = weakref.WeakValueDictionary()
_forked_in_use: set[str] = set()
# Closing these would drop the locks of the program's own connections to the same file, so they
# stay open until its WAL is gone. By device and inode: the descriptor, and the path of that WAL.
_descriptors: dict[tuple[int, int], tuple[int, str]] = {}


class WalLostError(sqlite3.OperationalError):
    """The WAL that the connections write to is no longer the one beside the file."""

    sqlite_errorcode = sqlite3.SQLITE_BUSY  # it passes once all of them have been closed


class File(Pool):
    def __init__(self, path: str) -> None:
        super().__init__()
        self.path = path
        self.wal = f"{path}-wal"
        self._wal_bytes = os.fsencode(self.wal)
        self.losses = 0  # how often a WAL vanished with commits that could not be saved
        self._open: weakref.WeakSet[Any] = weakref.WeakSet()
        self._locked: list[tuple[int, int, int]] = []  # descriptor, start, length
        self._watched: tuple[int, int] | None = None  # a descriptor of the WAL, and its inode

    @staticmethod
    def at(path: str) -> "File | None":
        """None if this process must not use it."""
        with lock:
            if path in _forked_in_use:
                return None
            return _files.get(path) or _files.setdefault(path, File(path))

    def opened(self, connection: Any) -> None:
        """Call it under `lock`."""
        self._open.add(connection)

    def discard(self, connection: Any) -> None:
        with contextlib.suppress(sqlite3.Error):
            connection.rollback()  # closing waits for its cursors
        with lock:
            self._open.discard(connection)
            if not self._open and self.is_current():
                self._let_go()  # so that SQLite may merge the WAL and remove it
            connection.close()
            if not self._open:
                self._let_go()
                _close_descriptors()

    def close_idle(self) -> None:
        if self.pid == os.getpid() and not self.is_current():
            with contextlib.suppress(WalLostError):
                self.start_afresh()
        super().close_idle()

    def forked(self) -> None:
        _files.clear()
        if self._open:
            _forked_in_use.add(self.path)
        while _descriptors:  # else the parent's locks would last as long as this process
            os.close(_descriptors.popitem()[1][0])

    def watch(self) -> None:
        """Call it after a read, when SQLite has the WAL open if there is one."""
        if self._watched is None and sys.platform != "win32":  # where open files cannot be deleted
            with lock, contextlib.suppress(OSError):
                if self._watched is None:
                    wal = os.open(self.wal, os.O_RDONLY)  # SQLite has no lock on this one
                    self._watched = (wal, os.fstat(wal).st_ino)
                    for ending, (start, length) in _IN_USE.items():
                        self._hold(ending, start, length)

    def wal_size(self) -> int:
        """Its size, or -1 if it is not the one that the connections have open."""
        watched = self._watched
        try:
            inode, size = inode_and_size(self._wal_bytes)
        except OSError:
            return 0 if watched is None else -1
        return size if watched is None or inode == watched[1] else -1

    def is_current(self) -> bool:
        return self.wal_size() >= 0

    def start_afresh(self) -> None:
        """Close all connections to a lost WAL. Save its commits if nobody has written since."""
        with lock:
            if self._watched is None or self.is_current():
                return
            if len(self.idle) < len(self._open):
                raise WalLostError("another thread still uses it")
            saved = self._save(self._watched[0])
            self.losses += not saved
            super().close_idle()
            self._let_go()
        if saved:
            logging.getLogger("matchstore").warning(
                "%s was removed while in use. Its commits were saved; leave it in place.", self.wal
            )

    def _save(self, wal: int) -> bool:
        with contextlib.suppress(OSError, sqlite3.Error, IndexError):
            rewritten = os.path.exists(self.wal) and os.path.getsize(self.wal) > 0
            if not rewritten and os.stat(self.path).st_mtime_ns <= os.fstat(wal).st_ctime_ns:
                return not self.idle[-1].execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchall()[0][0]
        return False

    def _hold(self, ending: str, start: int, length: int) -> None:
        if sys.platform == "linux":
            found = os.stat(self.path + ending)
            if (key := (found.st_dev, found.st_ino)) not in _descriptors:
                _descriptors[key] = (os.open(self.path + ending, os.O_RDONLY), self.wal)
            self._locked.append((_descriptors[key][0], start, length))
            _set_lock(*self._locked[-1], held=True)

    def _let_go(self) -> None:
        watched, self._watched = self._watched, None
        while self._locked:
            with contextlib.suppress(OSError):
                _set_lock(*self._locked.pop(), held=False)
        if watched is not None:
            os.close(watched[0])


def _set_lock(descriptor: int, start: int, length: int, held: bool) -> None:
    if sys.platform == "linux":
        import fcntl

        kind = fcntl.F_RDLCK if held else fcntl.F_UNLCK
        request = struct.pack("hhqqi4x", kind, os.SEEK_SET, start, length, 0)
        fcntl.fcntl(descriptor, fcntl.F_OFD_SETLK, request)


def _close_descriptors() -> None:
    in_use = {held[0] for file in _files.values() for held in file._locked}
    for key, (descriptor, wal) in list(_descriptors.items()):
        if descriptor not in in_use and not os.path.exists(wal):
            os.close(_descriptors.pop(key)[0])
