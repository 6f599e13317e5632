"""The weighted engine: an optimal matching of a general graph, with weights and holds.

This package implements `protocol.EngineModule`. blossoms.py states the invariants.
"""

from matchstore.engines.weighted.state import adopt, create, dump, load, renumber

__all__ = ["REVISION", "adopt", "create", "dump", "load", "renumber"]

REVISION = 1
