"""Reads from the log the excerpt of a session that a picture shows."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from matchstore.errors import InputError
from matchstore.history.across_prunes import StableIds
from matchstore.history.log_reader import LogReader
from matchstore.history.query_cache import QueryCache
from matchstore.live.vertex_ids import VertexIds
from matchstore.model.events import Effects, pair_keys
from matchstore.model.ops import ADD, ALLOW, FORBID, GRAPH_OPS, NO_VERTEX
from matchstore.model.settings import LEFT, RIGHT, Settings
from matchstore.model.vertices import Vertex


class Limits(NamedTuple):
    """The largest excerpt that one kind of picture accepts."""

    vertices: int  # counting only the vertices that are drawn
    edges: int  # at the start of the excerpt
    events: int
    message: str  # the error message, with {} for the amount that is over the limit

    def check(self, what: str, count: int, is_partial: bool = False) -> None:
        """Raise InputError if `count` exceeds the limit named `what`.

        `is_partial` says that counting is not finished, so that `count` is a lower bound.
        """
        if count > getattr(self, what):
            amount = f"{'at least ' if is_partial else ''}{count:,} {what}"
            raise InputError(self.message.format(amount))


class Steps(NamedTuple):
    """The events of an excerpt with their effects, in columns. They need not be consecutive."""

    indexes: NDArray[np.int64]
    ops: NDArray[np.uint8]
    ends: NDArray[np.int32]  # NO_VERTEX for an event that names none
    times: NDArray[np.int64]
    values: NDArray[np.int64]
    counts: NDArray[np.int32]
    changes: NDArray[np.int32]


@dataclass(frozen=True, kw_only=True)
class Excerpt:
    """The graph at index `after`, and the events from there to index `upto`.

    Vertices are renumbered, and the first `drawn` of them are drawn. The excerpt has every edge,
    pair and event of those vertices, so their state is complete. The other vertices appear only by
    name, as endpoints. A vertex is not drawn just because a pair with it is forbidden or allowed.
    """

    session: str
    settings: Settings
    after: int
    upto: int
    names: list[Vertex]
    drawn: int
    centre: int | None
    sides: NDArray[np.uint8]  # at `after`
    capacities: NDArray[np.int64]  # at `after`
    minimums: NDArray[np.int64]  # at `after`
    inertia: int  # at `after`
    joined: NDArray[np.int64]  # rows of a vertex and its own bounds, as `model.bounds` packs them
    edges: NDArray[np.int32]
    weights: NDArray[np.int64]  # `weights`, `paired` and `held` are in the order of `edges`
    paired: NDArray[np.bool_]
    held: NDArray[np.bool_]
    steps: Steps

    def last_sides(self) -> NDArray[np.uint8]:
        """Return the side of each drawn vertex at index `upto`."""
        sides, added = self.sides.copy(), self.steps.ends[self.steps.ops == ADD]
        sides[added[:, 0]], sides[added[:, 1]] = LEFT, RIGHT
        return sides[: self.drawn]


def read(
    reader: LogReader,
    cache: QueryCache,
    after: int,
    upto: int,
    around: Vertex | None,
    limits: Limits,
) -> Excerpt:
    """Return the excerpt from index `after` to `upto`. Raise InputError if it exceeds `limits`.

    With `around`, only that vertex is drawn, with each vertex that is its neighbour at some index
    in the range.
    """
    settings = reader.head.settings
    if around is None:
        limits.check("events", upto - after)
        limits.check("edges", reader.position_at(after).edges)
    log = StableIds(reader, cache, after, upto)
    centre = None if around is None else _id_of_centre(log, around, bool(reader.head.pruned_at))
    n = len(log.names)
    graph = cache.graph_at(reader, after)
    edges = graph.edges()
    if centre is None:
        selected = np.ones(n, bool)
    else:
        selected = _neighbourhood(log, edges, centre)
        limits.check("vertices", int(selected.sum()))
    kept, joined = selected[edges].any(axis=1), graph.joined[selected[graph.joined[:, 0]]]
    edges, keys = edges[kept], graph.keys[kept]
    limits.check("edges", len(edges))
    steps = _steps(log, upto, selected, limits)

    named = np.zeros(n, bool)
    for some in (
        edges,
        joined[:, 0],
        steps.ends[_implies_presence(steps.ops)],
        steps.changes[:, 1:],
    ):
        named[some] = True
    is_drawn = named.copy() if centre is None else selected
    drawn = np.flatnonzero(is_drawn)
    limits.check("vertices", len(drawn))
    has_end = steps.ends != NO_VERTEX
    named[steps.ends[has_end]] = True
    ids = np.append(drawn, np.flatnonzero(named & ~is_drawn)).astype(np.int32)
    local = np.zeros(n, np.int32)
    local[ids] = np.arange(len(ids))
    ends = steps.ends.copy()
    ends[has_end] = local[ends[has_end]]
    capacities, minimums = graph.bounds(n, settings)
    paired = np.isin(keys, pair_keys(cache.matching(reader, after).pairs()))
    changes = np.column_stack([steps.changes[:, 0], local[steps.changes[:, 1:]]])
    return Excerpt(
        session=reader.head.name,
        settings=settings,
        after=after,
        upto=upto,
        names=log.names.vertices(ids),
        drawn=len(drawn),
        centre=None if centre is None else int(local[centre]),
        sides=graph.sides_of_first(n)[ids],
        capacities=capacities[ids],
        minimums=minimums[ids],
        inertia=graph.inertia,
        joined=np.column_stack([local[joined[:, 0]], joined[:, 1]]),
        edges=local[edges],
        weights=np.zeros(len(keys), np.int64) if graph.weights is None else graph.weights[kept],
        paired=paired,
        held=paired & np.isin(keys, graph.held),
        steps=steps._replace(ends=ends, changes=changes),
    )


def _id_of_centre(log: StableIds, around: Vertex, has_pruned: bool) -> int:
    """After a prune an unknown name is absent, as in every query, so it is added to the names."""
    if has_pruned and log.names.find(around) < 0:
        log.names = log.names.part(0)  # a copy, since the cache may share them
        log.names.append(around)
    return VertexIds(log.names).require(around)


def _implies_presence(ops: NDArray[np.uint8]) -> NDArray[np.bool_]:
    """Return a mask of the events whose ends are in the graph just before or just after them."""
    return ~np.isin(ops, (FORBID, ALLOW, *GRAPH_OPS))


def _neighbourhood(log: StableIds, edges: NDArray[np.int32], centre: int) -> NDArray[np.bool_]:
    """Return a mask of `centre` and of each vertex that is its neighbour within the range."""
    selected = np.zeros(len(log.names), bool)
    selected[centre] = selected[edges[(edges == centre).any(axis=1)]] = True
    for _, (ops, ends, *_) in log.events():
        own = (ends == centre).any(axis=1)
        selected[ends[own][_implies_presence(ops[own])]] = True
    return selected


def _steps(log: StableIds, upto: int, selected: NDArray[np.bool_], limits: Limits) -> Steps:
    """Return the events that name a selected vertex, change its pairs, or name no vertex."""
    empty = np.empty(0, np.int64)
    found = [
        Steps(
            indexes=empty,
            ops=np.empty(0, np.uint8),
            ends=np.empty((0, 2), np.int32),
            times=empty,
            values=empty,
            counts=np.empty(0, np.int32),
            changes=np.empty((0, 3), np.int32),
        )
    ]
    total = 0
    for at, events in log.events():
        counts, changes = _effects_on(selected, events.effects)
        is_relevant = events.ends[:, 0] == NO_VERTEX
        is_relevant[~is_relevant] = selected[events.ends[~is_relevant]].any(axis=1)
        kept = np.flatnonzero(is_relevant | (counts > 0))
        total += len(kept)
        limits.check("events", total, is_partial=at + len(events.ops) < upto)
        steps = Steps(
            indexes=kept + at + 1,
            ops=events.ops[kept],
            ends=events.ends[kept],
            times=events.filled_times()[kept],
            values=events.filled_values()[kept],
            counts=counts[kept],
            changes=changes,
        )
        if len(kept):
            found.append(steps)
    return Steps(*map(np.concatenate, zip(*found, strict=True)))


def _effects_on(selected: NDArray[np.bool_], effects: Effects) -> Effects:
    """Return `effects` restricted to the changes that involve a selected vertex."""
    counts, changes = effects
    kept = selected[changes[:, 1:]].any(axis=1)
    owners = np.repeat(np.arange(len(counts)), counts)[kept]
    return Effects(np.bincount(owners, minlength=len(counts)).astype(np.int32), changes[kept])
