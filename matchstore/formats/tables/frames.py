"""Reads updates from a DataFrame or an Arrow table, without importing its library."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from matchstore import advice, errors
from matchstore.errors import InputError, MissingPackageError
from matchstore.formats.columns.packer import Packer
from matchstore.formats.columns.vertex_codes import Labels
from matchstore.formats.libraries import cause_of, library
from matchstore.formats.options import Options, check_options
from matchstore.formats.parsed import Parsed
from matchstore.formats.tables.as_text import parse_table
from matchstore.formats.tables.choices import latest_answers
from matchstore.formats.tables.headers import is_id, is_party, role_of
from matchstore.formats.tables.layout import SAMPLE_ROWS
from matchstore.formats.tables.typed import ROWS_PER_BATCH, TypedTable, index_has_endpoints
from matchstore.formats.time_order import in_time_order
from matchstore.model.modes import DEFAULT_MODE, MODES, ModeFeatures
from matchstore.model.updates import Updates

FRAME_NAME = "The DataFrame"


def is_frame(value: object) -> bool:
    kind = type(value)  # check the type first: a lazy table would run its query
    if any(base.__module__.partition(".")[0] == "matchstore" for base in kind.__mro__):
        return False  # matchstore's results offer Arrow's interface, but are read as rows
    if hasattr(kind, "columns") or hasattr(value, "columns"):
        return True
    one_column = hasattr(kind, "dtype") or hasattr(kind, "chunks")
    return hasattr(kind, "__arrow_c_stream__") and not one_column


def from_frame(
    frame: object, weight: str | bool | None = None, mode: ModeFeatures = MODES[DEFAULT_MODE]
) -> Updates:
    """Return the updates in a table that was passed directly to a write method.

    The endpoints are the columns that the header names, or else the first two. The updates are in
    time order, unless the table is a log.
    """
    options, labels = check_options({"weight": weight}, mode), Labels()
    warnings: list[str] = []
    try:
        parsed = parse_frame(frame, options, warnings.append)
        packer = Packer(
            FRAME_NAME, parsed.cell_rules, options, labels, warnings.append, skippable=False
        )
        updates = labels.join([part for part in packer.batches(parsed.row_batches) if part])
    except InputError as error:
        error.args = (_pointing_to_read(str(error)),)
        raise
    for warning in dict.fromkeys(warnings):
        errors.warn(_pointing_to_read(f"{FRAME_NAME}: {warning}."))
    updates = updates if packer.keep_order else in_time_order(updates)
    return latest_answers(updates, lambda note: None) if parsed.choices_goal else updates


def _pointing_to_read(message: str) -> str:
    """Say where the advised keywords belong. Of those, a write method only takes `weight`."""
    if all(reference.keywords.keys() <= {"weight"} for reference in advice.find(message)):
        return message
    return (
        f"{message} These are keywords of matchstore.read: call matchstore.read(table, ...) and "
        "pass its result in place of the table."
    )


def parse_frame(frame: Any, options: Options, warn: Callable[[str], None]) -> Parsed:
    if hasattr(type(frame), "collect_schema") and hasattr(type(frame), "collect"):
        frame = frame.collect()  # polars' LazyFrame
    if _goes_through_arrow(frame):
        return _parse_stream(frame, options, warn)
    if _index_has_endpoints(frame, options, warn):
        return parse_table(_typed(frame.reset_index()), None, options, warn, refuse=False)
    indexed = _with_row_labels(frame, options)
    return parse_table(
        _typed(_with_index_last(frame, options)), indexed, options, warn, refuse=False
    )


def _with_row_labels(frame: Any, options: Options) -> TypedTable | None:
    """Return the table with its index as the first column, if the index has row labels."""
    index: Any = getattr(frame, "index", None)
    if getattr(index, "nlevels", 0) != 1:
        return None
    if index.dtype.kind in "iu" and index.name is None:
        counts = np.array_equal(index, np.arange(len(index)))
        if counts or options.format != "matrix" or not len(frame.columns):
            return None
        title = str(frame.columns[0])  # a selection of rows has such an index too
        if frame.dtypes.iloc[0].kind not in "biuf" or is_id(title) or is_party(title):
            return None
    table = _typed(frame.reset_index(allow_duplicates=True))
    return replace(table, header=["", *table.header[1:]])


def _typed(frame: Any) -> TypedTable:
    keys = list(frame.columns)

    @cache
    def series(column: int) -> Any:
        return frame.iloc[:, column] if hasattr(frame, "iloc") else frame[keys[column]]

    def row_batches(roles: dict[str, int]) -> Iterator[dict[str, NDArray[Any]]]:
        # Convert each column separately: one array for the whole frame would turn integer ids into
        # floats.
        arrays = {role: _array(series(column)) for role, column in roles.items()}
        for start in range(0, len(arrays["u"]), ROWS_PER_BATCH):
            yield {role: values[start : start + ROWS_PER_BATCH] for role, values in arrays.items()}

    tops = [series(column)[:SAMPLE_ROWS] for column in range(len(keys))]
    return TypedTable(
        name=FRAME_NAME,
        kind="a table",
        header=[str(key).strip() for key in keys],
        numeric=list(map(_is_numeric, tops)),
        top=cache(lambda: list(map(_array, tops))),
        row_batches=row_batches,
    )


def _goes_through_arrow(frame: Any) -> bool:
    """Return whether to read a table through Arrow's stream interface.

    pandas never does. polars does if pyarrow is installed and supports all its column types.
    """
    kind = type(frame)
    if not hasattr(kind, "__arrow_c_stream__") or hasattr(kind, "iloc"):
        return False
    if not hasattr(kind, "collect_schema"):
        return True
    try:
        library("pyarrow", "this table")
    except MissingPackageError:
        return False
    return not any(word in str(frame.dtypes) for word in ("Object", "Int128", "Null"))


def _parse_stream(frame: object, options: Options, warn: Callable[[str], None]) -> Parsed:
    pa = library("pyarrow", f"a {type(frame).__name__}")
    from matchstore.formats.tables.arrow_tables import in_one_pass, parse_batches

    @contextmanager
    def as_input_error() -> Iterator[None]:
        try:
            yield
        except Exception as error:  # each library has its own exception classes
            raise InputError(
                f"{FRAME_NAME} could not be read ({cause_of(error)}); check the table or its query."
            ) from error

    def batches() -> Iterator[Any]:
        with as_input_error():
            yield from reader

    with as_input_error():
        reader = pa.RecordBatchReader.from_stream(frame)
    table = in_one_pass("a table", reader.schema, batches())
    return parse_batches(table, FRAME_NAME, options, warn, refuse=False)


def _index_levels(frame: Any, options: Options) -> list[Any]:
    """Return the names of the index, if it may stand for columns."""
    levels = list(getattr(getattr(frame, "index", None), "names", ()))
    return [] if None in levels or options.positions or set(levels) & set(frame.columns) else levels


def _index_has_endpoints(frame: Any, options: Options, warn: Callable[[str], None]) -> bool:
    """Return whether the index contains the endpoints, as it does after `groupby`."""
    if not (levels := _index_levels(frame, options)):
        return False
    index, header = ([str(key).strip() for key in keys] for keys in (levels, frame.columns))
    fractions = any(getattr(dtype, "kind", "") == "f" for dtype in frame.dtypes.iloc[:2])
    return index_has_endpoints(index, header, fractions, options, warn)


def _with_index_last(frame: Any, options: Options) -> Any:
    """Turn an index of times, ops or weights into a last column, as it is in a Parquet file."""
    roles = ("time", "op", "weight")
    for level in _index_levels(frame, options):
        if role_of(str(level)) in roles:
            frame = frame.assign(**{level: frame.index.get_level_values(level)})
    return frame


def _array(series: Any) -> NDArray[Any]:
    kind = str(getattr(series, "dtype", "")).lower()
    if kind.endswith("int128"):  # polars', which numpy lacks
        return np.array(series.to_list(), object)
    values = np.asarray(series)
    if values.dtype.kind == "f" and ("int" in kind or kind == "category"):
        return np.array(list(series), object)  # integers with nulls, which floats would round
    return values


def _is_numeric(series: Any) -> bool:
    is_wide = str(getattr(series, "dtype", "")).endswith("Int128")
    return is_wide or np.asarray(series).dtype.kind in "iuf"
