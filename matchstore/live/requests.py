"""One write as the caller asked for it, and the reasons to refuse it before anything changes."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from matchstore.engines.buffers import flat, view
from matchstore.errors import ConflictError, InputError
from matchstore.live.graph import Live
from matchstore.model.events import edge_keys
from matchstore.model.names import Names
from matchstore.model.ops import ADD, REMOVE
from matchstore.model.times import NO_TIME
from matchstore.model.updates import Updates
from matchstore.model.vertices import Vertex

Progress = Callable[[int, int], None]  # how many are done, and their total


@dataclass(slots=True)
class Request:
    what: Updates | Vertex  # a vertex stands for the removal of all its edges
    strict: bool
    expect: int | None
    key: str | None
    progress: Progress | None = None

    def updates_for(self, live: Live, index: int) -> Updates:
        """Return the updates to apply to a graph at this index, or raise."""
        if self.expect is not None and self.expect != index:
            raise ConflictError(
                f"The log ends at {index}, not at the expected {self.expect}, so nothing was "
                "written; read the session again, then retry."
            )
        if isinstance(self.what, Updates):
            if self.strict:
                _refuse_idle_updates(self.what, live)
            return self.what
        v = live.ids.require(self.what)
        graph = live.engine.graph
        # The matched edge goes last, so that v is not paired again on its way out.
        others = sorted(graph.neighbours(v), key=lambda w: (w == graph.mate[v], w))
        if self.strict and not others:
            raise InputError(f"The vertex {self.what!r} has no edges; drop --strict to allow that.")
        ends = np.zeros((len(others), 2), np.int64)
        ends[:, 1] = np.arange(1, len(others) + 1)
        labels = live.names.vertices(np.array([v, *others], np.int32))
        return Updates(np.full(len(others), REMOVE, np.uint8), ends, labels)

    def fingerprint(self) -> bytes:
        """A hash of the updates, the same however they were passed."""
        if not isinstance(self.what, Updates):
            return hashlib.sha256(f"vertex {self.what}".encode()).digest()
        updates, texts = self.what, []
        columns = [updates.ends]
        if updates.labels is not None:
            names = Names.of(updates.labels)
            used = np.flatnonzero(np.bincount(updates.ends.reshape(-1), minlength=len(names)))
            texts = sorted(v for v in names.vertices(used.astype("i4")) if isinstance(v, str))
            columns = [names.numbers[updates.ends]]
            if texts:
                rank = {text: place for place, text in enumerate(texts, 1)}
                columns.append(np.array([rank.get(t, 0) for t in names.texts])[updates.ends])
        if updates.times is not None and (updates.times != NO_TIME).any():
            columns.append(updates.times)
        digest = hashlib.sha256(f"updates {len(updates)} {len(texts)} {len(columns)}\0".encode())
        digest.update(flat(updates.ops, np.uint8))
        for column in columns:
            digest.update(flat(column, "<i8"))
        digest.update("\0".join(texts).encode())
        return digest.digest()

    def key_conflict(self) -> ConflictError:
        return ConflictError(
            f"The key {self.key!r} was used for another request, so nothing was written; "
            "give this one a key of its own."
        )


def _refuse_idle_updates(updates: Updates, live: Live) -> None:
    """Raise on the first update that would change nothing, without touching the engine."""
    present = np.empty(len(updates), np.uint8)
    live.engine.graph.find_all(flat(live.ids.find_all(updates), np.int32), view(present))
    # After an earlier update of the same edge, it is present exactly if that one added it.
    codes = updates.labelled()[0].astype(np.int32)
    keys = edge_keys(codes)
    order = np.argsort(keys, kind="stable")
    repeats = np.flatnonzero(keys[order[1:]] == keys[order[:-1]])
    present[order[repeats + 1]] = updates.ops[order[repeats]]
    idle = np.flatnonzero((present == updates.ops) | (codes[:, 0] == codes[:, 1]))
    if len(idle):
        place = int(idle[0])
        op, u, v, *_ = next(iter(updates.take(slice(place, place + 1))))
        state = "exists already" if updates.ops[place] == ADD else "does not exist"
        raise InputError(
            f"Update {place + 1} ({op} {u!r} {v!r}) changes nothing, because "
            f"{'it is a self-loop' if u == v else f'the edge {state}'}; nothing was written. "
            "Drop --strict to skip such updates."
        )
