"""Converts a graph that networkx has read to rows of edges."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from numbers import Real
from typing import Any

from matchstore.errors import InputError
from matchstore.formats.graphs.declarations import SIDES, no_weights_error
from matchstore.formats.options import Options
from matchstore.formats.parsed import CellRules, Column, Parsed, Rows, cell
from matchstore.formats.tables.typed import ROWS_PER_BATCH
from matchstore.formats.text.cell_syntax import excerpt

_SIDE = {"0": 0, "0.0": 0, "false": 0, "1": 1, "1.0": 1, "true": 1}  # as networkx marks them


@dataclass(frozen=True)
class Network:
    kind: str
    graph: Any  # a directed multigraph, so that each edge stays as it was written
    labels: Mapping[Any, object] | None = None  # the names of the nodes, if not their ids
    default_weight: float | None = None  # for an edge without a weight, if other edges have one
    has_named_attributes: bool = True  # false if `weight` cannot select by name
    written: Iterable[tuple[Any, Any]] = ()  # the nodes of each edge, in the file's order


def parse_network(network: Network, name: str, options: Options) -> Parsed:
    """Return the edges, left endpoint first, with the attributes that the options select."""
    if options.positions or {"u", "v"} & options.names.keys():
        raise InputError(
            f"{name} is {network.kind}, which defines the endpoints of its edges; leave out "
            "`columns=`, `source=` and `target=`.",
            code="invalid_option",
        )
    graph, labels = network.graph, network.labels or {}
    defaults = dict(graph.graph.get("edge_default") or {})
    found: dict[str, object] = dict(defaults)  # a sample value of each attribute
    for *_, data in graph.edges(data=True):
        found |= data
    numeric = [key for key, value in found.items() if _is_number(value) and key != "id"]
    keys = {role: _attribute(word, found, name) for role, word in options.names.items()}
    if options.weight and graph.number_of_edges():
        word = options.weight if network.has_named_attributes else True
        keys["weight"] = _weight(word, found, numeric, name)
        if keys["weight"] == "weight":
            defaults.setdefault("weight", network.default_weight)
    unused = tuple(key for key in numeric if key not in keys.values())
    sides = _sides(graph)

    def row_batches() -> Iterator[Rows]:
        edges = iter(graph.edges(data=True))
        if "weight" in keys:
            edges = _later_direction_last(network, keys["weight"])
        start = 1
        while part := list(islice(edges, ROWS_PER_BATCH)):
            ends = [(v, u) if (sides[u], sides[v]) == (1, 0) else (u, v) for u, v, _ in part]
            columns: dict[str, Column] = {
                role: [_name(labels.get(pair[end], pair[end])) for pair in ends]
                for end, role in enumerate("uv")
            }
            for role, key in keys.items():
                columns[role] = [cell(data.get(key, defaults.get(key))) for *_, data in part]
            yield _rows(columns, start, unused)
            start += len(part)

    left, right = ({str(labels.get(n, n)) for n in graph if sides[n] == side} for side in (0, 1))
    return Parsed(
        f"{network.kind}; the vertices are the nodes' {'labels' if labels else 'ids'}"
        + "".join(f", {role} is {excerpt(key)}" for role, key in keys.items())
        + ("; it has two sides" if left and right else ""),
        CellRules(SIDES if left & right else None, unit="edge"),
        row_batches(),
    )


def _later_direction_last(network: Network, weight: str) -> Iterator[tuple[Any, Any, Any]]:
    """Yield the edges so that, of two directions with different weights, the later stands.

    networkx groups the edges by their first endpoint, which loses the order of the two.
    """
    graph = network.graph
    weights = {(u, v): w for u, v, w in graph.edges(data=weight) if graph.has_edge(v, u)}
    last = {frozenset(ends): ends for ends in network.written if ends in weights}
    later = {(u, v) for u, v in last.values() if weights[u, v] != weights[v, u]}
    yield from (edge for edge in graph.edges(data=True) if edge[:2] not in later)
    if later:
        yield from (edge for edge in graph.edges(data=True) if edge[:2] in later)


def are_distinct(labels: Mapping[Any, object]) -> bool:
    return len({str(label).strip() for label in labels.values()} - {""}) == len(labels)


def _rows(columns: dict[str, Column], start: int, unused: tuple[str, ...]) -> Rows:
    def text_of(number: int) -> str:
        ends = (columns[end][number - start] for end in "uv")
        return " ".join(str(end) for end in ends)

    return Rows(text_of, range(start, start + len(columns["u"])), columns, unused_numbers=unused)


def _name(label: object) -> object:
    return str(label) if isinstance(label, float) else cell(label)


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _sides(graph: Any) -> dict[Any, int | None]:
    default = dict(graph.graph.get("node_default") or {}).get("bipartite")
    marks = graph.nodes(data="bipartite", default=default)
    return {node: _SIDE.get(str(mark).lower()) for node, mark in marks}


def _attribute(word: str, found: Mapping[str, object], name: str) -> str:
    folded = {key.casefold(): key for key in found}
    if word in found or word.strip().casefold() in folded:
        return word if word in found else folded[word.strip().casefold()]
    advice = (
        f"choose from {', '.join(map(excerpt, islice(found, 12)))}" if found else "leave it out"
    )
    raise InputError(
        f"{name} has no attribute {excerpt(word)} on its edges; {advice}.", code="invalid_option"
    )


def _weight(word: str | bool, found: Mapping[str, object], numeric: list[str], name: str) -> str:
    if isinstance(word, str) and found:
        return _attribute(word, found, name)
    likely = [key for key in found if key.casefold() == "weight"] or numeric
    if not likely:
        raise no_weights_error(name)
    if len(likely) > 1:
        raise InputError(
            f"{name} does not say which attribute ({', '.join(map(excerpt, likely[:12]))}) "
            "contains the weights; name it with `weight=`.",
            code="ambiguous_input",
        )
    return likely[0]
