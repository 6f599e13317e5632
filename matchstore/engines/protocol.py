"""The interface of an engine. Code outside `engines/` relies on nothing else.

Vertices are dense integer ids. A *pair* is an edge in the matching. It is written (lower, higher)
or, in a bipartite mode, (left, right). An *update* is an op with two endpoints and a value. It is
either *skipped*, because it would change nothing, or becomes an *event*.
"""

from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np
from numpy.typing import DTypeLike, NDArray

from matchstore.model.events import new_ids, pair_keys
from matchstore.model.settings import LEFT as LEFT
from matchstore.model.settings import NO_SIDE as NO_SIDE
from matchstore.model.settings import RIGHT as RIGHT
from matchstore.model.settings import Settings

SKIPPED = -1  # in place of the number of changes, for an update that was skipped
# `apply` returns after this much work, so that its caller regains control at regular intervals.
WORK_PER_CALL = 1 << 24


class Engine(Protocol):
    """A graph and its matching. The state depends only on the settings and the events.

    ADD and JOIN may name a new vertex, which must have the next unused id, u before v. An ADD of an
    existing edge, a REMOVE of a missing edge and a self-loop are skipped; their ids may be -1.
    JOIN, LEAVE, RENEW, FORBID and ALLOW are always events. FORBID may name new vertices as ADD
    does, and changes nothing else: the caller keeps the forbidden pairs. Any other update that the
    state or the mode does not allow raises ValueError before it changes anything, so callers
    validate updates first.
    """

    @property
    def n(self) -> int:
        """The number of vertices."""

    @property
    def m(self) -> int:
        """The number of edges."""

    @property
    def size(self) -> int:
        """The number of pairs."""

    @property
    def work(self) -> int:
        """The number of elementary steps taken so far.

        An event adds the same amount regardless of batching and of restores from a snapshot.
        """

    def apply(
        self, ops: NDArray[np.uint8], ends: NDArray[np.int32], values: NDArray[np.int64] | None
    ) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
        """Apply a batch of updates in order, without holding the GIL.

        Update i has the op `ops[i]`, the endpoints `ends[i]` and the value `values[i]`. The call
        stops early once it has done WORK_PER_CALL steps, but applies at least one update.

        Return (counts, changes). `counts` has an entry for each update that was processed: its
        number of changes to the matching, or SKIPPED. `changes` holds the net changes as rows of
        (made, u, v). Within an event, broken pairs (made = 0) precede new ones (made = 1).

        In a mode with weights `values` is given, and the three arrays are rewritten in place to
        describe the events: the left endpoint comes first, a new edge without a weight gets the
        default one, and an ADD that changed an edge's weight becomes a WEIGH.
        """

    def update(self, op: int, u: int, v: int, value: int) -> list[int] | None:
        """Apply one update, as `apply` does but without arrays.

        Return its rows of changes as one flat list, or None if it was skipped.
        """

    def has_edge(self, u: int, v: int) -> bool:
        """Return whether the edge exists, in either order. Ids out of range give False."""

    def has_edges(self, ends: NDArray[np.int32]) -> NDArray[np.uint8]:
        """Return the result of `has_edge` for each row of `ends`, as 0 or 1."""

    def neighbours(self, v: int) -> list[int]:
        """Return the vertices adjacent to v, in the engine's own order."""

    def mates_of(self, v: int) -> list[int]:
        """Return the vertices that v is paired with."""

    def pairs(self) -> NDArray[np.int32]:
        """Return the matching as sorted rows of two ids."""


class HoldingEngine(Engine, Protocol):
    """An engine that also accepts HOLD and RELEASE. A hold pins an edge in the matching.

    A HOLD of a held edge is skipped, and so is a RELEASE of an edge that is not held.
    """

    def holds_of(self, v: int) -> list[int]:
        """Return the other endpoints of v's held edges."""


class WeightedEngine(Engine, Protocol):
    """An engine that also accepts WEIGH, and a weight in millionths as the value of ADD."""

    @property
    def total_weight(self) -> int:
        """The sum of the weights of the pairs."""

    def weight(self, u: int, v: int) -> int:
        """Return the weight of an existing edge."""


class BipartiteEngine(Engine, Protocol):
    """An engine for a bipartite graph, in which ADD names the left endpoint first.

    In a mode with capacities, the value of JOIN is the vertex's own capacity and minimum, as
    `model/bounds.py` packs them. Where either is missing, and after a LEAVE, the vertex has the
    default of its side. A minimum counts only up to the vertex's capacity.
    """

    def side(self, v: int) -> int:
        """Return NO_SIDE until v has had an edge, and LEFT or RIGHT permanently after that."""

    def sides(self) -> NDArray[np.uint8]:
        """Return each vertex's side. The array may be a view, valid until the next update."""


class InertialEngine(Engine, Protocol):
    """An engine that also accepts INERTIA, whose ends are NO_VERTEX and whose value is the new one.

    After each event, the matching is optimal when every pair that existed before the event counts
    as better than it is by the inertia.
    """

    @property
    def inertia(self) -> int:
        """In millionths. It starts as the settings say."""


class FullEngine(HoldingEngine, WeightedEngine, BipartiteEngine, InertialEngine, Protocol):
    """The type of an engine for a caller that checks the mode's features before each call."""


def _no_pairs() -> NDArray[np.int32]:
    return np.empty((0, 2), np.int32)


@dataclass(frozen=True, kw_only=True)
class PortableState:
    """The graph and its matching: the part of a state that every engine revision can read."""

    n: int
    edges: NDArray[np.int32]  # rows written like pairs, in ascending order of first endpoint
    pairs: NDArray[np.int32]  # sorted rows
    held: NDArray[np.int32] = field(default_factory=_no_pairs)  # sorted rows
    weights: NDArray[np.int64] | None = None  # in the order of `edges`
    sides: NDArray[np.uint8] | None = None
    capacities: NDArray[np.int64] | None = None  # each vertex's value of JOIN, or NO_VALUE
    inertia: int = 0  # the current one. The caller adds it to the digest

    def renumbered(self, kept: NDArray[np.bool_]) -> "PortableState":
        """Return it with only the `kept` vertices. Vertices and edges keep their order."""
        ids = new_ids(kept)
        return replace(
            self,
            n=int(np.count_nonzero(kept)),
            edges=ids[self.edges],
            pairs=ids[self.pairs],
            held=ids[self.held],
            sides=None if self.sides is None else self.sides[kept],
            capacities=None if self.capacities is None else self.capacities[kept],
        )

    def with_sorted_edges(self) -> "PortableState":
        order = np.argsort(pair_keys(self.edges))
        weights = None if self.weights is None else self.weights[order]
        return replace(self, edges=self.edges[order], weights=weights)


class SavedState(Protocol):
    """Read access, by key, to the engine-specific part of a snapshot.

    The data may be corrupt, in which case any of these methods may raise.
    """

    def number(self, name: str) -> int:
        """Return the integer stored under `name`."""

    def column(self, name: str, dtype: DTypeLike) -> NDArray[Any]:
        """Return the flat array stored under `name`, as `dtype`."""

    def bits(self, name: str, count: int) -> NDArray[np.uint8]:
        """Return the bitmap stored under `name`, as `count` zeros and ones."""


@dataclass(frozen=True)
class State:
    """A copy of an engine's complete logical state. It also implements `SavedState`."""

    portable: PortableState
    # The engine-specific part. Its keys are stored in snapshots, so they must never change. Arrays
    # are flat, and those of `bool` are stored as bitmaps.
    own: dict[str, int | NDArray[Any]]

    def number(self, name: str) -> int:
        return int(self.own[name])

    def column(self, name: str, dtype: DTypeLike) -> NDArray[Any]:
        return np.asarray(self.own[name], dtype)

    def bits(self, name: str, count: int) -> NDArray[np.uint8]:
        return np.asarray(self.own[name], np.uint8).reshape(count)

    def digested(self) -> tuple[list[int], list[NDArray[Any]]]:
        """Return the unsigned 64-bit numbers and the arrays that the state's digest covers."""
        graph = self.portable
        parts = [graph.edges, graph.pairs, graph.held, graph.weights, graph.sides, graph.capacities]
        own = [self.own[name] for name in sorted(self.own)]
        arrays = [part for part in (*parts, *own) if isinstance(part, np.ndarray)]
        numbers = [part % 2**64 for part in own if isinstance(part, int)]
        return [graph.n, *(array.size for array in arrays), *numbers], arrays


class EngineModule(Protocol):
    """What the package of an engine must export."""

    REVISION: int  # incremented by any change to which pairs the engine picks

    def create(self, settings: Settings) -> Engine:
        """Return an engine with an empty graph."""

    def dump(self, engine: Any) -> State:
        """Return a copy of the engine's state."""

    def load(self, settings: Settings, portable: PortableState, saved: SavedState) -> Engine:
        """Return an engine that resumes a dumped state exactly.

        The input is untrusted. Raise ValueError unless it is a state that the engine can continue
        from, and that proves the mode's guarantee.
        """

    def adopt(self, settings: Settings, portable: PortableState) -> Engine:
        """Return an engine for a graph and matching that come without engine-specific state.

        The edges must be sorted. The matching is kept unchanged. Raise ValueError unless it
        satisfies the mode's guarantee.
        """

    def renumber(self, settings: Settings, state: State, kept: NDArray[np.bool_], /) -> Engine:
        """Return an engine for a dumped state with only the `kept` vertices, in the same order.

        The other vertices have no edges. The matching is kept unchanged, and nothing is solved
        again. The result depends only on the arguments.
        """


class Auditor(Protocol):
    """Checks recorded events and their effects against the guarantee, without picking pairs.

    An engine's package may export one, constructed as `Auditor(engine)`. An engine that maintains
    an optimality certificate needs none: a replay followed by `load` checks the same.
    """

    def follow(
        self, ops: memoryview, ends: memoryview, counts: memoryview, changes: memoryview
    ) -> int:
        """Apply recorded events, whose `counts` and `changes` are as `Engine.apply` returns them.

        Return the position of the first event that is impossible or breaks the guarantee, or -1.
        """
