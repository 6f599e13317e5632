"""One write as the caller asked for it, and the reasons to refuse it before anything changes."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import NamedTuple, cast

import numpy as np

from matchstore.engines.protocol import LEFT, NO_SIDE, RIGHT, BipartiteEngine
from matchstore.errors import ConflictError, InputError, in_context, warn
from matchstore.live import fingerprints
from matchstore.live.graph import LiveGraph
from matchstore.live.plans import BulkPlan, Plan, Progress, ScalarPlan, Toggle
from matchstore.live.validation import NoOpError, Validator
from matchstore.model.events import edge_keys
from matchstore.model.ops import ADD, NO_VALUE, OP_NAMES, VERTEX_OPS
from matchstore.model.times import NO_TIME
from matchstore.model.updates import Update, Updates
from matchstore.model.vertices import Vertex

FEW = 24  # up to this many updates are quicker one by one than in arrays
SMALL = 256  # and up to this many may share a transaction with other threads' commits


class WriteOptions(NamedTuple):
    strict: bool = False
    expect: int | None = None
    key: str | None = None


class Request(ABC):
    __slots__ = ("guards",)
    progress: Progress | None = None
    is_small = True  # any thread may carry it out, and soon

    def __init__(self, guards: WriteOptions) -> None:
        self.guards = guards

    def plan(self, live: LiveGraph, index: int, now: int) -> Plan:
        """Return how to apply it to a graph at this index, or raise. The graph stays as it is."""
        expect = self.guards.expect
        if expect is not None and expect != index:
            raise ConflictError(
                f"The log ends at {index}, not at the expected {expect}, so nothing was "
                "written; read the session again, then retry.",
                code="unexpected_index",
            )
        return self._plan(live, now)

    @abstractmethod
    def fingerprint(self, weighted: bool) -> bytes:
        """A hash of what it asks, the same however that was passed."""

    def key_conflict(self) -> ConflictError:
        return ConflictError(
            f"The key {self.guards.key!r} was used for another request, so nothing was written; "
            "give this one a key of its own.",
            code="key_reused",
        )

    def _plan(self, live: LiveGraph, now: int) -> Plan:
        screening = Validator(live, self.guards.strict, now)
        try:
            return ScalarPlan(live, screening, self._screen(screening, live))
        except BaseException:
            screening.abandon()
            raise

    @abstractmethod
    def _screen(self, screening: Validator, live: LiveGraph) -> int:
        """Return the number of updates."""


class SingleUpdate(Request):
    __slots__ = ("_update",)

    def __init__(self, update: Update, guards: WriteOptions) -> None:
        self.guards = guards
        self._update = update

    def fingerprint(self, weighted: bool) -> bytes:
        return fingerprints.of_one(self._update)

    def _plan(self, live: LiveGraph, now: int) -> Plan:
        op, _, _, _, value = self._update
        if (
            op > ADD
            or value != NO_VALUE
            or self.guards.strict
            or live.mode.weighted
            or live.mode.bipartite
            or live.window
        ):
            return super()._plan(live, now)
        return Toggle(live, self._update)

    def _screen(self, screening: Validator, live: LiveGraph) -> int:
        try:
            screening.take(*self._update)
        except NoOpError as idle:
            raise _idle("Update 1", self._update, idle) from None
        return 1


class BatchUpdate(Request):
    def __init__(
        self, updates: Updates, guards: WriteOptions, progress: Progress | None = None
    ) -> None:
        super().__init__(guards)
        self.progress = progress
        times = updates.times
        self._lacks_times = times is not None and ((times == NO_TIME) & (updates.ops == ADD)).any()
        warns = updates.unused_numbers or updates.tentative or self._lacks_times
        self.is_small = len(updates) <= SMALL and progress is None and not warns
        self._updates = updates
        # Hashing takes a while, so do it before any lock is held.
        early = guards.key is not None and not updates.tentative
        self._fingerprint = fingerprints.of_all(updates) if early else None

    def fingerprint(self, weighted: bool) -> bytes:
        return self._fingerprint or fingerprints.of_all(self._updates.settled(weighted))

    def _plan(self, live: LiveGraph, now: int) -> Plan:
        updates = self._updates.settled(live.mode.weighted)
        if live.mode.weighted and updates.values is None and updates.unused_numbers:
            warn(
                f"Every new edge weighs 1, as nobody named a column of weights; if "
                f"{updates.unused_numbers[0]} holds them, name it with `weight=`."
            )
        if live.window is not None and self._lacks_times:
            warn(
                "Some edges have a time and some have none, which moves the window's clock to "
                "now; if the times are past ones, give one to every edge."
            )
        # Whatever might be refused is screened, which also words the refusal.
        if (
            len(updates) > FEW
            and live.window is None
            and updates.ops.max() <= ADD
            and (live.mode.weighted or updates.values is None)
            and (not live.mode.bipartite or _keep_their_sides(updates, live))
            and not (self.guards.strict and _has_idle_updates(updates, live))
        ):
            return BulkPlan(live, updates)
        self._settled = updates
        return super()._plan(live, now)

    def _screen(self, screening: Validator, live: LiveGraph) -> int:
        updates = self._settled
        for place, update in enumerate(updates.rows()):
            try:
                screening.take(*update)
            except NoOpError as idle:
                raise _idle(updates.where(place), update, idle) from None
            except (InputError, ConflictError) as error:
                if len(updates) == 1 and updates.origin is None:
                    raise
                raise in_context(updates.where(place), error) from None
        return len(updates)


class VertexRemoval(Request):
    def __init__(
        self, leavers: Iterable[Vertex], missing_ok: bool, time: int, guards: WriteOptions
    ):
        super().__init__(guards)
        self._leavers = list(dict.fromkeys(leavers))
        self._missing_ok = missing_ok
        self._time = time
        self.is_small = len(self._leavers) <= SMALL

    def fingerprint(self, weighted: bool) -> bytes:
        names = "\0".join(map(str, self._leavers))
        when = "" if self._time == NO_TIME else f"at {self._time} "
        return hashlib.sha256(f"{when}vertex {names}".encode()).digest()

    def _screen(self, screening: Validator, live: LiveGraph) -> int:
        find: Callable[[Vertex], int] = live.ids.get if self._missing_ok else live.ids.require
        ids = list(map(find, self._leavers))
        screening.expire(self._time)
        for name, v in zip(self._leavers, ids, strict=True):
            if self.guards.strict and not self._missing_ok and not screening.is_present(v):
                raise InputError(
                    f"The vertex {name!r} has no edges; leave out `strict=True` to allow that.",
                    code="no_change",
                )
        screening.skipped["absent"] += ids.count(-1)
        screening.depart((v for v in ids if v >= 0), self._time)
        return len(ids)


class Expiry(Request):
    def __init__(self, time: int, guards: WriteOptions) -> None:
        super().__init__(guards)
        self._time = time

    def fingerprint(self, weighted: bool) -> bytes:
        return hashlib.sha256(f"expire {self._time}".encode()).digest()

    def _plan(self, live: LiveGraph, now: int) -> Plan:
        if live.window is None:
            raise InputError(
                "Nothing expires in a graph without a window; start one with `session(window=...)`.",
                code="no_window",
            )
        self._due_by = now if self._time == NO_TIME else self._time
        return super()._plan(live, now)

    def _screen(self, screening: Validator, live: LiveGraph) -> int:
        screening.expire(self._due_by)
        return 0


def _idle(where: str, update: Update, because: NoOpError) -> InputError:
    op, u, v, *_ = update
    ends = repr(u) if op in VERTEX_OPS else f"{u!r} {v!r}"
    return InputError(
        f"{where} ({OP_NAMES[op]} {ends}) changes nothing, because {because}; nothing was "
        "written. Leave out `strict=True` to skip such updates.",
        code="no_change",
    )


def _has_idle_updates(updates: Updates, live: LiveGraph) -> bool:
    """Whether any adds an edge that is there by then, or removes one that is not."""
    present = live.engine.has_edges(live.ids.find_all(updates))
    # After an earlier update of the same edge, it is present exactly if that one added it.
    codes = updates.labelled()[0].astype(np.int32)
    keys = edge_keys(codes)
    order = np.argsort(keys, kind="stable")
    repeats = np.flatnonzero(keys[order[1:]] == keys[order[:-1]])
    present[order[repeats + 1]] = updates.ops[order[repeats]]
    return bool(((present == updates.ops) | (codes[:, 0] == codes[:, 1])).any())


def _keep_their_sides(updates: Updates, live: LiveGraph) -> bool:
    adds = updates if updates.ops.all() else updates.take(np.flatnonzero(updates.ops))
    if live.engine.n:
        known = np.append(cast(BipartiteEngine, live.engine).sides(), NO_SIDE)  # for the id -1
        if (known[live.ids.find_all(adds)] == (RIGHT, LEFT)).any():
            return False
    return not np.isin(adds.ends[:, 0], adds.ends[:, 1]).any()
