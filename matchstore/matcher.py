"""`Matcher`: the public graph in memory, without a store."""

from datetime import timedelta

from matchstore.live import views
from matchstore.live.bulk import can_skip_validation
from matchstore.live.graph import LiveGraph
from matchstore.live.in_memory import InMemoryWriter
from matchstore.live.requests import Request
from matchstore.live.settings import RequestedSettings
from matchstore.live.why import explain
from matchstore.model.modes import ModeFeatures
from matchstore.model.vertices import Vertex, vertex
from matchstore.pairs import Edges, Matching, only_mate
from matchstore.results import Receipt, Why
from matchstore.write_methods import WriteMethods


class Matcher(WriteMethods):
    """A graph and its matching in memory, with no log and no past.

    Given the same settings and updates, it picks the same pairs as a session. With no log to
    recover from, one that is interrupted in the middle of a write refuses all further use.

    Args:
        seed: The seed of an engine that draws random numbers. By default one is drawn.
        mode: "fast" (the default), "maximum", "assignment" or "weighted".
        goal: In a mode with weights: "heaviest" (the default), "lightest" or "profit".
        capacity: In a mode with capacities, the most partners of a vertex on the left and on the
            right. By default (1, 1).
        minimum: In a mode with them, the minimum load of a vertex on the left and on the right.
            By default (0, 0).
        inertia: In a mode with one, the inertia to start with: see `set_inertia`. By default 0.
        window: Edges expire when they are not seen for this long: seconds, a `timedelta`, or text
            such as "10m".
        auto_prune: End a commit with a `prune` whenever the absent vertices outnumber both the
            present ones and 20,000.

    Raises:
        InputError: A setting is invalid, or the mode does not support it.
    """

    def __init__(
        self,
        seed: int | None = None,
        *,
        mode: str | None = None,
        goal: str | None = None,
        capacity: tuple[int, int] | None = None,
        minimum: tuple[int, int] | None = None,
        inertia: float | None = None,
        window: str | float | timedelta | None = None,
        auto_prune: bool = False,
    ) -> None:
        requested = RequestedSettings.checked(
            seed=seed,
            mode=mode,
            goal=goal,
            capacity=capacity,
            window=window,
            minimum=minimum,
            inertia=inertia,
        )
        self._settings = requested.for_new_session()
        self._goal_is_default = goal is None and self._settings.features.weighted
        self._writer = InMemoryWriter(live := LiveGraph(self._settings), bool(auto_prune))
        if can_skip_validation(live, None) and not auto_prune:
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
        """The engine's random seed."""
        return self._settings.seed

    @property
    def mode(self) -> str:
        """The name of the mode."""
        return self._settings.mode

    def matching(self, *, maximum: bool = False) -> Matching:
        """Get the matching.

        Args:
            maximum: Compute an exact maximum matching of the graph instead, ignoring holds. In a
                mode with weights the matching is optimal already, and this changes nothing.

        Returns:
            The pairs, with their weights and holds.
        """
        with self._writer.lock:
            if maximum:
                return self._view().maximum()
            live = self._writer.graph()
            graph = live.to_arrays() if live.features.weighted or self._writer.ever_held else None
            return views.matching(self.index, live.engine.pairs(), live.names, graph)

    def matching_by(self, side: str) -> dict[Vertex, list[Vertex]]:
        """Get the partners of every vertex of one side.

        Args:
            side: "left" or "right". A vertex gets its side with its first edge.

        Returns:
            A dict from each present vertex of that side to its partners, which may be none. Both
            are in the order in which events first named them.

        Raises:
            InputError: The mode has no sides.
        """
        checked_side = views.checked_side(self._settings, side)
        with self._writer.lock:
            return self._view().matching_by(checked_side)

    def mate(self, v: Vertex) -> Vertex | None:
        """Get a vertex's partner.

        Args:
            v: The vertex.

        Returns:
            Its partner, or None if it is unmatched.

        Raises:
            NotFoundError: No event has named the vertex, and there has been no prune.
            InputError: It has several partners; use `mates`.
        """
        return only_mate(v, self.mates(v))

    def mates(self, v: Vertex) -> list[Vertex]:
        """Get all of a vertex's partners.

        Args:
            v: The vertex.

        Returns:
            Its partners, in the order in which events first named them.

        Raises:
            NotFoundError: No event has named the vertex, and there has been no prune.
        """
        with self._writer.lock:
            live = self._writer.graph()
            id_ = live.id_of(vertex(v))
            return [] if id_ < 0 else live.names.vertices(sorted(live.engine.mates_of(id_)))

    def edges(self) -> Edges:
        """Get the graph's edges.

        Returns:
            Every edge, matched or not, with its weight.
        """
        with self._writer.lock:
            live = self._writer.graph()
            graph = live.to_arrays()
            return Edges(self.index, graph.edges(), live.names, graph.weights)

    def waiting(self, *, short: bool = False, side: str | None = None) -> list[Vertex]:
        """List the vertices that are present and have unused capacity.

        A vertex is present if it has an edge or has joined.

        Args:
            short: List only those that are below their minimum load.
            side: List only those on the "left" or on the "right". A vertex gets its side with its
                first edge.

        Returns:
            The vertices, in the order in which events first named them.

        Raises:
            InputError: The mode has no minimum loads, or no sides.
        """
        checked_side = views.waiting_side(self._settings, short, side)
        with self._writer.lock:
            return self._view().waiting(short, checked_side)

    def forbidden(self) -> Edges:
        """Get the forbidden pairs.

        Returns:
            The pairs, without weights.
        """
        with self._writer.lock:
            live = self._writer.graph()
            return Edges(self.index, live.to_arrays().forbidden_pairs(), live.names)

    def why(self, v: Vertex) -> Why:
        """Explain why a vertex is matched as it is, or is not.

        Args:
            v: The vertex. One that no event has named is reported as absent.

        Returns:
            Its state, its partners, and its neighbours with theirs. With no log, its `event` is
            None.
        """
        with self._writer.lock:
            live, name = self._writer.graph(), vertex(v)
            id_ = live.ids.get(name)
            return explain(live, self._settings, live.names, self.index, name, id_, None)

    def digest(self) -> str:
        """Hash the whole state, as a session's snapshot does.

        Returns:
            The SHA-256, in hexadecimal. Equal digests mean equal behaviour from here on.
        """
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

    def _features(self) -> ModeFeatures:
        return self._settings.features

    def _has_default_goal(self) -> bool:
        return self._goal_is_default
