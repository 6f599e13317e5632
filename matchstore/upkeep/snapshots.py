"""The snapshot document: a permanent part that knows no engine, and the engine's own part."""

import hashlib
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from matchstore.engines.paper import algorithm, state
from matchstore.live.graph import Live
from matchstore.model import times
from matchstore.model.events import in_order
from matchstore.model.names import Names
from matchstore.results import Snapshot
from matchstore.storage import codec
from matchstore.storage.documents import Document
from matchstore.storage.rows import Mark
from matchstore.storage.schema import FORMAT


@dataclass(frozen=True)
class Contents:
    """A decoded snapshot. Its methods raise one of codec.MALFORMED on nonsense."""

    tree: dict[str, Any]

    @property
    def revision(self) -> int:
        return int(self.tree["engine"]["revision"])

    def names(self) -> Names:
        return codec.unpack_names(self.tree["graph"]["names"])

    def mates(self) -> NDArray[np.int32]:
        return codec.unpack_column(self.tree["graph"]["mates"], np.int32)

    def edges(self) -> NDArray[np.int32]:
        counts, higher = (codec.unpack_column(c, np.int32) for c in self.tree["graph"]["edges"])
        if counts.min(initial=0) < 0 or counts.sum(dtype=np.int64) != len(higher):
            raise ValueError("its edges do not fit their count")
        edges = np.empty((len(higher), 2), np.int32)
        edges[:, 0] = np.repeat(np.arange(len(counts), dtype=np.int32), counts)
        edges[:, 1] = higher
        return edges

    def live(self) -> Live:
        """Resume the engine, or adopt the graph if another revision wrote it."""
        seed, names, mates, edges = self.tree["seed"], self.names(), self.mates(), self.edges()
        if len(names) != len(mates) or type(seed) is not int or not 0 <= seed < 2**63:
            raise ValueError("its names or its seed are impossible")
        if self.revision != algorithm.REVISION:
            return Live(seed, state.adopt(in_order(edges), mates, seed), names)
        part = self.tree["engine"]
        loaded = state.State(
            mates,
            edges,
            codec.unpack_column(part["positions"], np.int32).reshape(-1, 2),
            codec.unpack_bits(part["ownership"], len(edges)),
            codec.unpack_bits(part["f_bitmaps"], edges.size).reshape(-1, 2),
            codec.unpack_bits(part["levels"], len(mates)),
            int(part["threshold"]),
            int(part["generator"]),
        )
        return Live(seed, state.load(loaded), names)


def encode(live: Live, mark: Mark) -> tuple[bytes, str]:
    """Return the snapshot of an engine that stands at `mark`, and its digest."""
    dump = state.dump(live.engine)
    digest = live.digest(dump)
    n, column = len(dump.mates), codec.pack_column
    tree = {
        "matchstore": "snapshot",
        "format": FORMAT,
        "index": mark.at,
        "committed_at": mark.committed_at,
        "data_time": mark.data_time,
        "seed": live.seed,
        "digest": digest,
        "graph": {
            "names": codec.pack_names(live.names.part(0, n)),
            "edges": [column(np.bincount(dump.edges[:, 0], minlength=n)), column(dump.edges[:, 1])],
            "mates": column(dump.mates),
        },
        "engine": {
            "revision": algorithm.REVISION,
            "threshold": dump.threshold,
            "generator": dump.generator,
            "positions": column(dump.positions.reshape(-1)),
            "levels": codec.pack_bits(dump.levels),
            "ownership": codec.pack_bits(dump.owners),
            "f_bitmaps": codec.pack_bits(dump.free),
        },
        "sha256": bytes(32),  # the document's last 32 bytes: a hash of all before them
    }
    data = codec.pack(tree)[:-32]
    return data + hashlib.sha256(data).digest(), digest


def document(live: Live, mark: Mark, kind: str) -> Document:
    data, digest = encode(live, mark)
    note = {"digest": digest, "revision": algorithm.REVISION, "created_at": times.now()}
    return Document.of("snapshot", mark.at, data, **note, reason=kind)


def contents(stored: Document) -> Contents:
    return Contents(codec.unpack(stored.data()))


def describe(index: int, note: dict[str, Any], history_start: int) -> Snapshot:
    kind = "base" if index == history_start > 0 else note["reason"]
    return Snapshot(
        index, note["digest"], kind, note["size"], times.to_datetime(note["created_at"])
    )
