"""The hash of a request's updates, which is stored with its idempotency key.

The two functions give the same hash for the same update. docs/storage.md specifies it.
"""

import hashlib
import struct

import numpy as np

from matchstore.engines.buffers import flat
from matchstore.model.names import Names
from matchstore.model.ops import NO_VALUE
from matchstore.model.times import NO_TIME
from matchstore.model.updates import Update, Updates


def of_all(updates: Updates) -> bytes:
    texts, columns = [], [updates.ends]
    if updates.labels is not None:
        names = Names.of(updates.labels)
        used = np.flatnonzero(np.bincount(updates.ends.reshape(-1), minlength=len(names)))
        texts = sorted(v for v in names.vertices(used.astype("i4")) if isinstance(v, str))
        columns = [names.numbers[updates.ends]]
        if texts:
            rank = {text: place for place, text in enumerate(texts, 1)}
            columns.append(np.array([rank.get(t, 0) for t in names.texts])[updates.ends])
    times = np.full(len(updates), NO_TIME) if updates.times is None else updates.times
    if updates.values is not None and (updates.values != NO_VALUE).any():
        columns += times, updates.values
    elif (times != NO_TIME).any():
        columns.append(times)
    parts = [flat(updates.ops, np.uint8), *(flat(column, "<i8") for column in columns)]
    return _hash(len(updates), texts, parts)


def of_one(update: Update) -> bytes:
    op, u, v, time, value = update
    texts = sorted({end for end in (u, v) if isinstance(end, str)})
    columns = [[0 if isinstance(end, str) else end for end in (u, v)]]
    if texts:
        columns.append([texts.index(end) + 1 if isinstance(end, str) else 0 for end in (u, v)])
    columns += [[time], [value]] if value != NO_VALUE else [[time]] if time != NO_TIME else []
    return _hash(1, texts, [bytes([op]), *(struct.pack(f"<{len(c)}q", *c) for c in columns)])


def _hash(count: int, texts: list[str], parts: list[bytes] | list[memoryview]) -> bytes:
    digest = hashlib.sha256(f"updates {count} {len(texts)} {len(parts) - 1}\0".encode())
    for part in parts:
        digest.update(part)
    digest.update("\0".join(texts).encode())
    return digest.digest()
