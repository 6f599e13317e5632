"""Decoding events with their vertex names, and finding those that changed a vertex's partners."""

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from matchstore.history import segments
from matchstore.history.log_reader import LogReader
from matchstore.history.query_cache import QueryCache
from matchstore.model.events import Effects, EventArrays
from matchstore.model.names import Names
from matchstore.model.ops import NO_VERTEX, OP_NAMES, VERTEX_OPS
from matchstore.model.times import optional_datetime, to_datetime
from matchstore.model.updates import public_values
from matchstore.model.vertices import Pair, Vertex
from matchstore.results import Change, Event
from matchstore.storage.rows import Row


def named_events(row: Row, after: int, upto: int, names: Names) -> Iterator[Event]:
    """Yield a row's events in (after, upto], with names in place of vertex ids.

    Event `after + 1` must be in the row, and `names` must include every vertex of the row.
    """
    return name_events(row.events(after, upto), after, row.committed_at, names)


def name_events(events: EventArrays, after: int, commit_time: int, names: Names) -> Iterator[Event]:
    """Yield the events that follow the index `after` in one commit."""
    (counts, changes), committed_at = events.effects, to_datetime(commit_time)
    effects = zip(changes[:, 0].tolist(), names.pairs(changes[:, 1:]), strict=True)
    columns = (events.ops, counts, events.filled_times(), events.filled_values())
    rows = zip(_named_ends(names, events.ends), *(c.tolist() for c in columns), strict=True)
    for index, ((u, v), op, size, time, value) in enumerate(rows, after + 1):
        weight, capacity, minimum = public_values(op, value)
        pairs: tuple[list[Pair], list[Pair]] = ([], [])
        for made, pair in islice(effects, size):
            pairs[made].append(pair)
        yield Event(
            index=index,
            op=OP_NAMES[op],
            u=u,
            v=None if op in VERTEX_OPS else v,
            matched=pairs[1],
            unmatched=pairs[0],
            time=optional_datetime(time),
            committed_at=committed_at,
            weight=weight,
            capacity=capacity,
            minimum=minimum,
        )


def history(reader: LogReader, cache: QueryCache, v: Vertex, after: int, upto: int) -> list[Change]:
    """Return every change to the partners of `v` in (after, upto], oldest first.

    Raise as `QueryCache.id_of` does.
    """
    parts = []
    for last in segments.segments_naming(reader.tx, reader.head, v, after, upto):
        if (id_ := cache.id_of(reader, last, v)) >= 0:
            start = max(after, segments.index_before_first_use(reader, id_, last))
            parts.append(_history_in_segment(reader, cache.names(reader, last), id_, start, last))
    return [change for part in reversed(parts) for change in part]


def _history_in_segment(
    reader: LogReader, names: Names, v: int, start: int, end: int
) -> list[Change]:
    found: list[Change] = []
    has_capacities = reader.head.settings.features.capacities
    for after, row in reader.merged_rows(start, end):
        offsets, changes = _changes_involving(row.effects(after, end), v)
        if not len(offsets):
            continue
        ops, ends, _ = row.updates(after, end)
        for offset, (made, a, b) in zip(offsets.tolist(), changes.tolist(), strict=True):
            index, other = after + offset + 1, names[a + b - v]
            if not has_capacities and found and found[-1].index == index:
                found.pop()  # a new partner implies the loss of the old one
            ((first, second),) = _named_ends(names, ends[offset : offset + 1])
            change = Change(
                index=index,
                mate=other if made else None,
                op=OP_NAMES[ops[offset]],
                u=first,
                v=None if ops[offset] in VERTEX_OPS else second,
                lost=other if has_capacities and not made else None,
            )
            found.append(change)
    return found


def _named_ends(
    names: Names, ends: NDArray[np.int32]
) -> Sequence[tuple[Vertex | None, Vertex | None]]:
    """Name the two ends of each event, with None for those of an event that has no vertex."""
    if ends.min(initial=0) != NO_VERTEX:
        return names.edges(ends)
    return [(None, None) if u == NO_VERTEX else (names[u], names[v]) for u, v in ends.tolist()]


def _changes_involving(effects: Effects, v: int) -> tuple[NDArray[np.intp], NDArray[np.int32]]:
    """Return, for the changes that involve `v`, the offsets of their events and the changes."""
    counts, changes = effects
    hits = np.flatnonzero((changes[:, 1] == v) | (changes[:, 2] == v))
    if not len(hits):
        return hits, changes[:0]
    return np.searchsorted(np.cumsum(counts), hits, side="right"), changes[hits]
