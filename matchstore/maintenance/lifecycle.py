"""Whole sessions: branching, copying, importing, compacting and dropping, each in one commit."""

from collections.abc import Callable

from matchstore.errors import ConflictError, DamagedError, HistoryError
from matchstore.history.log_reader import Past
from matchstore.history.session_log import SessionLog
from matchstore.live.graph import Live
from matchstore.maintenance import caches, recovery, snapshot_files, snapshots
from matchstore.model.arguments import random_id
from matchstore.model.names import Names
from matchstore.results import Restoration
from matchstore.storage import documents, heads, keys, log
from matchstore.storage.database import Database, Transaction
from matchstore.storage.heads import Head, Pace
from matchstore.storage.rows import Mark
from matchstore.storage.snapshot_format import Contents


def branch(source: SessionLog, point: Callable[[Past], int], new: SessionLog) -> Restoration:
    db, name = new.db, new.name

    def prepare(past: Past) -> tuple[recovery.Recovered, Mark, documents.Document]:
        index = point(past)
        _check_free(past.tx, db, name)
        recovered, end = recovery.recover(past, index), past.mark(index)
        earlier = documents.note(past.tx, past.head, "snapshot", index) or {"reason": "automatic"}
        return recovered, end, snapshots.document(recovered.live, end, earlier["reason"])

    (live, snapshot, replayed), end, document = source.at_length(prepare)
    with source.reading() as past, db.write() as tx:
        _check_holds(past, end)
        here = past.head.pace()._replace(at=end.at)
        head = recovery.taken_over(past.head, end.at)._replace(
            name=name, end=end, total_weight=live.total_weight, checkpoint=here, snapshot=here
        )
        head = _copy_history(past, tx, db, head)
        caches.save_state(tx, head, live, document)
    new.id = head.id
    return Restoration(
        session=name,
        index=end.at,
        snapshot=snapshot,
        replayed=replayed,
        digest=document.note["digest"],
    )


def copy(past: Past, db: Database, name: str) -> Head:
    names = Names()
    past.load_names(names, past.head.end.vertices)
    with db.write(create=True) as tx:
        head = _copy_history(past, tx, db, past.head._replace(name=name))
        caches.save_names(tx, head, names, len(names))
    return head


def import_file(path: str, new: SessionLog) -> Restoration:
    db, name = new.db, new.name
    live, mark = snapshot_files.load(path)
    head = Head(
        id=random_id(),
        name=name,
        settings=live.settings,
        revision=live.family.REVISION,
        start=mark,
        end=mark,
        total_weight=live.total_weight,
        ever_held=live.mode.holds,
        checkpoint=Pace(mark.at),
        snapshot=Pace(mark.at),
    )
    document = snapshots.document(live, mark, "manual")
    with db.write(create=True) as tx:
        _create(tx, db, head)
        caches.save_state(tx, head, live, document)
    new.id = head.id
    return Restoration(
        session=name, index=mark.at, snapshot=mark.at, replayed=0, digest=document.note["digest"]
    )


def compact(session: SessionLog, before: int) -> None:
    def prepare(past: Past) -> tuple[Mark, Live] | None:
        if 0 <= before <= past.head.start.at:
            return None
        return past.mark(past.resolve(before)), recovery.recover(past, before).live

    if (prepared := session.at_length(prepare)) is None:
        return
    start, live = prepared
    document = snapshots.document(live, start, "manual")
    snapshots.resume(Contents.of(document.data()))  # all history will rest on it, so it must load
    with session.db.write() as tx:
        head = session.past(tx).head
        if before <= head.start.at:
            return
        _check_holds(Past(tx, head), start)
        caches.save_state(tx, head, live, document)
        if documents.get(tx, head, "snapshot", before) != document:
            raise DamagedError("A new snapshot did not read back, so nothing was compacted.")
        log.forget(tx, head, before)
        documents.remove(tx, head, "snapshot", 0, before - 1)
        documents.remove(tx, head, "mates", 0, before - 1)
        heads.write(tx, recovery.taken_over(head, head.end.at)._replace(start=start))
    session.db.shrink()


def drop(session: SessionLog) -> None:
    with session.db.write() as tx:
        id_ = heads.locked_id(tx, session.name)
        ids = heads.lost_ids(tx, session.name) if id_ is None else [id_]
        if not ids or session.id not in (None, *ids):
            session.find(tx)  # says so if this handle's session has gone
            raise session.unknown()
        for id_ in ids:
            heads.drop(tx, id_)
    session.db.shrink()


def _copy_history(past: Past, tx: Transaction, db: Database, head: Head) -> Head:
    """Make a session from `head`, with all that the source holds up to that head's end."""
    source, start, end = past.head, past.head.start.at, head.end.at
    head = head._replace(id=random_id(), key_sum=0)
    _create(tx, db, head)
    for row in log.rows(past.tx, source, start, end):
        whole = row.last_index < end or (row.last_index == end and row.ends_commit)
        log.append(tx, head, row if whole else row.trimmed(0, end, ends_commit=1))
    for span in log.spans(past.tx, source, start, end):
        if span.is_sound() and span.last_index <= end:
            log.put_span(tx, head, span)
    if start:
        past.base()
    for kind in ("snapshot", "mates"):
        for document in past.sound(kind, start, end):
            documents.put(tx, head, document)
    for record in keys.records(past.tx, source):
        if record.at <= end:
            head = keys.add(tx, head, record)
    heads.write(tx, head)
    return head


def _check_holds(past: Past, mark: Mark) -> None:
    if not log.holds(past.tx, past.head, mark):
        raise HistoryError(f"Index {mark.at} changed while it was read; try again.")


def _check_free(tx: Transaction, db: Database, name: str) -> None:
    if name in heads.names(tx):
        raise _taken(db, name)


def _create(tx: Transaction, db: Database, head: Head) -> None:
    if not heads.create(tx, head):
        raise _taken(db, head.name)


def _taken(db: Database, name: str) -> ConflictError:
    return ConflictError(
        f"There is already a session {name!r} in {db.label}; choose another name, or drop that one."
    )
