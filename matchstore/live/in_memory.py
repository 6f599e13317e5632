"""Commits to a graph that has no log. All that may be refused is refused before they start."""

from matchstore.errors import MatchstoreError, ReentrantWriteError
from matchstore.live.graph import LiveGraph
from matchstore.live.receipts import ReceiptBuilder
from matchstore.live.requests import Request
from matchstore.model import times
from matchstore.model.events import EventArrays, EventList
from matchstore.model.locks import SignalSafeLock
from matchstore.model.names import Names
from matchstore.model.ops import ADD, HOLD, NO_VALUE
from matchstore.model.vertices import INT64_MAX, INT64_MIN, Vertex, vertex
from matchstore.results import Receipt

_STEP = 65_536
# Copies, which need no look-up when compiled.
_ADD, _NO_VALUE, _LEAST, _MOST = ADD, NO_VALUE, INT64_MIN, INT64_MAX
_NONE_SKIPPED = ReceiptBuilder().skipped
_BLANK = vars(ReceiptBuilder().receipt(0, 0, Names()))
_new, _set = object.__new__, object.__setattr__


class InMemoryWriter:
    def __init__(self, live: LiveGraph) -> None:
        self.lock = SignalSafeLock()
        self.index = 0
        self.ever_held = False
        self._live = live
        self._engine, self._names = live.engine, live.names
        self._acquire, self._release = self.lock.acquire, self.lock.release
        self._update = live.engine.update
        self._numbers, self._texts = live.ids.numbers, live.ids.texts
        self._is_ready = False  # it is whole, and those two hold every vertex
        self._is_whole = True  # false while it changes, and for ever after an interrupt
        self._is_writing = False
        self._receipts: dict[str, tuple[bytes, Receipt]] = {}

    def whole(self) -> LiveGraph:
        if not self._is_whole:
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

    def _commit(self, request: Request) -> Receipt:
        live, key = self.whole(), request.guards.key
        fingerprint = b"" if key is None else request.fingerprint(live.mode.weighted)
        if key is not None and key in self._receipts:
            if self._receipts[key][0] != fingerprint:
                raise request.key_conflict()
            return self._receipts[key][1]
        plan = request.plan(live, self.index, times.now())
        self._is_whole = self._is_ready = False
        tally = plan.execute(self, _STEP, request.progress)
        self.ever_held |= tally.by_op[HOLD] > 0
        receipt = tally.receipt(self.index, live.engine.size, live.names)
        if key is not None:
            self._receipts[key] = (fingerprint, receipt)
        self._is_whole = True
        return receipt

    def take(self, events: EventArrays | EventList, more: bool) -> None:
        self.index += len(events.ops)

    def flush(self) -> None:
        """Nothing is written."""

    def toggle(self, op: int, u: Vertex, v: Vertex) -> Receipt:
        """Add or remove one edge of a graph without sides or a window, where nothing is refused.

        Here a call costs as much as the update, so the usual case makes none but the engine's.
        """
        is_outermost = False
        try:
            self._acquire()
            if self._is_writing:
                raise ReentrantWriteError
            self._is_writing = is_outermost = True
            if not self._is_ready:
                self.whole().ids.catch_up()
                self._is_ready = True
            a, b = self._known(u), self._known(v)
            if a < 0 or b < 0:
                u, v = vertex(u), vertex(v)
                a, b = self._known(u), self._known(v)
            is_loop = a == b and (a >= 0 or u == v)
            self._is_whole = self._is_ready = False
            if op == _ADD and not is_loop:
                a = self._live.ids.append(u) if a < 0 else a
                b = self._live.ids.append(v) if b < 0 else b
            changes = self._update(op, a, b, _NO_VALUE)
            state = _BLANK.copy()
            state["skipped_by_reason"] = skipped = _NONE_SKIPPED.copy()
            if changes is None:
                state["skipped"] = 1
                skipped["self_loop" if is_loop else "duplicate" if op == _ADD else "absent"] = 1
            else:
                self.index += 1
                state["added" if op == _ADD else "removed"] = 1
                state["_changes"] = changes
            self._is_whole = self._is_ready = True
            state["index"] = self.index
            state["matching_size"] = self._engine.size
            state["_names"] = self._names
        finally:
            if is_outermost:
                self._is_writing = False
            try:  # noqa: SIM105  `suppress` is slow
                self._release()
            except RuntimeError:  # it was interrupted while it waited
                pass
        receipt: Receipt = _new(Receipt)
        _set(receipt, "__dict__", state)
        return receipt

    def _known(self, v: object) -> int:
        """The id of a vertex that is given in its canonical form, or -1."""
        if type(v) is int and _LEAST <= v <= _MOST:
            return self._numbers.get(v)
        return self._texts.get(v, -1) if type(v) is str else -1
