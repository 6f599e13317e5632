"""Samples a session's totals over a range of its history, at enough points to plot them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from matchstore.history.log_reader import LogReader
from matchstore.model.events import EventArrays, edge_keys, new_ids, pair_keys, renumbered_keys
from matchstore.model.ops import ADD, REMOVE, WEIGH
from matchstore.model.times import NO_TIME
from matchstore.model.values import UNIT

_POINTS = 4000
# An axis and its ticks extend beyond the data, and must stay within the years 1 to 9999.
_EARLIEST, _LATEST = np.array(["1500", "5000"], "datetime64[us]").astype(np.int64).tolist()


@dataclass(frozen=True, kw_only=True)
class Totals:
    session: str
    indexes: NDArray[np.int64]
    # None unless nearly all events have a time and are in time order.
    times: NDArray[np.datetime64] | None
    edges: NDArray[np.int64]
    pairs: NDArray[np.int64]
    weights: NDArray[np.float64] | None


def read(reader: LogReader, after: int, upto: int) -> Totals:
    """Return the totals from index `after` to `upto`, sampled evenly by index and by time."""
    start, end = reader.position_at(after), reader.position_at(upto)
    stride = max(1, (upto - after) // _POINTS)
    tracker = _WeightTracker(reader, after) if reader.head.settings.features.weighted else None
    points = [np.array([[after, start.data_time, start.edges, start.pairs]])]
    weights = [np.array([tracker.total / UNIT if tracker else 0])]
    _, latest_time, edges, pairs = points[0][0].tolist()
    in_order, time_step = 0, 0
    for at, row in reader.merged_rows(after, upto):
        events = row.events(at, upto)
        (counts, changes), times = events.effects, events.filled_times()
        indexes = np.arange(len(times)) + at + 1
        latest_times = np.maximum.accumulate(np.maximum(times, latest_time))
        growth = np.cumsum((events.ops == ADD).astype(np.int64) - (events.ops == REMOVE))
        gains = np.cumsum(np.append(0, 2 * changes[:, 0] - 1))[np.cumsum(counts)]
        table = np.column_stack([indexes, latest_times, edges + growth, pairs + gains])
        _, latest_time, edges, pairs = table[-1].tolist()
        in_order += int(np.count_nonzero((times == latest_times) & (times != NO_TIME)))
        if not time_step and latest_time != NO_TIME:
            time_step = max(
                1, (end.data_time - int(latest_times[latest_times != NO_TIME][0])) // _POINTS
            )
        # Keep the events on both sides of a gap in time, or the plot would show a wrong value
        # there.
        pauses = np.concatenate([[True], np.diff(latest_times // max(1, time_step)) != 0, [True]])
        kept = (indexes % stride == 0) | pauses[:-1] | pauses[1:]
        points.append(table[kept])
        if tracker:
            weights.append(tracker.follow(events)[kept])
    indexes, latest_times, all_edges, all_pairs = np.concatenate(points).T
    known = latest_times[latest_times != NO_TIME]
    timed = in_order > 0.9 * (upto - after) and _EARLIEST < known[0] < known[-1] < _LATEST
    return Totals(
        session=reader.head.name,
        indexes=indexes,
        times=np.maximum(latest_times, known[0]).astype("datetime64[us]") if timed else None,
        edges=all_edges,
        pairs=all_pairs,
        weights=np.concatenate(weights) if tracker else None,
    )


class _WeightTracker:
    """Tracks the total weight of the matching, which the log stores only for its last index."""

    def __init__(self, reader: LogReader, index: int) -> None:
        graph = reader.graph_at(index)
        assert graph.weights is not None
        self._bipartite = reader.head.settings.features.bipartite
        self._weights = dict(zip(graph.keys.tolist(), graph.weights.tolist(), strict=True))
        self._pairs = set(pair_keys(reader.matching(index).pairs()).tolist())
        self.total: int = sum(self._weights[key] for key in self._pairs)

    def follow(self, events: EventArrays) -> NDArray[np.float64]:
        """Apply the next events, and return the total weight after each."""
        if events.kept is not None:
            self._renumber(new_ids(events.kept))
        weights, pairs, (counts, changes) = self._weights, self._pairs, events.effects
        changed, totals = iter(pair_keys(changes[:, 1:]).tolist()), []
        keys = edge_keys(events.ends, self._bipartite)
        columns = (events.ops, keys, events.filled_values(), counts)
        for op, key, value, count in zip(*(column.tolist() for column in columns), strict=True):
            if op in (ADD, WEIGH):
                self.total += value - weights[key] if key in pairs else 0
                weights[key] = value
            for _ in range(count):
                pairs ^= {pair := next(changed)}
                self.total += weights[pair] if pair in pairs else -weights[pair]
            if op == REMOVE:
                del weights[key]
            totals.append(self.total / UNIT)
        return np.array(totals)

    def _renumber(self, ids: NDArray[np.int32]) -> None:
        edges, pairs = (
            renumbered_keys(np.fromiter(keys, np.int64), ids).tolist()
            for keys in (self._weights, self._pairs)
        )
        self._weights = dict(zip(edges, self._weights.values(), strict=True))
        self._pairs = set(pairs)
