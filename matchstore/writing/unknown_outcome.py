"""Finding out what became of a commit whose connection broke."""

import time

from matchstore.errors import CommitUnknownError, ConnectionLostError, StorageError
from matchstore.storage import heads, keys, log
from matchstore.storage.database import Database, Transaction
from matchstore.storage.heads import Head


def find_out(db: Database, sent: Head, key: str | None, fingerprint: bytes) -> None:
    """Return if the commit that was to leave the head `sent` landed. Else raise."""
    deadline = time.monotonic() + db.timeout
    while True:
        try:
            with db.write() as tx:
                landed = _landed(tx, sent, key, fingerprint)
            break
        except StorageError:
            if time.monotonic() >= deadline:
                landed = None
                break
            time.sleep(0.05)
    if landed is None:
        retry = (
            f"look at `log` to see whether it ends at {sent.end.at} before you repeat it, "
            "and pass --key or --expect to make retries safe"
            if key is None
            else f"repeat it with the same key {key!r}, which applies it at most once"
        )
        raise CommitUnknownError(
            f"The connection to {db.label} broke during a commit, and whether it landed is "
            f"unknown; {retry}."
        ) from None
    if not landed:
        raise ConnectionLostError(
            f"The connection to {db.label} broke during a commit, which did not land; try again."
        ) from None


def _landed(tx: Transaction, sent: Head, key: str | None, fingerprint: bytes) -> bool | None:
    # Both the insert and the lock wait for the lost transaction to end, one way or the other.
    if heads.create(tx, sent):
        heads.drop(tx, sent.id)
        return False
    head = heads.read(tx, sent.name)
    if head is None or head.id != sent.id:
        return False
    if sent.end.at < head.start.at:
        return None
    if key is not None:
        record = keys.find(tx, head, key)
        if record is None or (record.request, record.at) != (fingerprint, sent.end.at):
            return False
    return log.holds(tx, head, sent.end)
