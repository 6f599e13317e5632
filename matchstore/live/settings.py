"""Checking the settings that a caller asks for, alone and against those of an existing session."""

import reprlib
from collections.abc import Sequence
from typing import NamedTuple

from matchstore.errors import ConflictError, InputError, InputTypeError
from matchstore.model import arguments, values
from matchstore.model.durations import LONGEST_WINDOW, window_length
from matchstore.model.modes import DEFAULT_MODE, MODES, features, modes_with
from matchstore.model.settings import GOALS, Settings


class RequestedSettings(NamedTuple):
    """The fields of `Settings`, each None if it was left out."""

    seed: int | None = None
    mode: str | None = None
    goal: str | None = None
    capacity: tuple[int, int] | None = None
    window: int | None = None
    minimum: tuple[int, int] | None = None
    inertia: int | None = None

    @classmethod
    def checked(
        cls,
        *,
        seed: object,
        mode: object,
        goal: object,
        capacity: object,
        window: object,
        minimum: object,
        inertia: object,
    ) -> "RequestedSettings":
        requested = cls(
            seed=None if seed is None else arguments.count(seed, "A seed"),
            mode=None if mode is None else _choice("mode", mode, list(MODES)),
            goal=None if goal is None else _choice("goal", goal, GOALS),
            capacity=None if capacity is None else _per_side("capacity", capacity),
            window=None if window is None else min(window_length(window), LONGEST_WINDOW),
            minimum=None if minimum is None else _per_side("minimum", minimum),
            inertia=None if inertia is None else values.inertia(inertia),
        )
        if requested.mode is not None:
            requested._check_supported_by(requested.mode)
        if requested.minimum and requested.capacity:
            _check_minimums(requested.minimum, requested.capacity)
        return requested

    def for_new_session(self) -> Settings:
        """Fill in the defaults, drawing a seed if the mode uses one."""
        mode = self.mode or DEFAULT_MODE
        self._check_supported_by(mode)
        _check_minimums(self.minimum or (0, 0), self.capacity or (1, 1))
        drawn = arguments.random_id() if MODES[mode].seeded else 0
        return Settings(
            seed=drawn if self.seed is None else self.seed,
            mode=mode,
            goal=(self.goal or GOALS[0]) if MODES[mode].weighted else None,
            capacity=self.capacity or (1, 1),
            window=self.window,
            minimum=self.minimum or (0, 0),
            inertia=self.inertia or 0,
        )

    def check(self, name: str, found: Settings, inertia: int) -> None:
        """Raise ConflictError if an existing session has other settings than those asked for.

        Either the inertia that it was created with or its current one, `inertia`, may be asked for.
        """
        if self.mode is None:
            self._check_supported_by(found.mode)
        for field, wanted, actual in zip(self._fields, self, found, strict=True):
            if field == "inertia" and wanted != actual:
                actual = inertia
            if wanted is not None and wanted != actual:
                way_out = "use `set_inertia()`" if field == "inertia" else "start another session"
                raise ConflictError(
                    f"Session {name!r} has {field} {_shown(field, actual)}, not "
                    f"{_shown(field, wanted)}; leave the {field} out, or {way_out}.",
                    code="settings_mismatch",
                )

    def _check_supported_by(self, mode: str) -> None:
        if self.goal and not features(mode).weighted:
            raise unsupported("A goal", "weighted", mode)
        if self.capacity and not features(mode).capacities:
            raise unsupported("A capacity", "capacities", mode)
        if any(self.minimum or ()) and not features(mode).minimums:
            raise unsupported("A minimum", "minimums", mode)
        if self.inertia and not features(mode).inertia:
            raise unsupported("An inertia", "inertia", mode)


def unsupported(what: str, feature: str, mode: str) -> InputError:
    """The error for `what`, which needs a feature (a field of `ModeFeatures`) that `mode` lacks."""
    *others, last = names = modes_with(**{feature: True})
    supporting = f"{', '.join(others)} or {last}" if others else last
    simplest = {MODES[name].bipartite: f"`mode={name!r}`" for name in reversed(names)}
    advice = (
        f"Start a session with {simplest[False]} for one pool, or {simplest[True]} for two sides."
        if False in simplest
        else f"If the graph has two sides, start a session with {simplest[True]}."
    )
    return InputError(
        f"{what} needs the mode {supporting}, and this graph's is {mode}; nothing was written. "
        f"{advice}",
        code="unsupported_by_mode",
    )


def minimum_above_capacity(whose: str, minimum: int, capacity: int) -> InputError:
    return InputError(
        f"The minimum {minimum} of {whose} is above its capacity {capacity}, so nothing was "
        "written; lower `minimum=` or raise `capacity=`.",
        code="minimum_above_capacity",
    )


def check_possible(settings: Settings) -> None:
    """Raise ValueError or TypeError unless a caller could have asked for these."""
    seed, mode, goal, capacity, window, minimum, inertia = settings
    given = capacity if features(mode).capacities else None
    again = RequestedSettings.checked(
        seed=seed, mode=mode, goal=goal, capacity=given, window=None, minimum=minimum, inertia=None
    ).for_new_session()
    timed = window is None or (type(window) is int and 0 < window <= LONGEST_WINDOW)
    check_inertia(settings, inertia)
    if not timed or again._replace(window=window, inertia=inertia) != settings:
        raise ValueError("its settings are impossible")


def check_inertia(settings: Settings, inertia: int) -> None:
    """Raise ValueError unless a graph with these settings can have this stored inertia."""
    largest = values.LARGEST_WEIGHT * values.UNIT if settings.features.inertia else 0
    if type(inertia) is not int or not 0 <= inertia <= largest:
        raise ValueError("its inertia is impossible")


def _check_minimums(minimums: tuple[int, int], capacities: tuple[int, int]) -> None:
    for side, minimum, capacity in zip(("left", "right"), minimums, capacities, strict=True):
        if minimum > capacity:
            raise minimum_above_capacity(f"the {side} side", minimum, capacity)


def _choice(what: str, value: object, choices: Sequence[str]) -> str:
    if isinstance(value, str) and value in choices:
        return value
    raise InputError(f"There is no {what} {reprlib.repr(value)}; choose from {', '.join(choices)}.")


def _per_side(what: str, value: object) -> tuple[int, int]:
    if isinstance(value, str):
        value = [int(n) if n.strip().removeprefix("-").isdecimal() else n for n in value.split(",")]
    if not isinstance(value, tuple | list) or len(value) != 2:
        raise InputTypeError(f"The {what} is two numbers, for the left and the right, as in 3,4.")
    return values.capacity(value[0], what), values.capacity(value[1], what)


def _shown(field: str, value: object) -> str:
    if isinstance(value, tuple):
        return ",".join(map(str, value))
    if field == "window" and isinstance(value, int):
        return f"{value / 1e6:.15g} s"
    if field == "inertia" and isinstance(value, int):
        return f"{value / values.UNIT:.15g}"
    return "none" if value is None else str(value)
