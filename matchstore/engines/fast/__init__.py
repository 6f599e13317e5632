"""The fast engine: Kashyop and Narayanaswamy's 3/2-approximate matching of a general graph.

This package implements `protocol.EngineModule`.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from matchstore.engines.fast import state
from matchstore.engines.fast.algorithm import Engine
from matchstore.engines.fast.audit import Auditor
from matchstore.engines.protocol import PortableState, SavedState, State
from matchstore.model.events import mate_pairs, pair_mates
from matchstore.model.settings import Settings

__all__ = ["REVISION", "Auditor", "adopt", "create", "dump", "load", "renumber"]

REVISION = 1


@dataclass(frozen=True)
class _FastState(State):
    """A state whose digest covers the arrays in the order that was first released."""

    arrays: state.StateArrays

    def digested(self) -> tuple[list[int], list[NDArray[Any]]]:
        s = self.arrays
        numbers = [s.generator, s.threshold, len(s.mates), len(s.edges)]
        return numbers, [s.mates, s.edges, s.positions, s.owners, s.free, s.levels]


def create(settings: Settings) -> Engine:
    return Engine(settings.seed)


def dump(engine: Engine) -> State:
    arrays = state.dump(engine)
    own: dict[str, int | NDArray[Any]] = {
        "threshold": arrays.threshold,
        "generator": arrays.generator,
        "positions": arrays.positions.reshape(-1),
        "levels": arrays.levels.view(bool),
        "ownership": arrays.owners.view(bool),
        "f_bitmaps": arrays.free.reshape(-1).view(bool),
    }
    portable = PortableState(n=engine.n, edges=arrays.edges, pairs=mate_pairs(arrays.mates))
    return _FastState(portable, own, arrays)


def load(settings: Settings, portable: PortableState, saved: SavedState) -> Engine:
    edges = portable.edges
    return state.load(
        state.StateArrays(
            mates=pair_mates(portable.pairs, portable.n),
            edges=edges,
            positions=saved.column("positions", np.int32).reshape(-1, 2),
            owners=saved.bits("ownership", len(edges)),
            free=saved.bits("f_bitmaps", edges.size).reshape(-1, 2),
            levels=saved.bits("levels", portable.n),
            threshold=saved.number("threshold"),
            generator=saved.number("generator"),
        )
    )


def adopt(settings: Settings, portable: PortableState) -> Engine:
    return state.adopt(portable.edges, pair_mates(portable.pairs, portable.n), settings.seed)


def renumber(settings: Settings, dumped: State, kept: NDArray[np.bool_]) -> Engine:
    """Adopt the matching, since levels depend on the number of vertices. The generator goes on."""
    portable = dumped.portable.renumbered(kept).with_sorted_edges()
    return adopt(settings._replace(seed=dumped.number("generator")), portable)
