"""What is fixed when a graph is made."""

from typing import NamedTuple

GOALS = ("heaviest", "lightest", "profit")
NO_SIDE, LEFT, RIGHT = range(3)


class Settings(NamedTuple):
    seed: int = 0
    mode: str = "fast"
    goal: str | None = None  # one of GOALS, where there are weights
    capacity: tuple[int, int] = (1, 1)  # of a vertex on the left and on the right
    window: int | None = None  # microseconds

    @property
    def sided(self) -> bool:
        """Whether edges have a left end, a right end and a weight."""
        return self.goal is not None
