"""Turning what a caller passes into validated, packed updates."""

import reprlib
from array import array
from collections.abc import Iterable, Iterator, Set
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import NDArray

from matchstore.errors import InputError, InputTypeError
from matchstore.formats.frames import from_frame, is_frame
from matchstore.model.times import NO_TIME, microseconds
from matchstore.model.updates import ADD, OP_NAMES, REMOVE, Updates
from matchstore.model.vertices import INT64_MAX, Vertex, vertex
from matchstore.pairs import Edges, Matching
from matchstore.results import Event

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
    if not isinstance(source, Iterable):
        raise InputTypeError(f"Expected rows, not {reprlib.repr(source)}; pass a list of them.")
    return iter(source)


def _from_rows(rows: Iterator[Any], op: int | None) -> Updates:
    ops, ends, times = array("B"), array("q"), array("q")
    labels: dict[Vertex, int] = {}
    for number, row in enumerate(rows, 1):
        try:
            this_op, pair, time = _split(row, op)
            for end in pair:
                # Only an exact int or str may skip the check: 1.0 and True equal 1.
                code = labels.get(end) if type(end) in (int, str) else None
                ends.append(labels.setdefault(vertex(end), len(labels)) if code is None else code)
            if time is not None:
                times.extend([NO_TIME] * (len(ops) - len(times)) + [microseconds(time)])
        except InputError as error:
            raise type(error)(f"Update {number}: {error}") from None
        ops.append(this_op)
    if times:
        times.extend([NO_TIME] * (len(ops) - len(times)))
    return Updates(
        np.asarray(ops),
        np.asarray(ends, np.int64).reshape(-1, 2),
        list(labels),
        np.asarray(times, np.int64) if times else None,
    )


def _split(row: Any, op: int | None) -> tuple[int, Any, object]:
    """Return a row's op, its two ends and its time."""
    if op is not None:
        if isinstance(row, tuple | list | np.ndarray | Set) and len(row) == 2:
            # A set's order varies from run to run, and the order of ends is part of an event.
            return op, sorted(row, key=str) if isinstance(row, Set) else row, None
        raise InputError(f"{reprlib.repr(row)} is not a pair; give (u, v).")
    if isinstance(row, Event):
        return OP_NAMES.index(row.op), (row.u, row.v), row.time
    if isinstance(row, tuple | list | np.ndarray) and len(row) in (3, 4):
        if isinstance(row[0], str | int | np.integer) and row[0] in _OPS:
            return _OPS[row[0]], row[1:3], row[3] if len(row) == 4 else None
        raise InputError(f"{reprlib.repr(row[0])} is not an op; use 'add' or 'remove'.")
    raise InputError(
        f"{reprlib.repr(row)} is not an update; give ('add' or 'remove', u, v), "
        "or pass pairs to `add_edges`."
    )
