"""One write as the caller asked for it. Planning it is the last step at which it can be refused."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from matchstore.errors import ConflictError, InputError, in_context, warn
from matchstore.live import fingerprints
from matchstore.live.bulk import BulkPlan, can_skip_validation
from matchstore.live.directions import opposed_weights_warning
from matchstore.live.graph import LiveGraph
from matchstore.live.one_event import plan_one_event
from matchstore.live.plans import Plan, Progress
from matchstore.live.pruning import PruningPlan
from matchstore.live.scalar import ScalarPlan
from matchstore.live.settings import unsupported
from matchstore.live.side_prefixes import with_side_prefixes
from matchstore.live.validation import NoOpError, Validator
from matchstore.live.window_bulk import WindowBulkPlan
from matchstore.model.modes import ModeFeatures
from matchstore.model.ops import ADD, NO_VALUE, OP_NAMES, PRUNE
from matchstore.model.times import NO_TIME
from matchstore.model.updates import Origin, Update, Updates, public_ends
from matchstore.model.vertices import Vertex

MAX_SCALAR_UPDATES = 24  # up to this many are quicker one by one than in arrays
MAX_SHARED_UPDATES = 256  # up to this many may share a transaction with other threads' commits


class WriteOptions(NamedTuple):
    strict: bool = False  # refuse an update that changes nothing
    expect: int | None = None  # refuse unless the log ends at this index
    key: str | None = None  # an idempotency key
    joined_only: bool = False  # skip a new edge with an end that has not joined


class Request(ABC):
    __slots__ = ("options",)
    progress: Progress | None = None
    # Whether another thread may run it in a group commit: it is short, and neither calls back nor
    # warns, which must happen in the caller's own thread.
    can_share = True

    def __init__(self, options: WriteOptions) -> None:
        self.options = options

    def plan(self, live: LiveGraph, index: int, now: int) -> Plan:
        """Return how to apply it to a graph at this index, or raise. The graph stays as it is."""
        self._check_expected(index)
        return self._plan(live, now)

    @abstractmethod
    def fingerprint(self, mode: ModeFeatures) -> bytes:
        """A hash of what it asks for, by which an idempotency key recognises a retry."""

    def key_conflict(self) -> ConflictError:
        return ConflictError(
            f"The key {self.options.key!r} was used for another request, so nothing was written; "
            "give this one a key of its own.",
            code="key_reused",
        )

    def _check_expected(self, index: int) -> None:
        expect = self.options.expect
        if expect is not None and expect != index:
            raise ConflictError(
                f"The log ends at {index}, not at the expected {expect}, so nothing was "
                "written; read the session again, then retry.",
                code="unexpected_index",
            )

    def _validator(self, live: LiveGraph, now: int) -> Validator:
        return Validator(live, self.options.strict, self.options.joined_only, now)

    def _with_options(self, fingerprint: bytes) -> bytes:
        """Add to a fingerprint the option that changes which updates are events."""
        if self.options.joined_only:
            return hashlib.sha256(fingerprint + b"joined only").digest()
        return fingerprint

    @abstractmethod
    def _plan(self, live: LiveGraph, now: int) -> Plan: ...


class SingleUpdate(Request):
    __slots__ = ("_update",)

    def __init__(self, update: Update, options: WriteOptions) -> None:
        self.options = options
        self._update = update

    def fingerprint(self, mode: ModeFeatures) -> bytes:
        return self._with_options(fingerprints.of_one(self._update))

    def _plan(self, live: LiveGraph, now: int) -> Plan:
        if not self.options.joined_only and (plan := plan_one_event(live, self._update)):
            return plan
        validator = self._validator(live, now)
        try:
            validator.update(*self._update)
        except NoOpError as reason:
            raise _no_change("Update 1", self._update, reason) from None
        return ScalarPlan(live, validator, 1)


class BatchUpdate(Request):
    def __init__(
        self, updates: Updates, options: WriteOptions, progress: Progress | None = None
    ) -> None:
        super().__init__(options)
        self.progress = progress
        self._updates = updates
        times = updates.times
        self._lacks_times = times is not None and ((times == NO_TIME) & (updates.ops == ADD)).any()
        may_warn = updates.unused_numbers or updates.tentative or self._lacks_times
        is_small = len(updates) <= MAX_SHARED_UPDATES
        may_warn = may_warn or updates.side_names is not None
        self.can_share = is_small and progress is None and not (may_warn or self._opposed_weights)
        # Hashing takes a while, so do it before any lock is held, unless it depends on the mode.
        hash_now = options.key is not None and not updates.tentative
        self._fingerprint = fingerprints.of_all(updates) if hash_now else None

    @cached_property
    def _opposed_weights(self) -> str | None:
        return opposed_weights_warning(self._updates)

    def fingerprint(self, mode: ModeFeatures) -> bytes:
        weighted = mode.weighted
        return self._with_options(
            self._fingerprint or fingerprints.of_all(self._updates.resolve_weights(weighted))
        )

    def _plan(self, live: LiveGraph, now: int) -> Plan:
        updates = self._resolved(live)
        if updates.ops.max(initial=0) < PRUNE:
            return self._plan_part(live, updates, now)
        if updates.origin is None:  # so that a message counts the rows as the caller does
            updates = replace(updates, origin=Origin("Update", range(1, len(updates) + 1)))

        def refuse_skip(row: int) -> None:
            update = (PRUNE, 0, 0, NO_TIME, NO_VALUE)
            raise _no_change(updates.where(row), update, NoOpError("no vertex is absent"))

        plan = PruningPlan(live, updates, lambda graph, part: self._plan_part(graph, part, now))
        plan.validate(refuse_skip if self.options.strict else None)
        return plan

    def _plan_part(self, live: LiveGraph, updates: Updates, now: int) -> Plan:
        """Plan all but a final prune, which only a window needs to see, for its time."""
        if len(updates) and updates.ops[-1] == PRUNE and live.window is None:
            updates = updates.take(slice(len(updates) - 1))
        if self._takes_bulk_path(live, updates):
            return WindowBulkPlan(live, updates, now) if live.window else BulkPlan(live, updates)
        self._validate(validator := self._validator(live, now), updates)
        return ScalarPlan(live, validator, len(updates))

    def _takes_bulk_path(self, live: LiveGraph, updates: Updates) -> bool:
        return len(updates) > MAX_SCALAR_UPDATES and can_skip_validation(
            live, updates, self.options.strict, self.options.joined_only
        )

    def _validate(self, validator: Validator, updates: Updates) -> None:
        for row, update in enumerate(updates.rows()):
            try:
                validator.update(*update)
            except NoOpError as reason:
                raise _no_change(updates.where(row), update, reason) from None
            except (InputError, ConflictError) as error:
                if len(updates) == 1 and updates.origin is None:
                    raise
                raise in_context(updates.where(row), error) from None

    def _resolved(self, live: LiveGraph) -> Updates:
        """The updates as this graph's mode reads them, with a warning for a likely mistake."""
        updates = self._updates.resolve_weights(live.features.weighted)
        if updates.side_names is not None:
            updates = with_side_prefixes(updates, live)
        if live.features.weighted and updates.unused_numbers and _adds_have_no_weights(updates):
            warn(
                "Every new edge weighs 1, as no column of weights was named; if "
                f"{updates.unused_numbers[0]} holds them, name it with `weight=`."
            )
        if live.features.is_weighted_pool:
            if updates.read_with_sides:  # one person would become two, and be paired twice
                what = "Reading rows against columns or with `sides=`"
                raise unsupported(what, "bipartite", live.settings.mode)
            if self._opposed_weights:
                warn(self._opposed_weights)
        if live.window is not None and self._lacks_times:
            warn(
                "Some edges have a time and some have none, which moves the window's clock to "
                "now; if the times are past ones, give one to every edge."
            )
        return updates


class VertexRemoval(Request):
    def __init__(
        self, vertices: Iterable[Vertex], missing_ok: bool, time: int, options: WriteOptions
    ) -> None:
        super().__init__(options)
        self._vertices = list(dict.fromkeys(vertices))
        self._missing_ok = missing_ok
        self._time = time
        self.can_share = len(self._vertices) <= MAX_SHARED_UPDATES

    def fingerprint(self, mode: ModeFeatures) -> bytes:
        names = "\0".join(map(str, self._vertices))
        when = "" if self._time == NO_TIME else f"at {self._time} "
        return hashlib.sha256(f"{when}vertex {names}".encode()).digest()

    def _plan(self, live: LiveGraph, now: int) -> Plan:
        ids = list(map(live.ids.get if self._missing_ok else live.id_of, self._vertices))
        validator = self._validator(live, now)
        validator.expire(self._time)
        if self.options.strict and not self._missing_ok:
            for name, v in zip(self._vertices, ids, strict=True):
                if not validator.pending.is_present(v):
                    raise InputError(
                        f"The vertex {name!r} has no edges; leave out `strict=True` to allow that.",
                        code="no_change",
                    )
        validator.skipped["absent"] += ids.count(-1)
        validator.remove_vertices((v for v in ids if v >= 0), self._time)
        return ScalarPlan(live, validator, len(ids))


class Expiry(Request):
    def __init__(self, time: int, options: WriteOptions) -> None:
        super().__init__(options)
        self._time = time

    def fingerprint(self, mode: ModeFeatures) -> bytes:
        return hashlib.sha256(f"expire {self._time}".encode()).digest()

    def _plan(self, live: LiveGraph, now: int) -> Plan:
        if live.window is None:
            raise InputError(
                "Nothing expires without a window; start a session with `session(window=...)`.",
                code="no_window",
            )
        validator = self._validator(live, now)
        validator.expire(now if self._time == NO_TIME else self._time)
        return ScalarPlan(live, validator, 0)


def _adds_have_no_weights(updates: Updates) -> bool:
    """The values of other ops, such as a join's capacity, do not count."""
    is_add = updates.ops == ADD
    has_weights = updates.values is not None and (updates.values[is_add] != NO_VALUE).any()
    return bool(is_add.any() and not has_weights)


def _no_change(where: str, update: Update, reason: NoOpError) -> InputError:
    op, u, v, *_ = update
    words = [OP_NAMES[op], *(repr(end) for end in public_ends(op, u, v) if end is not None)]
    return InputError(
        f"{where} ({' '.join(words)}) changes nothing, because {reason}; nothing was "
        "written. Leave out `strict=True` to skip such updates.",
        code="no_change",
    )
