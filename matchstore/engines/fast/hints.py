"""Prefetch hints for upcoming updates, whose cost is dominated by cache misses.

The four hints form a pipeline: `records`, `slots`, `neighbours` and `mates`. Each reads the memory
that the previous one has prefetched. None changes any state, and all ignore ids out of range.
"""

from collections.abc import Callable

from matchstore.engines.fast.graph import Graph

# A C intrinsic when compiled (see table.pxd). A plain assignment would clash with that name.
prefetch: Callable[[int], None]
globals().update(prefetch=lambda item: None)


def records(g: Graph, u: int, v: int) -> None:
    """Prefetch the vertex records of u and v."""
    if 0 <= u < g.n and 0 <= v < g.n:
        prefetch(g.start[u])
        prefetch(g.start[v])


def slots(g: Graph, u: int, v: int) -> None:
    """Prefetch the first and the last slots of the blocks of u and v."""
    if 0 <= u < g.n and 0 <= v < g.n:
        _block(g, u)
        _block(g, v)


def neighbours(g: Graph, u: int, v: int, adding: int) -> None:
    """Prefetch what inserting the edge (if `adding`) or deleting it reads at the neighbours."""
    if 0 <= u < g.n and 0 <= v < g.n:
        _neighbour_records(g, u, v, adding)
        _neighbour_records(g, v, u, adding)


def mates(g: Graph, u: int, v: int) -> None:
    """Prefetch the records of the neighbours' mates, which are read if the pair (u, v) breaks."""
    if 0 <= u < g.n and 0 <= v < g.n and g.mate[u] == v:
        _mate_records(g, u)
        _mate_records(g, v)


def _mate_records(g: Graph, v: int) -> None:
    for slot in range(g.start[v], g.start[v] + min(g.degree[v], 16)):
        prefetch(g.start[max(g.mate[g.neighbour[slot]], 0)])
        prefetch(g.free[g.twin[slot] >> 6])


def _block(g: Graph, v: int) -> None:
    first = g.start[v]
    prefetch(g.neighbour[first])
    prefetch(g.neighbour[first + g.degree[v]])
    prefetch(g.twin[first])
    prefetch(g.twin[first + g.degree[v]])
    prefetch(g.owns[first >> 6])
    prefetch(g.free[first >> 6])


def _neighbour_records(g: Graph, v: int, other: int, adding: int) -> None:
    first = g.start[v]
    # An endpoint that is free, or that loses its mate, scans its neighbours.
    if g.mate[v] < 0 if adding else g.mate[v] == other:
        prefetch(g.start[max(g.mate[other], 0)])
        for slot in range(first, first + min(g.degree[v], 16)):
            prefetch(g.start[g.neighbour[slot]])
    # Moving a slot writes to its twin. A deletion moves one slot, and growing a block moves all.
    if not adding and g.degree[v]:
        prefetch(g.twin[g.twin[first + g.degree[v] - 1]])
    elif g.degree[v] == g.block_size[v]:
        for slot in range(first, first + min(g.degree[v], 16)):
            prefetch(g.twin[g.twin[slot]])
