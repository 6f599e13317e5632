"""Lists of neighbours, as a search reads them."""

import numpy as np

from matchstore.engines.buffers import zeros


class Adjacency:
    """The neighbours of v are neighbour[start[v]:stop[v]]."""

    def build(self, n: int, ends: memoryview) -> None:
        """Lay out a graph that will not change, from its edges' ends taken in twos."""
        bounds = zeros(n + 1, np.int32)
        self.start = bounds
        self.stop = bounds[1:]
        self.neighbour = zeros(len(ends) + 1, np.int32)  # a hint may read one too many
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
