"""Updates from a DataFrame, without importing the library that made it."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from matchstore.errors import InputError
from matchstore.formats.columns.packer import Packer
from matchstore.formats.columns.vertex_codes import Labels
from matchstore.formats.options import Options, check_options
from matchstore.formats.parsed import Column, Parsed, Rows, Style, cell
from matchstore.formats.tables.headers import assign_roles, is_log
from matchstore.formats.tables.shape import describe_roles
from matchstore.formats.time_order import in_time_order
from matchstore.model.updates import Updates
from matchstore.model.vertices import INT64_MAX

FRAME = "The DataFrame"

_ROWS_A_RUN = 1 << 16


def is_frame(value: object) -> bool:
    return hasattr(value, "columns")


def from_frame(frame: object) -> Updates:
    """Read the columns that the header names, or else the first two, in time order."""
    options, labels = check_options({}), Labels()
    parsed = parse_frame(frame, options)
    packer = Packer(FRAME, parsed.style, options, labels, skippable=False)
    updates = labels.join([part for part in packer.batches(parsed.runs) if part])
    return updates if packer.keep_order else in_time_order(updates)


def parse_frame(frame: Any, options: Options) -> Parsed:
    keys = list(frame.columns)
    header = [str(key).strip() for key in keys]
    if len(keys) <= max(options.positions.values(), default=1):
        raise InputError(
            f"{FRAME} has too few columns, {len(keys)}; give it one for each end of an edge, "
            "and for each role in `columns`."
        )
    roles = options.positions or assign_roles(header, options.names, FRAME)
    # Column by column, as one array of the whole frame would turn integer ids into floats.
    arrays = {
        role: _array(frame.iloc[:, column] if hasattr(frame, "iloc") else frame[keys[column]])
        for role, column in roles.items()
    }

    def text_of(row: int) -> str:
        return ", ".join(str(values[row]) for values in arrays.values())

    def runs() -> Iterator[Rows]:
        rows = range(len(arrays["u"]))
        for start in rows[::_ROWS_A_RUN]:
            part = slice(start, start + _ROWS_A_RUN)
            columns = {role: _column(values[part]) for role, values in arrays.items()}
            yield Rows(text_of, rows[part], columns, keep_order=is_log(header))

    description = f"a table; {describe_roles(roles, header, len(header))}"
    return Parsed(description, Style(unit="position"), runs())


def _array(series: Any) -> np.ndarray[Any, Any]:
    values = np.asarray(series)
    if values.dtype.kind == "f" and "int" in str(getattr(series, "dtype", "")).lower():
        return np.array(list(series), object)  # integers with gaps, which floats would round
    return values


def _column(values: np.ndarray[Any, Any]) -> Column:
    if values.dtype.kind in "iu" and values.max() <= INT64_MAX:
        return values.astype(np.int64)
    if values.dtype.kind == "M":
        values = values.astype("datetime64[us]")
    return list(map(cell, values.tolist()))
