"""Parses GraphML and GEXF with networkx, after rewriting what it would reject or skip."""

import io
import re
import warnings
from collections.abc import Callable, Iterator
from xml.etree.ElementTree import Element, tostring

from matchstore.errors import InputError
from matchstore.formats.graphs.networks import Network, parse_network
from matchstore.formats.libraries import damaged, library, library_errors_as_damage
from matchstore.formats.options import Options
from matchstore.formats.parsed import Parsed
from matchstore.formats.text.lines import encoding_error, encoding_of
from matchstore.formats.text.xml_safety import check_xml

TITLES = {"graphml": "GraphML", "gexf": "GEXF"}

_GRAPHML = "{http://graphml.graphdrawing.org/xmlns}"
_GEXF = "{http://www.gexf.net/1.2draft}"
_ENCODING = re.compile(rb"""\s*<\?xml [^>]*encoding=["'](?!(?i:utf-?(?:16|32)))([-\w]+)""")
_GEXF_TYPES = ("integer", "long", "float", "double", "boolean")
_PERIODS = ("start", "end", "startopen", "endopen", "timestamp", "timestamps", "intervals")


def xml_graph(
    kind: str, chunks: Iterator[bytes], name: str, options: Options, warn: Callable[[str], None]
) -> Parsed:
    title = TITLES[kind]
    nx, defused = library("networkx", title), library("defusedxml.ElementTree", title)
    data = bytearray()
    for chunk in chunks:
        data += chunk
        options.limits.check_document_size(len(data), name, title)
    text = _decoded(data, options.encoding, name)
    del data
    with library_errors_as_damage(name, title), warnings.catch_warnings(action="ignore"):
        check_xml([text], name, options.limits)
        root = defused.fromstring(text)
        edges = _normalize(root, kind, name)
        if kind == "graphml":
            _prepare_graphml(root, edges)
            graph = nx.read_graphml(io.BytesIO(tostring(root)), force_multigraph=True)
        else:
            _prepare_gexf(root, warn)
            graph = nx.read_gexf(io.BytesIO(tostring(root)))
    if graph.number_of_edges() != len(edges):
        raise InputError(
            f"{name} has edges in places that cannot be read; export it as a flat graph.",
            code="unsupported_format",
        )
    default_weight = 1.0 if kind == "gexf" else None
    written = [(edge.get("source"), edge.get("target")) for edge in edges]
    network = Network(title, graph, default_weight=default_weight, written=written)
    return parse_network(network, name, options)


def _normalize(root: Element, kind: str, name: str) -> list[Element]:
    """Check the structure and rewrite the tree in place for networkx. Return the edges."""
    title = TITLES[kind]
    space, _, tag = root.tag.rpartition("}")
    if tag != kind:
        raise damaged(name, title, f"its root is not <{kind}>")
    namespace = _GRAPHML if kind == "graphml" else _GEXF
    for element in root.iter():  # use the namespace version that networkx supports best
        if element.tag.rpartition("}")[0] == space:
            element.tag = namespace + element.tag.rpartition("}")[2]
    if (count := len(root.findall(f"{namespace}graph"))) != 1:
        raise InputError(
            f"{name} contains {count} graphs; save each graph in its own file.",
            code="unsupported_format",
        )
    edges = list(root.iter(f"{namespace}edge"))
    for edge in edges:
        if None in (edge.get("source"), edge.get("target")):
            raise damaged(name, title, "an edge lacks an endpoint")
        for key in ("id", "directed", "type"):
            edge.attrib.pop(key, None)
    return edges


def _decoded(data: bytearray, given: str | None, name: str) -> str:
    """Decode XML. A byte-order mark overrides the declaration, which editors do not update."""
    start = bytes(data[:4096])
    declared = match[1].decode() if (match := _ENCODING.match(start)) else None
    encoding = given or declared or "utf-8"
    try:
        encoding = encoding_of(start, given or declared)
        return data.decode(encoding).lstrip("\ufeff \t\r\n")
    except (UnicodeError, LookupError):
        raise encoding_error(name, encoding) from None


def _prepare_graphml(root: Element, edges: list[Element]) -> None:
    for graph in root.iter(f"{_GRAPHML}graph"):
        graph.set("edgedefault", "directed")
    for node in root.iter(f"{_GRAPHML}node"):  # networkx only descends into nodes marked as groups
        node.set("yfiles.foldertype", "" if node.find(f"{_GRAPHML}graph") is None else "group")
    for key in root.iter(f"{_GRAPHML}key"):
        key.attrib.setdefault("attr.name", key.get("id", ""))
        if key.get("for", "all") == "all":  # networkx would drop its default
            key.set("for", "node" if key.get("attr.name") == "bipartite" else "edge")
    for number, edge in enumerate(edges):
        edge.set("id", str(number))


def _prepare_gexf(root: Element, warn: Callable[[str], None]) -> None:
    timed = False
    for element in root.iter():
        spells = [part for part in element if part.tag in (f"{_GEXF}spells", f"{_GEXF}slices")]
        periods = [element.attrib.pop(key) for key in _PERIODS if key in element.attrib]
        timed |= element.tag == f"{_GEXF}edge" and bool(spells or periods)
        for part in spells:
            element.remove(part)
        if element.tag == f"{_GEXF}graph":
            element.set("defaultedgetype", "directed")
        elif element.tag == f"{_GEXF}attributes":
            element.set("mode", "static")
        elif element.tag == f"{_GEXF}attribute" and element.get("type") not in _GEXF_TYPES:
            element.set("type", "string")
    if timed:
        warn(
            "its edges have start or end times, which were ignored, so all edges were added; for "
            "a changing graph, export a table of ops and times"
        )
