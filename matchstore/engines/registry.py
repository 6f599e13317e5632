"""Looks up the engine of a mode. Each engine is imported on first use."""

import functools
import importlib
from typing import cast

import numpy as np
from numpy.typing import NDArray

from matchstore.engines import table
from matchstore.engines.protocol import EngineModule
from matchstore.model.events import mate_pairs, pair_mates
from matchstore.model.modes import features

COMPILED = not table.__file__.endswith(".py")


@functools.cache
def engine_module(mode: str) -> EngineModule:
    """Return the package that implements `mode`. Raise NewerFormatError for an unknown mode."""
    return cast(EngineModule, importlib.import_module(features(mode).engine))


def largest_matching(edges: NDArray[np.int32], pairs: NDArray[np.int32]) -> NDArray[np.int32]:
    """Augment the matching `pairs` of the unweighted graph `edges`, and return a maximum one."""
    from matchstore.engines.maximum.blossom import maximum_matching

    return mate_pairs(maximum_matching(edges, pair_mates(pairs, int(edges.max(initial=-1)) + 1)))
