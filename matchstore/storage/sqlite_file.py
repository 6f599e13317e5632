"""The state that all of a process's connections to one SQLite database share: locks and files.

SQLite's locks are POSIX locks, which belong to the process. That causes two problems:

- A forked child believes that it holds its parent's locks, even on its own connections. A child
  therefore refuses a database that was in use at the fork.
- Closing any descriptor of the file releases all the locks, and a backup script or a glob may do
  that. The next process to close the database then assumes that it is the last user, and deletes
  the WAL while we are still writing to it. The locks that mean "in use" are therefore taken a
  second time, as open file description locks.

SQLite also keeps using a database, a WAL or a WAL index (the -shm file) that has been deleted or
replaced, and acknowledges commits that no other process will see. The inodes of the three files are
therefore checked around each transaction. After a change the open connections are "stale", and are
closed without a checkpoint: the file may now be a restored backup, which the old WAL would corrupt.
"""

import contextlib
import logging
import os
import secrets
import sqlite3
import struct
import sys
import weakref
from typing import Any

from matchstore.storage.inodes import MISSING, FolderWatch, PathProbe
from matchstore.storage.pool import Pool, lock

DATABASE, WAL, WAL_INDEX = "", "-wal", "-shm"  # the suffixes of the three files

# The byte range, as (start, length), that SQLite read-locks while it has each file open.
_IN_USE_RANGES = {DATABASE: (0x40000002, 510), WAL_INDEX: (128, 1)}
_NO_CHECKPOINT_ON_CLOSE = 1006  # SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE

_files: "weakref.WeakValueDictionary[str, DatabaseFile]" = weakref.WeakValueDictionary()
_forked_in_use: set[str] = set()
# The descriptors that hold our second locks, as (device, inode) -> (descriptor, path of the WAL).
# Closing one would release the locks of the application's own connections to the same file, so it
# stays open until the file or its WAL has been deleted.
_descriptors: dict[tuple[int, int], tuple[int, str]] = {}
_logger = logging.getLogger("matchstore")


class StaleConnectionsError(sqlite3.OperationalError):
    """Another thread still uses a connection to files that have since been replaced."""

    sqlite_errorcode = sqlite3.SQLITE_BUSY  # so the caller retries until that one is released


class DatabaseFile(Pool):
    """The pool of connections to one database. Either all of them are stale, or none is."""

    def __init__(self, path: str) -> None:
        super().__init__()
        self.path = path
        self.wal = path + WAL
        self.generation = 0  # increases each time the open connections become stale
        self.loss_count = 0  # how many of those times commits may have been lost
        self.last_loss = ""  # the cause of the latest loss, as a clause for messages
        self._probes = {suffix: PathProbe(path + suffix) for suffix in (DATABASE, WAL, WAL_INDEX)}
        self._folder = FolderWatch(os.path.dirname(path))
        self._open: weakref.WeakSet[Any] = weakref.WeakSet()
        self._locked: list[tuple[int, int, int]] = []  # descriptor, start, length
        # These two are replaced and never changed in place, so reading them needs no lock.
        self._inodes: dict[str, int] = {}  # of the files that the connections use, by suffix
        self._changed: frozenset[str] = frozenset()  # the suffixes of deleted or replaced files

    @staticmethod
    def at(path: str) -> "DatabaseFile | None":
        """Return the shared instance for a path, or None if it was in use when we were forked."""
        with lock:
            if path in _forked_in_use:
                return None
            return _files.get(path) or _files.setdefault(path, DatabaseFile(path))

    def register(self, connection: Any) -> None:
        """Record a newly opened connection. The caller must hold `lock`."""
        self._open.add(connection)
        if not self._inodes and sys.platform != "win32":  # Windows cannot delete open files
            self._inodes = {DATABASE: self._inode(DATABASE)}

    def track_wal(self) -> None:
        """Take the second locks and record the inodes of the WAL and its index, if not yet done.

        Call it after a read, because only then does SQLite have the WAL open, if there is one.
        """
        if len(self._inodes) == 1 and self._inode(WAL) != MISSING:
            with lock:
                if len(self._inodes) == 1:
                    for suffix, (start, length) in _IN_USE_RANGES.items():
                        self._lock_range(suffix, start, length)
                    self._inodes = self._inodes | {s: self._inode(s) for s in (WAL, WAL_INDEX)}

    def wal_size(self) -> int:
        return self._probes[WAL].size()

    def is_current(self) -> bool:
        """Whether the files that the connections have open are still the ones at their paths."""
        for suffix, inode in self._inodes.items():
            if self._probes[suffix].inode() != inode:
                self._record_changes()
                break
        return not self._changed

    def is_current_for_reading(self) -> bool:
        """Like `is_current`, but with one look-up instead of three while the folder is quiet."""
        return not self._changed and (not self._inodes or self._folder.still(self.is_current))

    def shares_wal_index(self) -> bool:
        """Whether other processes use the same WAL index, and so see our write lock."""
        inode = self._inodes.get(WAL_INDEX)
        if inode is None or self._probes[WAL_INDEX].inode() == inode != MISSING:
            return True
        # The index is missing from the start if a connection of the application's own has kept a
        # deleted one open.
        self._record_changes(WAL_INDEX)
        return False

    def close_stale(self) -> None:
        """Close all connections if they are stale, so that new ones open the files now in place.

        Raise StaleConnectionsError if another thread is still using one.
        """
        with lock:
            if not self.is_current():
                if len(self.idle) < len(self._open):
                    raise StaleConnectionsError
                self.close_idle()
                self._forget_files()  # also if the connections were dropped without being closed

    def discard(self, connection: Any) -> None:
        with contextlib.suppress(sqlite3.Error):
            connection.rollback()  # `close` alone keeps the lock while a cursor is alive
        with lock:
            self._open.discard(connection)
            # The last connection to close checkpoints and deletes the WAL, unless a lock says that
            # the database is in use. Our second lock prevents that for stale files, but only on
            # Linux. From Python 3.12, `setconfig` can prevent it everywhere.
            if not self.is_current():
                with contextlib.suppress(AttributeError, sqlite3.Error):
                    connection.setconfig(_NO_CHECKPOINT_ON_CLOSE, True)
            elif not self._open:
                self._unlock()
            connection.close()
            if not self._open:
                self._forget_files()

    def after_fork_in_child(self) -> None:
        _files.clear()
        if self._open:
            _forked_in_use.add(self.path)
        while _descriptors:  # otherwise the parent's locks would last as long as this process
            os.close(_descriptors.popitem()[1][0])

    def _inode(self, suffix: str) -> int:
        return self._probes[suffix].inode()

    def _record_changes(self, *known: str) -> None:
        """Record which files were deleted or replaced, in addition to the suffixes in `known`."""
        with lock:  # check again: another thread may just have closed the database normally
            changed = {*known, *(s for s, inode in self._inodes.items() if self._inode(s) != inode)}
            if changed <= self._changed:
                return
            self.generation += 1
            if (changed - self._changed) != {WAL_INDEX}:  # SQLite rebuilds that from the WAL
                name = self.path if DATABASE in changed else self.wal
                self.last_loss = f"{name} was removed or replaced while in use"
                self.loss_count += 1
                if WAL in self._inodes and WAL not in changed | self._changed:
                    self.last_loss += f" (its WAL was moved to {self._move_wal_aside()})"
                    changed |= {WAL, WAL_INDEX}
                if self._inode(DATABASE) != MISSING:  # whoever deletes a store knows that
                    _logger.warning("%s, and the latest commits may be lost.", self.last_loss)
            self._changed |= changed

    def _move_wal_aside(self) -> str:
        """Rename the WAL so that SQLite does not apply it to a new database. Return its path."""
        aside = f"{self.wal}.orphaned-{secrets.token_hex(4)}"
        with contextlib.suppress(FileNotFoundError):  # another process may be doing the same
            if self._inode(WAL_INDEX) == self._inodes[WAL_INDEX]:
                os.unlink(self.path + WAL_INDEX)
        with contextlib.suppress(FileNotFoundError):
            os.rename(self.wal, aside)
        return aside

    def _lock_range(self, suffix: str, start: int, length: int) -> None:
        """Take an open file description lock on a byte range, where the system supports it."""
        if sys.platform == "linux":
            with contextlib.suppress(OSError):  # not every file system has these locks
                found = os.stat(self.path + suffix)
                if (key := (found.st_dev, found.st_ino)) not in _descriptors:
                    _descriptors[key] = (os.open(self.path + suffix, os.O_RDONLY), self.wal)
                self._locked.append((_descriptors[key][0], start, length))
                _set_lock(*self._locked[-1], held=True)

    def _unlock(self) -> None:
        self._inodes = {}
        while self._locked:
            with contextlib.suppress(OSError):
                _set_lock(*self._locked.pop(), held=False)

    def _forget_files(self) -> None:
        self._unlock()
        self._changed = frozenset()
        _close_descriptors()


def _set_lock(descriptor: int, start: int, length: int, held: bool) -> None:
    if sys.platform == "linux":
        import fcntl

        kind = fcntl.F_RDLCK if held else fcntl.F_UNLCK
        request = struct.pack("hhqqi4x", kind, os.SEEK_SET, start, length, 0)
        fcntl.fcntl(descriptor, fcntl.F_OFD_SETLK, request)


def _close_descriptors() -> None:
    """Close the descriptors that hold no lock and whose file or WAL has been deleted."""
    in_use = {held[0] for file in _files.values() for held in file._locked}
    for key, (descriptor, wal) in list(_descriptors.items()):
        is_deleted = os.fstat(descriptor).st_nlink == 0
        if descriptor not in in_use and (is_deleted or not os.path.exists(wal)):
            os.close(_descriptors.pop(key)[0])
