"""Parses GML with networkx."""

import re

from matchstore.formats.graphs.networks import Network, are_distinct, parse_network
from matchstore.formats.libraries import library, library_errors_as_damage
from matchstore.formats.parsed import Document, Parsed, whole_text

_OPENING = re.compile(r'(?:"[^"]*"|[^"])*?\bgraph\s*\[')
# networkx would misread 1e-3 as the number 1 and a key, and a quote in a comment as the start of a
# string.
_MISREAD = re.compile(r'"[^"]*"|#[^\n]*|(?<![\w.])([0-9]+)([eE][-+]?[0-9]+)\b')
_EDGE = re.compile(r'"[^"]*"|(\bedge\s*\[)')
_POSITION = "matchstore_position"  # an attribute that carries an edge's position past networkx


def gml(document: Document) -> Parsed:
    nx, name = library("networkx", "GML"), document.name
    text = _MISREAD.sub(_rewrite, whole_text(document, "GML"))
    document.options.limits.check_nesting(re.sub('"[^"]*"', "", text), name)
    text = _EDGE.sub(lambda m: f"{m[1]} {_POSITION} {m.start()} " if m[1] else m[0], text)
    if opening := _OPENING.match(text):
        text = f"{opening[0]} directed 1 multigraph 1 {text[opening.end() :]}"
    with library_errors_as_damage(name, "GML"):
        graph = nx.parse_gml(text.split("\n"), label=None)
        graph.graph.clear()
    written = {data.pop(_POSITION, 0): (u, v) for u, v, data in graph.edges(data=True)}
    labels = {node: data.get("label", data.get("name", "")) for node, data in graph.nodes.items()}
    if not (named := are_distinct(labels)) and any(labels.values()):
        document.warn(
            "its node ids are used as names, because some nodes share a label or have none"
        )
    in_order = (written[position] for position in sorted(written))
    network = Network("GML", graph, labels if named else None, written=in_order)
    return parse_network(network, name, document.options)


def _rewrite(match: re.Match[str]) -> str:
    if match[1]:
        return f"{match[1]}.{match[2]}"
    return match[0].replace("\n", " ") if match[0].startswith('"') else ""
