"""Turning what a caller passes into validated, packed updates."""

import reprlib
from collections.abc import Iterable, Iterator, Set
from itertools import chain, islice
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import NDArray

from matchstore.errors import InputError, InputTypeError
from matchstore.formats.columns.vertex_codes import Codes, Labels
from matchstore.formats.tables.frames import from_frame, is_frame
from matchstore.model.ops import ADD, REMOVE
from matchstore.model.times import NO_TIME, microseconds
from matchstore.model.updates import Updates
from matchstore.model.vertices import INT64_MAX, vertex
from matchstore.pairs import Edges, Matching
from matchstore.results import Event

_CHUNK = 8192
_OPS: dict[object, int] = {
    **dict.fromkeys(("add", "+", 1), ADD),
    **dict.fromkeys(("remove", "-", 0), REMOVE),
}


def one_edge(op: int, u: object, v: object, time: object) -> Updates:
    ends = [vertex(u), vertex(v)]
    ops = np.array([op], np.uint8)
    times = None if time is None else np.array([microseconds(time)], np.int64)
    if isinstance(ends[0], int) and isinstance(ends[1], int):
        return Updates(ops, np.array([ends], np.int64), None, times)
    labels = list(dict.fromkeys(ends))
    return Updates(ops, np.array([[0, len(labels) - 1]], np.int64), labels, times)


def edges(source: Any, op: int) -> Updates:
    """Read pairs, an (m, 2) array, a DataFrame or a networkx graph, all to add or to remove."""
    if is_frame(source) or isinstance(source, Updates):
        packed = updates(source)
        if (packed.ops != ADD).any():
            raise InputError("These rows hold removals as well as edges; pass them to `append`.")
        return Updates(np.full(len(packed), op, np.uint8), packed.ends, packed.labels, packed.times)
    if isinstance(source, Edges | Matching):
        source = source.to_numpy()
    elif hasattr(source, "adj") and hasattr(source, "edges"):
        source = source.edges()
    if _is_integer_array(source):
        ends = _columns(source, 2, "u, v")
        return Updates(np.full(len(ends), op, np.uint8), ends)
    return _from_rows(_iterate(source), op)


def updates(source: Any) -> Updates:
    """Read (op, u, v[, time]) rows, events, an (m, 3) array, a DataFrame or what `read` gave."""
    if isinstance(source, Updates):
        return source
    if is_frame(source):
        return from_frame(source)
    if not _is_integer_array(source):
        return _from_rows(_iterate(source), None)
    rows = _columns(source, 3, "1 to add or 0 to remove, u, v")
    ops = rows[:, 0].copy()
    if len(rows) and not 0 <= ops.min() <= ops.max() <= 1:
        bad = int(np.flatnonzero((ops < 0) | (ops > 1))[0])
        raise InputError(f"Update {bad + 1} starts with {ops[bad]}; use 1 to add or 0 to remove.")
    return Updates(ops.astype(np.uint8), rows[:, 1:])


def _is_integer_array(source: object) -> bool:
    return isinstance(source, np.ndarray) and source.dtype.kind in "iu"


def _columns(table: NDArray[Any], width: int, meaning: str) -> NDArray[np.int64]:
    if table.ndim != 2 or table.shape[1] != width:
        raise InputError(
            f"The array has shape {table.shape}; give it {width} columns here: {meaning}."
        )
    if hasattr(table, "mask") and table.mask.any():
        raise InputError("The array has masked values; drop those rows first.")
    if table.dtype.kind == "u" and table.max(initial=0) > INT64_MAX:
        vertex(table.max())
    return np.asarray(table, np.int64)


def _iterate(source: Iterable[Any]) -> Iterator[Any]:
    if isinstance(source, str | bytes | PathLike):
        raise InputTypeError("Expected rows, not text or a path; use matchstore.read for a file.")
    if isinstance(source, dict):
        raise InputTypeError("Expected rows, not a dict; pass its .items().")
    if not isinstance(source, Iterable) or getattr(source, "ndim", 1) == 0:
        raise InputTypeError(f"Expected rows, not {reprlib.repr(source)}; pass a list of them.")
    return iter(source)


def _from_rows(rows: Iterator[Any], op: int | None) -> Updates:
    labels = Labels()
    codes = Codes(lambda cell: labels[vertex(cell)], labels)
    parts: list[Updates] = []
    # A caller's iterator may hand out one list again and again, changed each time.
    rows = (tuple(row) if type(row) is list else row for row in rows)
    while chunk := list(islice(rows, _CHUNK)):
        part = _by_column(chunk, op, codes, labels) if len(chunk) > 64 else None
        parts.append(part or _by_row(chunk, op, labels, first=len(parts) * _CHUNK + 1))
    return labels.join(parts)


def _by_column(rows: list[Any], op: int | None, codes: Codes, labels: Labels) -> Updates | None:
    """The fast way, for plain tuples of integers and strings. None if any needs a closer look."""
    if set(map(type, rows)) != {tuple} or set(map(len, rows)) != {3 if op is None else 2}:
        return None
    cells = list(chain.from_iterable(rows))
    if not set(map(type, cells)) <= {int, str}:  # 1.0 and True would pass for 1
        return None
    try:
        if op is None:
            ops = np.fromiter(map(_OPS.__getitem__, cells[::3]), np.uint8, len(rows))
            del cells[::3]
        else:
            ops = np.full(len(rows), op, np.uint8)
        if set(map(type, cells)) == {int}:
            return Updates(ops, np.array(cells, np.int64).reshape(-1, 2))
    except (KeyError, OverflowError):
        return None
    faults: dict[int, str] = {}
    ends = codes.of(cells, faults).reshape(-1, 2)
    return None if faults else Updates(ops, ends, labels.listed)


def _by_row(rows: list[Any], op: int | None, labels: Labels, first: int) -> Updates:
    ops, ends, times = [], [], []
    for number, row in enumerate(rows, first):
        try:
            this_op, (u, v), time = _split(row, op)
            ends.append((labels[vertex(u)], labels[vertex(v)]))
            times.append(NO_TIME if time is None else microseconds(time))
        except InputError as error:
            raise type(error)(f"Update {number}: {error}") from None
        ops.append(this_op)
    timed = np.array(times, np.int64) if max(times) > NO_TIME else None
    return Updates(np.array(ops, np.uint8), np.array(ends, np.int64), labels.listed, timed)


def _split(row: Any, op: int | None) -> tuple[int, Any, object]:
    """Return a row's op, its two ends and its time."""
    if op is not None:
        if isinstance(row, tuple | list | np.ndarray | Set) and len(row) == 2:
            # A set's order varies from run to run, and the order of ends is part of an event.
            return op, sorted(row, key=str) if isinstance(row, Set) else row, None
        raise InputError(f"{reprlib.repr(row)} is not a pair; give (u, v).")
    if isinstance(row, Event):
        row = (row.op, row.u, row.v, row.time)
    if isinstance(row, tuple | list | np.ndarray) and len(row) in (3, 4):
        if isinstance(row[0], str | int | np.integer) and row[0] in _OPS:
            return _OPS[row[0]], row[1:3], row[3] if len(row) == 4 else None
        raise InputError(f"{reprlib.repr(row[0])} is not an op; use 'add' or 'remove'.")
    raise InputError(
        f"{reprlib.repr(row)} is not an update; give ('add' or 'remove', u, v), "
        "or pass pairs to `add_edges`."
    )
