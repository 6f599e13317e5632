"""Snapshots, checkpoints and chunks of names: documents kept in checksummed parts.

Part 0 is a small note, so that listing reads no data. Whatever is damaged reads as None.
"""

from typing import Any, Literal, NamedTuple

from sqlalchemy import bindparam, delete, insert, select

from matchstore.storage import codec
from matchstore.storage.database import Transaction
from matchstore.storage.heads import Head
from matchstore.storage.schema import saved

Kind = Literal["snapshot", "mates", "names"]
KINDS: tuple[Kind, ...] = ("snapshot", "mates", "names")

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
    kind: Kind
    position: int  # an index; for names, the number of the chunk
    metadata: dict[str, Any]
    parts: list[bytes]

    @classmethod
    def of(cls, kind: Kind, position: int, data: bytes, **metadata: object) -> "Document":
        starts = range(0, len(data), PART_BYTES)
        parts = [codec.compress(data[start : start + PART_BYTES]) for start in starts]
        metadata |= {"parts": len(parts), "size": sum(map(len, parts))}
        return cls(kind, position, metadata, parts)

    def data(self) -> bytes:
        return b"".join(codec.decompress(part, PART_BYTES) for part in self.parts)


def put(tx: Transaction, head: Head, document: Document) -> None:
    kind, position, metadata, parts = document
    remove(tx, head, kind, position, position)
    for part, body in enumerate([codec.pack(metadata), *parts]):
        key = {"session_id": head.id, "kind": kind, "position": position, "part": part}
        tx.run(_INSERT, **key, checksum=codec.checksum(list(key.values()), body), body=body)


def get(tx: Transaction, head: Head, kind: Kind, position: int) -> Document | None:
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
    body = _read_part(tx, head, kind, position, 0)
    return None if body is None else dict(codec.unpack(body))


def is_absent(tx: Transaction, head: Head, kind: Kind, position: int) -> bool:
    """Tell a document that a writer has thinned out, between two steps, from a damaged one."""
    return latest_position(tx, head, kind, position, position) is None


def latest_position(tx: Transaction, head: Head, kind: Kind, low: int, high: int) -> int | None:
    found = tx.one(_LATEST, id=head.id, kind=kind, low=low, high=high)
    return found[0] if found and isinstance(found[0], int) and low <= found[0] <= high else None


def positions(tx: Transaction, head: Head, kind: Kind) -> list[int]:
    return [p for (p,) in tx.all(_POSITIONS, id=head.id, kind=kind) if isinstance(p, int)]


def remove(tx: Transaction, head: Head, kind: Kind, low: int, high: int) -> None:
    tx.run(_DELETE, id=head.id, kind=kind, low=low, high=high)


def _read_part(tx: Transaction, head: Head, kind: Kind, position: int, part: int) -> bytes | None:
    found = tx.one(_PART, id=head.id, kind=kind, position=position, part=part)
    if found is None or not codec.is_valid((head.id, kind, position, part), *found):
        return None
    body: bytes = found[1]
    return body
