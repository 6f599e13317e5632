"""A graph in memory, without a store."""

from datetime import timedelta

from matchstore.live import views
from matchstore.live.bulk import can_skip_validation
from matchstore.live.graph import LiveGraph
from matchstore.live.in_memory import InMemoryWriter
from matchstore.live.requests import Request
from matchstore.live.settings import RequestedSettings
from matchstore.model.modes import Mode
from matchstore.model.vertices import Vertex, vertex
from matchstore.pairs import Edges, Matching, only_mate
from matchstore.results import Receipt, Why
from matchstore.write_methods import WriteMethods


class Matcher(WriteMethods):
    """A graph and its matching, with no log and no past.

    Given the same settings and updates it picks the same pairs as a session.
    """

    def __init__(
        self,
        seed: int | None = None,
        *,
        mode: str | None = None,
        goal: str | None = None,
        capacity: tuple[int, int] | None = None,
        window: str | float | timedelta | None = None,
    ) -> None:
        requested = RequestedSettings.checked(
            seed=seed, mode=mode, goal=goal, capacity=capacity, window=window
        )
        self._settings = requested.for_new_session()
        self._writer = InMemoryWriter(live := LiveGraph(self._settings))
        if can_skip_validation(live, None):
            self._update_edge = self._writer.update_edge  # type: ignore[method-assign]

    def __repr__(self) -> str:
        detail = f"seed {self.seed}" if self._settings.features.seeded else self.mode
        return f"<Matcher at {self.index}, {detail}>"

    @property
    def index(self) -> int:
        """The number of events so far."""
        return self._writer.index

    @property
    def seed(self) -> int:
        return self._settings.seed

    @property
    def mode(self) -> str:
        return self._settings.mode

    def matching(self, *, maximum: bool = False) -> Matching:
        """The current matching or, with `maximum`, an exact maximum one."""
        with self._writer.lock:
            if maximum:
                return self._view().maximum()
            live = self._writer.graph()
            graph = live.to_arrays() if live.mode.weighted or self._writer.ever_held else None
            return views.matching(self.index, live.engine.pairs(), live.names, graph)

    def mate(self, v: Vertex) -> Vertex | None:
        """The partner of v, or None. A vertex that no event has named is an error."""
        return only_mate(v, self.mates(v))

    def mates(self, v: Vertex) -> list[Vertex]:
        """The partners of v."""
        with self._writer.lock:
            live = self._writer.graph()
            return live.names.vertices(sorted(live.engine.mates_of(live.ids.require(vertex(v)))))

    def edges(self) -> Edges:
        """The current graph."""
        with self._writer.lock:
            live = self._writer.graph()
            graph = live.to_arrays()
            return Edges(self.index, graph.edges(), live.names, graph.weights)

    def waiting(self) -> list[Vertex]:
        """Those who are present and have a spare seat."""
        with self._writer.lock:
            return self._view().waiting()

    def why(self, v: Vertex) -> Why:
        """How a vertex stands. Without a log, it names no event."""
        with self._writer.lock:
            return self._view().why(vertex(v), self._writer.graph().ids.get(vertex(v)), None)

    def digest(self) -> str:
        """The SHA-256 of the whole state, as a session's snapshot has it."""
        with self._writer.lock:
            live = self._writer.graph()
            return live.digest(live.dump())

    def _view(self) -> views.GraphView:
        live = self._writer.graph()
        return views.GraphView(
            index=self.index,
            settings=live.settings,
            graph=live.to_arrays(),
            pairs=live.engine.pairs(),
            names=live.names,
        )

    def _commit(self, request: Request) -> Receipt:
        return self._writer.commit(request)

    def _features(self) -> Mode:
        return self._settings.features
