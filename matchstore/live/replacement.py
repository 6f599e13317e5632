"""The request that makes a graph's edges, or those at some vertices, equal to a given set."""

import hashlib
from collections import Counter
from dataclasses import dataclass, replace
from typing import cast

import numpy as np
from numpy.typing import NDArray

from matchstore.engines.protocol import FullEngine
from matchstore.errors import InputError
from matchstore.live.bulk import BulkPlan
from matchstore.live.graph import LiveGraph
from matchstore.live.pending_graph import EVENT_FIELDS
from matchstore.live.plans import Plan, PlanSequence
from matchstore.live.requests import BatchUpdate, WriteOptions
from matchstore.live.scalar import ScalarPlan
from matchstore.live.validation import NoOpError, Validator
from matchstore.model.events import edge_key, edge_keys, key_edges
from matchstore.model.graph_at_index import Keys, find_keys
from matchstore.model.modes import ModeFeatures
from matchstore.model.ops import NO_VALUE, OP_NAMES
from matchstore.model.settings import LEFT, NO_SIDE, RIGHT
from matchstore.model.times import NO_TIME
from matchstore.model.updates import Origin, Updates
from matchstore.model.vertices import Vertex


@dataclass(frozen=True)
class Preview:
    """What a replacement would do."""

    index: int  # at which the log ends now
    events_by_op: dict[str, int]
    skipped_by_reason: dict[str, int]


class Replacement(BatchUpdate):
    """Adds and reweighs the given edges in their order, and then removes the rest, pairs last.

    Edges that are there already are found with arrays and never reach the validator, so the cost
    beyond one sort of the input is that of the edges which change.
    """

    def __init__(
        self, edges: Updates, of: list[Vertex] | None, time: int, options: WriteOptions
    ) -> None:
        """`edges` are all insertions. Raise InputError if they do not fit `of`.

        `time` is that of the removals and of the rows without one. If it is NO_TIME, the removals
        take the latest time of any row.
        """
        if of is None and not len(edges):
            raise InputError(
                "The input has no edges, so replacing with it would remove them all, and nothing "
                "was written; check the input, or name the vertices to clear with `of=`.",
                code="empty_replace",
            )
        if of is not None:
            _check_incident(edges, of)
        times = np.full(len(edges), NO_TIME) if edges.times is None else edges.times
        if time != NO_TIME:
            edges = replace(edges, times=np.where(times == NO_TIME, time, times))
        super().__init__(edges, options)
        self._of = of
        self._time = int(times.max(initial=NO_TIME)) if time == NO_TIME else time
        self.can_share = self.can_share and of is not None

    def fingerprint(self, mode: ModeFeatures) -> bytes:
        scope = "all" if self._of is None else "\0".join(["of", *sorted({*map(str, self._of)})])
        text = f"replace {self._time} {scope}"
        return hashlib.sha256(super().fingerprint(mode) + text.encode()).digest()

    def preview(self, live: LiveGraph, index: int, now: int) -> Preview:
        """Count the events and the skips without changing the graph, or raise as `plan` would."""
        self._check_expected(index)
        validator = self._validator(live, now)
        changed, stale = self._difference(live, validator)
        self._validate(validator, changed)
        _remove(validator, stale, self._time)
        ops = Counter(OP_NAMES[op] for op in validator.pending.events[::EVENT_FIELDS])
        return Preview(index, dict(ops), validator.skipped)

    def _plan(self, live: LiveGraph, now: int) -> Plan:
        validator, plans = self._validator(live, now), list[Plan]()
        changed, stale = self._difference(live, validator)
        # Without a window, the bulk path cannot affect the stale edges.
        if live.window is None and self._takes_bulk_path(live, changed):
            plans.append(BulkPlan(live, changed))
        else:
            self._validate(validator, changed)
        _remove(validator, stale, self._time)
        return PlanSequence([*plans, ScalarPlan(live, validator, len(changed))])

    def _difference(self, live: LiveGraph, validator: Validator) -> tuple[Updates, Keys]:
        """Return the input rows that may change something, and the edges that the input lacks.

        The other rows are counted as duplicates. Under `strict` they stay, to be refused.
        """
        edges = self._resolved(live)
        edges, ids = _oriented(live, edges, _provisional_ids(live, edges))
        keys = edge_keys(ids, live.features.bipartite)
        rows = _last_row_of_each_edge(keys, edges.values)
        current, weights = self._current_edges(live)
        places, exists = find_keys(current, keys[rows])
        stale = np.delete(current, places[exists])
        if self.options.strict:
            return edges, stale
        if live.window is None:  # with one, each of them is renewed
            if weights is not None and edges.values is not None:
                given = edges.values[rows[exists]]
                exists[exists] = (given == NO_VALUE) | (given == weights[places[exists]])
            rows = rows[~exists]
        validator.skipped["duplicate"] += len(edges) - len(rows)
        if edges.origin is None:  # so that a message counts the rows as the caller does
            edges = replace(edges, origin=Origin("Update", range(1, len(edges) + 1)))
        return edges.take(np.sort(rows)), stale

    def _current_edges(self, live: LiveGraph) -> tuple[Keys, NDArray[np.int64] | None]:
        """The sorted keys of the edges that are being replaced, and their weights if any."""
        if self._of is None:
            graph = live.to_arrays()
            return graph.keys, graph.weights
        engine, bipartite, found = cast(FullEngine, live.engine), live.features.bipartite, set()
        for v in map(live.ids.get, self._of):
            is_right = bipartite and v >= 0 and engine.side(v) == RIGHT
            for w in engine.neighbours(v) if v >= 0 else ():
                found.add(edge_key(w, v, bipartite) if is_right else edge_key(v, w, bipartite))
        keys = np.array(sorted(found), np.int64)
        if not live.features.weighted:
            return keys, None
        return keys, np.array([engine.weight(*e) for e in key_edges(keys).tolist()], np.int64)


def _check_incident(edges: Updates, of: list[Vertex]) -> None:
    (codes, labels), wanted = edges.labelled(), set(of)
    is_incident = np.array([label in wanted for label in labels], bool)[codes].any(axis=1)
    if not is_incident.all():
        row = int(np.argmin(is_incident))
        u, v = (labels[code] for code in codes[row].tolist())
        raise InputError(
            f"{edges.where(row)}: The edge between {u!r} and {v!r} touches none of the vertices "
            "in `of=`, so nothing was written; leave the edge out, or name one of its ends there.",
            code="edge_outside_scope",
        )


def _provisional_ids(live: LiveGraph, edges: Updates) -> NDArray[np.int32]:
    """The ids of the ends, with distinct unused ones for the vertices that have none."""
    ids = live.ids.find_all(edges)
    is_new = ids < 0
    ids[is_new] = len(live.names) + np.unique(edges.ends[is_new], return_inverse=True)[1]
    return ids


def _oriented(
    live: LiveGraph, edges: Updates, ids: NDArray[np.int32]
) -> tuple[Updates, NDArray[np.int32]]:
    """Turn the rows whose ends are known to be on the right and on the left, in that order."""
    if not live.features.bipartite:
        return edges, ids
    sides = np.append(cast(FullEngine, live.engine).sides(), NO_SIDE)  # for every new vertex
    rows = np.flatnonzero((sides.take(ids, mode="clip") == (RIGHT, LEFT)).all(axis=1))
    if not len(rows):
        return edges, ids
    ends = edges.ends.copy()
    ends[rows], ids[rows] = ends[rows, ::-1], ids[rows, ::-1]
    return replace(edges, ends=ends), ids


def _last_row_of_each_edge(keys: Keys, values: NDArray[np.int64] | None) -> NDArray[np.intp]:
    """Row numbers in order of key. Of an edge's rows, the last one that has a weight stands."""
    order = np.argsort(keys)
    if (np.diff(keys[order]) != 0).all():
        return order
    order = np.lexsort((keys,) if values is None else (values != NO_VALUE, keys))
    return order.compress(np.append(np.diff(keys[order]) != 0, True))


def _remove(validator: Validator, stale: Keys, time: int) -> None:
    validator.expire(time)
    try:
        validator.remove_unless_held(key_edges(stale).tolist(), time)
    except NoOpError as reason:
        raise InputError(
            f"An edge that the input lacks cannot be removed, because {reason}; nothing was "
            "written. Release it, or leave out `strict=True` to keep it.",
            code="no_change",
        ) from None
