"""The latest small rows that a writer made, so that their span need not read them back."""

from matchstore.model.events import Events, Listed
from matchstore.storage.rows import Mark, Row

_MOST_EVENTS = 32  # in a row that is kept
_MOST_ROWS = 1024


class RecentRows:
    """Each follows the one before. The last ones may have been rolled back."""

    def __init__(self) -> None:
        self._kept: list[tuple[Row, Listed]] = []

    def add(self, row: Row, events: Events | Listed) -> None:
        kept = self._kept
        if kept and (kept[-1][0].row_id != row.previous_id or len(kept) >= _MOST_ROWS):
            kept.clear()
        if isinstance(events, Listed) and len(events.ops) <= _MOST_EVENTS:
            kept.append((row, events))

    def take_span(self, end: Mark, count: int, later: int) -> Row | None:
        """Merge `count` rows, after which `later` more lead to `end`, if all of them are here."""
        stop = max(0, len(self._kept) - later)
        is_here = stop >= count and self._kept[-1][0].row_id == end.row_id
        span = Row.merge(*zip(*self._kept[stop - count : stop], strict=True)) if is_here else None
        del self._kept[:stop]
        return span
