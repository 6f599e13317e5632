"""What every engine provides. Nothing outside `engines/` knows more of one than this.

Vertices are dense ids. A pair is written (lower, higher) or, where there are sides, (left, right).
"""

from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
from numpy.typing import DTypeLike, NDArray

from matchstore.model.settings import LEFT as LEFT
from matchstore.model.settings import NO_SIDE as NO_SIDE
from matchstore.model.settings import RIGHT as RIGHT
from matchstore.model.settings import Settings

SKIPPED = -1
# `apply` returns once it has done this much work, so that callers can pace themselves by it.
WORK_PER_CALL = 1 << 24


class Engine(Protocol):
    """A graph and its matching. The state depends on the settings and the events alone.

    ADD and JOIN may name a new vertex, which must have the next id, u before v. ADD of an edge
    that exists and REMOVE of one that does not are skipped, as are self-loops; their ids may be
    -1. JOIN, LEAVE and RENEW are always events. Any other update that the state or the mode does
    not allow raises ValueError before it changes anything: callers screen for those.
    """

    @property
    def n(self) -> int:
        """Vertices."""

    @property
    def m(self) -> int:
        """Edges."""

    @property
    def size(self) -> int:
        """Pairs."""

    @property
    def work(self) -> int:
        """Steps so far. An event adds the same however it was batched or restored."""

    def apply(
        self, ops: NDArray[np.uint8], ends: NDArray[np.int32], values: NDArray[np.int64] | None
    ) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
        """Apply updates in order, without the GIL: all, or at least one and WORK_A_CALL steps.

        Return for each that was reached its number of changes to the matching, or SKIPPED; and
        the net changes as rows of (made, u, v), an event's broken pairs before those that it made.

        With weights, `values` is given, and the three arrays are rewritten to say what happened:
        left ends first, the weight of a new edge that had none, and WEIGH for an ADD that gave
        an edge another weight.
        """

    def update(self, op: int, u: int, v: int, value: int) -> list[int] | None:
        """`apply` for one update, without arrays. Return its changes flat, or None if skipped."""

    def has_edge(self, u: int, v: int) -> bool:
        """In either order. False for ids out of range."""

    def has_edges(self, ends: NDArray[np.int32]) -> NDArray[np.uint8]: ...

    def neighbours(self, v: int) -> list[int]: ...

    def mates_of(self, v: int) -> list[int]: ...

    def pairs(self) -> NDArray[np.int32]:
        """The matching, as sorted rows."""


class HoldingEngine(Engine, Protocol):
    """Also takes HOLD and RELEASE. A HOLD of a held edge or a RELEASE of another is skipped."""

    def holds_of(self, v: int) -> list[int]:
        """The other ends of v's held edges."""


class WeightedEngine(Engine, Protocol):
    """Also takes WEIGH, and a weight as the value of ADD."""

    @property
    def total_weight(self) -> int: ...

    def weight(self, u: int, v: int) -> int:
        """Of an edge that exists."""


class BipartiteEngine(Engine, Protocol):
    """ADD names its left end first. In a mode with capacities, the value of JOIN is the vertex's
    own; JOIN without a value and LEAVE both give it that of its side."""

    def side(self, v: int) -> int:
        """NO_SIDE until its first edge, and then LEFT or RIGHT for good."""

    def sides(self) -> NDArray[np.uint8]:
        """Each vertex's side. It may be a view, good until the next update."""


class FullEngine(HoldingEngine, WeightedEngine, BipartiteEngine, Protocol):
    """The type of an engine for a caller that checks the mode's features before each call."""


def _no_pairs() -> NDArray[np.int32]:
    return np.empty((0, 2), np.int32)


@dataclass(frozen=True, kw_only=True)
class PortableState:
    """The part of a state that every revision of an engine understands."""

    n: int
    edges: NDArray[np.int32]  # rows written like pairs, in rising order of their first end
    pairs: NDArray[np.int32]  # sorted rows
    held: NDArray[np.int32] = field(default_factory=_no_pairs)  # sorted rows
    weights: NDArray[np.int64] | None = None  # of the edges
    sides: NDArray[np.uint8] | None = None
    capacities: NDArray[np.int64] | None = None  # NO_VALUE where a vertex has its side's


class SavedState(Protocol):
    """An engine's own part of a snapshot. It may be nonsense, and then these may raise."""

    def number(self, name: str) -> int: ...

    def column(self, name: str, dtype: DTypeLike) -> NDArray[Any]: ...

    def bits(self, name: str, count: int) -> NDArray[np.uint8]: ...


@dataclass(frozen=True)
class State:
    """An engine's whole logical state, in copies. It is also a `SavedState`."""

    portable: PortableState
    own: dict[str, int | NDArray[Any]]  # flat arrays; those of `bool` are stored as bitmaps

    def number(self, name: str) -> int:
        return int(self.own[name])

    def column(self, name: str, dtype: DTypeLike) -> NDArray[Any]:
        return np.asarray(self.own[name], dtype)

    def bits(self, name: str, count: int) -> NDArray[np.uint8]:
        return np.asarray(self.own[name], np.uint8).reshape(count)

    def digested(self) -> tuple[list[int], list[NDArray[Any]]]:
        """The unsigned 64-bit numbers and the arrays that a digest covers."""
        graph = self.portable
        parts = [graph.edges, graph.pairs, graph.held, graph.weights, graph.sides, graph.capacities]
        own = [self.own[name] for name in sorted(self.own)]
        arrays = [part for part in (*parts, *own) if isinstance(part, np.ndarray)]
        numbers = [part % 2**64 for part in own if isinstance(part, int)]
        return [graph.n, *(array.size for array in arrays), *numbers], arrays


class EngineModule(Protocol):
    """The package of one engine."""

    REVISION: int  # any change to which pairs are picked is a new one

    def create(self, settings: Settings) -> Engine: ...

    def dump(self, engine: Any) -> State: ...

    def load(self, settings: Settings, portable: PortableState, saved: SavedState) -> Engine:
        """Resume a state bit for bit. It is trusted in nothing: raise ValueError unless it is one
        that the engine can go on from, and that proves the mode's guarantee."""

    def adopt(self, settings: Settings, portable: PortableState) -> Engine:
        """Build an engine around sorted edges and their matching, which stays as it is.
        Raise ValueError unless that matching keeps the mode's guarantee."""


class Auditor(Protocol):
    """Checks a record without picking pairs. A family may have one, as `Auditor(engine)`.

    An engine that keeps a proof needs none: a replay and its `load` check as much.
    """

    def follow(
        self, ops: memoryview, ends: memoryview, counts: memoryview, changes: memoryview
    ) -> int:
        """Return the place of the first event that is impossible or ends the guarantee, or -1."""
