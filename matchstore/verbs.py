"""The ways to change a graph, shared by Session and Matcher."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import Any

from matchstore import inputs
from matchstore.live.requests import Request
from matchstore.model import arguments
from matchstore.model.ops import ADD, REMOVE
from matchstore.model.times import Time
from matchstore.model.updates import Updates
from matchstore.model.vertices import Vertex, vertex
from matchstore.results import Receipt


class Verbs(ABC):
    """Each verb is one commit: all of it is applied, or none.

    An update that changes nothing is skipped and counted, or with `strict` refused.
    `expect` refuses the commit unless the log ends at that index.
    A request that is repeated under the same `key` is applied once, and gets its first receipt.
    """

    def add(
        self,
        u: Vertex,
        v: Vertex,
        *,
        time: Time | None = None,
        strict: bool = False,
        expect: int | None = None,
        key: str | None = None,
    ) -> Receipt:
        """Insert one edge, optionally with the data's own time."""
        return self._commit(_request(inputs.one_edge(ADD, u, v, time), strict, expect, key))

    def remove(
        self,
        u: Vertex,
        v: Vertex,
        *,
        time: Time | None = None,
        strict: bool = False,
        expect: int | None = None,
        key: str | None = None,
    ) -> Receipt:
        """Delete one edge."""
        return self._commit(_request(inputs.one_edge(REMOVE, u, v, time), strict, expect, key))

    def add_edges(
        self,
        edges: Iterable[Any],
        *,
        strict: bool = False,
        expect: int | None = None,
        key: str | None = None,
    ) -> Receipt:
        """Insert edges: pairs, an (m, 2) array, a DataFrame or a networkx graph."""
        return self._commit(_request(inputs.edges(edges, ADD), strict, expect, key))

    def remove_edges(
        self,
        edges: Iterable[Any],
        *,
        strict: bool = False,
        expect: int | None = None,
        key: str | None = None,
    ) -> Receipt:
        """Delete edges, given in any form that `add_edges` takes."""
        return self._commit(_request(inputs.edges(edges, REMOVE), strict, expect, key))

    def remove_vertex(
        self, v: Vertex, *, strict: bool = False, expect: int | None = None, key: str | None = None
    ) -> Receipt:
        """Delete all edges of a vertex, each as an event."""
        return self._commit(_request(vertex(v), strict, expect, key))

    def append(
        self,
        updates: Iterable[Any],
        *,
        strict: bool = False,
        expect: int | None = None,
        key: str | None = None,
        progress: Callable[[int, int], None] | None = None,
    ) -> Receipt:
        """Apply updates in order.

        They are rows of ("add" or "remove", u, v) with an optional time, events, a DataFrame,
        an (m, 3) integer array of (1 or 0, u, v), or what `matchstore.read` returns.
        `progress` is called now and then with how many are done, and their total;
        it must not use this object.
        """
        request = _request(inputs.updates(updates), strict, expect, key)
        request.progress = arguments.callback(progress)
        return self._commit(request)

    @abstractmethod
    def _commit(self, request: Request) -> Receipt: ...


def _request(what: Updates | Vertex, strict: bool, expect: int | None, key: str | None) -> Request:
    return Request(
        what,
        strict,
        None if expect is None else arguments.count(expect, "The expected index"),
        None if key is None else arguments.label(key, "A key"),
    )
