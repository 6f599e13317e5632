"""Rebuilds a matching and its forest from untrusted data, and checks that it is maximum.

No pointer is read from the data. The forest is built by the engine's own steps, and each step is
checked before it is taken, so the forest is well formed whatever the data says. Invalid data raises
ValueError.
"""

from matchstore.engines.maximum.algorithm import Algorithm
from matchstore.engines.maximum.forest import Forest
from matchstore.engines.maximum.labels import (
    EVEN,
    FROM_ANY_TREE,
    FROM_NOWHERE,
    FROM_OWN_TREE,
    HELD,
    NONE,
    ODD,
    UNLABELLED,
)


def set_pairs(engine: Algorithm, pairs: memoryview, held: memoryview) -> None:
    """Set the matching and the holds of an engine whose vertices are all free.

    `pairs` and `held` are sorted rows of (lower, higher), flattened.
    """
    forest = engine.forest
    for i in range(len(pairs) // 2):
        u, v = pairs[2 * i], pairs[2 * i + 1]
        if u >= v or (i and u <= pairs[2 * i - 2]) or engine.graph.find(u, v) < 0:
            raise ValueError("a pair is out of order, or is not an edge")
        if forest.node[u].mate != NONE or forest.node[v].mate != NONE:
            raise ValueError("a vertex is in two pairs")
        forest.node[u].mate = v
        forest.node[v].mate = u
        forest.label[u] = forest.label[v] = UNLABELLED
        engine.size += 1
    for i in range(len(held) // 2):
        u, v = held[2 * i], held[2 * i + 1]
        if not 0 <= u < v < engine.graph.n or (i and u <= held[2 * i - 2]):
            raise ValueError("a hold is out of range or out of order")
        if forest.node[u].mate != v:
            raise ValueError("a held edge is not in the matching")
        forest.label[u] = forest.label[v] = HELD


def find_certificate(engine: Algorithm) -> None:
    """Grow the forest from its roots. Raise ValueError if that finds an augmenting path."""
    for v in range(engine.graph.n):
        if engine.forest.label[v] == EVEN:
            engine.forest.enqueue(v)
    engine.run_search()
    if engine.forest.touched_count:
        raise ValueError("the matching is not maximum")


def replay(engine: Algorithm, steps: memoryview) -> None:
    """Take a grow or shrink step along each edge in `steps`, from its first endpoint."""
    forest = engine.forest
    for i in range(len(steps) // 2):
        u, v = steps[2 * i], steps[2 * i + 1]
        if engine.graph.find(u, v) < 0 or forest.label[u] != EVEN:
            raise ValueError("a step of the forest does not follow an edge from an even vertex")
        if forest.label[v] != UNLABELLED and (
            forest.label[v] != EVEN
            or forest.node[u].root != forest.node[v].root
            or forest.find(u) == forest.find(v)
        ):
            raise ValueError("a step of the forest neither grows a tree nor closes a blossom")
        forest.examine_edge(u, v)
    # The steps have queued vertices for a scan. `check_certificate` examines their edges instead.
    while forest.head != forest.tail:
        forest.dequeue()


def check_certificate(engine: Algorithm, reachable: memoryview, deferred: int) -> None:
    """Restore `reachable` and the deferred vertex, and check the invariants in O(n + m) time.

    Raise ValueError if the forest could still grow, shrink or augment from any even vertex other
    than the deferred one.
    """
    graph, forest = engine.graph, engine.forest
    if deferred != NONE and not (0 <= deferred < graph.n and forest.label[deferred] == EVEN):
        raise ValueError("the deferred vertex is not even")
    if len(reachable) != graph.n:
        raise ValueError("its arrays differ in length")
    forest.deferred = deferred
    for u in range(graph.n):
        if reachable[u] > (FROM_ANY_TREE if forest.label[u] == ODD else FROM_NOWHERE):
            raise ValueError("a vertex has an impossible reachability mark")
        forest.reachable[u] = reachable[u]
        if forest.label[u] != EVEN or u == deferred:
            continue
        for slot in range(graph.start[u], graph.stop[u]):
            v = graph.neighbour[slot]
            if forest.label[v] == ODD:
                if reachable[v] < required_reach(forest, u, v):
                    raise ValueError("an odd vertex is not marked as reachable from a neighbour")
            elif forest.label[v] == UNLABELLED or (
                forest.label[v] == EVEN and forest.find(u) != forest.find(v)
            ):
                raise ValueError("the forest does not prove that the matching is maximum")


def required_reach(forest: Forest, even: int, odd: int) -> int:
    """Return the lowest valid `reachable` value of `odd`, given its scanned neighbour `even`."""
    if forest.node[even].root != forest.node[odd].root:
        return FROM_ANY_TREE
    if forest.node[odd].parent == even or forest.node[odd].mate == even:
        return FROM_NOWHERE
    return FROM_OWN_TREE
