"""Plain checks on sets and dicts, which share no code with the engine."""

from collections import defaultdict


def as_set(pairs):
    return {frozenset(pair) for pair in pairs}


def neighbours(edges):
    result = defaultdict(set)
    for u, v in edges:
        result[u].add(v)
        result[v].add(u)
    return result


def check_guarantee(edges, pairs):
    """The pairs are a maximal matching of the edges, with no augmenting path of 3 edges."""
    near = neighbours(edges)
    matched = [v for pair in pairs for v in pair]
    assert len(matched) == len(set(matched)), "a vertex is in two pairs"
    free = set(near) - set(matched)
    for v in free:
        assert not near[v] & free, "invariant 1: two free neighbours"
    for u, v in pairs:
        assert v in near[u], "a pair is no edge"
        left, right = near[u] & free, near[v] & free
        assert not (left and right and len(left | right) > 1), "invariant 5"


def check_invariants(edges, n, state):
    """All seven invariants hold in a dumped state of the graph `edges` on n vertices."""
    threshold = next(t for t in range(n + 1) if t * t >= n)
    assert state.threshold == threshold
    mate, level = state.mates.tolist(), state.levels.tolist()
    listed = state.edges.tolist()
    assert len(listed) == len(edges) and as_set(listed) == edges
    near = neighbours(edges)
    owned = [0] * n
    for ends, owner, bits in zip(listed, state.owners.tolist(), state.free.tolist(), strict=True):
        owned[ends[owner]] += 1
        assert level[ends[owner]] >= level[ends[1 - owner]], "invariant 6"
        assert bits == [mate[ends[1]] < 0, mate[ends[0]] < 0], "invariant 7"
    for v in range(n):
        if mate[v] < 0:
            assert mate[v] == -1 and level[v] == 0, "invariant 1: a free vertex at level 1"
        else:
            assert mate[mate[v]] == v != mate[v]
            assert level[v] == level[mate[v]], "invariant 4"
            assert level[v] == 1 or len(near[v]) < threshold, "invariant 3"
        assert level[v] == 1 or owned[v] < threshold, "invariant 2"
    check_guarantee(edges, [(v, mate[v]) for v in range(n) if v < mate[v]])
    return owned, [sum(mate[w] < 0 for w in near[v]) for v in range(n)]
