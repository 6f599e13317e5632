"""Building a matching and its forest from outside data, which is trusted in nothing.

No pointer is taken from the data. The forest is built by the engine's own steps, each checked
before it is taken, so it is sound whatever the data says. All of these raise ValueError.
"""

from matchstore.engines.maximum.algorithm import Algorithm
from matchstore.engines.maximum.forest import Forest
from matchstore.engines.maximum.labels import (
    BY_ANY_TREE,
    BY_NOBODY,
    BY_OWN_TREE,
    EVEN,
    HELD,
    NONE,
    ODD,
    UNSEEN,
)


def set_pairs(engine: Algorithm, pairs: memoryview, held: memoryview) -> None:
    """Give an engine whose vertices are all free its matching and its holds."""
    forest = engine.forest
    for i in range(len(pairs) // 2):
        u, v = pairs[2 * i], pairs[2 * i + 1]
        if u >= v or (i and u <= pairs[2 * i - 2]) or engine.graph.find(u, v) < 0:
            raise ValueError("a pair is out of order, or is no edge")
        if forest.at[u].mate != NONE or forest.at[v].mate != NONE:
            raise ValueError("a vertex is in two pairs")
        forest.at[u].mate = v
        forest.at[v].mate = u
        forest.label[u] = forest.label[v] = UNSEEN
        engine.size += 1
    for i in range(len(held) // 2):
        u, v = held[2 * i], held[2 * i + 1]
        if not 0 <= u < v < engine.graph.n or (i and u <= held[2 * i - 2]):
            raise ValueError("a hold is out of range or out of order")
        if forest.at[u].mate != v:
            raise ValueError("a held edge is no pair")
        forest.label[u] = forest.label[v] = HELD


def find_proof(engine: Algorithm) -> None:
    """Grow the forest from its roots alone."""
    for v in range(engine.graph.n):
        if engine.forest.label[v] == EVEN:
            engine.forest.enqueue(v)
    engine.settle()
    if engine.forest.touched_count:
        raise ValueError("the matching is not a maximum one")


def replay(engine: Algorithm, steps: memoryview) -> None:
    """Grow or shrink along each of these edges, from its first end."""
    forest = engine.forest
    for i in range(len(steps) // 2):
        u, v = steps[2 * i], steps[2 * i + 1]
        if engine.graph.find(u, v) < 0 or forest.label[u] != EVEN:
            raise ValueError("a step of the forest follows no edge from an even vertex")
        if forest.label[v] != UNSEEN and (
            forest.label[v] != EVEN
            or forest.at[u].root != forest.at[v].root
            or forest.find(u) == forest.find(v)
        ):
            raise ValueError("a step of the forest neither grows a tree nor closes a blossom")
        forest.follow(u, v)
    while forest.head != forest.tail:
        forest.dequeue()


def check_proof(engine: Algorithm, wanted: memoryview, sleeper: int) -> None:
    """Take the forest's notes, and check that it can grow no further but from the sleeper."""
    graph, forest = engine.graph, engine.forest
    if sleeper != NONE and not (0 <= sleeper < graph.n and forest.label[sleeper] == EVEN):
        raise ValueError("the sleeper is no even vertex")
    if len(wanted) != graph.n:
        raise ValueError("its arrays differ in length")
    forest.sleeper = sleeper
    for u in range(graph.n):
        if wanted[u] > (BY_ANY_TREE if forest.label[u] == ODD else BY_NOBODY):
            raise ValueError("a vertex has a note that it cannot have")
        forest.wanted[u] = wanted[u]
        if forest.label[u] != EVEN or u == sleeper:
            continue
        for slot in range(graph.start[u], graph.stop[u]):
            v = graph.neighbour[slot]
            if forest.label[v] == ODD:
                if wanted[v] < takers(forest, u, v):
                    raise ValueError("an odd vertex lacks the note of an even neighbour")
            elif forest.label[v] == UNSEEN or (
                forest.label[v] == EVEN and forest.find(u) != forest.find(v)
            ):
                raise ValueError("the forest does not prove that the matching is a maximum one")


def takers(forest: Forest, even: int, odd: int) -> int:
    """The least that an odd vertex's note must say, given this scanned neighbour."""
    if forest.at[even].root != forest.at[odd].root:
        return BY_ANY_TREE
    if forest.at[odd].parent == even or forest.at[odd].mate == even:
        return BY_NOBODY
    return BY_OWN_TREE
