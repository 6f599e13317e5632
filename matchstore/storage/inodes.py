"""A file's identity and size, without a look at its times.

Once those have been asked for, Linux stamps the next write exactly and journals the stamp. For a
WAL that is checked around every commit, this would add a third to the cost of its sync.
"""

import ctypes
import os
import struct
import sys
from typing import Any

_HERE, _INODE_AND_SIZE = -100, 0x300  # AT_FDCWD, and STATX_INO | STATX_SIZE
_Buffer = ctypes.c_char * 256
_FIELDS = struct.Struct("I28xQQ")  # which fields are filled, the inode, the size
_statx: Any = getattr(ctypes.PyDLL(None), "statx", None) if sys.platform == "linux" else None


def inode_and_size(path: bytes) -> tuple[int, int]:
    """Raise OSError as `os.stat` does."""
    if _statx is not None and _statx(_HERE, path, 0, _INODE_AND_SIZE, found := _Buffer()) == 0:
        filled, inode, size = _FIELDS.unpack_from(found)
        if filled & _INODE_AND_SIZE == _INODE_AND_SIZE:
            return inode, size
    status = os.stat(path)
    return status.st_ino, status.st_size
