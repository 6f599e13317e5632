"""A session's head row: its settings and where its log ends. Writers lock it."""

import functools
import importlib
from typing import Any, NamedTuple, cast

from sqlalchemy import Insert, bindparam, delete, exists, insert, literal_column, select, update

from matchstore.errors import DamagedError, NewerFormatError
from matchstore.model.settings import Settings
from matchstore.storage import codec, schema
from matchstore.storage.database import Database, Transaction
from matchstore.storage.rows import LogPosition
from matchstore.storage.schema import FORMAT, sessions

_NAMES = select(sessions.c.name)
_ORPHANED_ROW = (
    select(schema.log.c.session_id)
    .where(schema.log.c.session_id.not_in(select(sessions.c.session_id)))
    .limit(1)
)
_HEADLESS = select(schema.names.c.session_id, schema.names.c.name).where(
    ~exists().where(
        sessions.c.session_id == schema.names.c.session_id, sessions.c.name == schema.names.c.name
    )
)
_LOST = _HEADLESS.where(schema.names.c.name.in_([bindparam("name"), literal_column("''")]))
_REGISTER = insert(schema.names)
_READ = select(sessions.c.session_id, sessions.c.checksum, sessions.c.body).where(
    sessions.c.name == bindparam("name")
)
_LOCK = _READ.with_for_update()
_WRITE = (
    update(sessions)
    .where(sessions.c.session_id == bindparam("id"))
    .values(checksum=bindparam("checksum"), body=bindparam("body"))
)
_DELETE = [
    delete(table).where(table.c.session_id == bindparam("id"))
    for table in schema.metadata.tables.values()
]


class WorkTotals(NamedTuple):
    """A point of the log, with what it took to get there. It only paces the caches."""

    at: int = 0
    rows: int = 0
    work: int = 0


class Head(NamedTuple):
    id: int  # random, so never reused
    name: str
    settings: Settings
    revision: int  # of the engine that wrote all events after `revision_from`
    snapshot_every: int | None = None
    start: LogPosition = LogPosition()  # where history starts: 0, or a snapshot
    end: LogPosition = LogPosition()
    revision_from: int = 0
    key_sum: int = 0  # see keys.py
    total_weight: int = 0  # of the pairs at the end, in millionths
    ever_held: bool = False  # if not, a matching is read without a look at the graph
    rows: int = 0  # ever written
    work: int = 0  # the engine's
    checkpoint: WorkTotals = WorkTotals()  # the latest
    snapshot: WorkTotals = WorkTotals()

    def work_totals(self) -> WorkTotals:
        return WorkTotals(self.end.at, self.rows, self.work)


def names(tx: Transaction) -> list[str]:
    return sorted(str(name) for (name,) in tx.all(_NAMES))


def read(tx: Transaction, name: str) -> Head | None:
    """Read a head. In a write transaction this also locks it."""
    return _decode(tx.database, name, tx.all(_LOCK if tx.writes else _READ, name=name))


def read_autocommit(db: Database, name: str) -> Head | None:
    """Read a head outside any transaction."""
    return _decode(db, name, db.fetch(_READ, {"name": name}))


def check_all_intact(tx: Transaction) -> None:
    """Raise if any head is damaged or lost, either of which can make a session seem absent."""
    for name in names(tx):
        read(tx, name)
    lost = tx.one(_HEADLESS) if tx.has_table(schema.names.name) else None
    if lost is not None or tx.one(_ORPHANED_ROW) is not None:
        which = f"session {lost[1]!r}" if lost and lost[1] else "a session"
        raise DamagedError(
            f"The head of {which} is missing; recover the store from a backup, or discard the "
            "rest of that session with `drop()`."
        )


def lost_ids(tx: Transaction, name: str) -> list[int]:
    """The sessions without a head that had this name, or may have had it."""
    return [id_ for id_, _ in tx.all(_LOST, name=name)]


def check_not_lost(tx: Transaction, name: str) -> None:
    if lost_ids(tx, name):
        raise DamagedError(
            f"The store has lost the head of a session, which {name!r} would replace, so nothing "
            "was written; run `verify()`."
        )


def create(tx: Transaction, head: Head) -> bool:
    """Insert a head unless its name is taken, waiting for a racing writer to decide that."""
    check_not_lost(tx, head.name)
    key = {"session_id": head.id, "name": head.name}
    _, checksum, body = _encode(tx.database, head)
    if tx.run(_insert_if_absent(tx.backend.dialect.name), **key, checksum=checksum, body=body) != 1:
        return False
    tx.run(_REGISTER, **key)
    return True


def write(tx: Transaction, head: Head) -> None:
    _, checksum, body = _encode(tx.database, head)
    tx.all(_WRITE, id=head.id, checksum=checksum, body=body)


def locked_id(tx: Transaction, name: str) -> int | None:
    """Lock a session without decoding its head, so that even a damaged one can be dropped."""
    found = tx.one(_LOCK, name=name)
    return None if found is None else int(found[0])


def drop(tx: Transaction, id_: int) -> None:
    for statement in _DELETE:
        tx.run(statement, id=id_)


def check_format(found: int, what: str) -> None:
    if found > FORMAT:
        raise NewerFormatError(
            f"{what} has format {found}, and this release reads up to {FORMAT}; upgrade matchstore."
        )


@functools.cache
def _insert_if_absent(dialect: str) -> Insert:
    # Only the dialect in use is imported: the other would slow every command's start.
    module = importlib.import_module(f"sqlalchemy.dialects.{dialect}")
    statement: Insert = module.insert(sessions).on_conflict_do_nothing()
    return statement


def _encode(db: Database, head: Head) -> tuple[int, int, bytes]:
    # Slices are plain tuples, which msgpack takes quicker than records.
    body = codec.pack(
        (
            FORMAT,
            head.start[:],
            head.end[:],
            head.settings.seed,
            head.snapshot_every,
            head.revision,
            head.revision_from,
            head.key_sum,
            head.rows,
            head.checkpoint[:],
            head.snapshot[:],
            head.settings[1:],
            str(head.total_weight),
            head.ever_held,
            head.work,
        )
    )
    row = (head.id, codec.checksum((head.id, head.name), body), body)
    _cache_head(db, row, head)
    return row


def _decode(db: Database, name: str, found: list[tuple[Any, ...]]) -> Head | None:
    if not found:
        return None
    cached = db.head_cache.get(name)
    if cached is not None and cached[0] == found[0]:
        return cast(Head, cached[1])
    id_, checksum, body = found[0]
    if not codec.is_valid((id_, name), checksum, body):
        raise DamagedError(
            f"The head of session {name!r} is damaged; recover the store from a backup."
        )
    format_, *fields = codec.unpack(body)
    check_format(format_, f"Session {name!r}")
    start, end, seed, every, revision, origin, key_sum, rows, checkpoint, snapshot = fields[:10]
    later = fields[10:] or (Settings()[1:], 0, False, 0)  # format 1 ends before these
    (mode, goal, (left, right), window), weight, held, work = later
    head = Head(
        id=id_,
        name=name,
        settings=Settings(seed=seed, mode=mode, goal=goal, capacity=(left, right), window=window),
        revision=revision,
        snapshot_every=every,
        start=LogPosition(*start),
        end=LogPosition(*end),
        revision_from=origin,
        key_sum=key_sum,
        total_weight=int(weight),
        ever_held=held,
        rows=rows,
        work=work,
        checkpoint=WorkTotals(*checkpoint),
        snapshot=WorkTotals(*snapshot),
    )
    _cache_head(db, found[0], head)
    return head


def _cache_head(db: Database, row: tuple[Any, ...], head: Head) -> None:
    """Most reads find the row that was read or written last, and so need not decode it."""
    if len(db.head_cache) > 1024:
        db.head_cache.clear()
    db.head_cache[head.name] = (row, head)
