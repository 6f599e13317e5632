"""Adjacency lists in the form that the search reads."""

import numpy as np

from matchstore.engines.buffers import zeros


class Adjacency:
    """The neighbours of v are neighbour[start[v]:stop[v]]."""

    def build(self, n: int, ends: memoryview) -> None:
        """Build the lists of a static graph by counting sort, in O(n + m) time.

        `ends` holds the two endpoints of each edge in turn.
        """
        bounds = zeros(n + 1, np.int32)
        self.start = bounds
        self.stop = bounds[1:]
        self.neighbour = zeros(len(ends) + 1, np.int32)  # a prefetch may read one past the end
        for i in range(len(ends)):
            self.stop[ends[i]] += 1
        total = 0
        for v in range(n):
            degree = self.stop[v]
            self.stop[v] = total
            total += degree
        for i in range(len(ends)):
            self.neighbour[self.stop[ends[i]]] = ends[i ^ 1]
            self.stop[ends[i]] += 1
