"""The engine in memory, without a store."""

import threading

from matchstore.engines.maximum.blossom import maximum_matching
from matchstore.engines.paper import state
from matchstore.errors import MatchstoreError
from matchstore.live.graph import Live, Tally
from matchstore.live.requests import Request
from matchstore.model import arguments
from matchstore.model.events import in_order, mate_pairs
from matchstore.model.vertices import Vertex, vertex
from matchstore.pairs import Edges, Matching
from matchstore.results import Receipt
from matchstore.verbs import Verbs

_STEP = 65_536


class Matcher(Verbs):
    """A graph and its matching, with no log and no past.

    Given the same seed and updates it picks the same pairs as a session.
    """

    def __init__(self, seed: int | None = None) -> None:
        self._seed = arguments.random_id() if seed is None else arguments.count(seed, "A seed")
        self._live: Live | None = Live(self._seed)
        self._index = 0
        self._receipts: dict[str, tuple[bytes, Receipt]] = {}
        self._lock = threading.RLock()

    def __repr__(self) -> str:
        return f"<Matcher at {self._index}, seed {self._seed}>"

    @property
    def index(self) -> int:
        """The number of events so far."""
        return self._index

    @property
    def seed(self) -> int:
        return self._seed

    def matching(self, *, maximum: bool = False) -> Matching:
        """The current matching or, with `maximum`, an exact maximum one."""
        with self._lock:
            live = self._whole()
            mates = live.engine.mates()
            if maximum:
                mates = maximum_matching(in_order(state.dump(live.engine).edges), mates)
            return Matching(self._index, mate_pairs(mates), live.names)

    def mate(self, v: Vertex) -> Vertex | None:
        """The partner of v, or None. A vertex that no event has named is an error."""
        with self._lock:
            live = self._whole()
            mate = live.engine.graph.mate[live.ids.require(vertex(v))]
            return None if mate < 0 else live.names[mate]

    def edges(self) -> Edges:
        """The current graph."""
        with self._lock:
            live = self._whole()
            return Edges(self._index, in_order(state.dump(live.engine).edges), live.names)

    def digest(self) -> str:
        """The SHA-256 of the whole state, as a session's snapshot has it."""
        with self._lock:
            live = self._whole()
            return live.digest(state.dump(live.engine))

    def _commit(self, request: Request) -> Receipt:
        with self._lock:
            live = self._whole()
            fingerprint = b"" if request.key is None else request.fingerprint()
            if request.key is not None and request.key in self._receipts:
                if self._receipts[request.key][0] != fingerprint:
                    raise request.key_conflict()
                return self._receipts[request.key][1]
            updates, tally = request.updates_for(live, self._index), Tally()
            self._live = None
            for done, events in live.apply(updates, tally, _STEP):
                self._index += len(events.ops)
                if request.progress is not None:
                    request.progress(done, len(updates))
            receipt = tally.receipt(self._index, live)
            if request.key is not None:
                self._receipts[request.key] = (fingerprint, receipt)
            self._live = live
            return receipt

    def _whole(self) -> Live:
        if self._live is None:
            raise MatchstoreError(
                "This Matcher was interrupted in the middle of an update, and has no log to "
                "recover from; make a new one, or use a session."
            )
        return self._live
