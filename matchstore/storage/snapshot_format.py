"""The encoding of a snapshot.

A snapshot has a portable part ("graph"), which every engine revision can read, and an engine part
("engine"), which only the revision that wrote it can resume from.
"""

import hashlib
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from matchstore.model.events import mate_pairs, pair_keys, pair_mates
from matchstore.model.graph_at_index import GraphAtIndex
from matchstore.model.names import Names
from matchstore.model.settings import Settings
from matchstore.storage import codec
from matchstore.storage.rows import LogPosition
from matchstore.storage.schema import FORMAT


@dataclass(frozen=True)
class SnapshotContents:
    """A parsed snapshot. Its methods raise one of `codec.DECODE_ERRORS` if it is malformed."""

    tree: dict[str, Any]

    @classmethod
    def of(cls, data: bytes) -> "SnapshotContents":
        return cls(codec.unpack(data))

    @property
    def revision(self) -> int:
        return int(self.tree["engine"]["revision"])

    def settings(self) -> Settings:
        if self.tree["format"] == 1:
            return Settings(self.tree["seed"])
        return codec.unpack_settings(self.tree["seed"], self.tree["settings"])

    def names(self) -> Names:
        return codec.unpack_names(self.tree["graph"]["names"])

    def edges(self) -> NDArray[np.int32]:
        counts, others = (codec.unpack_column(c, np.int32) for c in self.tree["graph"]["edges"])
        if counts.min(initial=0) < 0 or counts.sum(dtype=np.int64) != len(others):
            raise ValueError("its edge counts do not match its edges")
        edges = np.empty((len(others), 2), np.int32)
        edges[:, 0] = np.repeat(np.arange(len(counts), dtype=np.int32), counts)
        edges[:, 1] = others
        return edges

    def pairs(self) -> NDArray[np.int32]:
        if not self.settings().features.has_mate_array:
            return self.table("pairs", np.int32)
        mates = codec.unpack_column(self.tree["graph"]["mates"], np.int32)
        pairs = mate_pairs(mates)
        if not np.array_equal(pair_mates(pairs, len(mates)), mates):
            raise ValueError("two mates disagree")
        return pairs

    def table(self, name: str, dtype: DTypeLike) -> NDArray[Any]:
        """Decode a two-column table of the portable part. An empty table is not stored."""
        return codec.unpack_table(self.tree["graph"].get(name, [[], []]), dtype)

    def weights(self) -> NDArray[np.int64] | None:
        return self._column("weights", np.int64) if self.settings().features.weighted else None

    def sides(self) -> NDArray[np.uint8] | None:
        return self._column("sides", np.uint8) if self.settings().features.bipartite else None

    def forbidden(self) -> NDArray[np.int64]:
        return pair_keys(self.table("forbidden", np.int32))

    def inertia(self) -> int:
        inertia: int = self.tree["graph"].get("inertia", 0)
        return inertia

    def has_pruned(self) -> bool:
        return bool(self.tree["graph"].get("pruned"))

    def graph(self) -> GraphAtIndex:
        held, joined = self.table("held", np.int32), self.table("joined", np.int64)
        return GraphAtIndex.of(
            self.edges(),
            self.weights(),
            held,
            joined,
            self.sides(),
            self.forbidden(),
            self.inertia(),
        )

    def _column(self, name: str, dtype: DTypeLike) -> NDArray[Any]:
        return codec.unpack_column(self.tree["graph"][name], dtype)

    # The engine part. These three methods implement `engines.protocol.SavedState`.

    def number(self, name: str) -> int:
        return int(self.tree["engine"][name])

    def column(self, name: str, dtype: DTypeLike) -> NDArray[Any]:
        return codec.unpack_column(self.tree["engine"][name], dtype)

    def bits(self, name: str, count: int) -> NDArray[np.uint8]:
        return codec.unpack_bits(self.tree["engine"][name], count)


def encode(
    *,
    position: LogPosition,
    settings: Settings,
    digest: str,
    names: Names,
    edges: NDArray[np.int32],
    pairs: NDArray[np.int32],
    inertia: int,
    has_pruned: bool,
    extras: dict[str, NDArray[Any] | None],
    engine: dict[str, int | NDArray[Any]],
) -> bytes:
    """Return the bytes of a snapshot, which end with their own SHA-256.

    `edges` and `pairs` are rows of two vertex ids, and `edges` must be ordered by the first.
    `extras` are further columns or two-column tables of the portable part; one that is None, or an
    empty table, is left out. `engine` is the engine part.
    """
    n, column = len(names), codec.pack_column
    graph = {
        "names": codec.pack_names(names),
        "edges": [column(np.bincount(edges[:, 0], minlength=n)), column(edges[:, 1])],
    }
    if not settings.features.has_mate_array:
        graph["pairs"] = codec.pack_table(pairs)
    else:
        graph["mates"] = column(pair_mates(pairs, n))
    if inertia:
        graph["inertia"] = inertia
    if has_pruned:
        graph["pruned"] = True
    for name, array in extras.items():
        if array is not None and (array.ndim == 1 or len(array)):
            graph[name] = column(array) if array.ndim == 1 else codec.pack_table(array)
    tree = {
        "matchstore": "snapshot",
        "format": FORMAT,
        "index": position.at,
        "committed_at": position.committed_at,
        "data_time": position.data_time,
        "seed": settings.seed,
        "settings": settings[1:],
        "digest": digest,
        "graph": graph,
        "engine": {name: _pack_engine_value(value) for name, value in engine.items()},
        "sha256": bytes(32),  # the document's last 32 bytes: a hash of all before them
    }
    data = codec.pack(tree)[:-32]
    return data + hashlib.sha256(data).digest()


def _pack_engine_value(value: int | NDArray[Any]) -> object:
    if isinstance(value, int):
        return value
    return codec.pack_bits(value) if value.dtype == bool else codec.pack_column(value)
