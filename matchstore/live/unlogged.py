"""Commits to a graph that has no log. All that may be refused is refused before they start."""

import threading

from matchstore.errors import MatchstoreError
from matchstore.live.graph import Live
from matchstore.live.requests import Request
from matchstore.model import times
from matchstore.model.events import Events, Listed
from matchstore.model.ops import ADD, HOLD, NO_VALUE
from matchstore.model.vertices import Vertex, vertex
from matchstore.results import Receipt, new_receipt

_STEP = 65_536


class Unlogged:
    def __init__(self, live: Live) -> None:
        self.lock = threading.RLock()
        self.index = 0
        self.ever_held = False
        self._live = live
        self._is_whole = True  # false while it changes, and for ever after an interrupt
        self._receipts: dict[str, tuple[bytes, Receipt]] = {}

    def whole(self) -> Live:
        if not self._is_whole:
            raise MatchstoreError(
                "This Matcher was interrupted in the middle of an update, and has no log to "
                "recover from; make a new one, or use a session."
            )
        return self._live

    def commit(self, request: Request) -> Receipt:
        with self.lock:
            live, key = self.whole(), request.guards.key
            fingerprint = b"" if key is None else request.fingerprint(live.sided)
            if key is not None and key in self._receipts:
                if self._receipts[key][0] != fingerprint:
                    raise request.key_conflict()
                return self._receipts[key][1]
            plan = request.plan(live, self.index, times.now())
            self._is_whole = False
            tally = plan.carry_out(self, _STEP, request.progress)
            self.ever_held |= tally.by_op[HOLD] > 0
            receipt = tally.receipt(self.index, live.engine.size, live.names)
            if key is not None:
                self._receipts[key] = (fingerprint, receipt)
            self._is_whole = True
            return receipt

    def take(self, events: Events | Listed, more: bool) -> None:
        self.index += len(events.ops)

    def flush(self) -> None:
        """Nothing is written."""

    def toggle(self, op: int, u: Vertex, v: Vertex) -> Receipt:
        """Add or remove one edge of a graph without sides or a window, where nothing is refused."""
        u, v = vertex(u), vertex(v)
        skipped = {"duplicate": 0, "absent": 0, "self_loop": 0}
        with self.lock:
            live = self.whole()
            ids, engine = live.ids, live.engine
            self._is_whole = False
            a, b = ids.get(u), ids.get(v)
            if op == ADD and u != v:
                a = ids.append(u) if a < 0 else a
                b = ids.append(v) if b < 0 else b
            changes = engine.update(op, a, b, NO_VALUE)
            if changes is None:
                skipped["self_loop" if u == v else "duplicate" if op == ADD else "absent"] = 1
            self.index += changes is not None
            self._is_whole = True
            return new_receipt(
                index=self.index,
                added=int(op == ADD and changes is not None),
                removed=int(op != ADD and changes is not None),
                skipped=skipped,
                size=engine.size,
                changes=changes or [],
                names=live.names,
                others=None,
            )
