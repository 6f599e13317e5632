"""The records that writes and queries return."""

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
    """What one commit did.

    Attributes:
        index: The index at which the log ended after it.
        added: The number of edges inserted.
        removed: The number of edges deleted, including those that expired.
        skipped: The number of updates that changed nothing.
        skipped_by_reason: Those counts for "duplicate", "absent" and "self_loop" and, only where
            they are not 0, for "forbidden", "not_joined" and "held".
        matching_size: The number of pairs after it.
    """

    index: int
    added: int
    removed: int
    skipped: int
    skipped_by_reason: dict[str, int] = field(hash=False)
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
        """The number of events of each op that it made, leaving out those with none."""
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
    """Build a receipt without its constructor, which costs more than an update does."""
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
    """A repr that leaves out the optional fields which are None."""
    values = {f.name: getattr(record, f.name) for f in fields(record)}
    shown = [f.name for f in fields(record) if f.default is MISSING or values[f.name] is not None]
    return f"{type(record).__name__}({', '.join(f'{name}={values[name]!r}' for name in shown)})"


def _unpickle(record: Any, state: list[object]) -> None:
    """An earlier release pickled fewer fields."""
    for one, value in zip_longest(fields(record), state):
        object.__setattr__(record, one.name, value)


@dataclass(frozen=True, slots=True)
class Event:
    """One entry of the log: an update that changed the graph, and its effect on the matching.

    Attributes:
        index: Its place in the log, from 1.
        op: "add", "remove", "join", "leave", "renew", "hold", "release", "weigh", "forbid",
            "allow", "inertia" or "prune".
        u: The edge's first end, the vertex that joins or leaves, or None for the last two ops.
        v: The edge's other end, or None.
        matched: The pairs that it made.
        unmatched: The pairs that it broke.
        time: Its time in your own data, if it has one.
        committed_at: When it was committed.
        weight: What an "add" or a "weigh" set, in a mode with weights; or the new inertia.
        capacity: The vertex's own capacity after a "join", if it has one.
        minimum: The vertex's own minimum load after a "join", if it has one.
    """

    index: int
    op: str
    u: Vertex | None
    v: Vertex | None
    matched: list[Pair]
    unmatched: list[Pair]
    time: datetime | None
    committed_at: datetime
    weight: float | None = None
    capacity: int | None = None
    minimum: int | None = None

    __repr__ = _brief
    __setstate__ = _unpickle


@dataclass(frozen=True, slots=True)
class Commit:
    """The events of one write, with their net effect on the matching.

    Attributes:
        first_index: The index of its first event.
        index: The index of its last event.
        committed_at: When it was committed.
        matched: The pairs that exist after it and did not before.
        unmatched: The pairs that existed before it and do not after.
    """

    first_index: int
    index: int
    committed_at: datetime
    matched: list[Pair]
    unmatched: list[Pair]


@dataclass(frozen=True, slots=True)
class Change:
    """A change of one vertex's partner, and the event that caused it.

    In a mode with capacities, each partner gained or lost is a change of its own.

    Attributes:
        index: The event's index.
        mate: The new partner, or None if the vertex only lost one.
        op: The event's op.
        u: The event's first vertex, or None.
        v: The event's second vertex, or None.
        lost: In a mode with capacities, the partner that was lost.
    """

    index: int
    mate: Vertex | None
    op: str
    u: Vertex | None
    v: Vertex | None
    lost: Vertex | None = None

    __repr__ = _brief
    __setstate__ = _unpickle


@dataclass(frozen=True, slots=True)
class Neighbour:
    """The other end of one of a vertex's edges.

    Attributes:
        vertex: That end.
        weight: The edge's weight, or None in a mode without weights.
        mates: That end's own partners.
    """

    vertex: Vertex
    weight: float | None
    mates: list[Vertex]


@dataclass(frozen=True)
class Why:
    """The facts that explain a vertex's place in the matching at one index.

    Attributes:
        index: That index.
        vertex: The vertex.
        state: "absent", "no-edges", "waiting", "paired" or "held".
        capacity: The most partners that it may have, or None if it is absent.
        mates: Its partners.
        held: The partners that it is held with.
        neighbours: The other end of each of its edges.
        event: The last event that changed its pairs, if the log holds one.
        minimum: Its minimum load, if it is present in a mode with them.
        forbidden: The vertices that it is forbidden to be paired with.
    """

    index: int
    vertex: Vertex
    state: str
    capacity: int | None
    mates: list[Vertex]
    held: list[Vertex]
    neighbours: list[Neighbour]
    event: Event | None
    minimum: int | None = None
    forbidden: list[Vertex] = field(default_factory=list)


@dataclass(frozen=True)
class Diff:
    """The difference between the matchings at two indexes.

    Attributes:
        matched: The pairs that only the second has.
        unmatched: The pairs that only the first has.
    """

    matched: list[Pair]
    unmatched: list[Pair]


@dataclass(frozen=True)
class Status:
    """A session's current totals and its settings.

    Attributes:
        session: Its name.
        index: The index at which its log ends.
        first_index: The index at which its history starts: 0, unless it was compacted or imported.
        vertices: The number of vertices that events have named, less those that were pruned.
        edges: The number of edges.
        matching_size: The number of pairs.
        seed: The engine's random seed.
        snapshot_every: The events between automatic snapshots, or None if they are spaced by work.
        committed_at: The time of the last commit.
        data_time: The latest time that any event carries.
        engine: The build in this process: "compiled" or "python".
        revision: The revision of the engine that last wrote it.
        mode: The name of its mode.
        goal: Its goal, in a mode with weights.
        capacity: The default capacities on the left and on the right, in a mode with them.
        window: The seconds after which an edge expires, if it has a window.
        total_weight: The sum of the pairs' weights, in a mode with weights.
        minimum: The default minimum loads on the left and on the right, in a mode with them.
        inertia: The current inertia, in a mode with one.
        auto_prune: Whether commits end with a prune when most vertices are absent.
    """

    session: str
    index: int
    first_index: int
    vertices: int
    edges: int
    matching_size: int
    seed: int
    snapshot_every: int | None
    committed_at: datetime | None
    data_time: datetime | None
    engine: str
    revision: int
    mode: str = "fast"
    goal: str | None = None
    capacity: tuple[int, int] | None = None
    window: float | None = None
    total_weight: float | None = None
    minimum: tuple[int, int] | None = None
    inertia: float | None = None
    auto_prune: bool = False


@dataclass(frozen=True)
class Snapshot:
    """A description of a stored copy of the engine's whole state.

    Attributes:
        index: The index at which it was taken.
        digest: The SHA-256 of the state.
        kind: "manual", "automatic", or "base" for the one at which history starts.
        size: Its size in the store, in bytes.
        created_at: When it was taken.
    """

    index: int
    digest: str
    kind: str
    size: int
    created_at: datetime


@dataclass(frozen=True)
class Restoration:
    """How `restore`, `branch` or `repair` recovered a session's state.

    Attributes:
        session: The session's name.
        index: The index of that state.
        snapshot: The index of the snapshot that was loaded, or None.
        replayed: The number of events replayed after it.
        digest: The SHA-256 of the state.
        mended: The number of caches written because they were damaged, missing or due.
    """

    session: str
    index: int
    snapshot: int | None
    replayed: int
    digest: str
    mended: int = 0


@dataclass(frozen=True)
class Problem:
    """A fault that `verify` found.

    Attributes:
        index: The first index that it affects, or None if that is not known.
        message: What is wrong, and how to remedy it.
    """

    index: int | None
    message: str


@dataclass(frozen=True)
class Verification:
    """The result of `verify`. As a condition, it is true if nothing is wrong.

    Attributes:
        ok: Whether nothing is wrong.
        problems: The faults, in order of index.
        events: The number of events that were found valid.
    """

    ok: bool
    problems: list[Problem]
    events: int

    def __bool__(self) -> bool:
        return self.ok
