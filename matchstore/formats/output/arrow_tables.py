"""Builds exports as Arrow tables with typed columns. Importing this module needs pyarrow.

Long columns are built from their buffers, because `pyarrow.array` would import pandas, which takes
longer than writing a million events.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from matchstore.errors import MissingPackageError
from matchstore.formats.output.exports import format_value
from matchstore.model.log_page import LogPage
from matchstore.model.names import Names
from matchstore.model.ops import NO_VALUE, OP_NAMES
from matchstore.model.times import NO_TIME
from matchstore.model.values import UNIT

try:
    import pyarrow as pa
except ImportError:
    raise MissingPackageError(
        "Arrow tables and Parquet files need pyarrow, of the extra `arrow`; "
        "install it with: pip install pyarrow"
    ) from None

_BATCH_ROWS = 65_536
_TIME = pa.timestamp("us", "UTC")
# A column's name determines its type in every export. All other columns are text.
_VERTICES = ("u", "v", "mate", "lost", "vertex")
_PAIRS = ("matched", "unmatched")
_TYPES = {
    **dict.fromkeys(("index", "first_index", "capacity", "minimum"), pa.int64()),
    **dict.fromkeys(("size", "edges", "matching_size"), pa.int64()),
    **dict.fromkeys(("time", "committed_at", "created_at"), _TIME),
    "weight": pa.float64(),
}


class Batches(NamedTuple):
    """A table that is generated lazily and can be read once."""

    schema: Any
    batches: Iterator[Any]

    def capsule(self, requested_schema: object) -> object:
        reader = pa.RecordBatchReader.from_batches(self.schema, self.batches)
        return reader.__arrow_c_stream__(requested_schema)

    def to_pandas(self, gapped: Sequence[str] = ()) -> Any:
        """Return a DataFrame. Integers are Int64 in the `gapped` columns and in any with nulls.

        Floats would round them.
        """
        try:
            import pandas
        except ImportError:
            raise MissingPackageError(
                "A DataFrame needs pandas; install it with: pip install pandas"
            ) from None
        table = pa.Table.from_batches(self.batches, self.schema)
        frame = table.to_pandas(types_mapper={pa.int64(): pandas.Int64Dtype()}.get)
        integers = (f.name for f in self.schema if f.type == pa.int64())
        whole = [name for name in integers if name not in gapped and not table[name].null_count]
        return frame.astype(dict.fromkeys(whole, "int64"))


def of_rows(header: Sequence[str], rows: Iterable[Sequence[object]], numbered: bool) -> Batches:
    """Build a table from rows. `numbered` says that all the session's vertices are integers."""
    schema, rest = _schema(header, numbered), iter(rows)

    def batches() -> Iterator[Any]:
        while part := list(islice(rest, _BATCH_ROWS // 8)):
            columns = zip(schema.types, zip(*part, strict=True), strict=True)
            arrays = [
                pa.array([_convert(v, kind) for v in values], kind) for kind, values in columns
            ]
            yield pa.RecordBatch.from_arrays(arrays, schema=schema)

    return Batches(schema, batches())


def of_pairs(
    ids: NDArray[np.int32], names: Names, weights: NDArray[np.int64] | None, numbered: bool
) -> Batches:
    schema = _schema(("u", "v") if weights is None else ("u", "v", "weight"), numbered)

    def batches() -> Iterator[Any]:
        vertices = _Vertices(numbered)
        for start in range(0, len(ids), _BATCH_ROWS):
            part = slice(start, start + _BATCH_ROWS)
            arrays = [vertices.of(end, names) for end in names.in_order(ids[part]).T]
            if weights is not None:
                arrays.append(_array(pa.float64(), weights[part] / UNIT))
            yield pa.RecordBatch.from_arrays(arrays, schema=schema)

    return Batches(schema, batches())


def of_log(pages: Iterable[LogPage], header: Sequence[str], numbered: bool) -> Batches:
    schema = _schema((*header, "committed_at"), numbered)
    vertices, ops = _Vertices(numbered), _strings(OP_NAMES)

    def pairs(page: LogPage, made: bool) -> Any:
        (bounds, ids), kind = page.pairs(made), schema.field("matched").type
        ends = [vertices.of(end, page.names) for end in ids.T]
        both = pa.Array.from_buffers(kind.value_type, len(ids), [None], children=ends)
        buffers = [None, pa.py_buffer(bounds)]
        return pa.Array.from_buffers(kind, len(page.ops), buffers, children=[both])

    def batch(page: LogPage) -> Any:
        arrays = [
            _array(pa.int64(), page.indexes),
            _take(ops, page.ops),
            vertices.of(page.ends[:, 0], page.names, page.has_u()),
            vertices.of(page.ends[:, 1], page.names, page.has_v()),
            _array(_TIME, page.times, page.times != NO_TIME),
            pairs(page, made=True),
            pairs(page, made=False),
        ]
        if "weight" in header:
            weights, capacities = page.weights(), page.capacities()
            arrays.append(_array(pa.float64(), weights / UNIT, weights != NO_VALUE))
            arrays.append(_array(pa.int64(), capacities, capacities != NO_VALUE))
        if "minimum" in header:
            minimums = page.minimums()
            arrays.append(_array(pa.int64(), minimums, minimums != NO_VALUE))
        arrays.append(_array(_TIME, page.committed_at))
        return pa.RecordBatch.from_arrays(arrays, schema=schema)

    return Batches(schema, map(batch, pages))


def _schema(header: Sequence[str], numbered: bool) -> Any:
    vertex = pa.int64() if numbered else pa.string()
    pairs = pa.list_(pa.struct([("u", vertex), ("v", vertex)]))
    types = _TYPES | dict.fromkeys(_VERTICES, vertex) | dict.fromkeys(_PAIRS, pairs)
    types["mates"] = pa.list_(vertex)
    return pa.schema([(name, types.get(name, pa.string())) for name in header])


def _convert(value: Any, kind: Any) -> object:
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, list) and not pa.types.is_struct(kind.value_type):
        return [_convert(v, kind.value_type) for v in value]
    if isinstance(value, list):
        end = kind.value_type[0].type
        return [(_convert(u, end), _convert(v, end)) for u, v in value]
    return format_value(value) if pa.types.is_string(kind) else value


class _Vertices:
    """Builds vertex columns from vertex ids."""

    def __init__(self, numbered: bool) -> None:
        self._numbered = numbered
        self._names: Names | None = None
        self._texts = _strings(())  # of the first of those names

    def of(
        self, ids: NDArray[np.int32], names: Names, valid: NDArray[np.bool_] | None = None
    ) -> Any:
        """Return the names of `ids`, with a null wherever `valid` is false."""
        if valid is not None and not valid.any():  # the session may have no vertex at all
            return pa.nulls(len(ids), pa.int64() if self._numbered else pa.string())
        if self._numbered:
            return _array(pa.int64(), names.numbers.take(ids), valid)
        if names is not self._names:  # as after a prune, which changes the ids
            self._names, self._texts = names, _strings(())
        if (known := len(self._texts)) <= (highest := int(ids.max(initial=-1))):
            more = np.arange(known, min(len(names), 2 * highest + 1), dtype=np.int32)
            texts = _strings(list(map(str, names.vertices(more))))
            self._texts = pa.concat_arrays([self._texts, texts])
        return _take(self._texts, ids, valid)


def _array(kind: Any, values: NDArray[Any], valid: NDArray[np.bool_] | None = None) -> Any:
    no_nulls = valid is None or valid.all()
    mask = (
        None if valid is None or no_nulls else pa.py_buffer(np.packbits(valid, bitorder="little"))
    )
    data = pa.py_buffer(np.ascontiguousarray(values))
    return pa.Array.from_buffers(kind, len(values), [mask, data])


def _strings(texts: Sequence[str]) -> Any:
    encoded = [text.encode() for text in texts]
    bounds = np.cumsum([0, *map(len, encoded)], dtype=np.int64)
    buffers = [None, pa.py_buffer(bounds), pa.py_buffer(b"".join(encoded))]
    return pa.Array.from_buffers(pa.large_string(), len(encoded), buffers)


def _take(texts: Any, places: NDArray[Any], valid: NDArray[np.bool_] | None = None) -> Any:
    return texts.take(_array(pa.from_numpy_dtype(places.dtype), places, valid)).cast(pa.string())
