"""The settings that are fixed when a graph is created."""

from typing import NamedTuple

from matchstore.model.modes import DEFAULT_MODE, ModeFeatures, features

GOALS = ("heaviest", "lightest", "profit")
NO_SIDE, LEFT, RIGHT = range(3)


class Settings(NamedTuple):
    seed: int = 0
    mode: str = DEFAULT_MODE
    goal: str | None = None  # one of GOALS, in a mode with weights
    capacity: tuple[int, int] = (1, 1)  # the default for left and for right vertices
    window: int | None = None  # microseconds
    minimum: tuple[int, int] = (0, 0)  # the minimum load of a vertex on the left and on the right
    inertia: int = 0  # at index 0, in millionths; an INERTIA event changes it

    @property
    def features(self) -> ModeFeatures:
        return features(self.mode)
