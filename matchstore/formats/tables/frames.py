"""Updates from a DataFrame, without importing the library that made it."""

import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from matchstore.errors import InputError
from matchstore.formats.columns.packer import Packer
from matchstore.formats.columns.vertex_codes import Labels
from matchstore.formats.options import Options, check_options
from matchstore.formats.parsed import Column, Parsed, Rows, Style, Unfit, cell
from matchstore.formats.tables.doubts import check_headed
from matchstore.formats.tables.headers import (
    ROW_NUMBERS,
    assign_roles,
    is_log,
    is_measure,
    knows_ends,
    names_both_ends,
)
from matchstore.formats.tables.shape import SAMPLE_ROWS, describe_roles
from matchstore.formats.tables.value_columns import (
    add_value_roles,
    needed_width,
    wanted_names,
)
from matchstore.formats.tables.watches import name_two_kinds, watch_shared_ids
from matchstore.formats.time_order import in_time_order
from matchstore.model.updates import Updates
from matchstore.model.vertices import INT64_MAX

FRAME = "The DataFrame"

_ROWS_A_RUN = 1 << 16


def is_frame(value: object) -> bool:
    return hasattr(value, "columns")


def from_frame(frame: object, weight: str | bool | None = None, two_sided: bool = False) -> Updates:
    """Read the columns that the header names, or else the first two, in time order."""
    options, labels = check_options({"weight": weight}, two_sided), Labels()
    doubts: list[str] = []
    parsed = parse_frame(frame, options, doubts.append)
    packer = Packer(FRAME, parsed.style, options, labels, doubts.append, skippable=False)
    updates = labels.join([part for part in packer.batches(parsed.runs) if part])
    for doubt in dict.fromkeys(doubts):
        warnings.warn(f"{FRAME}: {doubt}.", stacklevel=4)
    return updates if packer.keep_order else in_time_order(updates)


def parse_frame(frame: Any, options: Options, warn: Callable[[str], None]) -> Parsed:
    frame = _with_index(frame, options, warn)
    keys = list(frame.columns)
    header = [str(key).strip() for key in keys]
    if len(keys) < (needed_width(options.positions) if options.positions else 2):
        raise InputError(
            f"{FRAME} has too few columns, {len(keys)}; give it one for each end of an edge, "
            "and for each role in `columns`."
        )
    roles = dict(options.positions) or assign_roles(header, wanted_names(options), FRAME)
    add_value_roles(roles, header, len(header), options, FRAME)
    if options.weight and roles["weight"] >= len(keys):
        raise InputError(f"{FRAME} ends before the column of weights; check `columns`.")
    roles = {role: column for role, column in roles.items() if column < len(keys)}

    def series(column: int) -> Any:
        return frame.iloc[:, column] if hasattr(frame, "iloc") else frame[keys[column]]

    unused = tuple(
        header[column]
        for column in range(options.placed, 0 if is_log(header) else len(keys))
        if column not in roles.values()
        and header[column].casefold() not in ROW_NUMBERS
        and np.asarray(series(column)[:SAMPLE_ROWS]).dtype.kind in "iuf"
    )
    # Column by column, as one array of the whole frame would turn integer ids into floats.
    arrays = {role: _array(series(column)) for role, column in roles.items()}

    by_position = not options.positions and not {"u", "v"} & options.names.keys()
    if by_position and not names_both_ends(header) and not all(map(str.isdigit, header)):
        tops = (_array(series(column)[:SAMPLE_ROWS]) for column in range(len(keys)))
        rows = list(zip(*([str(value) for value in top] for top in tops), strict=True))
        check_headed(header, rows, roles, FRAME, warn)

    def text_of(row: int) -> str:
        return ", ".join(str(values[row]) for values in arrays.values())

    def runs() -> Iterator[Rows]:
        rows = range(len(arrays["u"]))
        for start in rows[::_ROWS_A_RUN]:
            part = slice(start, start + _ROWS_A_RUN)
            columns = {role: _column(values[part], role) for role, values in arrays.items()}
            yield Rows(
                text_of, rows[part], columns, keep_order=is_log(header), unused_numbers=unused
            )

    description = f"a table; {describe_roles(roles, header, len(header))}"
    apart = options.sides or options.two_sided or not name_two_kinds(header, roles)
    watched = runs() if apart else watch_shared_ids(runs(), header, roles, warn)
    return Parsed(description, Style(unit="position"), watched)


def _with_index(frame: Any, options: Options, warn: Callable[[str], None]) -> Any:
    """Make columns of an index that holds the ends, as it does after `groupby`."""
    levels = list(getattr(getattr(frame, "index", None), "names", ()))
    if not levels or None in levels or options.positions or set(levels) & set(frame.columns):
        return frame
    index, header = ([str(key).strip() for key in keys] for keys in (levels, frame.columns))
    wanted = {name.strip().casefold() for name in wanted_names(options).values()}
    if wanted & {level.casefold() for level in index}:
        return frame.reset_index()
    if knows_ends(header) or {"u", "v"} <= options.names.keys():
        return frame
    if knows_ends(index) or names_both_ends(index + header):
        return frame.reset_index()
    if len(levels) < 2:
        return frame
    fractions = any(getattr(dtype, "kind", "") == "f" for dtype in frame.dtypes.iloc[:2])
    if len(header) < 2 or fractions or any(map(is_measure, header[:2])):
        return frame.reset_index()
    warn("its first columns were taken for the ends; if its index holds them, call reset_index()")
    return frame


def _array(series: Any) -> np.ndarray[Any, Any]:
    values, kind = np.asarray(series), str(getattr(series, "dtype", "")).lower()
    if values.dtype.kind == "f" and ("int" in kind or kind == "category"):
        return np.array(list(series), object)  # integers with gaps, which floats would round
    return values


def _column(values: np.ndarray[Any, Any], role: str) -> Column:
    if role == "weight" and values.dtype.kind == "f":
        return values
    if values.dtype.kind in "iu" and values.max() <= INT64_MAX:
        return values.astype(np.int64)
    if values.dtype.kind == "m" and role == "time":  # like a number of seconds, it counts from 1970
        values = np.datetime64(0, "us") + values.astype("timedelta64[us]")
    elif values.dtype.kind == "m":
        return list(map(Unfit, values))  # `tolist` would make integers of some units
    if values.dtype.kind == "M":
        values = values.astype("datetime64[us]")
    return list(map(cell, values.tolist()))
