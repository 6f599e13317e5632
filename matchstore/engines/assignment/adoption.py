"""Computes prices for a matching that comes without them."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from matchstore.engines.assignment.engine import Engine, row_keys
from matchstore.engines.assignment.state import checked_columns, dump, load
from matchstore.engines.protocol import PortableState, State
from matchstore.model.ops import ADD, HOLD, JOIN, NO_VALUE, RELEASE
from matchstore.model.settings import Settings


def adopt(settings: Settings, portable: PortableState) -> Engine:
    """Return an engine for a graph and its matching. Raise ValueError unless that is optimal.

    This solves the problem from scratch, one edge at a time, and then loads the given matching with
    the resulting prices. That works because any optimal prices prove any optimal matching.

    With inertia, the matching must be optimal when its own pairs count as better. The solver is
    then made to start from those pairs, and it keeps them if they are optimal in that sense.
    """
    weights, sides, capacities = checked_columns(portable)
    edges = portable.edges
    held = np.isin(row_keys(edges), row_keys(portable.held))
    paired = np.isin(row_keys(edges), row_keys(portable.pairs))
    solver = Engine(settings._replace(inertia=portable.inertia))
    _apply_all(solver, JOIN, np.arange(portable.n).repeat(2).reshape(-1, 2), capacities)
    solver.set_sides(sides)  # a vertex without edges also needs the price that its minimum requires
    forced = held | paired if portable.inertia else held
    no_values = np.full(len(edges), NO_VALUE)
    _apply_all(solver, ADD, edges[forced], weights[forced])
    _apply_all(solver, HOLD, edges[forced], no_values[forced])
    _apply_all(solver, RELEASE, edges[forced & ~held], no_values[forced & ~held])
    # Adding the given pairs first is cheaper: if they are optimal, later edges change only prices.
    for part in (paired & ~forced, ~paired):
        _apply_all(solver, ADD, edges[part], weights[part])

    # Each block must list its held pairs, then its other pairs, then its unmatched edges.
    order = np.lexsort((~paired, ~held, edges[:, 0]))
    rights = edges[order, 1]
    by_right = np.lexsort((~paired[order], ~held[order], rights))
    positions = np.empty(len(edges), np.int32)
    starts = np.searchsorted(rights[by_right], rights[by_right])
    positions[by_right] = np.arange(len(edges)) - starts
    arranged = replace(portable, edges=edges[order], weights=weights[order])
    return load(settings, arranged, State(arranged, dump(solver).own | {"positions": positions}))


def _apply_all(engine: Engine, op: int, ends: NDArray[Any], values: NDArray[Any]) -> None:
    """Apply `op` to every row of `ends`, in as many calls as the engine's work limit requires."""
    ops = np.full(len(ends), op, np.uint8)
    ends, values = ends.astype(np.int32, order="C"), values.astype(np.int64)
    done = 0
    while done < len(ops):
        done += len(engine.apply(ops[done:], ends[done:], values[done:])[0])
