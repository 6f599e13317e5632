"""Converts Arrow arrays to numpy from their buffers, because pyarrow would import pandas."""

from contextlib import suppress
from decimal import Decimal
from typing import Any
from uuid import UUID

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from matchstore.model.vertices import LONGEST_NAME

_MICROSECONDS = {"D": 86_400 * 10**6, "s": 10**6, "ms": 10**3, "us": 1}
_MAX_MICROSECONDS = 1 << 62  # later than any date, yet safe from overflow


def plain_type(kind: Any) -> Any:
    """Return the type of the values, however they are encoded."""
    encoded = pa.types.is_dictionary(kind) or pa.types.is_run_end_encoded(kind)
    return kind.value_type if encoded else kind


def is_numeric(kind: Any) -> bool:
    kind = plain_type(kind)
    return any(
        is_(kind) for is_ in (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal)
    )


def is_nested(kind: Any) -> bool:
    kind = plain_type(kind)
    return bool(pa.types.is_nested(getattr(kind, "storage_type", kind)))


def is_text(kind: Any) -> bool:
    return str(kind).removeprefix("large_").removesuffix("_view") in ("string", "binary")


def to_numpy(array: Any, fractional: bool = False) -> NDArray[Any]:
    """Convert an array, with NaN, NaT or "" for a null.

    Integers in an array with nulls stay exact, unless `fractional` allows floats.
    """
    kind = array.type
    if array.null_count == len(array):
        return np.full(len(array), np.nan) if fractional else np.full(len(array), "", object)
    if pa.types.is_dictionary(kind):
        return _decoded(array, fractional)
    if pa.types.is_run_end_encoded(kind):
        return _taken(array.values, _runs(array), fractional)
    if pa.types.is_integer(kind) or pa.types.is_floating(kind):
        letter = "f" if pa.types.is_floating(kind) else str(kind)[0]
        return _with_nulls(_numbers(array, letter), array, fractional)
    if pa.types.is_timestamp(kind) or pa.types.is_date(kind) or pa.types.is_duration(kind):
        return _with_nulls(_times(array), array, fractional)
    if pa.types.is_decimal(kind) and kind.scale == 0:
        with suppress(pa.ArrowException):
            return to_numpy(array.cast(pa.int64()), fractional)
    values = array.to_pylist()
    if array.null_count or "string" not in str(kind):
        values = [_plain(value, is_text(kind)) for value in values]
    return np.fromiter(values, object, len(values))


def shared_bytes(array: Any) -> int:
    """Return the total size over all rows of the text values that are too long to be names.

    Many rows can share one stored value, so the size of the file does not bound this.
    """
    if pa.types.is_dictionary(array.type):
        values, rows = array.dictionary, _indices(array)[_valid(array.indices)]
    elif pa.types.is_run_end_encoded(array.type):
        values, rows = array.values, _runs(array)
    else:
        values, rows = array, np.arange(len(array))
    if not (is_text(values.type) and len(rows)):
        return 0
    type_name, rows = str(values.type), rows.astype(np.int64) + values.offset
    buffer, size = values.buffers()[1], 8 if "large" in type_name else 4
    words = np.frombuffer(buffer, f"i{size}", buffer.size // size)
    lengths = words[4 * rows] if "view" in type_name else words[rows + 1] - words[rows]
    return int(lengths[lengths > LONGEST_NAME].sum(dtype=np.int64))


def _numbers(array: Any, letter: str) -> NDArray[Any]:
    size = array.type.bit_width // 8
    return np.frombuffer(array.buffers()[1], f"{letter}{size}", len(array), array.offset * size)


def _valid(array: Any) -> NDArray[np.bool_]:
    if not array.null_count:
        return np.ones(len(array), bool)
    first, skipped = divmod(array.offset, 8)
    bits = np.frombuffer(array.buffers()[0], np.uint8)[first:]
    return np.unpackbits(bits, count=skipped + len(array), bitorder="little")[skipped:].view(bool)


def _with_nulls(values: NDArray[Any], array: Any, fractional: bool) -> NDArray[Any]:
    if not array.null_count:
        return values
    if values.dtype.kind in "iu":
        values = values.astype(np.float64 if fractional else object)
    values = values.copy()
    values[~_valid(array)] = {"f": np.nan, "O": ""}.get(values.dtype.kind, "NaT")
    return values


def _times(array: Any) -> NDArray[Any]:
    """Convert to microseconds, or keep nanoseconds. Arrow stores UTC, whatever the time zone."""
    kind, counts = array.type, _numbers(array, "i").astype(np.int64)
    unit = getattr(kind, "unit", "D" if pa.types.is_date32(kind) else "ms")
    if unit != "ns":
        bound = _MAX_MICROSECONDS // _MICROSECONDS[unit]
        counts, unit = counts.clip(-bound, bound) * _MICROSECONDS[unit], "us"
    return counts.view(f"{'timedelta64' if pa.types.is_duration(kind) else 'datetime64'}[{unit}]")


def _indices(array: Any) -> NDArray[Any]:
    return _numbers(array.indices, str(array.indices.type)[0])


def _runs(array: Any) -> NDArray[Any]:
    rows = np.arange(array.offset, array.offset + len(array))
    return _numbers(array.run_ends, "i").searchsorted(rows, "right")


def _decoded(array: Any, fractional: bool) -> NDArray[Any]:
    indices = array.indices
    rows = np.where(_valid(indices), _indices(array), 0)
    return _with_nulls(_taken(array.dictionary, rows, fractional), indices, fractional)


def _taken(values: Any, rows: NDArray[Any], fractional: bool) -> NDArray[Any]:
    """Return `values[rows]`, converting each value that is used only once."""
    used, places = np.unique(rows.astype(np.int64), return_inverse=True)
    if "view" in str(values.type):  # pyarrow cannot `take` from these
        values = values.cast(pa.large_binary() if "binary" in str(values.type) else pa.large_utf8())
    chosen = values.take(pa.Array.from_buffers(pa.int64(), len(used), [None, pa.py_buffer(used)]))
    return to_numpy(chosen, fractional)[places]


def _plain(value: object, text: bool) -> object:
    if isinstance(value, Decimal) and value == value.to_integral_value():
        return int(value)
    if isinstance(value, bytes) and text:  # older Parquet writers store text as binary
        with suppress(UnicodeError):
            return value.decode()
    return "" if value is None else str(value) if isinstance(value, UUID) else value
