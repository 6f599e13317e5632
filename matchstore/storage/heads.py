"""A session's head row: its settings and where its log ends. Writers lock it."""

import functools
import importlib
from typing import Any, NamedTuple

from sqlalchemy import Insert, bindparam, delete, exists, insert, literal_column, select, update

from matchstore.errors import DamagedError, NewerFormatError
from matchstore.storage import codec, schema
from matchstore.storage.database import Transaction
from matchstore.storage.rows import Mark
from matchstore.storage.schema import FORMAT, sessions

_NAMES = select(sessions.c.name)
_ORPHAN = (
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


class Head(NamedTuple):
    id: int  # random, so never reused
    name: str
    start: Mark  # where history starts: 0, or a snapshot
    end: Mark
    seed: int
    snapshot_every: int | None
    revision: int  # of the engine that wrote all events after `revision_from`
    revision_from: int = 0
    key_sum: int = 0  # see keys.py
    # These three only pace the caches: the rows ever written, and the index and that count
    # at the latest checkpoint and the latest snapshot.
    rows: int = 0
    checkpoint: tuple[int, int] = (0, 0)
    snapshot: tuple[int, int] = (0, 0)


def names(tx: Transaction) -> list[str]:
    return sorted(str(name) for (name,) in tx.all(_NAMES))


def read(tx: Transaction, name: str) -> Head | None:
    """Read a head. In a write transaction this also locks it."""
    found = tx.one(_LOCK if tx.writes else _READ, name=name)
    if found is None:
        return None
    id_, checksum, body = found
    if not codec.is_sound((id_, name), checksum, body):
        raise DamagedError(
            f"The head of session {name!r} is damaged; recover the store from a backup."
        )
    format_, *fields = codec.unpack(body)
    check_format(format_, f"Session {name!r}")
    start, end, *settings, checkpoint, snapshot = fields
    return Head._make(
        (id_, name, Mark(*start), Mark(*end), *settings, tuple(checkpoint), tuple(snapshot))
    )


def check_all(tx: Transaction) -> None:
    """Raise if any head is damaged or lost, either of which can make a session seem absent."""
    for name in names(tx):
        read(tx, name)
    lost = tx.one(_HEADLESS) if tx.has_table(schema.names.name) else None
    if lost is not None or tx.one(_ORPHAN) is not None:
        which = f"session {lost[1]!r}" if lost and lost[1] else "a session"
        raise DamagedError(
            f"The head of {which} is missing; recover the store from a backup, or discard the "
            "rest of that session with `drop --yes`."
        )


def lost_ids(tx: Transaction, name: str) -> list[int]:
    """The sessions without a head that had this name, or may have had it."""
    return [id_ for id_, _ in tx.all(_LOST, name=name)]


def check_not_lost(tx: Transaction, name: str) -> None:
    if lost_ids(tx, name):
        raise DamagedError(
            f"The store has lost the head of a session, which {name!r} would replace, so nothing "
            "was written; run `verify`."
        )


def create(tx: Transaction, head: Head) -> bool:
    """Insert a head unless its name is taken, waiting for a racing writer to decide that."""
    check_not_lost(tx, head.name)
    key = {"session_id": head.id, "name": head.name}
    if tx.run(_create(tx.backend.dialect.name), **key, **_sealed(head)) != 1:
        return False
    tx.run(_REGISTER, **key)
    return True


def write(tx: Transaction, head: Head) -> None:
    tx.run(_WRITE, id=head.id, **_sealed(head))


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
def _create(dialect: str) -> Insert:
    # Only the dialect in use is imported: the other would slow every command's start.
    module = importlib.import_module(f"sqlalchemy.dialects.{dialect}")
    statement: Insert = module.insert(sessions).on_conflict_do_nothing()
    return statement


def _sealed(head: Head) -> dict[str, Any]:
    body = codec.pack((FORMAT, *head[2:]))
    return {"checksum": codec.checksum((head.id, head.name), body), "body": body}
