"""A large matching of a changing graph: current, durable and queryable at any past event.

The names in `__all__` are the public interface. The modules beneath are not.
"""

import importlib
from typing import TYPE_CHECKING

from matchstore.errors import (
    CommitUnknownError,
    ConflictError,
    ConnectionLostError,
    DamagedError,
    HistoryError,
    InputError,
    LockTimeoutError,
    MatchstoreError,
    NewerFormatError,
    NotFoundError,
    StorageError,
)

if TYPE_CHECKING:
    from matchstore.event_stream import EventStream
    from matchstore.formats.reading import read
    from matchstore.matcher import Matcher
    from matchstore.pairs import Edges, Matching
    from matchstore.results import (
        Change,
        Commit,
        Diff,
        Event,
        Neighbour,
        Problem,
        Receipt,
        Restoration,
        Snapshot,
        Status,
        Verification,
        Why,
    )
    from matchstore.session import Session
    from matchstore.store import Store, open

__version__ = "0.3.0"

__all__ = [
    "Change",
    "Commit",
    "CommitUnknownError",
    "ConflictError",
    "ConnectionLostError",
    "DamagedError",
    "Diff",
    "Edges",
    "Event",
    "EventStream",
    "HistoryError",
    "InputError",
    "LockTimeoutError",
    "Matcher",
    "Matching",
    "MatchstoreError",
    "Neighbour",
    "NewerFormatError",
    "NotFoundError",
    "Problem",
    "Receipt",
    "Restoration",
    "Session",
    "Snapshot",
    "Status",
    "StorageError",
    "Store",
    "Verification",
    "Why",
    "open",
    "read",
]

# Imported on first use, so that `matchstore --help` loads neither numpy nor SQLAlchemy.
_MODULE_OF = {
    "Edges": "pairs",
    "EventStream": "event_stream",
    "Matcher": "matcher",
    "Matching": "pairs",
    "Session": "session",
    "Store": "store",
    "open": "store",
    "read": "formats.reading",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'matchstore' has no attribute {name!r}")
        return getattr(
            importlib.import_module(f"matchstore.{_MODULE_OF.get(name, 'results')}"), name
        )

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
