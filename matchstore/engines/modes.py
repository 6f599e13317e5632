"""Which engine serves each mode, and what it takes."""

import functools
import importlib
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from matchstore.engines import table
from matchstore.engines.protocol import EngineModule
from matchstore.errors import NewerFormatError
from matchstore.model.events import mate_pairs, pair_mates

COMPILED = not table.__file__.endswith(".py")


class Mode(NamedTuple):
    package: str
    seeded: bool = False  # it draws random numbers
    holds: bool = False  # its engine is a HoldingEngine
    weights: bool = False  # and a WeighingEngine


MODES = {
    "fast": Mode("fast", seeded=True),
    "maximum": Mode("maximum", holds=True),
    "assignment": Mode("assignment", holds=True, weights=True),
}


@functools.cache
def family(mode: str) -> EngineModule:
    if mode not in MODES:
        raise NewerFormatError(f"This release has no mode {mode!r}; upgrade matchstore.")
    return cast(EngineModule, importlib.import_module(f"matchstore.engines.{MODES[mode].package}"))


def largest_matching(edges: NDArray[np.int32], pairs: NDArray[np.int32]) -> NDArray[np.int32]:
    """Grow the pairs of a graph without sides to a maximum matching."""
    from matchstore.engines.maximum.blossom import maximum_matching

    return mate_pairs(maximum_matching(edges, pair_mates(pairs, int(edges.max(initial=-1)) + 1)))
