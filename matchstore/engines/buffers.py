"""Flat memory that compiled and uncompiled code index alike.

numpy allocates, because it asks the kernel for huge pages, which spares the engine most of its
TLB misses. Indexing goes through memoryviews: they give Python integers when uncompiled, and
become C pointers when compiled.
"""

import contextlib
import mmap
import sys
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

CACHE_LINE = 64


class cython:
    """Stands in for the module of that name where the source runs uncompiled without it."""

    nogil = contextlib.nullcontext()


def view(array: NDArray[Any]) -> memoryview:
    return array.data


def flat(array: NDArray[Any], dtype: DTypeLike) -> memoryview:
    """View an array as one contiguous row of `dtype`, copying only if it is not."""
    return array.astype(dtype, copy=not array.flags.aligned).ravel().data


def zeros(count: int, dtype: DTypeLike) -> memoryview:
    return np.zeros(count, dtype).data


def filled(count: int, value: int, dtype: DTypeLike) -> memoryview:
    return np.full(count, value, dtype).data


def mapped(count: int, dtype: DTypeLike) -> memoryview:
    """Like `zeros`, for a large buffer that is often replaced. It goes straight back to the system,
    where malloc would keep what an engine's thread has freed."""
    size = count * np.dtype(dtype).itemsize
    if size < 2**22 or sys.platform != "linux":
        return zeros(count, dtype)
    try:
        memory = mmap.mmap(-1, size, mmap.MAP_PRIVATE)
    except OSError:
        raise MemoryError from None
    with contextlib.suppress(OSError):
        memory.madvise(mmap.MADV_HUGEPAGE)
    return np.frombuffer(memory, dtype).data


def grown(buffer: memoryview, count: int) -> memoryview:
    old = np.asarray(buffer)
    new = np.zeros(count, old.dtype)
    new[: len(old)] = old
    return new.data


def records(count: int, size: int) -> NDArray[np.uint8]:
    """Allocate zeroed rows of `size` bytes, the first at the start of a cache line."""
    raw = np.zeros(count * size + CACHE_LINE, np.uint8)
    offset = -raw.__array_interface__["data"][0] % CACHE_LINE
    return raw[offset : offset + count * size].reshape(count, size)
