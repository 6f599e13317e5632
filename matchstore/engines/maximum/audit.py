"""Building a matching and its forest from outside data, which is trusted in nothing.

No pointer is taken from the data. The forest is built by the engine's own steps, each checked
before it is taken, so it is sound whatever the data says. All of these raise ValueError.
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
    """Give an engine whose vertices are all free its matching and its holds."""
    forest = engine.forest
    for i in range(len(pairs) // 2):
        u, v = pairs[2 * i], pairs[2 * i + 1]
        if u >= v or (i and u <= pairs[2 * i - 2]) or engine.graph.find(u, v) < 0:
            raise ValueError("a pair is out of order, or is no edge")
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
            raise ValueError("a held edge is no pair")
        forest.label[u] = forest.label[v] = HELD


def find_certificate(engine: Algorithm) -> None:
    """Grow the forest from its roots alone."""
    for v in range(engine.graph.n):
        if engine.forest.label[v] == EVEN:
            engine.forest.enqueue(v)
    engine.run_search()
    if engine.forest.touched_count:
        raise ValueError("the matching is not a maximum one")


def replay(engine: Algorithm, steps: memoryview) -> None:
    """Grow or shrink along each of these edges, from its first end."""
    forest = engine.forest
    for i in range(len(steps) // 2):
        u, v = steps[2 * i], steps[2 * i + 1]
        if engine.graph.find(u, v) < 0 or forest.label[u] != EVEN:
            raise ValueError("a step of the forest follows no edge from an even vertex")
        if forest.label[v] != UNLABELLED and (
            forest.label[v] != EVEN
            or forest.node[u].root != forest.node[v].root
            or forest.find(u) == forest.find(v)
        ):
            raise ValueError("a step of the forest neither grows a tree nor closes a blossom")
        forest.examine_edge(u, v)
    while forest.head != forest.tail:
        forest.dequeue()


def check_certificate(engine: Algorithm, reachable: memoryview, deferred: int) -> None:
    """Take the forest's notes, and check that it can grow no further but from the sleeper."""
    graph, forest = engine.graph, engine.forest
    if deferred != NONE and not (0 <= deferred < graph.n and forest.label[deferred] == EVEN):
        raise ValueError("the sleeper is no even vertex")
    if len(reachable) != graph.n:
        raise ValueError("its arrays differ in length")
    forest.deferred = deferred
    for u in range(graph.n):
        if reachable[u] > (FROM_ANY_TREE if forest.label[u] == ODD else FROM_NOWHERE):
            raise ValueError("a vertex has a note that it cannot have")
        forest.reachable[u] = reachable[u]
        if forest.label[u] != EVEN or u == deferred:
            continue
        for slot in range(graph.start[u], graph.stop[u]):
            v = graph.neighbour[slot]
            if forest.label[v] == ODD:
                if reachable[v] < required_reach(forest, u, v):
                    raise ValueError("an odd vertex lacks the note of an even neighbour")
            elif forest.label[v] == UNLABELLED or (
                forest.label[v] == EVEN and forest.find(u) != forest.find(v)
            ):
                raise ValueError("the forest does not prove that the matching is a maximum one")


def required_reach(forest: Forest, even: int, odd: int) -> int:
    """The least that an odd vertex's note must say, given this scanned neighbour."""
    if forest.node[even].root != forest.node[odd].root:
        return FROM_ANY_TREE
    if forest.node[odd].parent == even or forest.node[odd].mate == even:
        return FROM_NOWHERE
    return FROM_OWN_TREE
