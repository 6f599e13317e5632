import random

import networkx as nx
import numpy as np
import pytest

from matchstore.engines.maximum.blossom import maximum_matching


@pytest.mark.parametrize("degree", [1.5, 2.7, 4, 8])
def test_the_size_equals_networkx_from_any_start(degree):
    for seed in range(150):
        rng = random.Random(seed)
        n = rng.randint(3, 70)
        graph = nx.gnm_random_graph(n, int(n * degree / 2), seed)
        for _ in range(3):
            nx.add_cycle(graph, rng.sample(range(n), rng.choice([3, 5, 7][: (n - 1) // 2])))
        start = np.full(n, -1, np.int32)
        for u, v in rng.sample(list(graph.edges), rng.randint(0, graph.size())):
            if start[u] < 0 and start[v] < 0:
                start[u], start[v] = v, u
        mates = maximum_matching(np.array(graph.edges, np.int32), start).tolist()
        pairs = {(u, v) for u, v in enumerate(mates) if u < v}
        assert nx.is_matching(graph, pairs)
        assert sum(v >= 0 for v in mates) == 2 * len(pairs)
        assert len(pairs) == len(nx.max_weight_matching(graph, maxcardinality=True))
