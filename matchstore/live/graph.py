"""The live graph: an engine, plus the names, joins, forbidden pairs and expiry times."""

import hashlib
from typing import cast

import numpy as np
from numpy.typing import NDArray

from matchstore.engines import registry
from matchstore.engines.buffers import flat
from matchstore.engines.protocol import (
    BipartiteEngine,
    Engine,
    HoldingEngine,
    InertialEngine,
    State,
    WeightedEngine,
)
from matchstore.expiry import HoldTest, Window
from matchstore.live.vertex_ids import VertexIds
from matchstore.model import bounds
from matchstore.model.adjacency import Adjacency
from matchstore.model.events import (
    Effects,
    EventArrays,
    edge_key,
    edge_keys,
    key_ends,
    new_ids,
    renumbered_keys,
)
from matchstore.model.graph_at_index import GraphAtIndex, Keys
from matchstore.model.names import Names
from matchstore.model.ops import (
    ADD,
    ALLOW,
    DEPARTURE_OPS,
    FORBID,
    INERTIA,
    JOIN,
    LEAVE,
    RENEW,
    WEIGH,
)
from matchstore.model.settings import NO_SIDE, Settings
from matchstore.model.vertices import Vertex


class LiveGraph:
    """A new, empty graph, or one made of the parts that a snapshot held.

    It implements `why.Neighbourhoods`.
    """

    def __init__(
        self,
        settings: Settings,
        engine: Engine | None = None,
        names: Names | None = None,
        joined: dict[int, int] | None = None,
        due: dict[int, int] | None = None,
        forbidden: set[int] | None = None,
    ) -> None:
        self.settings = settings
        self.engine_module = registry.engine_module(settings.mode)
        self.features = settings.features
        self.engine = self.engine_module.create(settings) if engine is None else engine
        self.names = Names() if names is None else names
        self.names.bipartite = self.features.bipartite
        self.ids = VertexIds(self.names)
        self.joined = joined or {}  # by id: the bounds that it joined with, or NO_VALUE
        # Whether a vertex has had a minimum of its own, since this graph was created or loaded.
        self.ever_minimum = max(self.joined.values(), default=0) >= bounds.RADIX
        self.forbidden = forbidden or set()  # keys, with the lower id first even with sides
        self._forbidden_by_vertex: Adjacency | None = None  # made on first use
        self.window = None if settings.window is None else Window(settings.window, due)
        self.has_pruned = False
        self.departures_until_count = 0  # see `pruning.prune_if_due`
        self._earlier_work = 0  # by the engines that prunes have replaced

    @property
    def work(self) -> int:
        return self._earlier_work + self.engine.work

    @property
    def total_weight(self) -> int:
        return cast(WeightedEngine, self.engine).total_weight if self.features.weighted else 0

    @property
    def inertia(self) -> int:
        return cast(InertialEngine, self.engine).inertia if self.features.inertia else 0

    def forbidden_keys(self) -> Keys:
        return np.sort(np.fromiter(self.forbidden, np.int64, len(self.forbidden)))

    def track(self, op: int, u: int, v: int, time: int, value: int) -> None:
        """Apply an event to all but the engine, which the caller gives it to."""
        if op == JOIN:
            self.joined[u] = value
            self.ever_minimum |= value >= bounds.RADIX
        elif op == LEAVE:
            self.joined.pop(u, None)
        elif op in (FORBID, ALLOW):
            self.forbidden ^= {edge_key(u, v, False)}
            if self._forbidden_by_vertex is not None:
                self._forbidden_by_vertex.toggle(u, v)
        elif self.window is not None and op != INERTIA:
            self.window.track(op, edge_key(u, v, self.features.bipartite), time)

    def track_all(self, events: EventArrays) -> None:
        ops = events.ops
        if ((ops > ADD) & (ops != RENEW) & (ops != WEIGH)).any():
            columns = (events.ops, *events.ends.T, events.filled_times(), events.filled_values())
            for event in zip(*(column.tolist() for column in columns), strict=True):
                self.track(*event)
        elif self.window is not None:
            keys, times = edge_keys(events.ends, self.features.bipartite), events.filled_times()
            self.window.track_all(flat(ops, np.uint8), flat(keys, np.int64), flat(times, np.int64))
        self.tidy_window()

    def tidy_window(self) -> None:
        """Call it after a run of events, when the engine has applied them too."""
        if self.window is not None:
            self.window.tidy(self.hold_test)

    @property
    def hold_test(self) -> HoldTest:
        return self._is_held if self.features.holds else None

    def neighbours(self, v: int) -> list[int]:
        return self.engine.neighbours(v)

    def mates_of(self, v: int) -> list[int]:
        return self.engine.mates_of(v)

    def weight(self, u: int, v: int) -> int:
        return cast(WeightedEngine, self.engine).weight(u, v)

    def side(self, v: int) -> int:
        return cast(BipartiteEngine, self.engine).side(v) if self.features.bipartite else NO_SIDE

    def joined_with(self, v: int) -> int | None:
        return self.joined.get(v)

    def forbidden_with(self, v: int) -> list[int]:
        if self._forbidden_by_vertex is None:
            self._forbidden_by_vertex = Adjacency(self.forbidden_keys())
        return self._forbidden_by_vertex.of(v)

    def holds_of(self, v: int) -> list[int]:
        """The other ends of v's held edges."""
        if self.features.holds and 0 <= v < self.engine.n:
            return cast(HoldingEngine, self.engine).holds_of(v)
        return []

    def _is_held(self, key: int) -> bool:
        u, v = key_ends(key)
        return v in self.holds_of(u)

    def id_of(self, v: Vertex) -> int:
        """Raise NotFoundError for an unknown vertex. After a prune it is just absent, and -1."""
        return self.ids.find(v) if self.has_pruned else self.ids.require(v)

    def present(self, state: State) -> NDArray[np.bool_]:
        """A mask of the vertices that have joined or have an edge, given a dump of the engine."""
        present = np.zeros(state.portable.n, bool)
        present[state.portable.edges] = present[list(self.joined)] = True
        return present

    def prune(self) -> NDArray[np.bool_] | None:
        """Forget the absent vertices. Return the mask of those kept, or None if that is all.

        The engine, the names and the tables are replaced, so earlier results stay valid.
        """
        state = self.dump()
        if (kept := self.present(state)).all():
            return None
        engine = self.engine_module.renumber(self.settings, state, kept)
        self._earlier_work = self.work - engine.work
        self.engine, self.names, ids = engine, self.names.pruned(kept), new_ids(kept)
        self.ids = VertexIds(self.names)
        self.joined = dict(zip(ids[list(self.joined)].tolist(), self.joined.values(), strict=True))
        self.forbidden = set(renumbered_keys(self.forbidden_keys(), ids).tolist())
        self._forbidden_by_vertex = None
        self.renumber_window(ids)
        self.has_pruned, self.departures_until_count = True, 0
        return kept

    def renumber_window(self, ids: NDArray[np.int32]) -> None:
        if self.window is not None:
            keys, times = self.window.rows().T
            due = zip(renumbered_keys(keys, ids).tolist(), times.tolist(), strict=True)
            self.window = Window(self.window.length, dict(due))

    def copy(self) -> "LiveGraph":
        state = self.dump()
        engine = self.engine_module.load(self.settings, state.portable, state)
        due = None if self.window is None else self.window.due
        names, joined, forbidden = self.names.part(0), dict(self.joined), set(self.forbidden)
        return LiveGraph(self.settings, engine, names, joined, due, forbidden)

    def replay(self, events: EventArrays) -> int:
        """Apply recorded events. Return the offset of the first whose effect differs, or -1."""
        if events.kept is not None:
            kept = self.prune()
            return -1 if kept is not None and np.array_equal(kept, events.kept) else 0
        if len(events.names):
            self.names.extend(events.names)
        if self.departures_until_count > 0:
            self.departures_until_count -= int(np.isin(events.ops, DEPARTURE_OPS).sum())
        ops, ends, values = events.ops, events.ends, None
        if self.features.weighted:  # copies, since the engine writes to them
            ops, ends, values = ops.copy(), ends.copy(), events.filled_values().copy()
        done, parts = 0, []
        try:
            while done < len(ops):
                rest = None if values is None else values[done:]
                parts.append(self.engine.apply(ops[done:], ends[done:], rest))
                done += len(parts[-1][0])
        except ValueError:
            return done
        self.track_all(events)
        effects = Effects(*(np.concatenate(column) for column in zip(*parts, strict=True)))
        if not effects.equals(events.effects):
            return effects.first_difference(events.effects)
        as_recorded = (
            not self.features.weighted or (ops == events.ops).all() & (ends == events.ends).all()
        )
        return -1 if as_recorded and self.engine.n == len(self.names) else 0

    def dump(self) -> State:
        return self.engine_module.dump(self.engine)

    def check(self, state: State) -> None:
        """Raise ValueError unless a dump of this engine keeps its invariants and its guarantee."""
        self.engine_module.load(self.settings, state.portable, state)

    def to_arrays(self) -> GraphAtIndex:
        graph = self.dump().portable
        return GraphAtIndex.of(
            graph.edges,
            graph.weights,
            graph.held,
            by_key(self.joined),
            graph.sides,
            self.forbidden_keys(),
            graph.inertia,
        )

    def digest(self, state: State) -> str:
        """The SHA-256 of a dump of this engine, and of all else that affects later events."""
        n, (numbers, arrays) = state.portable.n, state.digested()
        seed = self.settings.seed if self.features.seeded else 0
        digest = hashlib.sha256(flat(np.array([seed, *numbers], np.uint64), "<u8"))
        for array in (self.names.numbers[:n], *arrays):
            digest.update(flat(array, array.dtype.newbyteorder("<")))
        digest.update("\0".join(self.names.texts[:n]).rstrip("\0").encode())
        if self.joined or self.settings != Settings(self.settings.seed):
            _, mode, goal, (left, right), window, *_ = self.settings
            more = f"\0{mode} {goal or '-'} {left} {right} {window or 0} {len(self.joined)}\0"
            digest.update(more.encode())
            digest.update(flat(by_key(self.joined), "<i8"))
            if self.window is not None:
                digest.update(flat(self.window.rows(), "<i8"))
        if self.forbidden or self.inertia or any(self.settings.minimum):
            left, right = self.settings.minimum
            digest.update(f"\0{left} {right} {self.inertia} {len(self.forbidden)}\0".encode())
            digest.update(flat(self.forbidden_keys(), "<i8"))
        return digest.hexdigest()


def by_key(table: dict[int, int]) -> NDArray[np.int64]:
    """A dict as sorted rows of key and value."""
    keys = np.fromiter(table, np.int64, len(table))
    rows = np.column_stack([keys, np.fromiter(table.values(), np.int64, len(table))])
    return rows[np.argsort(keys)]
