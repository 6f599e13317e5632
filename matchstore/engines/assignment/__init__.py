"""The assignment engine: an optimal bipartite matching with weights, capacities and holds.

This package implements `protocol.EngineModule`.
"""

from matchstore.engines.assignment.adoption import adopt
from matchstore.engines.assignment.engine import Engine
from matchstore.engines.assignment.state import dump, load
from matchstore.model.settings import Settings

__all__ = ["REVISION", "adopt", "create", "dump", "load"]

REVISION = 1


def create(settings: Settings) -> Engine:
    return Engine(settings)
