"""Commits to a graph that has no log, for `Matcher`.

Nothing can be rolled back here. Validation refuses a request before anything changes, but an
interrupt in the middle of a change leaves the graph unusable.
"""

from matchstore.errors import MatchstoreError, ReentrantWriteError
from matchstore.live.graph import LiveGraph
from matchstore.live.pruning import prune_if_due
from matchstore.live.receipts import ReceiptBuilder, no_skips, skip_reason
from matchstore.live.requests import Request, SingleUpdate, WriteOptions
from matchstore.model import times
from matchstore.model.events import EventArrays, EventList, edge_key
from matchstore.model.locks import SignalSafeLock
from matchstore.model.names import Names
from matchstore.model.ops import ADD, HOLD, NO_VALUE
from matchstore.model.times import NO_TIME
from matchstore.model.vertices import INT64_MAX, INT64_MIN, Vertex, vertex
from matchstore.results import Receipt

_CHUNK_SIZE = 65_536
# Copies, which need no look-up when compiled.
_ADD, _NO_VALUE, _INT64_MIN, _INT64_MAX = ADD, NO_VALUE, INT64_MIN, INT64_MAX
_NO_SKIPS = no_skips()
_EMPTY_RECEIPT = vars(ReceiptBuilder(no_skips()).build(0, 0, Names()))
_new, _set = object.__new__, object.__setattr__


class InMemoryWriter:
    def __init__(self, live: LiveGraph, auto_prune: bool = False) -> None:
        self.lock = SignalSafeLock()
        self.index = 0
        self.ever_held = False
        self._live, self._auto_prune = live, auto_prune
        self._receipts: dict[str, tuple[bytes, Receipt]] = {}  # by key, after the fingerprint
        self._is_writing = False
        self._is_consistent = True  # false during a change, and for ever after an interrupted one
        self._acquire, self._release = self.lock.acquire, self.lock.release
        self._is_indexed = False  # it is consistent, and the tables of ids hold every vertex
        self._bind()

    def _bind(self) -> None:
        """Look up what `update_edge` uses. A prune replaces all of it."""
        live = self._live
        self._engine, self._names, self._update = live.engine, live.names, live.engine.update
        self._numbers, self._texts = live.ids.numbers, live.ids.texts
        self._forbidden = live.forbidden

    def graph(self) -> LiveGraph:
        """Call it under `lock`."""
        if not self._is_consistent:
            raise MatchstoreError(
                "This Matcher was interrupted in the middle of an update, and has no log to "
                "recover from; make a new one, or use a session.",
                code="interrupted",
            )
        return self._live

    def commit(self, request: Request) -> Receipt:
        with self.lock:
            if self._is_writing:
                raise ReentrantWriteError
            try:
                self._is_writing = True
                return self._commit(request)
            finally:
                self._is_writing = False

    def take(self, events: EventArrays | EventList, more: bool) -> None:
        self.index += len(events.ops)

    def take_prune(self, event: EventArrays, old_names: Names) -> None:
        self.index += 1
        self._bind()

    def flush(self) -> None:
        """Nothing is stored."""

    def update_edge(self, op: int, u: Vertex, v: Vertex) -> Receipt:
        """Add or remove one edge, where `bulk.can_skip_validation` allows it for any.

        A Python call costs as much as the update does, so the usual case makes none.
        """
        is_outermost = False
        try:
            self._acquire()
            if self._is_writing:
                raise ReentrantWriteError
            self._is_writing = is_outermost = True
            if not self._is_indexed:
                self.graph().ids.catch_up()
                self._is_indexed = True
            a, b = self._id_of(u), self._id_of(v)
            if a < 0 or b < 0:
                u, v = vertex(u), vertex(v)
                a, b = self._id_of(u), self._id_of(v)
            if self._forbidden and edge_key(a, b, False) in self._forbidden:
                return self._commit(SingleUpdate((op, u, v, NO_TIME, NO_VALUE), WriteOptions()))
            is_self_loop = a == b and (a >= 0 or u == v)
            self._is_consistent = self._is_indexed = False
            if op == _ADD and not is_self_loop:
                a = self._live.ids.append(u) if a < 0 else a
                b = self._live.ids.append(v) if b < 0 else b
            changes = self._update(op, a, b, _NO_VALUE)
            fields = _EMPTY_RECEIPT.copy()
            fields["skipped_by_reason"] = skipped = _NO_SKIPS.copy()
            if changes is None:
                fields["skipped"] = skipped[skip_reason(is_self_loop, op == _ADD)] = 1
            else:
                self.index += 1
                fields["added" if op == _ADD else "removed"] = 1
                fields["_changes"] = changes
            self._is_consistent = self._is_indexed = True
            fields["index"] = self.index
            fields["matching_size"] = self._engine.size
            fields["_names"] = self._names
        finally:
            if is_outermost:
                self._is_writing = False
            try:  # noqa: SIM105  `suppress` is slow
                self._release()
            except RuntimeError:  # it was interrupted while it waited for the lock
                pass
        receipt: Receipt = _new(Receipt)
        _set(receipt, "__dict__", fields)
        return receipt

    def _commit(self, request: Request) -> Receipt:
        live, key = self.graph(), request.options.key
        fingerprint = b"" if key is None else request.fingerprint(live.features)
        if key is not None and key in self._receipts:
            if self._receipts[key][0] != fingerprint:
                raise request.key_conflict()
            return self._receipts[key][1]
        plan = request.plan(live, self.index, times.now())
        self._is_consistent = self._is_indexed = False
        builder = plan.execute(self, _CHUNK_SIZE, request.progress)
        if self._auto_prune:
            prune_if_due(live, self, builder)
        self.ever_held |= builder.by_op[HOLD] > 0
        receipt = builder.build(self.index, live.engine.size, live.names)
        if key is not None:
            self._receipts[key] = (fingerprint, receipt)
        self._is_consistent = True
        return receipt

    def _id_of(self, v: object) -> int:
        """The id of a vertex that is given in its canonical form, or -1."""
        if type(v) is int and _INT64_MIN <= v <= _INT64_MAX:
            return self._numbers.get(v)
        return self._texts.get(v, -1) if type(v) is str else -1
