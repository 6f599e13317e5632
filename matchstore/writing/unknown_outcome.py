"""Finding out what became of a transaction whose COMMIT was not answered."""

import time

from matchstore.errors import (
    CommitUnknownError,
    ConnectionLostError,
    FilesReplacedError,
    StorageError,
)
from matchstore.storage import heads, keys, log
from matchstore.storage.database import Database, Transaction
from matchstore.storage.heads import Head


def find_out(db: Database, sent: Head, records: list[keys.KeyRecord]) -> bool | None:
    """Whether it landed, with this head and these keys. None if there is no telling in time."""
    deadline = time.monotonic() + db.timeout
    while True:
        try:
            with db.write() as tx:
                return _landed(tx, sent, records)
        except FilesReplacedError as error:  # it is reported only once, and no retry undoes it
            raise error.during_commit() from None
        except StorageError:
            if time.monotonic() >= deadline:
                return None
            time.sleep(0.05)


def error(db: Database, sent: Head, key: str | None, landed: bool | None) -> StorageError:
    broke = f"The connection to {db.label} broke during a commit"
    if landed is not None:
        return ConnectionLostError(f"{broke}, which did not land; try again.")
    retry = (
        f"look at `events()` to see whether it ends at {sent.end.at} before you repeat it, "
        "and pass `key=` or `expect=` to make retries safe"
        if key is None
        else f"repeat it with the same key {key!r}, which applies it at most once"
    )
    return CommitUnknownError(f"{broke}, and whether it landed is unknown; {retry}.")


def _landed(tx: Transaction, sent: Head, records: list[keys.KeyRecord]) -> bool | None:
    # Both the insert and the lock wait for the lost transaction to end, one way or the other.
    if heads.create(tx, sent):
        heads.drop(tx, sent.id)
        return False
    head = heads.read(tx, sent.name)
    if head is None or head.id != sent.id:
        return False
    if sent.end.at < head.start.at:
        return None
    for record in records:
        found = keys.find(tx, head, record.key)
        if found is None or (found.request, found.at) != (record.request, record.at):
            return False
    return log.contains(tx, head, sent.end)
