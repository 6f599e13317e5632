"""The event log: adding rows, and reading ranges of it that are checked to be whole.

A span is a cache: many small rows merged into one, so that a log of one-edge commits reads as
fast as any other.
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

MonotonicColumn = Literal["vertices", "committed_at", "data_time"]  # columns that never fall

_PAGE_ROWS = 512
_PAGE_EVENTS = 4 * ROW_EVENTS
_logger = logging.getLogger("matchstore")


class _Statements:
    def __init__(self, table: Table) -> None:
        last = table.c.last_index
        of_session = table.c.session_id == bindparam("id")
        later = select(last).where(of_session, last > bindparam("after")).order_by(last)
        in_range = last <= bindparam("upto")
        fields = [table.c[field] for field in Row._fields]
        self.next_end = later.limit(1)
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


def append(tx: Transaction, head: Head, *rows: Row) -> None:
    tx.insert(schema.log, [(head.id, *row) for row in rows])


def rows(tx: Transaction, head: Head, after: int, upto: int) -> Iterator[Row]:
    """Yield the rows that hold the events in (after, upto]. The outer two may hold more."""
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


def runs(tx: Transaction, head: Head, after: int, upto: int) -> Iterator[tuple[int, Row]]:
    """Like `rows`, with spans for the rows that they cover: the same events, but not the times
    of their commits. Each comes with the index that was reached before it."""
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
    return next(rows(tx, head, index - 1, index))


def position_at(tx: Transaction, head: Head, index: int) -> LogPosition:
    for position in (head.end, head.start):
        if position.at == index:
            return position
    return row_at(tx, head, index).position_at(index)


def contains(tx: Transaction, head: Head, position: LogPosition) -> bool:
    """Whether the log passes through `mark`. After a failover or a recovery it may not."""
    if position.at in (head.start.at, head.end.at):
        return position.row_id == position_at(tx, head, position.at).row_id
    return (
        head.start.at < position.at < head.end.at
        and row_at(tx, head, position.at).row_id == position.row_id
    )


def first_above(tx: Transaction, head: Head, column: MonotonicColumn, value: int) -> Row | None:
    """Find the first row whose `column` is above `value`, by bisection."""
    low, high = head.start.at, head.end.at
    if low == high or getattr(head.end, column) <= value:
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
    # The probes were not checked. If one misled, it is one of the two rows at the boundary.
    low = min(low, head.end.at - 1)
    *below, row = rows(tx, head, max(low - 1, head.start.at), low + 1)
    if getattr(row, column) <= value or any(getattr(r, column) > value for r in below):
        raise damaged_error(head, low + 1, "is out of order")
    return row


def start_of_last_rows(tx: Transaction, head: Head, count: int, upto: int) -> int:
    """Return the index at which the last `count` rows up to `upto` begin."""
    found = tx.one(_LOG.nth_last_end, id=head.id, upto=upto, rows=count)
    return head.start.at if found is None else int(found[0])


def delete_up_to(tx: Transaction, head: Head, upto: int) -> None:
    """Delete the events up to an index, and the spans that hold any of them."""
    row = row_at(tx, head, upto)
    tx.run(_LOG.delete, id=head.id, after=-1, upto=row.last_index)
    if row.last_index > upto:
        append(tx, head, row.trimmed(upto, row.last_index, row.ends_commit))
    tx.run(_DELETE_SPANS_UP_TO, id=head.id, upto=upto)


def spans(tx: Transaction, head: Head, after: int, upto: int) -> Iterator[Row]:
    """Yield spans, sound or not, that end after `after`, up to the first that reaches `upto`."""
    return _scan(tx, _SPANS, head, after, upto)


def put_span(tx: Transaction, head: Head, span: Row) -> None:
    tx.run(_SPANS.delete, id=head.id, after=span.first_index - 1, upto=span.last_index)
    tx.insert(schema.spans, [(head.id, *span)])


def all_spans(tx: Transaction, head: Head) -> Iterator[Row]:
    return _scan(tx, _SPANS, head, 0, _MAX_INDEX)


def delete_spans(tx: Transaction, head: Head) -> None:
    tx.run(_SPANS.delete, id=head.id, after=-_MAX_INDEX - 1, upto=_MAX_INDEX)


def damaged_error(head: Head, index: int, fault: str) -> DamagedError:
    return DamagedError(
        f"The log of session {head.name!r} is damaged at index {index}: its row {fault}; recover "
        f"the store from a backup, or keep what is intact with `branch(at={index - 1}, name=...)`.",
        index,
    )


def warn_of_damaged_cache(head: Head, what: str) -> None:
    _logger.warning("A %s of session %r is damaged; `repair()` rebuilds it.", what, head.name)


def _scan(tx: Transaction, table: _Statements, head: Head, after: int, upto: int) -> Iterator[Row]:
    """Yield the rows that end in (after, upto] and the next, a bounded amount at a time."""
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
