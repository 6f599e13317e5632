"""The modes, and the features that each supports. Other code asks for a feature, never a name."""

from dataclasses import dataclass

from matchstore.errors import NewerFormatError


@dataclass(frozen=True, kw_only=True)
class ModeFeatures:
    engine: str  # the module that provides `engines.protocol.EngineModule`
    seeded: bool = False  # the engine draws random numbers
    exact: bool = False  # the matching is optimal after every event
    holds: bool = False  # edges can be pinned in the matching
    weighted: bool = False  # edges have weights, and the graph has a goal
    bipartite: bool = False  # an edge has a left and a right endpoint, in that order
    capacities: bool = False  # a vertex can have several partners
    minimums: bool = False  # a vertex can have a minimum load, which is filled before all else
    inertia: bool = False  # a pair can count as better than it is, because it already exists

    @property
    def has_mate_array(self) -> bool:
        """Whether one mate for each vertex describes the matching; if not, a list of pairs does."""
        return not (self.bipartite or self.capacities)

    @property
    def is_weighted_pool(self) -> bool:
        """Whether an edge has a weight but no direction."""
        return self.weighted and not self.bipartite


DEFAULT_MODE = "fast"
MODES = {
    "fast": ModeFeatures(engine="matchstore.engines.fast", seeded=True),
    "maximum": ModeFeatures(engine="matchstore.engines.maximum", exact=True, holds=True),
    "assignment": ModeFeatures(
        engine="matchstore.engines.assignment",
        exact=True,
        holds=True,
        weighted=True,
        bipartite=True,
        capacities=True,
        minimums=True,
        inertia=True,
    ),
    "weighted": ModeFeatures(
        engine="matchstore.engines.weighted", exact=True, holds=True, weighted=True
    ),
}


def modes_with(**wanted: bool) -> list[str]:
    """Return the modes that have, or lack, the named features. The simplest comes first."""
    return [name for name, mode in MODES.items() if wanted.items() <= vars(mode).items()]


def features(mode: str) -> ModeFeatures:
    """Look up the mode of a stored session. An unknown one was written by a later release."""
    if (found := MODES.get(mode)) is None:
        raise NewerFormatError(f"This release has no mode {mode!r}; upgrade matchstore.")
    return found
