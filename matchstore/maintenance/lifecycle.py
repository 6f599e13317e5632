"""Operations on whole sessions: branch, copy, import, compact and drop.

Each one writes in a single transaction, so a failure leaves nothing half done. The three that
create a session raise ConflictError if its name is taken.
"""

from collections.abc import Callable

from matchstore.errors import ConflictError, DamagedError, HistoryError
from matchstore.history import segments
from matchstore.history.log_reader import LogReader
from matchstore.history.session_ref import SessionRef
from matchstore.live.graph import LiveGraph
from matchstore.maintenance import caches, recovery, snapshot_files, snapshots
from matchstore.model.arguments import random_id
from matchstore.results import Restoration
from matchstore.storage import documents, heads, keys, log
from matchstore.storage.database import Database, Transaction
from matchstore.storage.heads import Head, WorkTotals
from matchstore.storage.rows import LogPosition, Row
from matchstore.storage.snapshot_format import SnapshotContents


def branch(source: SessionRef, point: Callable[[LogReader], int], new: SessionRef) -> Restoration:
    """Create the session `new`, with the history of `source` up to the index that `point` returns.

    The engine's state is recovered before the write lock is taken. Raise HistoryError if that index
    is compacted away or replaced meanwhile.
    """
    db, name = new.db, new.name

    def prepare(reader: LogReader) -> tuple[recovery.Recovered, LogPosition, documents.Document]:
        index = point(reader)
        _check_name_is_free(reader.tx, db, name)
        recovered, end = recovery.recover(reader, index), reader.position_at(index)
        existing = documents.metadata(reader.tx, reader.head, "snapshot", index)
        reason = existing["reason"] if existing else "automatic"
        return recovered, end, snapshots.document(recovered.live, end, reason)

    (live, snapshot, replayed), end, document = source.long_read(prepare)
    with source.reading() as reader, db.write() as tx:
        _check_contains(reader, end)
        totals = reader.head.work_totals()._replace(at=end.at)
        head = recovery.with_current_revision(reader.head, end.at)._replace(
            name=name,
            end=end,
            total_weight=live.total_weight,
            inertia=live.inertia,
            pruned_at=reader.segment_at(end.at).start,
            pruned_texts=reader.head.pruned_texts and live.has_pruned,
            totals_at_checkpoint=totals,
            totals_at_snapshot=totals,
        )
        head = _copy_history(reader, tx, db, head)
        caches.save_state(tx, head, live, document)
    new.id = head.id
    return Restoration(
        session=name,
        index=end.at,
        snapshot=snapshot,
        replayed=replayed,
        digest=document.metadata["digest"],
    )


def copy(reader: LogReader, db: Database, name: str) -> Head:
    """Copy the reader's session into `db` as `name`, and return the head of the copy."""
    names = reader.names_at(reader.head.end.at)
    with db.write(create=True) as tx:
        head = _copy_history(reader, tx, db, reader.head._replace(name=name))
        segments.save_chunks(tx, head, head.pruned_at, names, len(names))
    return head


def import_file(path: str, new: SessionRef) -> Restoration:
    """Create the session `new`, whose history starts from the snapshot file at `path`."""
    db, name = new.db, new.name
    live, position = snapshot_files.load(path)
    head = Head(
        id=random_id(),
        name=name,
        settings=live.settings,
        revision=live.engine_module.REVISION,
        start=position,
        end=position,
        total_weight=live.total_weight,
        ever_held=live.features.holds,
        inertia=live.inertia,
        ever_minimum=live.ever_minimum,
        pruned_at=position.at if live.has_pruned else 0,
        totals_at_checkpoint=WorkTotals(position.at),
        totals_at_snapshot=WorkTotals(position.at),
    )
    document = snapshots.document(live, position, "manual")
    with db.write(create=True) as tx:
        _create(tx, db, head)
        caches.save_state(tx, head, live, document)
    new.id = head.id
    return Restoration(
        session=name,
        index=position.at,
        snapshot=position.at,
        replayed=0,
        digest=document.metadata["digest"],
    )


def compact(session: SessionRef, before: int, drop_keys: bool) -> None:
    """Delete the events up to index `before`, and store a base snapshot there in their place.

    Delete no event if the history already starts there or later. Raise HistoryError if the index is
    negative or past the end of the log. `drop_keys` also deletes the idempotency keys of all
    commits before the history.
    """

    def prepare(reader: LogReader) -> tuple[LogPosition, LiveGraph] | None:
        if 0 <= before <= reader.head.start.at:
            return None
        return reader.position_at(reader.resolve(before)), recovery.recover(reader, before).live

    base = None
    if (prepared := session.long_read(prepare)) is not None:
        start, live = prepared
        base = (start, live, document := snapshots.document(live, start, "manual"))
        # All remaining history will depend on this snapshot, so check that it loads.
        snapshots.resume(SnapshotContents.of(document.data()))
    elif not drop_keys:
        return
    with session.db.write() as tx:
        head = session.reader(tx).head
        if base is not None and before > head.start.at:
            head = _cut_history(LogReader(tx, head), *base)
        if drop_keys and head.start.at:
            head = keys.remove_up_to(tx, head, head.start.at)
        heads.write(tx, head)
    session.db.shrink()


def _cut_history(
    reader: LogReader, start: LogPosition, live: LiveGraph, snapshot: documents.Document
) -> Head:
    """Make the history start at a position, from its snapshot. Return the head to be written."""
    tx, head = reader.tx, reader.head
    _check_contains(reader, start)
    caches.save_state(tx, head, live, snapshot)
    if documents.get(tx, head, "snapshot", start.at) != snapshot:
        raise DamagedError("The new snapshot could not be read back, so nothing was compacted.")
    first_chunk = segments.chunk_position(reader.segment_at(start.at).start, 0)
    log.delete_up_to(tx, head, start.at)
    documents.remove(tx, head, "snapshot", 0, start.at - 1)
    documents.remove(tx, head, "mates", 0, start.at - 1)
    documents.remove(tx, head, "filter", 0, start.at)
    documents.remove(tx, head, "names", 0, first_chunk - 1)
    return recovery.with_current_revision(head, head.end.at)._replace(start=start)


def drop(session: SessionRef) -> None:
    """Delete a session, even if its head is damaged or lost. Raise NotFoundError if none exists."""
    with session.db.write() as tx:
        id_ = heads.locked_id(tx, session.name)
        ids = heads.lost_ids(tx, session.name) if id_ is None else [id_]
        if not ids or session.id not in (None, *ids):
            session.find(tx)  # raises a more specific error if the session was already dropped
            raise session.not_found_error()
        for id_ in ids:
            heads.drop(tx, id_)
    session.db.shrink()


def _copy_history(reader: LogReader, tx: Transaction, db: Database, head: Head) -> Head:
    """Create a session from `head`, with the reader's rows, caches and keys up to `head.end`.

    Return the head as it was stored, with a new id.
    """
    source, start, end = reader.head, reader.head.start.at, head.end.at

    def is_whole(row: Row) -> bool:
        return row.last_index < end or (row.last_index == end and bool(row.ends_commit))

    head = head._replace(id=random_id(), key_sum=0)
    _create(tx, db, head)
    for row in log.rows(reader.tx, source, start, end):
        log.append(tx, head, row if is_whole(row) else row.trimmed(0, end, ends_commit=1))
    for span in log.spans(reader.tx, source, start, end):
        if span.is_valid() and is_whole(span):
            log.put_span(tx, head, span)
    if start:
        reader.base_snapshot()  # raises if it is damaged; the loop below would only skip it
    for kind in ("snapshot", "mates"):
        for document in reader.valid_documents(kind, start, end):
            documents.put(tx, head, document)
    # The names of the segments that have ended. The caller writes those of the last one.
    ended: dict[documents.Kind, int] = {
        "filter": end,
        "names": segments.chunk_position(head.pruned_at, 0) - 1,
    }
    for kind, highest in ended.items():
        for position in documents.positions(reader.tx, source, kind):
            if position <= highest and (found := documents.get(reader.tx, source, kind, position)):
                documents.put(tx, head, found)
    for record in keys.records(reader.tx, source):
        if record.at <= end:
            head = keys.add(tx, head, record)
    heads.write(tx, head)
    return head


def _check_contains(reader: LogReader, position: LogPosition) -> None:
    if not log.contains(reader.tx, reader.head, position):
        raise HistoryError(
            f"Index {position.at} changed while it was read; try again.", code="history_changed"
        )


def _check_name_is_free(tx: Transaction, db: Database, name: str) -> None:
    if name in heads.names(tx):
        raise _name_taken_error(db, name)


def _create(tx: Transaction, db: Database, head: Head) -> None:
    if not heads.create(tx, head):
        raise _name_taken_error(db, head.name)


def _name_taken_error(db: Database, name: str) -> ConflictError:
    return ConflictError(
        f"There is already a session {name!r} in {db.label}; choose another name, or drop it.",
        code="session_exists",
    )
