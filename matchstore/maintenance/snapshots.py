"""Converting between a live graph and its snapshot, and listing the stored snapshots."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from matchstore.engines import registry
from matchstore.engines.protocol import PortableState
from matchstore.history.log_reader import LogReader
from matchstore.live.graph import LiveGraph, by_key
from matchstore.live.settings import check_inertia
from matchstore.model import times
from matchstore.model.events import edge_keys, key_edges, pair_keys
from matchstore.model.graph_at_index import GraphAtIndex
from matchstore.model.names import Names
from matchstore.model.ops import NO_VALUE
from matchstore.model.settings import Settings
from matchstore.results import Snapshot
from matchstore.storage import documents, snapshot_format
from matchstore.storage.documents import Document
from matchstore.storage.rows import LogPosition
from matchstore.storage.snapshot_format import SnapshotContents


def document(live: LiveGraph, position: LogPosition, reason: str) -> Document:
    """Return the snapshot of `live`, which must be at `position`.

    `reason` is "manual" or "automatic". Only automatic snapshots are deleted to save space.
    """
    state, revision = live.dump(), live.engine_module.REVISION
    graph, digest = state.portable, live.digest(state)
    data = snapshot_format.encode(
        position=position,
        settings=live.settings,
        digest=digest,
        names=live.names.part(0, graph.n),
        edges=graph.edges,
        pairs=graph.pairs,
        inertia=graph.inertia,
        has_pruned=live.has_pruned,
        extras={
            "held": graph.held,
            "weights": graph.weights,
            "sides": graph.sides,
            "joined": by_key(live.joined),
            "forbidden": key_edges(live.forbidden_keys()),
            "due": live.window.rows() if live.window else None,
        },
        engine={"revision": revision, **state.own},
    )
    metadata = {"digest": digest, "revision": revision, "created_at": times.now()}
    return Document.of("snapshot", position.at, data, **metadata, reason=reason)


def resume(contents: SnapshotContents) -> LiveGraph:
    """Return the live graph in a snapshot. If another engine revision wrote it, `adopt` it.

    Raise one of `codec.DECODE_ERRORS` if the snapshot is malformed or its state is invalid.
    """
    live = _resume(contents)
    live.has_pruned = contents.has_pruned()
    return live


def _resume(contents: SnapshotContents) -> LiveGraph:
    settings, names, due = contents.settings(), contents.names(), contents.table("due", np.int64)
    engine_module = registry.engine_module(settings.mode)
    if contents.revision != engine_module.REVISION:
        return adopt(settings, names, contents.graph(), contents.pairs(), due)
    joined, forbidden = contents.table("joined", np.int64), contents.forbidden()
    portable = PortableState(
        n=len(names),
        edges=contents.edges(),
        pairs=contents.pairs(),
        held=contents.table("held", np.int32),
        weights=contents.weights(),
        sides=contents.sides(),
        capacities=_capacities(settings, len(names), joined),
        inertia=contents.inertia(),
    )
    _check_state_outside_engine(settings, portable, joined, due)
    _check_forbidden(portable, forbidden)
    engine = engine_module.load(settings, portable, contents)
    return LiveGraph(
        settings, engine, names, dict(joined.tolist()), dict(due.tolist()), set(forbidden.tolist())
    )


def adopt(
    settings: Settings,
    names: Names,
    graph: GraphAtIndex,
    pairs: NDArray[np.int32],
    due: NDArray[np.int64],
) -> LiveGraph:
    """Build a live graph with a new engine state around a given graph and matching.

    `due` has a row of (edge key, expiry time) for each edge if the session has a window. Raise
    ValueError if the state is invalid, or if `pairs` does not satisfy the mode's guarantee.
    """
    n, sides = len(names), graph.sides
    portable = PortableState(
        n=n,
        edges=graph.edges(),
        pairs=pairs,
        held=key_edges(graph.held),
        weights=graph.weights,
        sides=None if sides is None else np.pad(sides, (0, n - len(sides))),
        capacities=_capacities(settings, n, graph.joined),
        inertia=graph.inertia,
    )
    _check_state_outside_engine(settings, portable, graph.joined, due)
    _check_forbidden(portable, graph.forbidden)
    engine = registry.engine_module(settings.mode).adopt(settings, portable)
    return LiveGraph(
        settings,
        engine,
        names,
        dict(graph.joined.tolist()),
        dict(due.tolist()),
        set(graph.forbidden.tolist()),
    )


def stored(reader: LogReader) -> list[Snapshot]:
    """Describe the stored snapshots whose metadata is intact, oldest first."""
    return [
        describe(metadata, index, reader.head.start.at)
        for index in documents.positions(reader.tx, reader.head, "snapshot")
        if (metadata := documents.metadata(reader.tx, reader.head, "snapshot", index)) is not None
    ]


def describe(metadata: dict[str, Any], index: int, history_start: int) -> Snapshot:
    return Snapshot(
        index=index,
        digest=metadata["digest"],
        kind="base" if index == history_start > 0 else metadata["reason"],
        size=metadata["size"],
        created_at=times.to_datetime(metadata["created_at"]),
    )


def _capacities(settings: Settings, n: int, joined: NDArray[np.int64]) -> NDArray[np.int64] | None:
    """Return each vertex's own bounds or NO_VALUE, or None in a mode without capacities."""
    if not settings.features.capacities:
        return None
    capacities = np.full(n, NO_VALUE)
    capacities[joined[:, 0]] = joined[:, 1]
    return capacities


def _check_state_outside_engine(
    settings: Settings, portable: PortableState, joined: NDArray[np.int64], due: NDArray[np.int64]
) -> None:
    """Raise ValueError if the joined vertices, holds, inertia or expiry times are invalid."""
    if (np.diff(joined[:, 0], prepend=-1, append=portable.n) <= 0).any() or (
        not settings.features.capacities and (joined[:, 1] != NO_VALUE).any()
    ):
        raise ValueError("its list of joined vertices is invalid")
    check_inertia(settings, portable.inertia)
    if len(portable.held) and not settings.features.holds:
        raise ValueError("its mode has no holds")
    expiring = np.sort(pair_keys(portable.edges)) if settings.window else due[:0, 0]
    if not np.array_equal(due[:, 0], expiring) or due[:, 1].min(initial=0) < times.EARLIEST:
        raise ValueError("the expiry times of its edges are invalid")


def _check_forbidden(portable: PortableState, keys: NDArray[np.int64]) -> None:
    """Raise ValueError unless the keys are sorted pairs of known vertices, and none is an edge."""
    if len(keys):
        lower, higher = key_edges(keys).T
        is_known = (lower >= 0) & (lower < higher) & (higher < portable.n)
        is_sorted = (np.diff(keys) > 0).all()
        if not (is_known.all() and is_sorted) or np.isin(keys, edge_keys(portable.edges)).any():
            raise ValueError("its list of forbidden pairs is invalid")
