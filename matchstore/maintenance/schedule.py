"""Deciding when a stored cache is due.

Caches are spaced by the work that they save, so their total size stays proportional to the log's,
and neither reopening nor a query gets slower as the log grows.
"""

from matchstore.storage.heads import Head, WorkTotals
from matchstore.storage.rows import LogPosition

SPAN_ROWS = 128  # the number of rows that one span merges
SPAN_EVENTS = 32_768  # rows with more events than this in total are not worth merging
MIN_CACHE_WORK = 16_384  # a cache must save the cost of at least this many events
# The fixed cost of fetching and decoding a row, measured in events read and in events replayed.
ROW_READ = 2048
ROW_REPLAY = 768
EVENT_STEPS = 64  # the engine steps that cost as much as replaying one simple event


def checkpoint_is_due(head: Head, since: WorkTotals) -> bool:
    """Whether reading the log from the checkpoint at `since` costs enough to justify a new one."""
    return _read_cost(head, since, ROW_READ) >= max(4 * MIN_CACHE_WORK, 2 * head.end.vertices)


def snapshot_is_due(head: Head, since: WorkTotals, mid_commit: bool = False) -> bool:
    """Whether replaying the log from the snapshot at `since` costs enough to justify a new one.

    A session's `snapshot_every` replaces that rule. `mid_commit` says that more rows of the same
    commit will follow.
    """
    events = head.end.at - since.at
    if head.snapshot_every is not None:
        return 0 < head.snapshot_every <= events
    if mid_commit:  # a snapshot any closer to the previous one would be deleted immediately
        return events >= retained_snapshot_gap(head.end)
    extra_work = max(0, (head.work - since.work) // EVENT_STEPS - events)
    size = head.end.vertices + head.end.edges
    return events > 0 and _read_cost(head, since, ROW_REPLAY) + extra_work >= max(
        MIN_CACHE_WORK, size // 4
    )


def retained_snapshot_gap(position: LogPosition) -> int:
    """Return the minimum number of events between the automatic snapshots that are kept."""
    return max(8 * MIN_CACHE_WORK, 2 * (position.vertices + position.edges))


def _read_cost(head: Head, since: WorkTotals, row_cost: int) -> int:
    """Estimate the cost, in events, of reading the log from `since` to its end."""
    events, rows = head.end.at - since.at, head.row_count - since.rows
    if events * SPAN_ROWS <= rows * SPAN_EVENTS:
        rows //= SPAN_ROWS  # rows this small are read through spans
    return events + rows * row_cost
