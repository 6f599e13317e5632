"""A graph's edges and its matching at one index, as immutable collections of pairs."""

from collections.abc import Collection, Iterator, Set
from functools import cached_property
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from matchstore.errors import InputError
from matchstore.model.names import Names
from matchstore.model.values import UNIT
from matchstore.model.vertices import Pair, Vertex, vertex

if TYPE_CHECKING:
    from matchstore.formats.output.arrow_tables import Batches


class _Pairs(Collection[Pair]):
    """An immutable collection of vertex pairs, in the order in which events first named them."""

    _weights: NDArray[np.int64] | None = None  # also for one that an earlier release pickled
    _numbered: bool | None = None

    def __init__(
        self,
        index: int,
        ids: NDArray[np.int32],
        names: Names,
        weights: NDArray[np.int64] | None = None,
    ) -> None:
        self._index = index
        self._ids = ids
        self._names = names
        self._weights = weights
        self._numbered = names.are_integers  # as it is now: the list of names grows

    @property
    def weights(self) -> list[float] | None:
        """The weight of each pair, in their order, or None in a mode without weights."""
        return None if self._weights is None else list((self._weights / UNIT).tolist())

    @property
    def index(self) -> int:
        """The index of the log at which these pairs were read."""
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

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self._arrow().capsule(requested_schema)

    def to_pandas(self) -> Any:
        """Convert the pairs to a table.

        Returns:
            A new pandas DataFrame with the columns u, v and, in a mode with weights, weight.

        Raises:
            ImportError: pandas or pyarrow is not installed.
        """
        return self._arrow().to_pandas()

    def to_numpy(self) -> NDArray[Any]:
        """Convert the pairs to an array.

        Returns:
            A new (k, 2) array: of int64 if all its vertices are integers, and else of objects.
        """
        if self._names.texts:
            pairs = self._names.pairs(self._ids)
            if any(isinstance(v, str) for pair in pairs for v in pair):
                return np.array(pairs, object)
        numbers = self._names.numbers[self._ids]
        return numbers if self._names.bipartite else np.sort(numbers)

    def _arrow(self) -> "Batches":
        from matchstore.formats.output import arrow_tables

        numbered = not self._names.texts if self._numbered is None else self._numbered
        return arrow_tables.of_pairs(self._ids, self._names, self._weights, numbered)

    @cached_property
    def _set(self) -> frozenset[Pair]:
        return frozenset(self)


class Edges(_Pairs):
    """The edges of a graph at one index, as an immutable collection of pairs.

    In each pair the left vertex comes first or, without sides, the smaller one. `in` takes a pair
    in either order.
    """


class Matching(_Pairs):
    """The matching at one index, as an immutable collection of pairs.

    In each pair the left vertex comes first or, without sides, the smaller one. `in` takes a pair
    in either order, or a single vertex.
    """

    _held: NDArray[np.int32] | None = None

    def __init__(
        self,
        index: int,
        ids: NDArray[np.int32],
        names: Names,
        weights: NDArray[np.int64] | None = None,
        held: NDArray[np.int32] | None = None,
    ) -> None:
        super().__init__(index, ids, names, weights)
        self._held = held

    def __contains__(self, item: object) -> bool:
        try:
            return vertex(item) in self._partners
        except InputError:
            return super().__contains__(item)

    @property
    def held(self) -> list[Pair]:
        """The pairs that are held."""
        return [] if self._held is None else self._names.pairs(self._held)

    @property
    def total_weight(self) -> float | None:
        """The sum of the pairs' weights, or None in a mode without weights."""
        return None if self._weights is None else sum(self._weights.tolist()) / UNIT

    def mate(self, v: Vertex) -> Vertex | None:
        """Get a vertex's partner.

        Args:
            v: The vertex.

        Returns:
            Its partner, or None if it is in no pair.

        Raises:
            InputError: It has several partners; use `mates`.
        """
        return only_mate(v, self.mates(v))

    def mates(self, v: Vertex) -> list[Vertex]:
        """Get all of a vertex's partners.

        Args:
            v: The vertex.

        Returns:
            Its partners. The list is empty if it is in no pair.
        """
        return list(self._partners.get(vertex(v), ()))

    @cached_property
    def _partners(self) -> dict[Vertex, list[Vertex]]:
        partners: dict[Vertex, list[Vertex]] = {}
        for u, v in self:
            partners.setdefault(u, []).append(v)
            partners.setdefault(v, []).append(u)
        return partners


def only_mate(v: Vertex, mates: list[Vertex]) -> Vertex | None:
    if len(mates) > 1:
        raise InputError(
            f"The vertex {v!r} has {len(mates)} partners; use `mates()`.", code="several_mates"
        )
    return mates[0] if mates else None
