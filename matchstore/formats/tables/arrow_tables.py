"""Reads updates from Arrow record batches of any origin."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from matchstore.errors import InputError
from matchstore.formats.limits import ExpansionBudget
from matchstore.formats.options import Options
from matchstore.formats.parsed import Parsed
from matchstore.formats.tables.arrow_arrays import is_nested, is_numeric, shared_bytes, to_numpy
from matchstore.formats.tables.as_text import parse_table
from matchstore.formats.tables.layout import SAMPLE_ROWS
from matchstore.formats.tables.typed import ROWS_PER_BATCH, TypedTable, index_has_endpoints
from matchstore.formats.tables.value_columns import OP_SPECIFIC_ROLES
from matchstore.formats.text.cell_syntax import excerpt, visible

Arrays = dict[int, Any]  # a batch's columns by position; an empty dict signals a pause


@dataclass(frozen=True)
class Batches:
    """A source of record batches. `top` and `read` take the indexes of the wanted columns."""

    kind: str
    schema: Any
    top: Callable[[list[int]], Iterator[Arrays]]  # for sampling the first rows
    read: Callable[[list[int]], Iterator[Arrays]]  # reads from the start, and only once
    budget: ExpansionBudget | None = None


def in_one_pass(
    kind: str, schema: Any, batches: Iterator[Any], budget: ExpansionBudget | None = None
) -> Batches:
    """Wrap a one-shot iterator, keeping the sampled batches for `read`. None is a pause."""
    seen: list[Any] = []

    def arrays(batch: Any, columns: list[int]) -> Arrays:
        return {} if batch is None else {column: batch.column(column) for column in columns}

    def top(columns: list[int]) -> Iterator[Arrays]:
        yield from (arrays(batch, columns) for batch in seen[:])
        for batch in batches:
            seen.append(batch)
            yield arrays(batch, columns)

    def read(columns: list[int]) -> Iterator[Arrays]:
        again = (seen.pop(0) for _ in range(len(seen)))
        return (arrays(batch, columns) for batch in chain(again, batches))

    return Batches(kind, schema, top, read, budget)


def parse_batches(
    batches: Batches, name: str, options: Options, warn: Callable[[str], None], refuse: bool = True
) -> Parsed:
    batches, index = _with_range_index(batches, name, options, warn)
    index, indexed = index or _index(batches.schema), None
    order = _order(batches.schema, index, options, warn)
    if len(index) == 1 and index != order[:1]:
        indexed = typed(batches, name, index + [c for c in order if c not in index])
        indexed.header[0] = ""
    return parse_table(typed(batches, name, order), indexed, options, warn, refuse)


def typed(batches: Batches, name: str, order: Sequence[int]) -> TypedTable:
    """Present the batches as a `TypedTable` whose columns are in the given `order`."""
    fields = list(batches.schema)

    def converted(array: Any, fractional: bool = False) -> NDArray[Any]:
        if batches.budget:
            batches.budget.charge(shared_bytes(array))
        return to_numpy(array, fractional)

    def top() -> list[NDArray[Any]]:
        flat = [column for column in order if not is_nested(fields[column].type)]
        found: dict[int, list[Any]] = {column: [] for column in flat}
        count = 0
        for arrays in batches.top(flat):
            for column, array in arrays.items():
                found[column] += list(converted(array.slice(0, SAMPLE_ROWS - count)))
            count = max(map(len, found.values()), default=0)
            if count == SAMPLE_ROWS or (count and not arrays):
                break
        return [np.fromiter(found.get(column, [""] * count), object) for column in order]

    def row_batches(roles: dict[str, int]) -> Iterator[dict[str, NDArray[Any]]]:
        columns = {
            role: order[place]
            for role, place in roles.items()
            if role not in OP_SPECIFIC_ROLES or not is_nested(fields[order[place]].type)
        }
        for field in (fields[column] for column in columns.values()):
            if is_nested(field.type):
                raise InputError(
                    f"{name} has lists or records in {excerpt(field.name)} "
                    f"({visible(str(field.type))[:60]}); put each value in its own row, or select "
                    "other columns with `source=` and `target=`."
                )
            if _is_period(field):
                raise InputError(
                    f"{name} has pandas periods in {excerpt(field.name)}; convert them with "
                    "to_timestamp() or astype(str), or leave the column out with `ignore=`."
                )
        for arrays in batches.read(sorted(columns.values())):
            if not arrays:
                yield {}
                continue
            for start in range(0, len(arrays[columns["u"]]), ROWS_PER_BATCH):
                yield {
                    role: converted(
                        arrays[column].slice(start, ROWS_PER_BATCH), role in ("weight", "inertia")
                    )
                    for role, column in columns.items()
                }

    return TypedTable(
        name=name,
        kind=batches.kind,
        header=[fields[column].name.strip() for column in order],
        numeric=[is_numeric(fields[column].type) for column in order],
        top=cache(top),
        row_batches=row_batches,
    )


def _is_period(field: Any) -> bool:
    """pyarrow knows the type only once pandas has registered it. Either way it holds integers."""
    stored = (field.metadata or {}).get(b"ARROW:extension:name")
    return (
        stored == b"pandas.period" or getattr(field.type, "extension_name", "") == "pandas.period"
    )


def _with_range_index(
    batches: Batches, name: str, options: Options, warn: Callable[[str], None]
) -> tuple[Batches, list[int]]:
    """Add the column of a pandas index that is stored as a range, if it names vertices.

    Returns the batches, and the added column if there is one.
    """
    schema, column = batches.schema, len(batches.schema)
    try:
        (stored,) = schema.pandas_metadata["index_columns"]
        title, ids = stored["name"].strip(), range(stored["start"], stored["stop"], stored["step"])
        count = len(ids)
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError):
        return batches, []
    if title in schema.names or options.positions or not column:
        return batches, []
    is_labels = options.format in ("matrix", "choices") or options.vertices
    if not (is_labels or index_has_endpoints([title], schema.names, False, options, warn)):
        return batches, []
    stale = InputError(f"{name} does not have the rows of its pandas index; call reset_index().")

    def extended(
        read: Callable[[list[int]], Iterator[Arrays]], columns: list[int]
    ) -> Iterator[Arrays]:
        start = 0
        for arrays in read([c for c in columns if c != column] or [0]):
            if arrays:
                part = ids[start : (start := start + len(next(iter(arrays.values()))))]
                if start > count:
                    raise stale
                numbers = pa.py_buffer(np.arange(part.start, part.stop, part.step, dtype=np.int64))
                arrays[column] = pa.Array.from_buffers(pa.int64(), len(part), [None, numbers])
            yield {c: array for c, array in arrays.items() if c in columns}
        if start < count:
            raise stale

    return replace(
        batches,
        schema=schema.append(pa.field(title, pa.int64())),
        top=partial(extended, batches.top),
        read=partial(extended, batches.read),
    ), [column]


def _index(schema: Any) -> list[int]:
    """Return the columns in which pandas stored its index."""
    with suppress(ValueError, LookupError, TypeError, RecursionError):
        levels = schema.pandas_metadata["index_columns"]
        return [schema.names.index(level) for level in levels if level in schema.names]
    return []


def _order(
    schema: Any, index: list[int], options: Options, warn: Callable[[str], None]
) -> list[int]:
    """Return the column order, with the pandas index first if it contains the endpoints.

    pandas stores its index last. An unnamed index is dropped.
    """
    names: list[str] = schema.names
    if not index or options.positions:
        return list(range(len(names)))
    rest = [column for column in range(len(names)) if column not in index]
    named = [column for column in index if not names[column].startswith("__index_level_")]
    fractions = any(pa.types.is_floating(schema.field(column).type) for column in rest[:2])
    levels, header = ([names[column].strip() for column in part] for part in (index, rest))
    if named == index and index_has_endpoints(levels, header, fractions, options, warn):
        return index + rest
    return rest + named
