"""A session's answers about one index, or two."""

import numpy as np
from numpy.typing import NDArray

from matchstore.engines import modes
from matchstore.history import causes
from matchstore.history.log_reader import Past
from matchstore.history.query_cache import QueryCache
from matchstore.live import views
from matchstore.model.events import key_edges, pair_keys
from matchstore.model.names import Names
from matchstore.model.times import optional_datetime
from matchstore.model.values import UNIT
from matchstore.model.vertices import Vertex
from matchstore.pairs import Edges, Matching
from matchstore.results import Diff, Status, Why
from matchstore.storage.heads import Head


def matching(past: Past, cache: QueryCache, index: int) -> Matching:
    pairs, head = cache.matching(past, index).pairs(), past.head
    scene = cache.scene(past, index) if head.settings.sided or head.ever_held else None
    return views.matching(index, pairs, _names(past, cache, pairs), scene)


def edges(past: Past, cache: QueryCache, index: int) -> Edges:
    scene = cache.scene(past, index)
    ends = scene.edges()
    return Edges(index, ends, _names(past, cache, ends), scene.weights)


def _names(past: Past, cache: QueryCache, ids: NDArray[np.int32]) -> Names:
    """Enough for these ids, and to tell the type of a table's column of vertices."""
    cache.numbered(past)
    return cache.names_for(past, ids)


def mates(past: Past, cache: QueryCache, index: int, v: Vertex) -> list[Vertex]:
    found = sorted(cache.matching(past, index).mates_of(cache.id_of(past, v)))
    return cache.names(past, max(found, default=-1) + 1).vertices(found)


def diff(past: Past, cache: QueryCache, a: int, b: int) -> Diff:
    def named(keys: NDArray[np.int64], others: NDArray[np.int64]) -> list[tuple[Vertex, Vertex]]:
        pairs = key_edges(np.setdiff1d(keys, others, assume_unique=True))
        return cache.names_for(past, pairs).pairs(pairs)

    old, new = (pair_keys(cache.matching(past, index).pairs()) for index in (a, b))
    return Diff(matched=named(new, old), unmatched=named(old, new))


def view(past: Past, cache: QueryCache, index: int) -> views.View:
    return views.View(
        index=index,
        settings=past.head.settings,
        scene=cache.scene(past, index),
        pairs=cache.matching(past, index).pairs(),
        names=cache.names(past, past.head.end.vertices),
    )


def why(past: Past, cache: QueryCache, index: int, v: Vertex) -> Why:
    seen, id_ = view(past, cache, index), cache.find(past, v)
    return seen.why(v, id_, None if id_ < 0 else causes.last_change(past, seen.names, id_, index))


def status(head: Head) -> Status:
    settings = head.settings
    return Status(
        session=head.name,
        index=head.end.at,
        first_index=head.start.at,
        vertices=head.end.vertices,
        edges=head.end.edges,
        matching_size=head.end.pairs,
        seed=settings.seed,
        snapshot_every=head.snapshot_every,
        committed_at=optional_datetime(head.end.committed_at),
        data_time=optional_datetime(head.end.data_time),
        engine="compiled" if modes.COMPILED else "python",
        revision=head.revision,
        mode=settings.mode,
        goal=settings.goal,
        capacity=settings.capacity if settings.sided else None,
        window=None if settings.window is None else settings.window / 1e6,
        total_weight=head.total_weight / UNIT if settings.sided else None,
    )
