"""The mapping from dense vertex ids to the names that users gave the vertices."""

from collections.abc import Callable, Sequence
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from matchstore.model.vertices import Pair, Vertex


class Names:
    """A list of vertex names, integers or strings, indexed by id.

    It is append-only, so results can share one instance and look names up lazily.
    """

    bipartite = False  # if True, pairs keep their order, with the left endpoint first
    texts_elsewhere = False  # whether the list before or after some prune has a string in it

    def __init__(self, numbers: NDArray[np.int64] | None = None, texts: Sequence[str] = ()) -> None:
        self._numbers = np.empty(0, np.int64) if numbers is None else numbers
        self._count = len(self._numbers)
        # A vertex's name is its entry here. If that is "" or missing, the name is its number.
        self.texts = list(texts)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Unpickle. Earlier releases pickled `bipartite` under the name `sided`."""
        vars(self).update({"bipartite" if k == "sided" else k: v for k, v in state.items()})

    @classmethod
    def of(cls, vertices: Sequence[Vertex]) -> "Names":
        numbers = np.array([0 if isinstance(v, str) else v for v in vertices], np.int64)
        texts = [v if isinstance(v, str) else "" for v in vertices]
        return cls(numbers, texts if any(texts) else ())

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, id_: int) -> Vertex:
        return (id_ < len(self.texts) and self.texts[id_]) or self._numbers.item(id_)

    @property
    def numbers(self) -> NDArray[np.int64]:
        return self._numbers[: self._count]

    @property
    def are_integers(self) -> bool:
        """Whether every name that the graph has had is an integer. Tables are typed by this."""
        return not (self.texts or self.texts_elsewhere)

    def getter(self) -> Callable[[int], Vertex]:
        """Return the quickest function from an id to its name, valid until the list grows."""
        return self.__getitem__ if self.texts else self._numbers.item

    def find(self, v: Vertex) -> int:
        """Return the id of a vertex, or -1, by linear search."""
        if isinstance(v, str):
            return self.texts.index(v) if v in self.texts else -1
        return next((i for i in np.flatnonzero(self.numbers == v).tolist() if self[i] == v), -1)

    def part(self, start: int, stop: int | None = None) -> "Names":
        """Return a copy of the names with ids from `start` up to `stop`, exclusive."""
        return Names(self.numbers[start:stop].copy(), self.texts[start:stop])

    def pruned(self, kept: NDArray[np.bool_]) -> "Names":
        """Return the list after a prune that keeps these of the first vertices."""
        texts = list(compress(self.texts, kept.tolist()))
        names = Names(self.numbers[: len(kept)][kept], texts if any(texts) else ())
        names.bipartite, names.texts_elsewhere = self.bipartite, not self.are_integers
        return names

    def append(self, v: Vertex) -> None:
        count = self._count
        if count == len(self._numbers):
            self._numbers = np.concatenate([self._numbers, np.empty(16 + count // 4, np.int64)])
        if isinstance(v, str):
            self.texts += [""] * (count - len(self.texts))
            self.texts.append(v)
        self._numbers[count] = 0 if isinstance(v, str) else v
        self._count = count + 1

    def extend(self, more: "Names") -> None:
        count = self._count + len(more)
        if count > len(self._numbers):
            self._numbers = np.concatenate([self.numbers, np.empty(len(more) + count // 4, "i8")])
        self._numbers[self._count : count] = more.numbers
        if more.texts:
            self.texts += [""] * (self._count - len(self.texts)) + more.texts
        self._count = count

    def vertices(self, ids: NDArray[np.int32] | list[int]) -> list[Vertex]:
        """Return the names for `ids`, as a flat list."""
        if isinstance(ids, list):
            return [self[i] for i in ids]
        ids = ids.reshape(-1)
        numbers: list[Vertex] = self._numbers[ids].tolist()
        if not self.texts:
            return numbers
        texts, known = self.texts, len(self.texts)
        return [(i < known and texts[i]) or n for i, n in zip(ids.tolist(), numbers, strict=True)]

    def edges(self, ids: NDArray[np.int32] | list[int]) -> list[Pair]:
        """Return the names for `ids` as tuples of two, in the given order."""
        ends = iter(self.vertices(ids))
        return list(zip(ends, ends, strict=True))

    def pairs(self, ids: NDArray[np.int32] | list[int]) -> list[Pair]:
        """Like `edges`, but order each pair as results show it.

        The left vertex comes first if the graph is bipartite. Otherwise the smaller name does, and
        integers sort before strings.
        """
        if self.bipartite:
            return self.edges(ids)
        return [
            (u, v) if (u < v if type(u) is type(v) else type(u) is int) else (v, u)  # type: ignore[operator]
            for u, v in self.edges(ids)
        ]

    def in_order(self, ids: NDArray[np.int32]) -> NDArray[np.int32]:
        """Return the rows of two ids, each in the order in which `pairs` would show it."""
        if self.bipartite:
            return ids
        if self.texts:
            both = zip(self.vertices(ids[:, 0]), self.pairs(ids), strict=True)
            swapped = np.array([u != pair[0] for u, pair in both], bool)
        else:
            swapped = self._numbers[ids[:, 0]] > self._numbers[ids[:, 1]]
        return np.where(swapped[:, None], ids[:, ::-1], ids)
