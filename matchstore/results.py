"""What the verbs and queries return."""

from dataclasses import MISSING, dataclass, field, fields
from datetime import datetime
from functools import cached_property
from itertools import zip_longest
from typing import Any

import numpy as np
from numpy.typing import NDArray

from matchstore.model.events import net_pairs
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
    _changes: NDArray[np.int32] | list[int] = field(repr=False, compare=False)
    _names: Names = field(repr=False, compare=False)
    _others: dict[str, int] | None = field(default=None, repr=False, compare=False)

    @cached_property
    def matched(self) -> list[Pair]:
        """The pairs that exist after the commit and did not before."""
        return self._names.pairs(net_pairs(self._changes, made=True))

    @cached_property
    def unmatched(self) -> list[Pair]:
        """The pairs that existed before the commit and do not after."""
        return self._names.pairs(net_pairs(self._changes, made=False))

    @property
    def events_by_op(self) -> dict[str, int]:
        """How many events of each op it made, if any."""
        counts = {"add": self.added, "remove": self.removed, **(self._others or {})}
        return {op: count for op, count in counts.items() if count}

    def __getstate__(self) -> dict[str, object]:
        """Pickle the pairs, and not the names of the whole graph."""
        pairs = {"matched": self.matched, "unmatched": self.unmatched}
        return {k: v for k, v in vars(self).items() if k not in ("_changes", "_names")} | pairs


def new_receipt(
    *,
    index: int,
    added: int,
    removed: int,
    skipped: dict[str, int],
    size: int,
    changes: NDArray[np.int32] | list[int],
    names: Names,
    others: dict[str, int] | None,
) -> Receipt:
    """Fill a receipt at once. A frozen record's own constructor costs more than an update."""
    receipt = object.__new__(Receipt)
    state = {
        "index": index,
        "added": added,
        "removed": removed,
        "skipped": sum(skipped.values()),
        "skipped_by_reason": skipped,
        "matching_size": size,
        "_changes": changes,
        "_names": names,
        "_others": others,
    }
    object.__setattr__(receipt, "__dict__", state)
    return receipt


def _brief(record: Any) -> str:
    """Leave out the fields that only some modes fill."""
    values = {f.name: getattr(record, f.name) for f in fields(record)}
    shown = [f.name for f in fields(record) if f.default is MISSING or values[f.name] is not None]
    return f"{type(record).__name__}({', '.join(f'{name}={values[name]!r}' for name in shown)})"


def _unpickle(record: Any, state: list[object]) -> None:
    """An earlier release pickled fewer fields."""
    for one, value in zip_longest(fields(record), state):
        object.__setattr__(record, one.name, value)


@dataclass(frozen=True, slots=True)
class Event:
    """One update, and the pairs that it made and broke."""

    index: int
    op: str  # "add", "remove", "join", "leave", "renew", "hold", "release" or "weigh"
    u: Vertex
    v: Vertex | None  # None for "join" and "leave"
    matched: list[Pair]
    unmatched: list[Pair]
    time: datetime | None  # the data's own
    committed_at: datetime
    weight: float | None = None
    capacity: int | None = None

    __repr__ = _brief
    __setstate__ = _unpickle


@dataclass(frozen=True, slots=True)
class Commit:
    """The events from `first_index` to `index`, and the pairs that they made and broke in all."""

    first_index: int
    index: int
    committed_at: datetime
    matched: list[Pair]
    unmatched: list[Pair]


@dataclass(frozen=True, slots=True)
class Change:
    """A vertex's new partner, or None, and the event that caused it.

    Where a vertex may have several, each one that it gains or loses is a change of its own.
    """

    index: int
    mate: Vertex | None
    op: str
    u: Vertex
    v: Vertex | None
    lost: Vertex | None = None

    __repr__ = _brief
    __setstate__ = _unpickle


@dataclass(frozen=True, slots=True)
class Neighbour:
    """The other end of an edge, and its partners."""

    vertex: Vertex
    weight: float | None
    mates: list[Vertex]


@dataclass(frozen=True)
class Why:
    """How a vertex stands at an index."""

    index: int
    vertex: Vertex
    state: str  # "absent", "no-edges", "waiting", "paired" or "held"
    capacity: int | None  # None if it is absent
    mates: list[Vertex]
    held: list[Vertex]  # the mates that it is held with
    neighbours: list[Neighbour]
    event: Event | None  # the last that changed its pairs, if the log holds one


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
    mode: str = "fast"
    goal: str | None = None
    capacity: tuple[int, int] | None = None
    window: float | None = None  # seconds
    total_weight: float | None = None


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
