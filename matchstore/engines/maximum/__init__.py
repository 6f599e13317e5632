"""A maximum matching of any graph: kept under updates and holds, or found once."""

from matchstore.engines.maximum.algorithm import REVISION
from matchstore.engines.maximum.blossom import maximum_matching
from matchstore.engines.maximum.state import adopt, create, dump, load

__all__ = ["REVISION", "adopt", "create", "dump", "load", "maximum_matching"]
