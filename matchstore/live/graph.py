"""An engine together with the names of its vertices."""

import hashlib
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from matchstore.engines.buffers import flat
from matchstore.engines.paper.algorithm import Engine
from matchstore.engines.paper.state import State
from matchstore.live.vertex_ids import VertexIds
from matchstore.model.events import Effects, Events
from matchstore.model.names import Names
from matchstore.model.updates import Updates
from matchstore.results import Receipt

_NO_CHANGES = np.empty((0, 3), np.int32)


class Tally:
    """What a commit has done so far."""

    def __init__(self) -> None:
        self.added = 0
        self.removed = 0
        self.skipped = {"duplicate": 0, "absent": 0, "self_loop": 0}
        self._changes = [_NO_CHANGES]

    def count(self, ops: NDArray[np.uint8], changes: NDArray[np.int32]) -> None:
        added = int(np.count_nonzero(ops))
        self.added += added
        self.removed += len(ops) - added
        self._changes.append(changes)

    def skip(self, updates: Updates) -> None:
        loops = updates.ends[:, 0] == updates.ends[:, 1]
        others = updates.ops[~loops]
        self.skipped["self_loop"] += len(updates) - len(others)
        self.skipped["duplicate"] += int(np.count_nonzero(others))
        self.skipped["absent"] += len(others) - int(np.count_nonzero(others))

    def changes(self) -> NDArray[np.int32]:
        return np.concatenate(self._changes)

    def receipt(self, index: int, live: "Live") -> Receipt:
        counts = (self.added, self.removed, sum(self.skipped.values()), self.skipped)
        return Receipt(index, *counts, live.engine.size, self.changes(), live.names)


class Live:
    def __init__(self, seed: int, engine: Engine | None = None, names: Names | None = None) -> None:
        self.seed = seed
        self.engine = Engine(seed) if engine is None else engine
        self.names = Names() if names is None else names
        self.ids = VertexIds(self.names)

    def apply(self, updates: Updates, tally: Tally, step: int) -> Iterator[tuple[int, Events]]:
        """Apply `step` updates at a time, yielding how many are done and the events they were.

        At each yield the engine is just after those events, while `names` may be further on.
        """
        # Labels are looked up once for the whole batch; integers step by step, in cache.
        all_ids = None if updates.labels is None else self.ids.admit(updates)
        for start in range(0, len(updates), step):
            rows = slice(start, start + step)
            part = updates if len(updates) <= step else updates.take(rows)
            ids = self.ids.admit(part) if all_ids is None else all_ids[rows]
            known = self.engine.graph.n
            counts, changes = self.engine.apply(part.ops, ids)
            ops, times, done = part.ops, part.times, start + len(part)
            if np.count_nonzero(counts < 0):
                tally.skip(part.take(np.flatnonzero(counts < 0)))
                kept = counts >= 0
                ops, ids, counts = ops[kept], ids[kept], counts[kept]
                times = None if times is None else times[kept]
            tally.count(ops, changes)
            names = self.names.part(known, self.engine.graph.n)
            yield done, Events(ops, ids, times, Effects(counts, changes), known, names)

    def replay(self, events: Events) -> int:
        """Apply recorded events. Return the place of the first with another effect, or -1."""
        if len(events.names):
            self.names.extend(events.names)
        try:
            effects = Effects(*self.engine.apply(events.ops, events.ends))
        except ValueError:
            return 0
        if effects.equals(events.effects):
            return -1 if self.engine.graph.n == len(self.names) else 0
        return effects.first_difference(events.effects)

    def digest(self, state: State) -> str:
        """The SHA-256 of a dump of this engine, and of the names and the seed."""
        n = len(state.mates)
        numbers = [self.seed, state.generator, state.threshold, n, len(state.edges)]
        digest = hashlib.sha256(flat(np.array(numbers, np.uint64), "<u8"))
        digest.update(flat(self.names.numbers[:n], "<i8"))
        for column in (state.mates, state.edges, state.positions):
            digest.update(flat(column, "<i4"))
        for flags in (state.owners, state.free, state.levels):
            digest.update(flat(flags, np.uint8))
        digest.update("\0".join(self.names.texts[:n]).rstrip("\0").encode())
        return digest.hexdigest()
