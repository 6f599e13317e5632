"""Checking the settings that a caller asks for, alone and against those of an existing session."""

import reprlib
from collections.abc import Sequence
from typing import NamedTuple

from matchstore.errors import ConflictError, InputError, InputTypeError
from matchstore.model import arguments, values
from matchstore.model.durations import window_length
from matchstore.model.modes import DEFAULT_MODE, MODES, features
from matchstore.model.settings import GOALS, Settings

LONGEST_WINDOW = 2**62


class RequestedSettings(NamedTuple):
    """The fields of `Settings`, each None if it was left out."""

    seed: int | None = None
    mode: str | None = None
    goal: str | None = None
    capacity: tuple[int, int] | None = None
    window: int | None = None

    @classmethod
    def checked(
        cls, *, seed: object, mode: object, goal: object, capacity: object, window: object
    ) -> "RequestedSettings":
        requested = cls(
            seed=None if seed is None else arguments.count(seed, "A seed"),
            mode=None if mode is None else _choice("mode", mode, list(MODES)),
            goal=None if goal is None else _choice("goal", goal, GOALS),
            capacity=None if capacity is None else _capacity(capacity),
            window=None if window is None else min(window_length(window), LONGEST_WINDOW),
        )
        if requested.mode is not None:
            requested._check_supported_by(requested.mode)
        return requested

    def for_new_session(self) -> Settings:
        """Fill in the defaults, drawing a seed if the mode uses one."""
        mode = self.mode or DEFAULT_MODE
        self._check_supported_by(mode)
        drawn = arguments.random_id() if MODES[mode].seeded else 0
        return Settings(
            seed=drawn if self.seed is None else self.seed,
            mode=mode,
            goal=(self.goal or GOALS[0]) if MODES[mode].weighted else None,
            capacity=self.capacity or (1, 1),
            window=self.window,
        )

    def check(self, name: str, found: Settings) -> None:
        """Raise ConflictError if an existing session has other settings than those asked for."""
        if self.mode is None:
            self._check_supported_by(found.mode)
        for field, wanted, actual in zip(self._fields, self, found, strict=True):
            if wanted is not None and wanted != actual:
                raise ConflictError(
                    f"Session {name!r} has {field} {_shown(field, actual)}, not "
                    f"{_shown(field, wanted)}; leave the {field} out, or start another session.",
                    code="settings_mismatch",
                )

    def _check_supported_by(self, mode: str) -> None:
        if self.goal and not features(mode).weighted:
            raise unsupported("A goal", "weighted", mode)
        if self.capacity and not features(mode).capacities:
            raise unsupported("A capacity", "capacities", mode)


def unsupported(what: str, feature: str, mode: str) -> InputError:
    """The error for `what`, which needs a feature (a field of `Mode`) that `mode` lacks."""
    supporting = " or ".join(name for name, kind in MODES.items() if getattr(kind, feature))
    return InputError(
        f"{what} needs the mode {supporting}, and this graph's is {mode}; nothing was written. "
        f"Start a session with `mode={supporting.split()[0]!r}`.",
        code="unsupported_by_mode",
    )


def check_possible(settings: Settings) -> None:
    """Raise ValueError or TypeError unless a caller could have asked for these."""
    seed, mode, goal, capacity, window = settings
    given = capacity if features(mode).capacities else None
    again = RequestedSettings.checked(
        seed=seed, mode=mode, goal=goal, capacity=given, window=None
    ).for_new_session()
    timed = window is None or (type(window) is int and 0 < window <= LONGEST_WINDOW)
    if not timed or again._replace(window=window) != settings:
        raise ValueError("its settings are impossible")


def _choice(what: str, value: object, choices: Sequence[str]) -> str:
    if isinstance(value, str) and value in choices:
        return value
    raise InputError(f"There is no {what} {reprlib.repr(value)}; choose from {', '.join(choices)}.")


def _capacity(value: object) -> tuple[int, int]:
    if isinstance(value, str):
        value = [int(n) if n.strip().removeprefix("-").isdecimal() else n for n in value.split(",")]
    if not isinstance(value, tuple | list) or len(value) != 2:
        raise InputTypeError("The capacity is two numbers, for the left and the right, as in 3,4.")
    return values.capacity(value[0]), values.capacity(value[1])


def _shown(field: str, value: object) -> str:
    if isinstance(value, tuple):
        return ",".join(map(str, value))
    if field == "window" and isinstance(value, int):
        return f"{value / 1e6:.15g} s"
    return "none" if value is None else str(value)
