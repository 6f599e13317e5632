"""A pairing heap of vertices for each group, with 128-bit keys and O(n) memory in all.

When a search expands a blossom, it needs the edge of least slack into each child. Reading that from
a heap spares it a visit to every vertex of the largest child, which inherits the blossom's heap.
`remove` takes O(log n) amortised time, and the other operations do a constant amount of work.
"""

import numpy as np

from matchstore.engines import wide
from matchstore.engines.buffers import filled, zeros
from matchstore.engines.weighted.constants import NONE


class GroupHeaps:
    def __init__(self, count: int) -> None:
        """Create empty heaps for `count` vertices. To empty one, set its `least` to NONE."""
        self.least = filled(count, NONE, np.int32)  # by group: the root of its heap
        self.key = wide.zeros(count)
        self.child = zeros(count, np.int32)  # the first one
        self.sibling = zeros(count, np.int32)  # the next one
        self.previous = zeros(count, np.int32)  # the sibling before it, or else its parent

    def insert(self, group: int, v: int, key: int) -> None:
        self.key[v] = key
        self.child[v] = NONE
        self.least[group] = self._meld(self.least[group], v)

    def decrease(self, group: int, v: int, key: int) -> None:
        self.key[v] = key
        if v != self.least[group]:
            self._cut(v)
            self.least[group] = self._meld(self.least[group], v)

    def remove(self, group: int, v: int) -> None:
        if v == self.least[group]:
            self.least[group] = NONE
        else:
            self._cut(v)
        self.least[group] = self._meld(self.least[group], self._meld_children(v))

    def _cut(self, v: int) -> None:
        """Detach the subtree of a vertex that is not a root."""
        before = self.previous[v]
        after = self.sibling[v]
        if self.child[before] == v:
            self.child[before] = after
        else:
            self.sibling[before] = after
        if after != NONE:
            self.previous[after] = before

    def _meld(self, first: int, second: int) -> int:
        """Join two trees, either of which may be NONE, and return the root."""
        if first == NONE or second == NONE:
            return max(first, second)
        if wide.less(self.key[second], self.key[first]):
            first, second = second, first
        after = self.child[first]
        self.sibling[second] = after
        if after != NONE:
            self.previous[after] = second
        self.previous[second] = first
        self.child[first] = second
        return first

    def _meld_children(self, v: int) -> int:
        """Join v's children in pairs, and then the pairs from last to first. Return the root."""
        pairs = NONE  # a stack, linked through `sibling`
        first = self.child[v]
        while first != NONE:
            second = self.sibling[first]
            following = NONE if second == NONE else self.sibling[second]
            pair = self._meld(first, second)
            self.sibling[pair] = pairs
            pairs = pair
            first = following
        root = NONE
        while pairs != NONE:
            following = self.sibling[pairs]
            root = self._meld(root, pairs)
            pairs = following
        return root
