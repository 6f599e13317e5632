"""Computes a maximum matching of a static graph with Edmonds' blossom algorithm.

An alternating tree grows from every free vertex at once. When two trees meet, the path between
their roots is flipped and those two trees are dissolved. The others are kept, so a part of the
graph that has no augmenting path is searched only once.
"""

import numpy as np
from numpy.typing import NDArray

from matchstore.engines.buffers import flat
from matchstore.engines.maximum.adjacency import Adjacency
from matchstore.engines.maximum.forest import Forest
from matchstore.engines.maximum.labels import NONE


def maximum_matching(edges: NDArray[np.int32], mates: NDArray[np.int32]) -> NDArray[np.int32]:
    """Augment the matching `mates` of the graph `edges`, and return a maximum one.

    Both matchings are mate arrays, with -1 for a free vertex. This takes O(nm) time at worst. Raise
    ValueError if an id is out of range or `mates` is not symmetric.
    """
    n = len(mates)
    matched = np.flatnonzero(mates >= 0)
    if (
        (len(edges) and not 0 <= edges.min() <= edges.max() < n)
        or (n and mates.max() >= n)
        or (mates[mates[matched]] != matched).any()
    ):
        raise ValueError("the mates are not a matching of this graph")
    graph = Adjacency()
    graph.build(n, flat(edges, np.int32))
    forest = Forest(graph, n + 1, is_dynamic=False)
    result = forest.nodes["mate"][:n]
    np.maximum(mates, NONE, out=result)
    forest.search(n)
    del forest, graph  # free these before the copy, to lower the peak memory use
    return np.array(result, np.int32)
