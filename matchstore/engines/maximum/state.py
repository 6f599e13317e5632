"""The engine's whole logical state as arrays: dumping it, loading it, and making one up.

| name | holds |
|---|---|
| positions | for both ends of each edge, its place among that end's neighbours |
| steps | the edges along which the present forest grew or shrank, oldest first |
| wanted | each vertex's note |
| sleeper | 1 more than the sleeper's id, or 0 |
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
    reachable, steps = saved.column("wanted", np.uint8), saved.column("steps", np.int32)
    # Before anything is allocated for n vertices, the data must bear that number out.
    if reachable.shape != (portable.n,) or steps.size % 2:
        raise ValueError("its arrays differ in length")
    engine = _build(portable, saved.column("positions", np.int32))
    audit.replay(engine, flat(steps, np.int32))
    audit.check_certificate(engine, flat(reachable, np.uint8), saved.number("sleeper") - 1)
    return engine


def adopt(settings: Settings, portable: PortableState) -> Engine:
    ends = portable.edges.reshape(-1)
    order = np.argsort(ends, kind="stable")
    positions = np.empty(len(ends), np.int32)
    positions[order] = np.arange(len(ends)) - np.searchsorted(ends[order], ends[order])
    engine = _build(portable, positions)
    audit.find_certificate(engine)
    return engine


def _build(portable: PortableState, positions: NDArray[np.int32]) -> Engine:
    """An engine with this graph and matching, whose trees are still bare roots."""
    if not 0 <= portable.n < 2**31 - 64:
        raise ValueError("its number of vertices is impossible")
    if any(rows.shape[1:] != (2,) for rows in (portable.edges, portable.pairs, portable.held)):
        raise ValueError("an edge needs two ends")
    engine = Engine(portable.n)
    engine.graph.load_edges(flat(portable.edges, np.int32), flat(positions, np.int32))
    audit.set_pairs(engine, flat(portable.pairs, np.int32), flat(portable.held, np.int32))
    return engine


def _steps(engine: Engine) -> NDArray[np.int32]:
    """Each even vertex but a root knows the step that made it so. A blossom's are one step."""
    forest, nodes = engine.forest, engine.forest.nodes
    even = np.flatnonzero(np.asarray(forest.label)[: engine.n] == EVEN)
    even = even[nodes["mate"][even] != NONE]
    _, oldest_first = np.unique(np.asarray(forest.even_since)[even], return_index=True)
    made = nodes[even[oldest_first]]
    grown = np.column_stack([nodes["parent"][made["mate"]], made["mate"]])
    shrunk = np.sort(np.column_stack([made["bridge_near"], made["bridge_far"]]))
    return np.where(made["bridge_near"][:, None] == NONE, grown, shrunk).astype(np.int32)
