"""Which session a handle means, and what it remembers between reads."""

import contextlib
import threading
from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from matchstore.errors import ConflictError, DamagedError, NotFoundError
from matchstore.history.past import Past
from matchstore.live.vertex_ids import VertexIds
from matchstore.model.names import Names
from matchstore.model.vertices import Vertex
from matchstore.storage import heads, log
from matchstore.storage.database import Database, Transaction
from matchstore.storage.heads import Head
from matchstore.storage.rows import Mark

T = TypeVar("T")


class SessionLog:
    def __init__(
        self, db: Database, name: str, seed: int | None = None, snapshot_every: int | None = None
    ) -> None:
        self.db = db
        self.name = name
        self.seed = seed  # asked for, if any
        self.snapshot_every = snapshot_every
        self.id: int | None = None  # once seen; a session made later under the name is another
        self._lock = threading.RLock()
        self._memory = Memory()

    def find(self, tx: Transaction) -> Head | None:
        """Read the head, if the session exists. A write transaction locks it."""
        head = heads.read(tx, self.name)
        if self.id is not None and (head is None or head.id != self.id):
            if not tx.writes and self._exists_by_now():
                return None
            if tx.writes and head is None:
                heads.check_not_lost(tx, self.name)
            raise NotFoundError(
                f"Session {self.name!r} was dropped after this handle was made; "
                "ask the store for the session again."
            )
        if head is not None and self.seed not in (None, head.seed):
            raise ConflictError(
                f"Session {self.name!r} has seed {head.seed}, not {self.seed}; "
                "leave the seed out, or start another session."
            )
        if head is not None:
            self.id = head.id
        return head

    def peek(self) -> Head | None:
        if not self.db.exists():
            return None
        with self.db.read() as tx:
            return self.find(tx)

    def past(self, tx: Transaction) -> Past:
        if (head := self.find(tx)) is None:
            raise self.unknown()
        return Past(tx, head)

    @contextlib.contextmanager
    def reading(self) -> Iterator[Past]:
        with self.db.read() as tx:
            yield self.past(tx)

    def at_length(self, work: Callable[[Past], T]) -> T:
        """Do long work on the past with no transaction open, which a server might end.

        The log only grows, so that is safe, unless it is compacted or dropped meanwhile.
        """
        for _ in range(3 if self.db.backend.ends_idle_transactions else 0):
            with self.db.stepwise() as tx:
                past = self.past(tx)
                try:
                    result = work(past)
                    if self._still_holds(past):
                        return result
                except (DamagedError, IndexError):
                    if self._still_holds(past):
                        raise
        with self.reading() as past:
            return work(past)

    def _still_holds(self, past: Past) -> bool:
        with self.reading() as now:
            return now.head.start == past.head.start and log.holds(now.tx, now.head, past.head.end)

    @contextlib.contextmanager
    def querying(self) -> Iterator[tuple[Past, "Memory"]]:
        """Read, with the use of what earlier queries loaded."""
        self.db.check_usable()  # after a fork, the lock may be held for ever
        with self._lock, self.reading() as past:
            memory, self._memory = self._memory, Memory()  # an interrupt must leave none half-done
            if not log.holds(past.tx, past.head, memory.seen):
                memory = Memory()
            memory.seen = past.head.end
            try:
                yield past, memory
            except (LookupError, ValueError):  # refused between steps
                self._memory = memory
                raise
            self._memory = memory

    def reset(self) -> None:
        with self._lock:
            self.id = None
            self._memory = Memory()

    def _exists_by_now(self) -> bool:
        """Another thread may have made the session since a read began."""
        with self.db.read() as tx:
            head = heads.read(tx, self.name)
        return head is not None and head.id == self.id

    def unknown(self) -> NotFoundError:
        return NotFoundError(
            f"There is no session {self.name!r} in {self.db.label}; `sessions` lists those "
            "that exist, and a first write creates one."
        )


class Memory:
    """The names, and the latest matching asked for. They hold while the log passes `seen`."""

    def __init__(self) -> None:
        self.seen = Mark()
        self._ids = VertexIds(Names())
        self._mates: tuple[int, NDArray[np.int32]] | None = None

    def names(self, past: Past, count: int) -> Names:
        past.load_names(self._ids.names, count)
        return self._ids.names

    def names_for(self, past: Past, ids: NDArray[np.int32]) -> Names:
        return self.names(past, int(ids.max(initial=-1)) + 1)

    def id_of(self, past: Past, v: Vertex) -> int:
        if self._ids.find(v) < 0:
            self.names(past, past.head.end.vertices)
        return self._ids.require(v)

    def mates(self, past: Past, index: int) -> NDArray[np.int32]:
        """The result is good until the next call."""
        known, self._mates = self._mates, None
        self._mates = (index, past.mates(index, known))
        return self._mates[1]
