"""Session heads: the one record per session of its settings and the extent of its log.

A head is stored as one row of the sessions table, and every commit rewrites it. A reader starts by
reading the head, which tells it where the log starts and ends. A writer starts by locking it, which
serializes the writers of a session.

A head is "lost" if its row is missing although other data of the session remains. The names table
repeats each session's id and name so that this can be detected.
"""

import functools
import importlib
from typing import Any, NamedTuple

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
_READ = _READ.execution_options(prepare=True)
_LOCK = _READ.with_for_update()
_WRITE = (
    update(sessions)
    .where(sessions.c.session_id == bindparam("id"))
    .values(checksum=bindparam("checksum"), body=bindparam("body"))
    .execution_options(prepare=True)
)
_DELETE = [
    delete(table).where(table.c.session_id == bindparam("id"))
    for table in schema.metadata.tables.values()
]


class WorkTotals(NamedTuple):
    """Cumulative counts at one log index, from which `maintenance/schedule.py` spaces caches."""

    at: int = 0  # the index, which is also the number of events
    rows: int = 0  # log rows written
    work: int = 0  # engine steps


class Head(NamedTuple):
    """A session's settings and the extent of its log, as of one commit."""

    id: int  # random, so never reused
    name: str
    settings: Settings
    revision: int  # the version of the engine that wrote all events after `revision_from`
    snapshot_every: int | None = None  # events between snapshots; 0 for never, None for adaptive
    start: LogPosition = LogPosition()  # where history starts: index 0, or the base snapshot
    revision_from: int = 0  # a log index; see `revision`
    key_sum: int = 0  # a checksum of the set of idempotency keys; see keys.py
    auto_prune: bool = False
    pruned_at: int = 0  # the index of the last prune, or 0
    pruned_texts: bool = False  # whether any vertex before that prune had a string as its name
    totals_at_checkpoint: WorkTotals = WorkTotals()  # the latest one
    totals_at_snapshot: WorkTotals = WorkTotals()  # the latest one
    # Any commit may change the rest, which `advanced` takes in this order.
    end: LogPosition = LogPosition()  # after the last committed event
    row_count: int = 0  # log rows ever written
    work: int = 0  # engine steps ever taken
    total_weight: int = 0  # of the matching at `end`, in millionths
    inertia: int = 0  # at `end`, in millionths
    ever_held: bool = False  # if False, a query need not load the graph to find holds
    ever_minimum: bool = False  # if False, no vertex has had a minimum of its own

    def advanced(
        self,
        *,
        end: LogPosition,
        row_count: int,
        work: int,
        total_weight: int,
        inertia: int,
        ever_held: bool,
        ever_minimum: bool,
    ) -> "Head":
        """Return what `_replace` would, in a fraction of its time."""
        changed = (end, row_count, work, total_weight, inertia, ever_held, ever_minimum)
        return tuple.__new__(Head, self[: -len(changed)] + changed)

    def has_minimums(self) -> bool:
        """Whether any vertex may have had a minimum load above 0."""
        return self.ever_minimum or any(self.settings.minimum)

    def work_totals(self) -> WorkTotals:
        return WorkTotals(self.end.at, self.row_count, self.work)


def names(tx: Transaction) -> list[str]:
    """Return the names of all sessions, sorted."""
    return sorted(str(name) for (name,) in tx.all(_NAMES))


def read(tx: Transaction, name: str) -> Head | None:
    """Return the head of the named session, or None. A write transaction also locks it.

    Raise DamagedError if the head fails its checksum, and NewerFormatError if a later release wrote
    it.
    """
    return _decode(tx.database, name, tx.all(_LOCK if tx.writes else _READ, name=name))


def read_autocommit(db: Database, name: str) -> Head | None:
    """Like `read`, but with a single statement and no surrounding transaction."""
    return _decode(db, name, db.fetch(_READ, {"name": name}))


def check_all_intact(tx: Transaction) -> None:
    """Raise DamagedError if any head is damaged or lost. Either can make a session seem absent."""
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
    """Return the ids of the sessions whose heads are lost and that had, or may have had, `name`.

    The recorded name is empty for a head that was lost before the names table was added.
    """
    return [id_ for id_, _ in tx.all(_LOST, name=name)]


def check_not_lost(tx: Transaction, name: str) -> None:
    """Raise DamagedError if a new session called `name` could replace one whose head is lost."""
    if lost_ids(tx, name):
        raise DamagedError(
            f"The store has lost the head of a session, which {name!r} would replace, so nothing "
            "was written; run `verify()`."
        )


def create(tx: Transaction, head: Head) -> bool:
    """Insert a head. Return False, having written nothing, if its name is taken.

    If another transaction is inserting the same name, wait for its outcome. Raise DamagedError if
    the name may belong to a lost head.
    """
    check_not_lost(tx, head.name)
    key = {"session_id": head.id, "name": head.name}
    _, checksum, body = _encode(tx.database, head)
    if tx.run(_insert_if_absent(tx.backend.dialect.name), **key, checksum=checksum, body=body) != 1:
        return False
    tx.run(_REGISTER, **key)
    return True


def write(tx: Transaction, head: Head) -> None:
    """Replace a stored head. The transaction must have locked it."""
    _, checksum, body = _encode(tx.database, head)
    tx.defer(_WRITE, id=head.id, checksum=checksum, body=body)


def locked_id(tx: Transaction, name: str) -> int | None:
    """Lock the named session, and return its id, or None if there is none.

    The head is not decoded, so that even a damaged session can be dropped.
    """
    found = tx.one(_LOCK, name=name)
    return None if found is None else int(found[0])


def drop(tx: Transaction, id_: int) -> None:
    """Delete a session's rows from every table."""
    for statement in _DELETE:
        tx.run(statement, id=id_)


def check_format(found: int, what: str) -> None:
    """Raise NewerFormatError, with `what` as its subject, if the format `found` is too new."""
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
    """Return the session id, checksum and body to store for a head."""
    # Slices are plain tuples, which msgpack packs faster than named tuples.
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
            head.row_count,
            head.totals_at_checkpoint[:],
            head.totals_at_snapshot[:],
            head.settings[1:],
            str(head.total_weight),
            head.ever_held,
            head.work,
            head.inertia,
            head.ever_minimum,
            head.auto_prune,
            head.pruned_at,
            head.pruned_texts,
        )
    )
    row = (head.id, codec.checksum((head.id, head.name), body), body)
    _cache_head(db, row, head)
    return row


def _decode(db: Database, name: str, found: list[tuple[Any, ...]]) -> Head | None:
    """Return the head in `found`, which is the result of `_READ`, or None if that is empty."""
    if not found:
        return None
    cached = db.head_cache.get(name)
    if cached is not None and cached[0] == found[0]:
        known: Head = cached[1]
        return known
    id_, checksum, body = found[0]
    if not codec.is_valid((id_, name), checksum, body):
        raise DamagedError(
            f"The head of session {name!r} is damaged; recover the store from a backup."
        )
    format_, *fields = codec.unpack(body)
    check_format(format_, f"Session {name!r}")
    start, end, seed, every, revision, origin, key_sum, rows, checkpoint, snapshot = fields[:10]
    # Format 1 ends before the settings, and format 2 before the inertia.
    settings, weight, held, work = fields[10:14] or (Settings()[1:], 0, False, 0)
    inertia, ever_minimum = fields[14:16] or (0, False)
    auto_prune, pruned_at, pruned_texts = fields[16:] or (False, 0, False)
    head = Head(
        id=id_,
        name=name,
        settings=codec.unpack_settings(seed, settings),
        revision=revision,
        snapshot_every=every,
        start=LogPosition(*start),
        end=LogPosition(*end),
        revision_from=origin,
        key_sum=key_sum,
        total_weight=int(weight),
        ever_held=held,
        inertia=inertia,
        ever_minimum=ever_minimum,
        auto_prune=auto_prune,
        pruned_at=pruned_at,
        pruned_texts=pruned_texts,
        row_count=rows,
        work=work,
        totals_at_checkpoint=WorkTotals(*checkpoint),
        totals_at_snapshot=WorkTotals(*snapshot),
    )
    _cache_head(db, found[0], head)
    return head


def _cache_head(db: Database, row: tuple[Any, ...], head: Head) -> None:
    """Cache a head with its stored form. Most reads find the same bytes, and skip decoding."""
    if len(db.head_cache) > 1024:
        db.head_cache.clear()
    db.head_cache[head.name] = (row, head)
