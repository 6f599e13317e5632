"""Converting the rows, arrays, tables and graphs that callers pass into `Updates`."""

import re
import reprlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Set
from contextlib import contextmanager
from dataclasses import replace
from decimal import Decimal
from itertools import chain, islice
from numbers import Real
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from matchstore.errors import InputError, InputTypeError, in_context, warn
from matchstore.formats.columns.vertex_codes import Codes, Labels
from matchstore.formats.graphs.array_matrix import is_sparse
from matchstore.formats.tables.frames import from_frame, is_frame
from matchstore.model import bounds, values
from matchstore.model.modes import ModeFeatures
from matchstore.model.ops import (
    ADD,
    GRAPH_OPS,
    INERTIA,
    JOIN,
    NO_VALUE,
    OP_NAMES,
    REMOVE,
    VERTEX_OPS,
    WEIGH,
)
from matchstore.model.times import NO_TIME, microseconds
from matchstore.model.updates import TentativeWeights, Updates
from matchstore.model.vertices import INT64_MAX, Vertex, vertex
from matchstore.pairs import Edges, Matching
from matchstore.results import Event

_CHUNK = 8192
_OPS: dict[object, int] = {
    **{name: op for op, name in enumerate(OP_NAMES)},
    **dict.fromkeys(("+", 1), ADD),
    **dict.fromkeys(("-", 0), REMOVE),
}
_EDGE_OPS = {word: op for word, op in _OPS.items() if op not in VERTEX_OPS + GRAPH_OPS}


def edges(
    source: Any, op: int, weight: str | None, get_mode: Callable[[], ModeFeatures]
) -> Updates:
    """Read pairs, a dict of their weights, an (m, 2) array, a table or a networkx graph."""
    if isinstance(source, dict) and all(isinstance(key, tuple | frozenset) for key in source):
        source = source.items()
    if _is_graph(source):
        packed = _from_graph(source, weight, get_mode)
    elif is_frame(source) or isinstance(source, Updates) or weight is not None:
        packed = updates(source, weight, get_mode)
        # Rows that all say "remove" are edges to remove, whatever their column is called.
        if (packed.ops != ADD).any() and (packed.ops != op).any():
            raise InputError("These rows hold removals or other ops; pass them to `append`.")
    elif isinstance(source, Edges | Matching):
        packed = edges(source.to_numpy(), ADD, None, get_mode)
        if source.weights is not None:
            packed = replace(
                packed, values=values.weights(source.weights), tentative=TentativeWeights()
            )
    elif _is_integer_array(source):
        with _pointing_to_matrices(source):
            ends = _columns(source, 2, "u, v")
        packed = Updates(np.full(len(ends), ADD, np.uint8), ends)
    else:
        with _pointing_to_matrices(source):
            packed = _from_rows(_iterate(source), ADD)
    if op == ADD:
        return packed
    ops = np.full(len(packed), op, np.uint8)
    return replace(packed, ops=ops, values=None, unused_numbers=(), costs=None)


def updates(source: Any, weight: str | None, get_mode: Callable[[], ModeFeatures]) -> Updates:
    """Read rows that start with an op, events, an (m, 3) array, a table or what `read` gave."""
    if is_frame(source):
        return from_frame(source, weight, get_mode())
    if weight is not None:
        raise InputTypeError(
            "`weight` names a column of a table or an attribute of a graph; give these rows "
            "`weights`, a number for each."
        )
    if isinstance(source, Updates):
        return source
    with _pointing_to_matrices(source):
        return _with_own_ops(source)


def _with_own_ops(source: Any) -> Updates:
    """Read rows that start with an op, events or an (m, 3) array."""
    if not _is_integer_array(source):
        return _from_rows(_iterate(source), None)
    rows = _columns(source, 3, "1 to add or 0 to remove, u, v")
    ops = rows[:, 0].copy()
    if len(rows) and not 0 <= ops.min() <= ops.max() <= 1:
        bad = int(np.flatnonzero((ops < 0) | (ops > 1))[0])
        raise InputError(f"Update {bad + 1} starts with {ops[bad]}; use 1 to add or 0 to remove.")
    return Updates(ops.astype(np.uint8), rows[:, 1:])


@contextmanager
def _pointing_to_matrices(source: object) -> Iterator[None]:
    """Name the call that reads a matrix, if what fails to be rows may be one."""
    advice = 'a matrix, pass matchstore.read(matrix, format="matrix", weight=True) in its place.'
    if is_sparse(source):
        raise InputTypeError(f"Expected rows; for {advice}")
    try:
        yield
    except InputError as error:
        if isinstance(source, np.ndarray) and source.ndim == 2 and source.dtype.kind in "biuf":
            error.args = (f"{error} If it is {advice}",)
        raise


@contextmanager
def explaining_sides(source: object) -> Iterator[None]:
    """Fix the advice of `wrong_side` for a networkx graph, whose edges have no chosen order."""
    try:
        yield
    except InputError as error:
        if error.code == "wrong_side" and _is_graph(source):
            advice = "set each node's attribute 'bipartite' to 0 for the left or 1 for the right"
            error.args = (re.sub("give the left end first.*?`sides=`", advice, str(error)),)
        raise


def _is_graph(source: object) -> bool:
    return not is_frame(source) and hasattr(source, "adj") and hasattr(source, "edges")


def weighted(packed: Updates, weights: ArrayLike | None) -> Updates:
    """Give each update its weight from `weights`, ignoring it where the op takes none."""
    if weights is None:
        return packed
    if hasattr(weights, "filled") and hasattr(weights, "mask"):  # a masked weight counts as missing
        weights = np.where(weights.mask, np.nan, np.asarray(weights))
    given = np.asarray(weights, None if hasattr(weights, "dtype") else object)
    if given.shape != (len(packed),):
        raise InputError(
            f"There are {len(packed):,} updates; give one flat row of as many weights."
        )
    takes = (packed.ops == ADD) | (packed.ops == WEIGH)
    found = values.weights(given if takes.all() else np.where(takes, given, np.zeros_like(given)))
    found = np.where(takes, found, NO_VALUE if packed.values is None else packed.values)
    return replace(packed, values=found, tentative=None, costs=None)


def check_goal(packed: Updates, has_default_goal: Callable[[], bool]) -> None:
    """Warn if weights that are called costs would be maximized only by default."""
    if packed.costs and has_default_goal():
        warn(
            f"The weights are called {packed.costs!r}, but the default goal makes their total as "
            'large as possible; start a session with `goal="lightest"`, or confirm with '
            '`goal="heaviest"`.'
        )


def vertices(source: Iterable[Any]) -> list[Vertex]:
    """Read a collection of vertices, in a reproducible order."""
    if isinstance(source, str | bytes) or not isinstance(source, Iterable):
        raise InputTypeError(f"Expected vertices, not {reprlib.repr(source)}; pass a list of them.")
    if is_frame(source):
        raise InputTypeError(
            "Expected vertices, not a table; pass its column of names, or a dict of capacities."
        )
    return _in_order(source) if isinstance(source, Set) else list(map(vertex, source))


def joins(source: Any, time: object, minimum: object) -> Updates:
    """Read vertices, or a mapping from each to its capacity, as joins.

    `minimum` is None, one for all of them, or a mapping from some of them to theirs.
    """
    capacities = source.items() if isinstance(source, Mapping) else _without_capacities(source)
    if not isinstance(minimum, Mapping):
        return _from_rows((("join", v, None, time, c, minimum) for v, c in capacities), None)
    named = [(vertex(v), capacity) for v, capacity in capacities]
    minimums = {vertex(v): load for v, load in minimum.items()}
    if unknown := minimums.keys() - dict(named).keys():
        raise InputError(
            f"{min(unknown, key=str)!r} has a minimum but is not among the vertices that join; "
            "add it to them."
        )
    return _from_rows((("join", v, None, time, c, minimums.get(v)) for v, c in named), None)


def _without_capacities(source: Any) -> list[tuple[Vertex, None]]:
    index: Any = getattr(source, "index", None)
    if hasattr(index, "dtype") and index.dtype.kind == "O" and source.dtype.kind in "iuf":
        raise InputTypeError(
            "This Series has names in its index and numbers as values; pass its .to_dict() if "
            "they are capacities, or else its .tolist()."
        )
    return [(v, None) for v in vertices(source)]


def _in_order(names: Set[Any]) -> list[Vertex]:
    """A set's order varies from run to run, and the order of events decides the pairs."""
    found = list(map(vertex, names))
    return sorted(found, key=str) if isinstance(names, set | frozenset) else found


def _from_graph(graph: Any, weight: str | None, get_mode: Callable[[], ModeFeatures]) -> Updates:
    rows = graph.edges() if weight is None else graph.edges(data=weight, default=float("nan"))
    nodes = getattr(graph, "nodes", None)
    if (
        isinstance(nodes, Mapping)
        and "bipartite" in next(iter(nodes.values()), ())
        and get_mode().bipartite
    ):
        rows = ((v, u, *w) if nodes[u].get("bipartite") else (u, v, *w) for u, v, *w in rows)
    packed = _from_rows(iter(rows), ADD)
    if weight is None and isinstance(nodes, Mapping):
        first: dict[object, object] = next((data for *_, data in graph.edges(data=True)), {})
        unused = tuple(repr(k) for k, value in first.items() if isinstance(value, Real))
        return replace(packed, unused_numbers=unused)
    return packed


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
        raise InputTypeError(
            "Expected rows, not a dict; pass its .items() if they are pairs, or give `add_edges` a "
            "dict from pairs to weights."
        )
    if not isinstance(source, Iterable) or getattr(source, "ndim", 1) == 0:
        raise InputTypeError(f"Expected rows, not {reprlib.repr(source)}; pass a list of them.")
    return iter(source)


def _from_rows(rows: Iterator[Any], op: int | None) -> Updates:
    """Read rows that are edges for `op` or, if that is None, that each start with their own op."""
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
    """The fast path, for plain tuples of integers and strings. None leaves them to `_by_row`."""
    if set(map(type, rows)) != {tuple}:
        return None
    if (widths := set(map(len, rows))) == {3} and op is not None:
        pairs, given = (
            _by_column([row[:2] for row in rows], op, codes, labels),
            [r[2] for r in rows],
        )
        if pairs is None or not set(map(type, given)) <= {int, float}:
            return None
        try:
            return replace(pairs, values=values.weights(given))
        except InputError:
            return None
    if widths != {3 if op is None else 2}:
        return None
    cells = list(chain.from_iterable(rows))
    if not set(map(type, cells)) <= {int, str}:  # 1.0 and True would pass for 1
        return None
    try:
        if op is None:
            ops = np.fromiter(map(_EDGE_OPS.__getitem__, cells[::3]), np.uint8, len(rows))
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
    ops, ends, times, numbers = [], [], [], []
    for number, row in enumerate(rows, first):
        try:
            this_op, u, v, time, value, minimum = _split(row, op)
            ends.append((labels[vertex(u)], labels[vertex(v)]))
            times.append(NO_TIME if time is None else microseconds(time))
            numbers.append(stored_value(this_op, value, minimum))
        except InputError as error:
            raise in_context(f"Update {number}", error) from None
        ops.append(this_op)
    return Updates(
        ops=np.array(ops, np.uint8),
        ends=np.array(ends, np.int64),
        labels=labels.listed,
        times=np.array(times, np.int64) if max(times) > NO_TIME else None,
        values=np.array(numbers, np.int64) if max(numbers) > NO_VALUE else None,
    )


def stored_value(op: int, number: object, minimum: object = None) -> int:
    """Convert an update's weight, capacity or inertia, and its minimum, to its one value."""
    if op == JOIN:
        capacity = NO_VALUE if number is None else values.capacity(number)
        return bounds.pack(capacity, NO_VALUE if minimum is None else values.minimum(minimum))
    if minimum is not None:
        raise InputError(f"The op {OP_NAMES[op]} takes no minimum; leave it out.")
    if number is None:
        return NO_VALUE
    if op not in (ADD, WEIGH, INERTIA):
        raise InputError(f"The op {OP_NAMES[op]} takes no weight or capacity; leave it out.")
    return values.inertia(number) if op == INERTIA else values.weight(number)


def _split(row: Any, op: int | None) -> tuple[int, object, object, object, object, object]:
    """Return a row's op, its two ends, its time, its weight or capacity, and its minimum."""
    if op is not None:
        is_item = type(row) is tuple and len(row) == 2 and isinstance(row[0], tuple | frozenset)
        if is_item and isinstance(row[1], Real | Decimal):  # of a dict from pairs to weights
            return (*_split(row[0], op)[:4], row[1], None)
        if isinstance(row, Set) and len(row) == 2:
            # A set's order varies from run to run, and the order of ends is part of an event.
            row = sorted(row, key=str)
        if isinstance(row, tuple | list | np.ndarray) and len(row) in (2, 3):
            return op, row[0], row[1], None, row[2] if len(row) == 3 else None, None
        raise InputError(f"{reprlib.repr(row)} is not a pair; give (u, v) or (u, v, weight).")
    if isinstance(row, Event):
        number = row.capacity if row.weight is None else row.weight
        row = (row.op, row.u, row.v, row.time, number, row.minimum)
    if isinstance(row, tuple | list | np.ndarray) and 1 <= len(row) <= 6:
        cells: list[Any] = [*list(row), None, None, None, None, None]
        word, u, v, time, value, minimum = cells[:6]
        op = _OPS.get(word) if isinstance(word, str | int | np.integer) else None
        if op is None and len(row) > 2:
            raise InputError(
                f"{reprlib.repr(word)} is not an op; use one such as 'add' or 'remove'."
            )
        # The short forms: (join, v, capacity[, minimum]), (weigh, u, v, weight), (inertia, value).
        if op == JOIN and (len(row) == 3 or (len(row) == 4 and v is not None)):
            return op, u, u, None, v, time
        if op == WEIGH and len(row) == 4:
            return op, u, v, None, time, None
        if op == INERTIA and len(row) == 2:
            return op, 0, 0, None, u, None
        if op is not None and op in GRAPH_OPS and u is v is None:
            return op, 0, 0, time, value, minimum
        if op is not None and op in VERTEX_OPS and v is None and len(row) > 1:
            return op, u, u, time, value, minimum
        if op is not None and op not in VERTEX_OPS + GRAPH_OPS and len(row) > 2:
            return op, u, v, time, value, minimum
    raise InputError(
        f"{reprlib.repr(row)} is not an update; give ('add' or 'remove', u, v), "
        "or pass pairs to `add_edges`."
    )
