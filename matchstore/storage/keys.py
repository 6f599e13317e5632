"""Idempotency keys: which keyed requests were applied, and the receipt of each.

A lost record would let a request be applied twice. The head therefore keeps a sum over the hashes
of the keys, and one aggregate query checks the table against it.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import bindparam, delete, func, insert, literal_column, select

from matchstore.errors import DamagedError
from matchstore.storage import codec
from matchstore.storage.database import Transaction
from matchstore.storage.heads import Head
from matchstore.storage.schema import keys

_PRIME = 2**31 - 1
_OF_SESSION = keys.c.session_id == bindparam("id")
_ROWS = select(keys.c.key_hash, keys.c.checksum, keys.c.body).where(_OF_SESSION)
_FIND = _ROWS.where(keys.c.key_hash == bindparam("hash"))
_PAGE = _ROWS.where(keys.c.key_hash > bindparam("hash")).order_by(keys.c.key_hash).limit(256)
_SUM = select(func.sum(keys.c.key_hash % literal_column(str(_PRIME)) + 1)).where(_OF_SESSION)
_INSERT = insert(keys)
_DELETE = delete(keys).where(_OF_SESSION, keys.c.key_hash == bindparam("hash"))


class KeyRecord(NamedTuple):
    """An idempotency key, the request that used it, and the fields of that request's receipt."""

    key: str
    request: bytes  # the SHA-256 of the request
    at: int  # the index at which its commit ended
    added: int
    removed: int
    skipped: dict[str, int]
    pairs: int
    # The net changes to the matching, as rows of (made, u, v). Empty if the commit has a prune.
    changes: NDArray[np.int32]
    others: dict[str, int] | None  # the counts of the events that neither add nor remove


def find(tx: Transaction, head: Head, key: str) -> KeyRecord | None:
    """Return the record of a key, or None. Raise DamagedError if it fails its checksum."""
    found = tx.one(_FIND, id=head.id, hash=_hash(key))
    return None if found is None else _decode(head, *found)


def add(tx: Transaction, head: Head, record: KeyRecord) -> Head:
    """Store a record. Return `head` with its `key_sum` updated, which the caller must write."""
    hash_ = _hash(record.key)
    columns = [codec.pack_column(column) for column in record.changes.T]
    body = codec.compress(codec.pack([*record[:-2], columns, record.others]))
    checksum = codec.checksum((head.id, hash_), body)
    tx.run(_INSERT, session_id=head.id, key_hash=hash_, checksum=checksum, body=body)
    return head._replace(key_sum=head.key_sum + hash_ % _PRIME + 1)


def remove_up_to(tx: Transaction, head: Head, index: int) -> Head:
    """Delete the records of the commits that end by an index, and return the head as `add` does."""
    key_sum = head.key_sum
    for hash_ in (_hash(record.key) for record in records(tx, head) if record.at <= index):
        tx.run(_DELETE, id=head.id, hash=hash_)
        key_sum -= hash_ % _PRIME + 1
    return head._replace(key_sum=key_sum)


def check_complete(tx: Transaction, head: Head) -> None:
    """Raise DamagedError if the table disagrees with the head's sum, as when a record is lost."""
    ((total,),) = tx.all(_SUM, id=head.id)
    if (total or 0) != head.key_sum:
        raise _damaged_error(head)


def records(tx: Transaction, head: Head) -> Iterator[KeyRecord]:
    """Yield all of a session's records. Raise DamagedError if any is lost or damaged."""
    check_complete(tx, head)
    last = -1
    while page := tx.all(_PAGE, id=head.id, hash=last):
        yield from (_decode(head, *row) for row in page)
        last = page[-1][0]


def _hash(key: str) -> int:
    return codec.checksum((), key.encode()) & (2**63 - 1)


def _decode(head: Head, hash_: int, checksum: int, body: bytes) -> KeyRecord:
    if not codec.is_valid((head.id, hash_), checksum, body):
        raise _damaged_error(head)
    key, request, at, added, removed, skipped, pairs, columns, *later = codec.unpack(
        codec.decompress(body, 2**32)
    )
    return KeyRecord(
        key=key,
        request=request,
        at=at,
        added=added,
        removed=removed,
        skipped=skipped,
        pairs=pairs,
        changes=np.column_stack([codec.unpack_column(column, np.int32) for column in columns]),
        others=later[0] if later else None,
    )


def _damaged_error(head: Head) -> DamagedError:
    return DamagedError(
        f"The idempotency keys of session {head.name!r} are damaged, so a retry could be applied "
        "twice; recover the store from a backup, or write with `expect=` and no key."
    )
