"""The encodings that all stored bytes are built from: msgpack, checksums, zstd and columns.

A column is a sequence of integers. `pack` turns a value into bytes; the `pack_*` functions for
columns, tables and names return a value that `pack` accepts, so that several can be nested in one
message. Every function that decodes raises one of DECODE_ERRORS on malformed input.
"""

import hashlib
import struct
import threading
from collections.abc import Sequence
from typing import Any

import msgpack
import numpy as np
import zstandard
from numpy.typing import DTypeLike, NDArray

from matchstore.model.names import Names
from matchstore.model.settings import Settings
from matchstore.model.vertices import Vertex

# The exceptions that decoding raises on malformed bytes.
DECODE_ERRORS = (ValueError, TypeError, LookupError, OverflowError, zstandard.ZstdError)

SHORT_COLUMN = 32  # a column of up to this many values is stored as a plain list
_MAX_RAW_BYTES = 128  # data up to this size is not worth compressing
_unpack_int64 = struct.Struct("<q").unpack_from
_RAW, _ZSTD = b"\0", b"\1"  # the first byte of the output of `compress`


class _Contexts(threading.local):
    """One set of encoders per thread, because they are slow to create and not thread-safe."""

    def __init__(self) -> None:
        self.compressor = zstandard.ZstdCompressor(level=1)
        self.decompressor = zstandard.ZstdDecompressor()
        self.packer = msgpack.Packer()


_contexts = _Contexts()


def pack(value: object) -> bytes:
    """Encode a value as msgpack."""
    packed: bytes = _contexts.packer.pack(value)
    return packed


def unpack(data: bytes | memoryview) -> Any:
    """Decode msgpack. Arrays and maps that are longer than any in the format are rejected."""
    # msgpack allocates for a declared length before it has seen the items.
    return msgpack.unpackb(data, max_array_len=2 * SHORT_COLUMN, max_map_len=2 * SHORT_COLUMN)


def checksum(fields: Sequence[object], body: bytes) -> int:
    """Return the first 8 bytes of the SHA-256 of `fields` and `body`, as a signed integer.

    `fields` are the other columns of the table row that stores `body`. Covering them means that an
    intact body under the wrong key fails the check too.
    """
    digest = hashlib.sha256(_contexts.packer.pack(fields))
    digest.update(body)
    first: int = _unpack_int64(digest.digest())[0]
    return first


def is_valid(fields: Sequence[object], expected: object, body: object) -> bool:
    """Whether `expected` is the checksum of `fields` and `body`.

    The arguments come from the database, where damage can change even their types.
    """
    return isinstance(body, bytes) and checksum(fields, body) == expected


def pack_compressed(value: object) -> bytes:
    """Return `compress(pack(value))`, with one call fewer for the values of a small commit."""
    data: bytes = _contexts.packer.pack(value)
    return _RAW + data if len(data) <= _MAX_RAW_BYTES else compress(data)


def compress(data: bytes) -> bytes:
    """Return a tag byte followed by a zstd frame, or by `data` itself if that is no larger."""
    if len(data) > _MAX_RAW_BYTES:
        smaller = _contexts.compressor.compress(data)
        if len(smaller) < len(data):
            return _ZSTD + smaller
    return _RAW + data


def decompress(data: bytes, max_size: int) -> bytes:
    """Invert `compress`. Raise ValueError if a frame declares more than `max_size` bytes."""
    if data[:1] == _RAW:
        return data[1:]
    frame = memoryview(data)[1:]
    if not 0 <= zstandard.frame_content_size(frame) <= max_size:
        raise ValueError("a compressed part declares an impossible size")
    return _contexts.decompressor.decompress(frame)


def pack_column(values: NDArray[Any] | list[int]) -> object:
    """Encode a sequence of integers.

    A short one becomes a plain list. A longer one is stored as offsets from its minimum, split into
    byte planes: the lowest byte of every offset, then the second byte of every offset, and so on.
    Planes compress better than whole integers, and those that are all zero are left out.
    """
    if len(values) <= SHORT_COLUMN:
        return values if isinstance(values, list) else values.tolist()
    values = np.array(values, np.int64) if isinstance(values, list) else values
    base = int(values.min())
    width = max(1, ((int(values.max()) - base).bit_length() + 7) // 8)
    offsets = (values - values.dtype.type(base)).astype(f"<u{values.itemsize}", copy=False)
    planes = offsets.view(np.uint8).reshape(len(values), -1)[:, :width].T
    return {"base": base, "width": width, "planes": planes.tobytes()}


def pack_columns(columns: Sequence[NDArray[Any] | list[int]]) -> Sequence[object]:
    """Apply `pack_column` to each column. They must be all lists or all arrays."""
    if type(columns[0]) is list and max(map(len, columns)) <= SHORT_COLUMN:
        return columns
    return list(map(pack_column, columns))


def unpack_column(packed: Any, dtype: DTypeLike) -> NDArray[Any]:
    """Invert `pack_column`, returning an array of `dtype`."""
    if isinstance(packed, list):
        return np.fromiter(packed, dtype, len(packed))
    kind = np.dtype(dtype)
    if not 1 <= packed["width"] <= kind.itemsize:
        raise ValueError("a column is too wide")
    planes = np.frombuffer(packed["planes"], np.uint8).reshape(packed["width"], -1)
    values: NDArray[Any] = planes[-1].astype(kind)
    for plane in planes[-2::-1]:
        values <<= 8
        values |= plane
    if packed["base"]:
        values += kind.type(int(packed["base"]))
    return values


def pack_table(rows: NDArray[Any]) -> object:
    """Encode an array of shape (n, 2) as its two columns."""
    return [pack_column(rows[:, 0]), pack_column(rows[:, 1])]


def unpack_table(packed: Any, dtype: DTypeLike) -> NDArray[Any]:
    """Invert `pack_table`, returning an array of `dtype` and shape (n, 2)."""
    first, second = packed
    return np.column_stack([unpack_column(first, dtype), unpack_column(second, dtype)])


def pack_bits(bits: NDArray[np.uint8]) -> bytes:
    """Encode zeros and ones as a bitmap, lowest bit first."""
    return np.packbits(bits.reshape(-1), bitorder="little").tobytes()


def unpack_bits(packed: bytes, count: int) -> NDArray[np.uint8]:
    """Invert `pack_bits`. Raise ValueError unless the bitmap is the right size for `count` bits."""
    if len(packed) != (count + 7) // 8:
        raise ValueError("a bitmap has the wrong length")
    return np.unpackbits(np.frombuffer(packed, np.uint8), count=count, bitorder="little")


def pack_names(names: Names | list[Vertex]) -> object:
    """Encode vertex names as a column of the integer names and one text of the string names.

    The text is joined by NULs. An integer vertex has an empty text, and a string vertex has the
    number 0.
    """
    if isinstance(names, Names):
        return [pack_column(names.numbers), "\0".join(names.texts).rstrip("\0")]
    if len(names) == 1:  # the usual case for a small commit that introduces a vertex
        return ((0,), names[0]) if isinstance(names[0], str) else (names, "")
    numbers, texts = [0] * len(names), [""] * len(names)
    for place, v in enumerate(names):
        if isinstance(v, str):
            texts[place] = v
        else:
            numbers[place] = v
    return [pack_column(numbers), "\0".join(texts).rstrip("\0")]


def unpack_names(packed: Any) -> Names:
    """Invert `pack_names`."""
    column, joined = packed
    numbers = unpack_column(column, np.int64)
    if not isinstance(joined, str) or (joined and joined.count("\0") >= len(numbers)):
        raise ValueError("there are more names than vertices")
    return Names(numbers, joined.split("\0") if joined else ())


def unpack_settings(seed: int, packed: Any) -> Settings:
    """Decode `settings[1:]`. Format 2 ends before the minimum."""
    mode, goal, (left, right), window, *later = packed
    (least_left, least_right), inertia = later or ((0, 0), 0)
    return Settings(seed, mode, goal, (left, right), window, (least_left, least_right), inertia)
