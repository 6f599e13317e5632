"""Stored documents: snapshots, checkpoints, and chunks and filters of vertex names.

A document is a byte string that belongs to a session and is identified by a kind and a position.
Here a position is a plain integer, not a `LogPosition`. The kinds are:

- "snapshot": the whole graph, matching and engine state at the log index `position`.
- "mates": a checkpoint, which is only the matching at the log index `position`.
- "names": a chunk of a segment's vertex names, in the order of their ids (`history/segments.py`).
- "filter": a Bloom filter of the names in the segment that the prune at `position` ends.

Documents are caches that can be rebuilt from the log, so a damaged one reads as None instead of
raising. The exception is the base snapshot, at which a compacted or imported history starts; its
reader turns that None into an error.

A document is stored in checksummed parts. Part 0 is a small map of metadata, so that documents can
be listed without reading their data. In every function, `head` identifies the session.
"""

from typing import Any, Literal, NamedTuple

from sqlalchemy import bindparam, delete, insert, select

from matchstore.storage import codec
from matchstore.storage.database import Transaction
from matchstore.storage.heads import Head
from matchstore.storage.schema import saved

Kind = Literal["snapshot", "mates", "names", "filter"]
KINDS: tuple[Kind, ...] = ("snapshot", "mates", "names", "filter")

PART_BYTES = 4 * 2**20  # before compression

_OF_SESSION_AND_KIND = (saved.c.session_id == bindparam("id"), saved.c.kind == bindparam("kind"))
_IN_RANGE = saved.c.position.between(bindparam("low"), bindparam("high"))
_LATEST = (
    select(saved.c.position)
    .where(*_OF_SESSION_AND_KIND, _IN_RANGE)
    .order_by(saved.c.position.desc())
    .limit(1)
)
_POSITIONS = (
    select(saved.c.position).where(*_OF_SESSION_AND_KIND).distinct().order_by(saved.c.position)
)
_PART = select(saved.c.checksum, saved.c.body).where(
    *_OF_SESSION_AND_KIND,
    saved.c.position == bindparam("position"),
    saved.c.part == bindparam("part"),
)
_INSERT = insert(saved)
_DELETE = delete(saved).where(*_OF_SESSION_AND_KIND, _IN_RANGE)


class Document(NamedTuple):
    """A document in its stored form, with its data split into compressed parts."""

    kind: Kind
    position: int  # a log index or, for names, the segment and the number of the chunk
    metadata: dict[str, Any]
    parts: list[bytes]

    @classmethod
    def of(cls, kind: Kind, position: int, data: bytes, **metadata: object) -> "Document":
        """Split and compress `data`. The count and total size of the parts join `metadata`."""
        starts = range(0, len(data), PART_BYTES)
        parts = [codec.compress(data[start : start + PART_BYTES]) for start in starts]
        metadata |= {"parts": len(parts), "size": sum(map(len, parts))}
        return cls(kind, position, metadata, parts)

    def data(self) -> bytes:
        """Decompress and join the parts."""
        return b"".join(codec.decompress(part, PART_BYTES) for part in self.parts)


def put(tx: Transaction, head: Head, document: Document) -> None:
    """Store a document, replacing any of the same kind and position."""
    kind, position, metadata, parts = document
    remove(tx, head, kind, position, position)
    for part, body in enumerate([codec.pack(metadata), *parts]):
        key = {"session_id": head.id, "kind": kind, "position": position, "part": part}
        tx.run(_INSERT, **key, checksum=codec.checksum(list(key.values()), body), body=body)


def get(tx: Transaction, head: Head, kind: Kind, position: int) -> Document | None:
    """Return a document, or None if any part of it is missing or damaged."""
    found = metadata(tx, head, kind, position)
    if found is None:
        return None
    parts = []
    for number in range(1, found["parts"] + 1):
        if (part := _read_part(tx, head, kind, position, number)) is None:
            return None
        parts.append(part)
    return Document(kind, position, found, parts)


def metadata(tx: Transaction, head: Head, kind: Kind, position: int) -> dict[str, Any] | None:
    """Return a document's metadata, or None if it is missing or damaged. No data is read."""
    body = _read_part(tx, head, kind, position, 0)
    return None if body is None else dict(codec.unpack(body))


def is_absent(tx: Transaction, head: Head, kind: Kind, position: int) -> bool:
    """Whether no part of a document exists.

    When `get` returns None, this distinguishes a damaged document from one that a concurrent writer
    has deleted since it was listed.
    """
    return latest_position(tx, head, kind, position, position) is None


def latest_position(tx: Transaction, head: Head, kind: Kind, low: int, high: int) -> int | None:
    """Return the highest position in [low, high] that has a document, intact or not, or None."""
    found = tx.one(_LATEST, id=head.id, kind=kind, low=low, high=high)
    return found[0] if found and isinstance(found[0], int) and low <= found[0] <= high else None


def positions(tx: Transaction, head: Head, kind: Kind) -> list[int]:
    """Return the positions of all documents of a kind, intact or not, in ascending order."""
    return [p for (p,) in tx.all(_POSITIONS, id=head.id, kind=kind) if isinstance(p, int)]


def remove(tx: Transaction, head: Head, kind: Kind, low: int, high: int) -> None:
    """Delete the documents of a kind whose positions are in [low, high]."""
    tx.run(_DELETE, id=head.id, kind=kind, low=low, high=high)


def _read_part(tx: Transaction, head: Head, kind: Kind, position: int, part: int) -> bytes | None:
    found = tx.one(_PART, id=head.id, kind=kind, position=position, part=part)
    if found is None or not codec.is_valid((head.id, kind, position, part), *found):
        return None
    body: bytes = found[1]
    return body
