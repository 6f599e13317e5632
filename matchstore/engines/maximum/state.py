"""Converts between the maximum engine and arrays that hold its complete logical state.

The engine-specific part is stored under these keys:

| key | content |
|---|---|
| positions | each edge's position among the neighbours of each of its endpoints |
| steps | the edges of the grow and shrink steps that built the current forest, oldest first |
| wanted | `Forest.reachable` for each vertex |
| sleeper | the id of the deferred vertex plus 1, or 0 if there is none |
"""

import numpy as np
from numpy.typing import NDArray

from matchstore.engines.buffers import flat
from matchstore.engines.maximum import audit
from matchstore.engines.maximum.engine import Engine
from matchstore.engines.maximum.labels import EVEN, HELD, NONE
from matchstore.engines.protocol import PortableState, SavedState, State
from matchstore.model.settings import Settings


def create(settings: Settings) -> Engine:
    return Engine()


def dump(engine: Engine) -> State:
    edges = np.empty((engine.m, 2), np.int32)
    positions = np.empty(2 * engine.m, np.int32)
    engine.graph.dump_edges(flat(edges, np.int32), flat(positions, np.int32))
    pairs = engine.pairs()
    held = pairs[np.asarray(engine.forest.label)[pairs[:, 0]] == HELD]
    return State(
        PortableState(n=engine.n, edges=edges, pairs=pairs, held=held),
        {
            "positions": positions,
            "steps": _steps(engine).reshape(-1),
            "wanted": np.asarray(engine.forest.reachable)[: engine.n].copy(),
            "sleeper": engine.forest.deferred + 1,
        },
    )


def load(settings: Settings, portable: PortableState, saved: SavedState) -> Engine:
    """Rebuild the forest from its stored steps, and check that it proves the matching maximum.

    This takes O(n + m) time. Raise ValueError if the state is invalid.
    """
    reachable, steps = saved.column("wanted", np.uint8), saved.column("steps", np.int32)
    # Check n against the size of the data first, so that a corrupt n allocates nothing.
    if reachable.shape != (portable.n,) or steps.size % 2:
        raise ValueError("its arrays differ in length")
    engine = _build(portable, saved.column("positions", np.int32))
    audit.replay(engine, flat(steps, np.int32))
    audit.check_certificate(engine, flat(reachable, np.uint8), saved.number("sleeper") - 1)
    return engine


def adopt(settings: Settings, portable: PortableState) -> Engine:
    """Return an engine for a graph and its matching. Raise ValueError unless that is maximum."""
    ends = portable.edges.reshape(-1)
    order = np.argsort(ends, kind="stable")
    positions = np.empty(len(ends), np.int32)
    positions[order] = np.arange(len(ends)) - np.searchsorted(ends[order], ends[order])
    engine = _build(portable, positions)
    audit.find_certificate(engine)
    return engine


def renumber(settings: Settings, state: State, kept: NDArray[np.bool_]) -> Engine:
    return adopt(settings, state.portable.renumbered(kept).with_sorted_edges())


def _build(portable: PortableState, positions: NDArray[np.int32]) -> Engine:
    """Return an engine with this graph and matching, in which each tree is only a root."""
    if not 0 <= portable.n < 2**31 - 64:
        raise ValueError("its number of vertices is impossible")
    if any(rows.shape[1:] != (2,) for rows in (portable.edges, portable.pairs, portable.held)):
        raise ValueError("an edge needs two endpoints")
    engine = Engine(portable.n)
    engine.graph.load_edges(flat(portable.edges, np.int32), flat(positions, np.int32))
    audit.set_pairs(engine, flat(portable.pairs, np.int32), flat(portable.held, np.int32))
    return engine


def _steps(engine: Engine) -> NDArray[np.int32]:
    """Return the edges of the grow and shrink steps that built the forest, oldest first.

    Each even vertex other than a root records the step that made it even. The vertices that one
    shrink step made even share its number, so that step is listed once.
    """
    forest, nodes = engine.forest, engine.forest.nodes
    even = np.flatnonzero(np.asarray(forest.label)[: engine.n] == EVEN)
    even = even[nodes["mate"][even] != NONE]
    _, oldest_first = np.unique(np.asarray(forest.even_since)[even], return_index=True)
    made = nodes[even[oldest_first]]
    grown = np.column_stack([nodes["parent"][made["mate"]], made["mate"]])
    shrunk = np.sort(np.column_stack([made["bridge_near"], made["bridge_far"]]))
    return np.where(made["bridge_near"][:, None] == NONE, grown, shrunk).astype(np.int32)
