"""Flat arrays that compiled and uncompiled code index in the same way.

numpy allocates them, because it asks the kernel for huge pages, which avoids most of an engine's
TLB misses. They are indexed through memoryviews, which yield Python integers when uncompiled and
become C pointers when compiled.
"""

import contextlib
import mmap
import sys
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

CACHE_LINE = 64
MAX_SLOTS = 2**31 - 128


class cython:
    """A substitute for the `cython` module, for uncompiled runs where it is not installed."""

    nogil = contextlib.nullcontext()


def view(array: NDArray[Any]) -> memoryview:
    return array.data


def flat(array: NDArray[Any], dtype: DTypeLike) -> memoryview:
    """Return a one-dimensional, contiguous view of `array` as `dtype`, copying only if needed."""
    return array.astype(dtype, copy=not array.flags.aligned).ravel().data


def in_place(array: NDArray[Any], dtype: type) -> memoryview:
    """Return a flat view that writes through to `array`. Raise ValueError if there is none."""
    if array.dtype != dtype or not array.flags.carray:
        raise ValueError("updates are rewritten, so their arrays must be contiguous and writable")
    return view(array.reshape(-1))


def zeros(count: int, dtype: DTypeLike) -> memoryview:
    return np.zeros(count, dtype).data


def filled(count: int, value: int, dtype: DTypeLike) -> memoryview:
    return np.full(count, value, dtype).data


def mapped(count: int, dtype: DTypeLike) -> memoryview:
    """Like `zeros`, for a large buffer that is often replaced.

    The buffer is memory-mapped, so freeing it returns the memory to the operating system. malloc
    would keep memory that an engine's thread has freed.
    """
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
    """Return a copy of `buffer`, extended with zeros to `count` items."""
    old = np.asarray(buffer)
    new = np.zeros(count, old.dtype)
    new[: len(old)] = old
    return new.data


def slots_for(needed: int, vertices: int) -> int:
    """Return how many adjacency slots to allocate for a graph whose blocks take `needed`."""
    # The extra slots amortise the next repack, which costs O(n + m). A small graph gets more.
    size = needed + max(needed // 3, min(2 * needed, 32768)) + vertices // 2 + 1024
    if size > MAX_SLOTS:
        raise MemoryError("the graph has outgrown the engine's 2^31 adjacency slots")
    return size


def records(count: int, size: int) -> NDArray[np.uint8]:
    """Return `count` zeroed rows of `size` bytes. The first row is aligned to a cache line."""
    raw = np.zeros(count * size + CACHE_LINE, np.uint8)
    offset = -raw.__array_interface__["data"][0] % CACHE_LINE
    return raw[offset : offset + count * size].reshape(count, size)
