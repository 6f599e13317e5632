"""The event log: appending rows, and reading ranges of rows with integrity checks.

A row stores consecutive events (see `rows.py`). Events are numbered from 1, and index N means the
state after event N. A range is written (after, upto]: it excludes event `after` and includes event
`upto`. In every function, `head` identifies the session and the extent of its log.

A span is a cache: many small consecutive rows merged into one `Row`, and stored in a table of its
own. Spans make a log of one-event commits as fast to read as a log of large commits. They keep the
events and their effects, but not the boundaries and times of the commits. No span contains a prune.

Functions that read rows raise DamagedError if a row that they need is missing or altered. A damaged
span is only logged, and the rows that it covers are read instead.
"""

import logging
from collections.abc import Iterator
from itertools import chain
from typing import Literal

from sqlalchemy import Table, bindparam, delete, select

from matchstore.errors import DamagedError
from matchstore.storage import schema
from matchstore.storage.database import Transaction
from matchstore.storage.heads import Head, check_format
from matchstore.storage.rows import ROW_EVENTS, LogPosition, Row

MonotonicColumn = Literal["vertices", "committed_at", "data_time"]  # see `first_above`

# Limits on the result of one query.
_PAGE_ROWS = 512
_PAGE_EVENTS = 4 * ROW_EVENTS
_logger = logging.getLogger("matchstore")


class _Statements:
    """The queries on a table of rows. The log and the spans have the same columns."""

    def __init__(self, table: Table) -> None:
        last = table.c.last_index
        of_session = table.c.session_id == bindparam("id")
        later = select(last).where(of_session, last > bindparam("after")).order_by(last)
        in_range = last <= bindparam("upto")
        fields = [table.c[field] for field in Row._fields]
        self.next_end = later.limit(1)
        self.next_row = later.with_only_columns(*fields).limit(1)
        self.page = later.with_only_columns(*fields).where(in_range).limit(_PAGE_ROWS)
        self.probe = {
            name: later.with_only_columns(
                table.c.first_index, last, table.c[name] > bindparam("value")
            ).limit(1)
            for name in ("vertices", "committed_at", "data_time")
        }
        self.nth_last_end = select(last).where(of_session, in_range).order_by(last.desc())
        self.nth_last_end = self.nth_last_end.limit(1).offset(bindparam("rows"))
        self.delete = delete(table).where(of_session, last > bindparam("after"), in_range)


_LOG, _SPANS = _Statements(schema.log), _Statements(schema.spans)
_DELETE_SPANS_UP_TO = delete(schema.spans).where(
    schema.spans.c.session_id == bindparam("id"), schema.spans.c.first_index <= bindparam("upto")
)
_MAX_INDEX = 2**63 - 1


def append(tx: Transaction, head: Head, *rows: Row, defer: bool = False) -> None:
    tx.insert(schema.log, [(head.id, *row) for row in rows], defer)


def rows(tx: Transaction, head: Head, after: int, upto: int) -> Iterator[Row]:
    """Yield the rows that contain the events in (after, upto], in order.

    The first and last rows may also contain events outside the range. Each row is checked before it
    is yielded: its checksum, that it leaves no gap, and that it links to the row before it.
    """
    previous = None
    for row in _scan(tx, _LOG, head, after, upto):
        if not row.is_valid():
            raise damaged_error(head, after + 1, "fails its checksum")
        check_format(row.format, f"The log of session {head.name!r}")
        if row.first_index > after + 1:
            break
        if previous not in (None, row.previous_id) or (
            row.last_index == head.end.at and row.row_id != head.end.row_id
        ):
            raise damaged_error(head, after + 1, "belongs to another history")
        yield row
        after, previous = row.last_index, row.row_id
    if after < upto:
        raise damaged_error(head, after + 1, "is missing")


def merged_rows(tx: Transaction, head: Head, after: int, upto: int) -> Iterator[tuple[int, Row]]:
    """Like `rows`, but substitute spans for the rows that they cover, and yield (after, row).

    A row or span may begin before the range or overlap the previous one, so the caller must use
    only its events in (after, upto], with the `after` that is yielded beside it.
    """
    for span in spans(tx, head, after, upto):
        if not span.is_valid():
            warn_of_damaged_cache(head, "span")
        elif span.first_index <= upto:
            for row in chain(rows(tx, head, after, span.first_index - 1), [span]):
                yield after, row
                after = row.last_index
    for row in rows(tx, head, after, upto):
        yield after, row
        after = row.last_index


def row_at(tx: Transaction, head: Head, index: int) -> Row:
    """Return the row that contains event `index`."""
    return next(rows(tx, head, index - 1, index))


def position_at(tx: Transaction, head: Head, index: int) -> LogPosition:
    """Return the position at an index, which must be from `head.start.at` to `head.end.at`."""
    for position in (head.end, head.start):
        if position.at == index:
            return position
    return row_at(tx, head, index).position_at(index)


def contains(tx: Transaction, head: Head, position: LogPosition) -> bool:
    """Whether a position that was read earlier is still part of this log.

    It may have been compacted away. After a failover or a recovery from a backup, the same index
    may also belong to a different event, which the row's id reveals.
    """
    if position.at in (head.start.at, head.end.at):
        return position.row_id == position_at(tx, head, position.at).row_id
    return (
        head.start.at < position.at < head.end.at
        and row_at(tx, head, position.at).row_id == position.row_id
    )


def first_above(
    tx: Transaction,
    head: Head,
    column: MonotonicColumn,
    value: int,
    within: tuple[int, LogPosition] | None = None,
) -> Row | None:
    """Return the first row whose `column` exceeds `value`, or None, by binary search.

    `within` limits it to the rows after an index and up to a position. The column must never
    decrease there. The times never do, and the number of vertices does so only at a prune.
    """
    start, end = within or (head.start.at, head.end)
    low, high = start, end.at
    if low == high or getattr(end, column) <= value:
        return None
    while low < high:
        middle = (low + high + 1) // 2
        found = tx.one(_LOG.probe[column], id=head.id, after=middle - 1, value=value)
        if found is None or not all(isinstance(field, int) for field in found):
            raise damaged_error(head, middle, "is missing or altered")
        first, last, above = found
        if above:
            high = min(first, middle) - 1
        else:
            low = last
    # The probes skip the checksums. If a damaged row misdirected the search, it is one of the two
    # rows at the boundary, so read both with checks.
    low = min(low, end.at - 1)
    *below, row = rows(tx, head, max(low - 1, start), low + 1)
    if getattr(row, column) <= value or any(getattr(r, column) > value for r in below):
        raise damaged_error(head, low + 1, "is out of order")
    return row


def start_of_last_rows(tx: Transaction, head: Head, count: int, upto: int) -> int:
    """Return the index just before the last `count` rows that end at or before `upto`.

    If there are not that many, return the start of the history.
    """
    found = tx.one(_LOG.nth_last_end, id=head.id, upto=upto, rows=count)
    return head.start.at if found is None else int(found[0])


def delete_up_to(tx: Transaction, head: Head, upto: int) -> None:
    """Delete the events up to and including `upto`, and the spans that contain any of them.

    A row that extends past `upto` is rewritten with only its later events.
    """
    row = row_at(tx, head, upto)
    tx.run(_LOG.delete, id=head.id, after=-1, upto=row.last_index)
    if row.last_index > upto:
        append(tx, head, row.trimmed(upto, row.last_index, row.ends_commit))
    tx.run(_DELETE_SPANS_UP_TO, id=head.id, upto=upto)


def spans(tx: Transaction, head: Head, after: int, upto: int) -> Iterator[Row]:
    """Yield the spans that end after `after`, up to the first that reaches `upto`, unchecked."""
    return _scan(tx, _SPANS, head, after, upto)


def put_span(tx: Transaction, head: Head, span: Row) -> None:
    """Store a span, replacing any spans that end within it."""
    tx.run(_SPANS.delete, id=head.id, after=span.first_index - 1, upto=span.last_index)
    tx.insert(schema.spans, [(head.id, *span)])


def all_spans(tx: Transaction, head: Head) -> Iterator[Row]:
    """Yield all of a session's spans, unchecked."""
    return _scan(tx, _SPANS, head, 0, _MAX_INDEX)


def delete_spans(tx: Transaction, head: Head) -> None:
    tx.run(_SPANS.delete, id=head.id, after=-_MAX_INDEX - 1, upto=_MAX_INDEX)


def damaged_error(head: Head, index: int, fault: str) -> DamagedError:
    """Return the error for damage at event `index`. `fault` completes the phrase "its row ..."."""
    return DamagedError(
        f"The log of session {head.name!r} is damaged at index {index}: its row {fault}; recover "
        f"the store from a backup, or keep what is intact with `branch(at={index - 1}, name=...)`.",
        index,
    )


def warn_of_damaged_cache(head: Head, what: str) -> None:
    _logger.warning("A %s of session %r is damaged; `repair()` rebuilds it.", what, head.name)


def _scan(tx: Transaction, table: _Statements, head: Head, after: int, upto: int) -> Iterator[Row]:
    """Yield unchecked rows that end after `after`, up to the first that reaches `upto`.

    They are fetched in pages to bound the memory in use. Damage can give an index column any type
    or value, so the loop makes progress without trusting it.
    """
    if upto == after + 1:
        yield from map(Row._make, tx.all(table.next_row, id=head.id, after=after))
        return
    while after < upto:
        page_end = min(upto, after + _PAGE_EVENTS)
        found = tx.one(table.next_end, id=head.id, after=page_end - 1)
        if found is None:  # no row ends there or later
            upto = page_end
        elif isinstance(found[0], int):
            page_end = max(page_end, found[0])
        page = [
            Row._make(row) for row in tx.all(table.page, id=head.id, after=after, upto=page_end)
        ]
        yield from page
        last = page[-1].last_index if len(page) == _PAGE_ROWS else page_end
        after = last if isinstance(last, int) and last > after else page_end
