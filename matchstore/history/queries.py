"""Building the results of a session's queries from a reader and the query cache.

Every `index` has already been validated by `LogReader.resolve`.
"""

import numpy as np
from numpy.typing import NDArray

from matchstore.engines import registry
from matchstore.history.explainer import Explainer
from matchstore.history.log_reader import LogReader
from matchstore.history.query_cache import QueryCache
from matchstore.live import views
from matchstore.model.events import key_edges, pair_keys
from matchstore.model.names import Names
from matchstore.model.times import optional_datetime
from matchstore.model.values import UNIT
from matchstore.model.vertices import Pair, Vertex
from matchstore.pairs import Edges, Matching
from matchstore.results import Diff, Status, Why
from matchstore.storage.heads import Head


def matching(reader: LogReader, cache: QueryCache, index: int) -> Matching:
    """Return the recorded matching at an index. The graph is loaded only for weights and holds."""
    pairs, head = cache.matching(reader, index).pairs(), reader.head
    graph = (
        cache.graph_at(reader, index) if head.settings.features.weighted or head.ever_held else None
    )
    return views.matching(index, pairs, _names_for_result(reader, cache, index, pairs), graph)


def edges(reader: LogReader, cache: QueryCache, index: int) -> Edges:
    graph = cache.graph_at(reader, index)
    ends = graph.edges()
    return Edges(index, ends, _names_for_result(reader, cache, index, ends), graph.weights)


def forbidden(reader: LogReader, cache: QueryCache, index: int) -> Edges:
    pairs = cache.graph_at(reader, index).forbidden_pairs()
    return Edges(index, pairs, _names_for_result(reader, cache, index, pairs))


def waiting(
    reader: LogReader, cache: QueryCache, index: int, short: bool, side: str | None
) -> list[Vertex]:
    checked_side = views.waiting_side(reader.head.settings, short, side)
    if short and not reader.head.has_minimums():  # no need to load the graph
        return []
    return view(reader, cache, index).waiting(short, checked_side)


def matching_by(
    reader: LogReader, cache: QueryCache, index: int, side: str
) -> dict[Vertex, list[Vertex]]:
    checked_side = views.checked_side(reader.head.settings, side)
    return view(reader, cache, index).matching_by(checked_side)


def _names_for_result(
    reader: LogReader, cache: QueryCache, index: int, ids: NDArray[np.int32]
) -> Names:
    """Return the names for `ids`, which also know the type for a column of vertices."""
    are_integers = cache.has_only_integers(reader)
    names = cache.names_for(reader, index, ids)
    names.texts_elsewhere |= not are_integers
    return names


def mates(reader: LogReader, cache: QueryCache, index: int, v: Vertex) -> list[Vertex]:
    """Return the partners of `v` in order of id. Raise as `QueryCache.id_of` does."""
    if (id_ := cache.id_of(reader, index, v)) < 0:
        return []
    found = sorted(cache.matching(reader, index).mates_of(id_))
    return cache.names(reader, index, max(found, default=-1) + 1).vertices(found)


def diff(reader: LogReader, cache: QueryCache, a: int, b: int) -> Diff:
    """Return the pairs that are matched at index `b` but not at `a`, and the reverse."""

    def named(index: int, pairs: NDArray[np.int32]) -> list[Pair]:
        return cache.names_for(reader, index, pairs).pairs(pairs)

    old, new = (cache.matching(reader, index).pairs() for index in (a, b))
    if reader.segment_at(a).start == reader.segment_at(b).start:
        return Diff(matched=named(b, _without(new, old)), unmatched=named(a, _without(old, new)))
    before, after = dict.fromkeys(named(a, old)), dict.fromkeys(named(b, new))
    return Diff(
        matched=[pair for pair in after if pair not in before],
        unmatched=[pair for pair in before if pair not in after],
    )


def _without(pairs: NDArray[np.int32], others: NDArray[np.int32]) -> NDArray[np.int32]:
    return key_edges(np.setdiff1d(pair_keys(pairs), pair_keys(others), assume_unique=True))


def view(reader: LogReader, cache: QueryCache, index: int) -> views.GraphView:
    """Return the graph, the matching and the names together, for queries that need all three."""
    return views.GraphView(
        index=index,
        settings=reader.head.settings,
        graph=cache.graph_at(reader, index),
        pairs=cache.matching(reader, index).pairs(),
        names=cache.names(reader, index),
    )


def why(reader: LogReader, cache: QueryCache, index: int, v: Vertex) -> Why:
    """Return the state of `v` at an index, with the last event that changed its partners."""
    is_latest = index == reader.head.end.at
    explainer = cache.explainers.pop(is_latest, None)  # so that an error discards it
    if explainer is None or not explainer.can_reach(reader, index):
        explainer = Explainer(reader, index)
    found = explainer.why(reader, cache, index, v)
    cache.explainers[is_latest] = explainer
    return found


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
        engine="compiled" if registry.COMPILED else "python",
        revision=head.revision,
        mode=settings.mode,
        goal=settings.goal,
        capacity=settings.capacity if settings.features.capacities else None,
        window=None if settings.window is None else settings.window / 1e6,
        total_weight=head.total_weight / UNIT if settings.features.weighted else None,
        minimum=settings.minimum if settings.features.minimums else None,
        inertia=head.inertia / UNIT if settings.features.inertia else None,
        auto_prune=head.auto_prune,
    )
