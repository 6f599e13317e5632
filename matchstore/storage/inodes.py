"""Reading a file's inode number and size without reading its timestamps.

Once a file's timestamps have been read, Linux gives its next write a fine-grained timestamp. For a
WAL that is checked around every commit, that makes each sync measurably slower.
"""

import ctypes
import os
import struct
import sys
from typing import Any

from matchstore.errors import StorageError

MISSING = (-1, 0)

_AT_FDCWD, _INODE_AND_SIZE = -100, 0x300  # the mask is STATX_INO | STATX_SIZE
_Buffer = ctypes.c_char * 256
_FIELDS = struct.Struct("I28xQQ")  # which fields are filled, the inode, the size
_statx: Any = getattr(ctypes.PyDLL(None), "statx", None) if sys.platform == "linux" else None


def inode_and_size(path: bytes) -> tuple[int, int]:
    """Return MISSING if there is no such file. Raise StorageError on any other failure."""
    if _statx is not None and not _statx(_AT_FDCWD, path, 0, _INODE_AND_SIZE, found := _Buffer()):
        filled, inode, size = _FIELDS.unpack_from(found)
        if filled & _INODE_AND_SIZE == _INODE_AND_SIZE:
            return inode, size
    try:
        status = os.stat(path)
    except (FileNotFoundError, NotADirectoryError):
        return MISSING
    except OSError as error:
        if error.errno is None:  # not from the system call: a signal handler raised TimeoutError
            raise
        raise StorageError(
            f"Cannot look up {os.fsdecode(path)} ({error.strerror}); check its folder and its disk."
        ) from None
    return status.st_ino, status.st_size
