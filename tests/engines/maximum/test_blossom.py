import random
import zlib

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


@pytest.mark.parametrize(
    ("n", "m", "greedy", "checksum"),
    [
        (12, 20, 0, 756831490),
        (60, 90, 20, 3444732091),
        (500, 700, 0, 1472878640),
        (500, 2000, 300, 1537434261),
        (5001, 9000, 2000, 4264203326),
    ],
)
def test_it_picks_the_same_pairs_as_the_released_versions(n, m, greedy, checksum):
    rng = random.Random(n + m)
    edges = sorted({tuple(sorted(int(n * rng.random()) for _ in "uv")) for _ in range(m)})
    edges = [(u, v) for u, v in edges if u != v]
    start = np.full(n, -1, np.int32)
    for u, v in edges[:greedy]:
        if start[u] < 0 and start[v] < 0:
            start[u], start[v] = v, u
    mates = maximum_matching(np.array(edges, np.int32), start).tolist()
    assert zlib.crc32(repr(mates).encode()) == checksum
