"""A graph's edges and its matching at one index, as immutable collections of pairs."""

from collections.abc import Collection, Iterator, Set
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from matchstore.errors import InputError
from matchstore.model.names import Names
from matchstore.model.vertices import Pair, Vertex, vertex


class _Pairs(Collection[Pair]):
    """In each pair the smaller vertex comes first. Pairs come as the log first named them."""

    def __init__(self, index: int, ids: NDArray[np.int32], names: Names) -> None:
        self._index = index
        self._ids = ids
        self._names = names

    @property
    def index(self) -> int:
        return self._index

    def __len__(self) -> int:
        return len(self._ids)

    def __iter__(self) -> Iterator[Pair]:
        for start in range(0, len(self._ids), 4096):
            yield from self._names.pairs(self._ids[start : start + 4096])

    def __contains__(self, pair: object) -> bool:
        if not isinstance(pair, tuple | list | Set | np.ndarray) or len(pair) != 2:
            return False
        try:
            u, v = map(vertex, pair)
        except InputError:
            return False
        return (u, v) in self._set or (v, u) in self._set

    def __eq__(self, other: object) -> bool:
        return self._set == (other._set if isinstance(other, _Pairs) else other)

    def __hash__(self) -> int:
        return hash(self._set)

    def __repr__(self) -> str:
        shown = ", ".join(map(repr, islice(self, 5)))
        more = f", ... {len(self):,} in all" if len(self) > 5 else ""
        return f"<{type(self).__name__} at {self.index}: [{shown}{more}]>"

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.asarray(self.to_numpy(), dtype)

    def to_numpy(self) -> NDArray[Any]:
        """A new (k, 2) array: of int64 if all its vertices are integers, else of objects."""
        if self._names.texts:
            pairs = self._names.pairs(self._ids)
            if any(isinstance(larger, str) for _, larger in pairs):
                return np.array(pairs, object)
        return np.sort(self._names.numbers[self._ids])

    @cached_property
    def _set(self) -> frozenset[Pair]:
        return frozenset(self)


class Edges(_Pairs):
    """The edges of the graph at one index. `(u, v)` and `(v, u)` are one edge."""


class Matching(_Pairs):
    """The matching at one index. `in` takes a pair in either order, or a single vertex."""

    def __contains__(self, item: object) -> bool:
        try:
            return vertex(item) in self._mates
        except InputError:
            return super().__contains__(item)

    def mate(self, v: Vertex) -> Vertex | None:
        """The partner of v, or None if it is in no pair."""
        return self._mates.get(vertex(v))

    @cached_property
    def _mates(self) -> dict[Vertex, Vertex]:
        mates = dict(self)
        return mates | {v: u for u, v in mates.items()}
