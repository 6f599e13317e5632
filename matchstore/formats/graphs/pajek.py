"""Parses Pajek networks with networkx.

networkx reads a plain list of arcs correctly, but misreads comments, adjacency lists, two-mode
networks and repeated labels. This module therefore splits the sections itself and passes all their
edges to networkx as one plain list.
"""

import re
from collections.abc import Iterator

from matchstore.errors import InputError
from matchstore.formats.graphs.networks import Network, are_distinct, parse_network
from matchstore.formats.libraries import damaged, library, library_errors_as_damage
from matchstore.formats.parsed import Document, Parsed, whole_text
from matchstore.formats.text.cell_syntax import excerpt, is_number

_SIZES = re.compile(r"\*vertices\s+([0-9]{1,18})(?:\s+([0-9]{1,18}))?", re.IGNORECASE)
_VERTEX = re.compile(r'([0-9]{1,18})(?:\s+(?:"([^"]*)"|(\S+))(.*))?')
_BIPARTITE = re.compile(r"\sbipartite\s+(\S+)")
_EDGES = ("*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix")
_EXTRAS = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")  # of a project file


def pajek(document: Document) -> Parsed:
    nx, name = library("networkx", "Pajek"), document.name
    sections = _sections(whole_text(document, "Pajek"), name)
    sizes = _SIZES.fullmatch(sections[0][0]) if len(sections) > 1 else None
    if not sizes:
        raise damaged(name, "Pajek", "it needs *Vertices with their number, then edges")
    count, left = int(sizes[1]), int(sizes[2] or 0)
    arcs = [arc for section in sections[1:] for arc in _arcs(section, count, left, name)]
    with library_errors_as_damage(name, "Pajek"):
        graph = nx.parse_pajek(["*vertices 0", "*arcs", *arcs])
    labels = {node: node for node in graph}
    marks = {node: int(int(node) > left) for node in graph} if left else {}
    for line in sections[0][1:]:
        if not (vertex := _VERTEX.fullmatch(line)):
            raise damaged(name, "Pajek", f"{excerpt(line)} is not a vertex")
        if (node := str(int(vertex[1]))) in graph:
            labels[node] = vertex[2] or vertex[3] or node
            if mark := _BIPARTITE.search(vertex[4] or ""):
                marks.setdefault(node, int(mark[1] == "1"))
    nx.set_node_attributes(graph, marks, "bipartite")
    qualified = {
        node: f"{marks.get(node) if left else ''} {label}" for node, label in labels.items()
    }
    if not (named := are_distinct(qualified)):
        document.warn("its vertex numbers are used as names, because some vertices share a label")
    network = Network(
        "Pajek",
        graph,
        labels if named else None,
        default_weight=1.0,
        has_named_attributes=False,
        written=((u, v) for u, v, *_ in map(str.split, arcs)),
    )
    return parse_network(network, name, document.options)


def _sections(text: str, name: str) -> list[list[str]]:
    """Return the lines of the vertex section and of each edge section, with their headings."""
    sections: list[list[str]] = []
    past_network = False
    for line in map(str.strip, text.split("\n")):
        word = line.split()[0].lower() if line.startswith("*") else ""
        past_network |= word in _EXTRAS
        if sections and (word == "*network" or (word == "*vertices" and not past_network)):
            raise InputError(
                f"{name} contains several networks; save each network in its own file.",
                code="unsupported_format",
            )
        if past_network or word == "*network" or line[:1] in ("", "%", "#"):
            continue
        if word in ("*vertices", *_EDGES):
            sections.append([line])
        elif word or not sections:
            raise damaged(name, "Pajek", f"{excerpt(line)} does not start a known section")
        else:
            sections[-1].append(line)
    return sections


def _arcs(section: list[str], count: int, left: int, name: str) -> Iterator[str]:
    """Yield a section's edges as "u v weight". `left` is the size of the first mode, or 0."""
    word, rows = section[0].split()[0].lower(), [line.split() for line in section[1:]]
    if word == "*matrix":
        cells, width = [cell for row in rows for cell in row], count - left
        if len(cells) != (left or count) * width or not all(map(is_number, cells)):
            raise damaged(name, "Pajek", "its matrix does not contain a number for each pair")
        rows = [
            [str(place // width + 1), str(place % width + left + 1), cell]
            for place, cell in enumerate(cells)
            if float(cell.replace(",", "."))
        ]
    elif word.endswith("list"):
        rows = [[u, v] for u, *others in rows for v in others]
    for row in rows:
        ends = [int(end) for end in row[:2] if re.fullmatch("[0-9]{1,18}", end)]
        if len(ends) < 2 or not 1 <= min(ends) <= max(ends) <= count:
            what = f"{excerpt(' '.join(row))} is not an edge between its {count:,} vertices"
            raise damaged(name, "Pajek", what)
        weight = row[2].replace(",", ".") if row[2:] and is_number(row[2]) else ""
        yield f"{ends[0]} {ends[1]} {weight}"
