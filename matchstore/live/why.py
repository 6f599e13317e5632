"""The answer to `why`, from a graph that can be read vertex by vertex."""

from collections.abc import Callable
from typing import Protocol

from matchstore.model import bounds
from matchstore.model.names import Names
from matchstore.model.settings import Settings
from matchstore.model.values import UNIT
from matchstore.model.vertices import Vertex
from matchstore.results import Event, Neighbour, Why


class Neighbourhoods(Protocol):
    """A graph and its matching, by vertex. Lists of ids may be in any order."""

    def neighbours(self, v: int) -> list[int]: ...

    def mates_of(self, v: int) -> list[int]: ...

    def holds_of(self, v: int) -> list[int]: ...

    def forbidden_with(self, v: int) -> list[int]: ...

    def weight(self, u: int, v: int) -> int:
        """Of an edge that exists, with its ends in either order, in a mode with weights."""

    def joined_with(self, v: int) -> int | None:
        """The bounds that v joined with, NO_VALUE if it gave none, None if it has not joined."""

    def side(self, v: int) -> int:
        """NO_SIDE in a mode without sides."""


def explain(
    graph: Neighbourhoods,
    settings: Settings,
    names: Names,
    index: int,
    name: Vertex,
    v: int,
    event: Event | None,
) -> Why:
    """`v` is the id of `name`, or -1 if it has none. This reads only what it returns."""
    if v < 0:
        return Why(index, name, "absent", None, [], [], [], event)

    features, joined, name_of = settings.features, graph.joined_with(v), names.getter()
    mates_of, weighted, neighbours = graph.mates_of, features.weighted, []
    mates, held = _named(name_of, mates_of(v)), _named(name_of, graph.holds_of(v))
    for w in sorted(graph.neighbours(v)):
        weight = graph.weight(v, w) / UNIT if weighted else None
        neighbours.append(Neighbour(name_of(w), weight, _named(name_of, mates_of(w))))
    if mates:
        state = "held" if held else "paired"
    else:
        state = "waiting" if neighbours else "absent" if joined is None else "no-edges"
    capacity, minimum = bounds.in_effect(joined, graph.side(v), settings)
    return Why(
        index=index,
        vertex=name,
        state=state,
        capacity=None if state == "absent" else capacity,
        mates=mates,
        held=held,
        neighbours=neighbours,
        event=event,
        minimum=minimum if features.minimums and state != "absent" else None,
        forbidden=_named(name_of, graph.forbidden_with(v)),
    )


def _named(name_of: Callable[[int], Vertex], ids: list[int]) -> list[Vertex]:
    return [name_of(v) for v in (ids if len(ids) < 2 else sorted(ids))]
