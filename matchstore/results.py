"""What the verbs and queries return."""

from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from matchstore.model.events import net_changes
from matchstore.model.names import Names
from matchstore.model.vertices import Pair, Vertex


@dataclass(frozen=True)
class Receipt:
    """What one commit did."""

    index: int  # where the log ended after it
    added: int
    removed: int
    skipped: int
    skipped_by_reason: dict[str, int] = field(hash=False)  # "duplicate", "absent", "self_loop"
    matching_size: int
    # A bulk commit changes many pairs, which few callers read: they are named on demand.
    _changes: NDArray[np.int32] = field(repr=False, compare=False)
    _names: Names = field(repr=False, compare=False)

    @cached_property
    def matched(self) -> list[Pair]:
        """The pairs that exist after the commit and did not before."""
        return self._names.pairs(self._net[self._net[:, 0] == 1, 1:])

    @cached_property
    def unmatched(self) -> list[Pair]:
        """The pairs that existed before the commit and do not after."""
        return self._names.pairs(self._net[self._net[:, 0] == 0, 1:])

    @cached_property
    def _net(self) -> NDArray[np.int32]:
        return net_changes(self._changes)

    def __getstate__(self) -> dict[str, object]:
        """Pickle the pairs, and not the names of the whole graph."""
        pairs = {"matched": self.matched, "unmatched": self.unmatched}
        return {name: value for name, value in vars(self).items() if name[0] != "_"} | pairs


@dataclass(frozen=True, slots=True)
class Event:
    """One insertion or deletion, and the pairs that it made and broke."""

    index: int
    op: str  # "add" or "remove"
    u: Vertex
    v: Vertex
    matched: list[Pair]
    unmatched: list[Pair]
    time: datetime | None  # the data's own
    committed_at: datetime


@dataclass(frozen=True, slots=True)
class Change:
    """A vertex's new partner, or None, and the event that caused it."""

    index: int
    mate: Vertex | None
    op: str
    u: Vertex
    v: Vertex


@dataclass(frozen=True)
class Diff:
    """The pairs made and broken between two indexes."""

    matched: list[Pair]
    unmatched: list[Pair]


@dataclass(frozen=True)
class Status:
    """A session as it is now."""

    session: str
    index: int
    first_index: int  # where its history starts
    vertices: int  # ever named by an event
    edges: int
    matching_size: int
    seed: int
    snapshot_every: int | None
    committed_at: datetime | None
    data_time: datetime | None  # the latest time that an event carries
    engine: str  # the build in this process: "compiled" or "python"
    revision: int  # of the engine that last wrote it


@dataclass(frozen=True)
class Snapshot:
    """A stored copy of the engine's whole state."""

    index: int
    digest: str
    kind: str  # "manual", "automatic", or "base" where history starts
    size: int  # bytes in the store
    created_at: datetime


@dataclass(frozen=True)
class Restoration:
    """How `restore` came by a session's state."""

    session: str
    index: int
    snapshot: int | None  # the index of the one that it loaded
    replayed: int
    digest: str
    mended: int = 0  # caches that it wrote because they were damaged, missing or due


@dataclass(frozen=True)
class Problem:
    """A fault that `verify` found, and the first index that it affects, where known."""

    index: int | None
    message: str


@dataclass(frozen=True)
class Verification:
    """What `verify` found. It is true if nothing is wrong."""

    ok: bool
    problems: list[Problem]
    events: int  # how many it found sound

    def __bool__(self) -> bool:
        return self.ok
