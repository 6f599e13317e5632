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


def was_stored(db: Database, sent: Head, records: list[keys.KeyRecord]) -> bool | None:
    """Whether the transaction that wrote this head and these idempotency keys committed.

    It reconnects until the store's timeout, and returns None if it cannot tell by then.
    """
    deadline = time.monotonic() + db.timeout
    while True:
        try:
            with db.write() as tx:
                return _is_in_log(tx, sent, records)
        except FilesReplacedError:  # it is reported only once, and no retry undoes it
            raise
        except StorageError:
            if time.monotonic() >= deadline:
                return None
            time.sleep(0.05)


def error(db: Database, sent: Head, key: str | None, was_stored: bool | None) -> StorageError:
    """The error for one call of a transaction that was not stored, or may not have been."""
    cause = f"The connection to {db.label} broke during a commit"
    if was_stored is not None:
        return ConnectionLostError(f"{cause}, which was not stored; try again.")
    advice = (
        f"look at `events()` to see whether the log ends at {sent.end.at} before you repeat it, "
        "and pass `key=` or `expect=` to make retries safe"
        if key is None
        else f"repeat it with the same key {key!r}, which applies it at most once"
    )
    return CommitUnknownError(f"{cause}, and whether it was stored is unknown; {advice}.")


def _is_in_log(tx: Transaction, sent: Head, records: list[keys.KeyRecord]) -> bool | None:
    # The lost transaction may still be running on the server. Inserting its head row, if it
    # created the session, or else locking that row, waits until it has ended one way or the other.
    if heads.create(tx, sent):
        heads.drop(tx, sent.id)
        return False
    head = heads.read(tx, sent.name)
    if head is None or head.id != sent.id:
        return False
    if sent.end.at < head.start.at:  # compacted since, so the evidence is gone
        return None
    for record in records:
        found = keys.find(tx, head, record.key)
        if found is None and 0 < record.at <= head.start.at:  # a compaction may have dropped it
            return None
        if found is None or (found.request, found.at) != (record.request, record.at):
            return False
    return log.contains(tx, head, sent.end)
