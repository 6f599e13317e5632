"""An exact maximum matching of a graph that stands still, by Edmonds' blossom algorithm.

One alternating tree grows from every free vertex at once. When two trees meet, the path between
their roots is flipped and those two are dissolved; the others stay, so a part of the graph
that holds no augmenting path is searched only once.
"""

import numpy as np
from numpy.typing import NDArray

from matchstore.engines.buffers import flat
from matchstore.engines.maximum.adjacency import Adjacency
from matchstore.engines.maximum.forest import Forest
from matchstore.engines.maximum.labels import NONE


def maximum_matching(edges: NDArray[np.int32], mates: NDArray[np.int32]) -> NDArray[np.int32]:
    """Grow the matching `mates` (-1 for none) of the graph `edges` to a maximum one."""
    n = len(mates)
    matched = np.flatnonzero(mates >= 0)
    if (
        (len(edges) and not 0 <= edges.min() <= edges.max() < n)
        or (n and mates.max() >= n)
        or (mates[mates[matched]] != matched).any()
    ):
        raise ValueError("the mates are no matching of this graph")
    graph = Adjacency()
    graph.build(n, flat(edges, np.int32))
    forest = Forest(graph, n + 1, is_dynamic=False)
    result = forest.nodes["mate"][:n]
    np.maximum(mates, NONE, out=result)
    forest.search(n)
    del forest, graph  # before the copy, which would add to the peak of memory
    return np.array(result, np.int32)
