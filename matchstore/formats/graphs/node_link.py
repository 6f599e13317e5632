"""Resolves the links of node-link JSON against its list of nodes."""

from collections.abc import Callable
from typing import Any

from matchstore.formats.tables.headers import names_both_endpoints

_ENDS = ("source", "target")


def is_graph(value: object) -> bool:
    if not isinstance(value, dict) or names_both_endpoints(list(value)):
        return False
    return any(isinstance(value.get(key), list) for key in ("edges", "links"))


def links_of(graph: Any, warn: Callable[[str], None]) -> list[object]:
    """Return the links, with node positions replaced by names and the left endpoint first."""
    links: list[Any] = next(graph[k] for k in ("edges", "links") if isinstance(graph.get(k), list))
    nodes = graph.get("nodes")
    if not (isinstance(nodes, list) and nodes and links):
        return links
    keys: tuple[Any, Any] = _ENDS if isinstance(links[0], dict) else (0, 1)
    try:
        ends = {link[key] for link in links for key in keys}
        names = list(map(_name, nodes))
        known = set(names)
    except (LookupError, TypeError):
        return links  # the bad rows are reported later
    if not all(isinstance(link, dict | list) for link in links):
        return links
    has_ids = any(isinstance(node, dict) and "id" in node for node in nodes)
    known_texts = set(map(str, known))
    named = [str(end) in known_texts for end in ends]
    positions = all(type(end) is int and 0 <= end < len(nodes) for end in ends)
    if positions and None not in known and not (any(named) if has_ids else all(named)):
        if len(known) < len(names):
            warn(
                "its links refer to nodes by position, and the positions are used as names "
                "because some nodes share a name"
            )
            return links
        for link in links:
            for key in keys:
                link[key] = names[link[key]]
    right = {n for n, node in zip(names, nodes, strict=True) if _is_right(node)}
    for link in links if right else ():
        if link[keys[0]] in right and link[keys[1]] not in right:
            link[keys[0]], link[keys[1]] = link[keys[1]], link[keys[0]]
    return links


def _name(node: object) -> object:
    if not isinstance(node, dict):
        return node
    return next((node[key] for key in ("id", "name", "label") if key in node), None)


def _is_right(node: object) -> bool:
    """Return whether a node is on the right side. networkx marks the sides with 0 and 1."""
    return isinstance(node, dict) and node.get("bipartite") == 1
