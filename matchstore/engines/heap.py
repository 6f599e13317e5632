"""A binary min-heap of vertices or edges, with 128-bit keys.

There is no decrease-key, so a vertex may be in the heap more than once. `push` and `pop` take time
logarithmic in the number of entries.
"""

import numpy as np

from matchstore.engines import wide
from matchstore.engines.buffers import grown, zeros


class Heap:
    def __init__(self) -> None:
        self.count = 0
        self.steps = 0  # work done since the last `clear`
        self.high = zeros(16, np.int64)
        self.low = zeros(16, np.uint64)
        self.vertices = zeros(16, np.int32)

    def clear(self) -> None:
        self.count = 0
        self.steps = 0

    def min_key(self) -> int:
        return self._key(0)

    def push(self, key: int, v: int) -> int:
        if self.count == len(self.vertices):
            self._grow()
        self._sift_up(self.count, key, v)
        self.count += 1
        return 0

    def pop(self) -> int:
        """Remove and return the vertex with the smallest key. The heap must not be empty.

        This is Floyd's bottom-up method: the hole sinks to a leaf, and the last entry is sifted up
        from there. That avoids a branch that is hard to predict.
        """
        top = self.vertices[0]
        self.count -= 1
        hole = 0
        child = 1
        while child < self.count:
            child += wide.less(self._key(child + 1), self._key(child))
            if child == self.count:  # that is the last entry, which is reinserted below
                break
            self._put(hole, self._key(child), self.vertices[child])
            self.steps += 1
            hole = child
            child = 2 * hole + 1
        self._sift_up(hole, self._key(self.count), self.vertices[self.count])
        return top

    def _sift_up(self, hole: int, key: int, v: int) -> None:
        self.steps += 1
        while hole > 0 and wide.less(key, self._key((hole - 1) >> 1)):
            above = (hole - 1) >> 1
            self._put(hole, self._key(above), self.vertices[above])
            self.steps += 1
            hole = above
        self._put(hole, key, v)

    def _key(self, position: int) -> int:
        return wide.join(self.high[position], self.low[position])

    def _put(self, position: int, key: int, v: int) -> None:
        self.high[position] = wide.high(key)
        self.low[position] = wide.low(key)
        self.vertices[position] = v

    def _grow(self) -> int:
        self.high = grown(self.high, 2 * self.count)
        self.low = grown(self.low, 2 * self.count)
        self.vertices = grown(self.vertices, 2 * self.count)
        return 0
