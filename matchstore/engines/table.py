"""A hash table from 64-bit keys to non-negative 32-bit values."""

import secrets

import numpy as np

from matchstore.engines.buffers import filled, mapped

try:
    import cython
except ImportError:
    from matchstore.engines.buffers import cython

MASK64 = 0xFFFFFFFFFFFFFFFF
MIX = 0x9E3779B97F4A7C15


class IntTable:
    """A hash table with linear probing, at most half full. A cell whose value is -1 is empty.

    Each operation takes O(1) expected amortised time. The hash is salted, so no fixed set of keys
    is slow. No result depends on the salt.

    With `dense`, the keys from 0 up to the number of cells index a plain array instead. Ids that
    count up from 0 then mostly stay in the processor's cache.
    """

    def __init__(self, dense: bool = False) -> None:
        self.dense = dense
        self.salt = secrets.randbits(64)
        self.count = 0
        self._allocate(16)

    # For compiled callers. These three run without the GIL, so Python cannot call them.

    def value_of(self, key: int) -> int:
        """Return the key's value, or -1 if the key is absent."""
        return self.direct[key] if 0 <= key < len(self.direct) else self.values[self._cell(key)]

    def set(self, key: int, value: int) -> None:
        if self.value_of(key) < 0:
            if 2 * self.count > self.mask:
                self._resize(2 * (self.mask + 1))
            self.count += 1
        self._store(key, value)

    def remove(self, key: int) -> None:
        if self.value_of(key) >= 0:
            self.count -= 1
            if 0 <= key < len(self.direct):
                self.direct[key] = -1
            else:
                self._shift_back(self._cell(key))
        if self.mask > 15 and 16 * self.count < self.mask:
            self._resize((self.mask + 1) // 2)

    def _store(self, key: int, value: int) -> None:
        if 0 <= key < len(self.direct):
            self.direct[key] = value
        else:
            cell = self._cell(key)
            self.keys[cell] = key
            self.values[cell] = value

    def _shift_back(self, hole: int) -> None:
        """Empty the cell `hole` by backward-shift deletion, which leaves no tombstone."""
        cell = (hole + 1) & self.mask
        while self.values[cell] >= 0:
            # An entry may move back only if the hole lies between its home and its cell.
            if (cell - self._home(self.keys[cell])) & self.mask >= (cell - hole) & self.mask:
                self.keys[hole] = self.keys[cell]
                self.values[hole] = self.values[cell]
                hole = cell
            cell = (cell + 1) & self.mask
        self.values[hole] = -1

    # For Python callers

    def get(self, key: int) -> int:
        return self.value_of(key)

    def put(self, key: int, value: int) -> None:
        self.set(key, value)

    def discard(self, key: int) -> None:
        self.remove(key)

    def put_all(self, keys: memoryview, values: memoryview) -> None:
        """Set each of `keys` to the corresponding item of `values`."""
        size = self.mask + 1
        while size < 2 * (self.count + len(keys)):
            size *= 2
        if size > self.mask + 1:
            self._resize(size)
        for i in range(len(keys)):
            self.set(keys[i], values[i])

    def get_all(self, keys: memoryview, values: memoryview) -> None:
        """Write the value of each of `keys` to `values`, or -1 if the key is absent."""
        for i in range(len(keys)):
            values[i] = self.value_of(keys[i])

    def number(
        self,
        adds: memoryview,
        ends: memoryview,
        ids: memoryview,
        new_keys: memoryview,
        first_id: int,
    ) -> int:
        """Translate the endpoints of a batch of updates to ids, and number the new ones.

        `ends` holds two keys for each update, and `adds` is nonzero for each insertion. The value
        of each key is written to `ids`, or -1 if it has none. An unknown endpoint of an insertion
        that is not a self-loop gets the next id, counting from `first_id`, and is appended to
        `new_keys`. Return the number of new keys.
        """
        count = 0
        with cython.nogil:  # an engine's thread may be waiting to start
            for i in range(len(ids)):
                if i & 255 == 0:
                    self._probe_home_cells(ends, ids, i, min(i + 256, len(ids)))
                if ids[i] < 0:
                    ids[i] = self.value_of(ends[i])
                    if ids[i] < 0 and adds[i >> 1] and ends[i] != ends[i ^ 1]:
                        ids[i] = first_id + count
                        self.set(ends[i], ids[i])
                        new_keys[count] = ends[i]
                        count += 1
        return count

    def _probe_home_cells(
        self, keys: memoryview, values: memoryview, start: int, stop: int
    ) -> None:
        """Look up keys[start:stop] in their home cells only, and write -1 for each miss.

        The hash probe has no branch, so the cache misses of successive keys overlap.
        """
        for i in range(start, stop):
            if 0 <= keys[i] < len(self.direct):
                values[i] = self.direct[keys[i]]
            else:
                cell = self._home(keys[i])
                values[i] = self.values[cell] | -(self.keys[cell] != keys[i])

    def _home(self, key: int) -> int:
        """Return the cell at which the probe sequence of `key` starts."""
        mixed = ((key & MASK64) ^ self.salt) * MIX & MASK64
        mixed = (mixed ^ (mixed >> 32)) * MIX & MASK64
        return (mixed >> 32) & self.mask

    def _cell(self, key: int) -> int:
        """Return the cell that holds `key`, or else the empty cell where it would go."""
        cell = self._home(key)
        while self.values[cell] >= 0 and self.keys[cell] != key:
            cell = (cell + 1) & self.mask
        return cell

    def _allocate(self, size: int) -> None:
        self.keys = mapped(size, np.int64)
        self.values = filled(size, -1, np.int32)
        self.direct = filled(size if self.dense else 0, -1, np.int32)
        self.mask = size - 1

    def _resize(self, size: int) -> None:
        keys = self.keys
        values = self.values
        direct = self.direct
        self._allocate(size)
        for old in range(len(values)):
            if values[old] >= 0:
                self._store(keys[old], values[old])
        for key in range(len(direct)):
            if direct[key] >= 0:
                self._store(key, direct[key])
