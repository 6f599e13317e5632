"""Checks that a loaded state proves its matching optimal, by the conditions of blossoms.py."""

from matchstore.engines import wide
from matchstore.engines.weighted.constants import DUMMIES, EXCLUDED, NONE
from matchstore.engines.weighted.engine import Engine


def check(engine: Engine, inner_first: memoryview) -> None:
    """Raise ValueError unless the reported matching is optimal, in O(n + m log n) time.

    `inner_first` lists each blossom after those inside it. The blossoms must be well formed, and
    no price or dual may be negative.
    """
    if engine.dummies.enabled > engine.dummies.most_allowed():
        raise ValueError("it has more dummy vertices than free ones")
    _check_vertices(engine)
    enclosing = wide.zeros(engine.graph.n)
    _sum_duals(engine, inner_first, enclosing)
    _check_edges(engine, enclosing)
    _check_reported(engine)


def _check_vertices(engine: Engine) -> None:
    blossoms = engine.blossoms
    for v in range(engine.graph.n):
        if blossoms.mate[v] == NONE and wide.is_positive(blossoms.price(v)):
            raise ValueError("a free vertex has a price")
        if blossoms.mate[v] != NONE and blossoms.label[v] == EXCLUDED:
            raise ValueError("an excluded vertex has a mate")


def _sum_duals(engine: Engine, inner_first: memoryview, enclosing: list[int]) -> None:
    """Write each blossom's z, plus that of all blossoms around it, to `enclosing`."""
    blossoms = engine.blossoms
    for i in range(len(inner_first) - 1, -1, -1):
        blossom = inner_first[i]
        total = blossoms.dual(blossom)
        if wide.low(total) % 2:
            raise ValueError("a blossom's dual is odd")
        if blossoms.parent[blossom] != NONE:
            total = wide.plus(total, enclosing[blossoms.parent[blossom] - blossoms.room])
        enclosing[blossom - blossoms.room] = total


def _check_edges(engine: Engine, enclosing: list[int]) -> None:
    graph = engine.graph
    blossoms = engine.blossoms
    for edge in range(graph.edges.count):  # a new table numbers its edges from 0
        arc = 2 * edge
        u = graph.edges.ends[arc]
        v = graph.edges.ends[arc ^ 1]
        if blossoms.label[u] == EXCLUDED or blossoms.label[v] == EXCLUDED:
            continue
        slack = wide.minus(wide.plus(blossoms.price(u), blossoms.price(v)), graph.gain(arc))
        if blossoms.group[u] == blossoms.group[v]:
            slack = wide.plus(slack, enclosing[blossoms.smallest_common(u, v) - blossoms.room])
        must_be_tight = blossoms.mate[u] == arc or blossoms.is_cycle_edge(arc)
        if wide.high(slack) < 0 or (must_be_tight and wide.is_positive(slack)):
            raise ValueError("its duals do not prove the matching optimal")


def _check_reported(engine: Engine) -> None:
    """The reported matching is optimal if it gains as much as the one that the duals prove."""
    graph = engine.graph
    difference = wide.of(0)
    for v in range(DUMMIES, graph.n):
        arc = engine.blossoms.mate[v]
        if arc != NONE and graph.edges.ends[arc ^ 1] >= DUMMIES:
            difference = wide.plus(difference, graph.gain(arc))
        arc = engine.reported.mate[v]
        if arc != NONE and engine.blossoms.label[v] != EXCLUDED:
            difference = wide.minus(difference, graph.gain(arc))
    if not wide.equal(difference, wide.of(0)):
        raise ValueError("its pairs are not optimal")
