"""The maximum engine: a maximum matching of a general graph, under updates and holds.

This package implements `protocol.EngineModule`. `maximum_matching` solves a static graph.
"""

from matchstore.engines.maximum.algorithm import REVISION
from matchstore.engines.maximum.blossom import maximum_matching
from matchstore.engines.maximum.state import adopt, create, dump, load, renumber

__all__ = ["REVISION", "adopt", "create", "dump", "load", "maximum_matching", "renumber"]
