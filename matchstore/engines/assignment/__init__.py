"""The assignment engine: an optimal bipartite matching with weights, capacities and holds.

This package implements `protocol.EngineModule`.
"""

import numpy as np
from numpy.typing import NDArray

from matchstore.engines.assignment.adoption import adopt
from matchstore.engines.assignment.engine import Engine
from matchstore.engines.assignment.state import dump, load
from matchstore.engines.protocol import State
from matchstore.model.settings import Settings

__all__ = ["REVISION", "adopt", "create", "dump", "load", "renumber"]

REVISION = 1


def create(settings: Settings) -> Engine:
    return Engine(settings)


def renumber(settings: Settings, state: State, kept: NDArray[np.bool_]) -> Engine:
    """The prices of the kept vertices still prove the matching optimal."""
    prices = {name: state.column(name, np.int64)[kept] for name in ("prices_high", "prices_low")}
    portable = state.portable.renumbered(kept)
    return load(settings, portable, State(portable, state.own | prices))
