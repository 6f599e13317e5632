"""Matches a list of vertices to a graph whose names have the prefixes of sides, as in paper:7."""

from dataclasses import replace

from matchstore.errors import warn
from matchstore.live.graph import LiveGraph
from matchstore.model.updates import Updates
from matchstore.model.vertices import Vertex, vertex


def with_side_prefixes(joins: Updates, live: LiveGraph) -> Updates:
    """Prefix the new names with the side that their heading names, if the graph has that side.

    Otherwise warn of a new name that differs from one of the graph's only in its prefix.
    """
    ends, names = joins.labelled()
    new = [name for name in names if live.ids.get(name) < 0]
    sides = _prefixes(live) if new else []
    bare = {name for name in new if _prefix(name) not in sides}
    named = [side for side in sides if side.casefold() in (joins.side_names or ())]
    if bare and len(named) == 1:
        labels = [vertex(f"{named[0]}:{name}") if name in bare else name for name in names]
        if len(set(labels)) == len(labels):
            return replace(joins, ends=ends, labels=labels)
    for name in new:
        if side := next((s for s in sides if live.ids.get(f"{s}:{name}") >= 0), None):
            choices = " or ".join(f"`side={s!r}`" for s in sides)
            warn(
                f"{name!r} is a new vertex beside '{side}:{name}'; if they are one, add {choices}."
            )
            break
        if joins.read_with_sides and live.ids.get(plain := _unprefixed(name)) >= 0:
            warn(f"{name!r} is a new vertex beside {plain!r}; if they are one, leave out `side=`.")
            break
    return joins


def _prefixes(live: LiveGraph) -> list[str]:
    """The prefixes of the graph's names, unless there are too many to be sides."""
    found = sorted(set(map(_prefix, live.names.texts)) - {""})
    return found if len(found) <= 4 else []


def _prefix(name: Vertex) -> str:
    prefix, colon, _ = str(name).partition(":")
    return prefix if colon else ""


def _unprefixed(name: Vertex) -> Vertex:
    return vertex(str(name).partition(":")[2] or name)
