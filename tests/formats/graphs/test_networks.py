import gzip
import io
import random
import sys
import warnings

import networkx as nx
import pytest

from matchstore.errors import InputError, MissingPackageError
from matchstore.formats.reading import read
from tests.formats.reference import (
    edges_in,
    edges_without_warning,
    error_for,
    updates_in,
    warning_for,
)

FARES = [("ann", "Cy Lee", 1.5), ("O'Neil", 7, 1e-3), ("Zoë", "ann", 4)]


def written(kind, graph):
    out = io.BytesIO()
    getattr(nx, f"write_{kind}")(graph, out)
    return out.getvalue()


def fares():
    graph = nx.DiGraph()
    graph.add_weighted_edges_from(FARES)
    return graph


def weighted(content, weight=True):
    return [(u, v, number) for _, u, v, _, number in updates_in(content, weight=weight)]


def graphml(body, keys=""):
    return f'<graphml>{keys}<graph edgedefault="undirected">{body}</graph></graphml>'


def gexf(edges):
    return f'<gexf xmlns="http://gexf.net/1.3"><graph><edges>{edges}</edges></graph></gexf>'


@pytest.fixture(params=["graphml", "gexf", "gml", "pajek"])
def kind(request):
    return request.param


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_graph_is_detected_by_its_content_and_weighted_on_request(kind, pack):
    content = pack(written(kind, fares()))
    assert (
        edges_without_warning(content)
        == edges_without_warning(content, format=kind)
        == [edge[:2] for edge in FARES]
    )
    assert weighted(content) == weighted(content, "Weight") == FARES
    assert read(io.BytesIO(content)).unused_numbers == ("weight",)


def test_text_in_utf16_or_an_open_text_file_reads(kind):
    text = written(kind, fares()).decode().replace("utf-8", "utf-16")
    assert len(edges_without_warning(text.encode("utf-16"))) == len(read(io.StringIO(text))) == 3


def test_xml_is_read_in_the_encoding_that_it_has():
    text = '<?xml version="1.0" encoding="utf-8"?>' + graphml('<edge source="Zoë" target="b"/>')
    assert edges_in(text.encode("utf-16")) == [("Zoë", "b")]
    assert edges_in(text.replace("utf-8", "cp1252").encode("cp1252")) == [("Zoë", "b")]
    assert "`encoding=`" in error_for(text.encode("cp1252"))
    assert edges_in(text.encode("cp1252"), encoding="cp1252") == [("Zoë", "b")]


def test_a_bipartite_graph_has_its_left_endpoint_first(kind):
    graph = nx.Graph()
    graph.add_node("cab", bipartite="1" if kind == "pajek" else 1)
    graph.add_node("ann", bipartite="0" if kind == "pajek" else 0)
    graph.add_edge("cab", "ann")
    assert edges_without_warning(written(kind, graph)) == [("ann", "cab")]
    assert edges_without_warning(written(kind, graph), sides="r,c") == [("r:ann", "c:cab")]


@pytest.mark.parametrize(
    "text",
    [
        graphml('<node id="b"/><node id="a"/>' + '<edge id="e" source="a" target="b"/>' * 2),
        gexf('<edge source="a" target="b" type="mutual"/><edge source="a" target="b"/>'),
        'graph [ node [ id 0 label "b" ] node [ id 1 label "a" ]'
        + " edge [ source 1 target 0 ]" * 2
        + " ]",
        "*Vertices 2\n1 b\n2 a\n*Edges\n2 1\n2 1\n",
    ],
    ids=["graphml", "gexf", "gml", "pajek"],
)
def test_edges_keep_the_order_of_their_endpoints_and_may_repeat(text):
    assert edges_without_warning(text) == [("a", "b")] * 2


def test_attributes_are_picked_by_name():
    graph = nx.Graph([(1, 2, {"km": 3.5, "fare": 2, "at": "2024-03-10"})])
    content = written("graphml", graph)
    assert weighted(content, "fare") == [(1, 2, 2)]
    assert updates_in(content, time="at")[0][3].day == 10
    assert "name it with `weight=`" in error_for(content, weight=True)
    assert "'km'" in error_for(content, weight="tip")
    assert "leave out `columns=`" in error_for(content, columns="v,u")
    assert "no weights" in error_for(written("gml", nx.path_graph(2)), weight="w")
    graph.add_edge(3, 4)
    assert "edge 2 ('3 4'): The weight is missing" in error_for(written("gml", graph), weight="km")


def test_default_weights_count():
    key = '<key id="w" for="edge" attr.name="weight" attr.type="double"><default>2</default></key>'
    assert weighted(graphml('<edge source="a" target="b"/>', key)) == [("a", "b", 2)]
    edges = '<edge source="a" target="b"/><edge source="c" target="d" weight="3"/>'
    assert weighted(gexf(edges)) == [("a", "b", 1), ("c", "d", 3)]


def test_nested_graphs_and_one_long_line_lose_no_edge():
    inner = '<node id="g"><graph><edge source="a" target="b" directed="true"/></graph></node>'
    assert edges_in(graphml(inner + " " * 2**21 + '<edge source="g" target="c"/>')) == [
        ("g", "c"),
        ("a", "b"),
    ]
    assert "2 graphs" in error_for(graphml("</graph><graph>"))


def test_the_times_of_gexf_are_ignored_with_a_warning():
    assert "were ignored" in warning_for(gexf('<edge source="a" target="b" start="1" end="2"/>'))


def test_gml_as_other_programs_write_it():
    text = 'Creator "x"\n# a "remark\ngraph\n[\nnode [ id 1 ]\nnode [ id 2 ]\n'
    assert weighted(text + "edge [ source 1 target 2 value 5e-1 ]\n]\n") == [(1, 2, 0.5)]


@pytest.mark.parametrize(
    "text",
    [
        'graph [ node [ id 1 label "a" ] node [ id 2 label "a" ] edge [ source 1 target 2 ] ]',
        '*Vertices 2\n1 "a"\n2 "a"\n*Edges\n1 2\n',
    ],
)
def test_nodes_that_share_a_label_stay_apart(text):
    with pytest.warns(UserWarning, match="share a label"):
        assert edges_in(text) == [(1, 2)]


@pytest.mark.parametrize(
    "edges",
    [
        '*Arcs :1 "likes"\n1 2\n% a remark\n*Edges\n3 1 1 c Blue\n',
        "*Edgeslist\n1 2 3\n",
        "*Matrix\n1 1.0\n",
        "*Edges\n1 2\n1 3\n*Partition p\n*Vertices 3\n1\n2\n2\n",
    ],
)
def test_two_mode_pajek_in_each_of_its_forms(edges):
    labelled = '*Network x\n*Vertices 3 1\n1 "Ann Lee" 0.1 0.2\n2 "x"\n3 "y"\n'
    assert edges_without_warning(labelled + edges) == [("Ann Lee", "x"), ("Ann Lee", "y")]
    assert edges_without_warning("*Vertices 3 1\n" + edges) == [(1, 2), (1, 3)]


def test_sides_that_share_names_are_prefixed():
    assert edges_without_warning("*Vertices 2 1\n1 7\n2 7\n*Edges\n2 1\n") == [
        ("left:7", "right:7")
    ]


@pytest.mark.parametrize("edges", ["", "*Edges\n1\n", "*Edges\n1 3\n", "*Matrix\n0 1\n", "*What\n"])
def test_broken_pajek_is_refused(edges):
    assert "not valid Pajek" in error_for("*Vertices 2\n" + edges)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("entity", ['"b"', 'SYSTEM "absent.txt"'])
@pytest.mark.parametrize("root", ["graphml", "gexf"])
def test_xml_that_declares_entities_is_refused(root, entity, encoding):
    text = f'<?xml version="1.0"?>\n<!DOCTYPE {root} [<!ENTITY a {entity}>]><{root}>&a;</{root}>'
    assert "entities" in error_for(text.encode(encoding))


def test_the_limits_apply(kind):
    content = written(kind, fares())
    assert "`max_expansion=`" in error_for(gzip.compress(content + b" \n" * (20 << 20)))
    assert "`max_json_size=`" in error_for(content + b" \n" * 2**20, max_json_size=1)


@pytest.mark.parametrize(
    "text", [graphml("<a>" * 10**5), "graph [\n" + "a [\n" * 10**5], ids=["xml", "gml"]
)
def test_deep_nesting_is_refused(text):
    assert "`max_nesting=`" in error_for(text)


def test_a_truncated_or_damaged_graph_gets_a_clear_error(kind):
    content = written(kind, fares())
    assert "is truncated, damaged" in error_for(content[: len(content) // 2])
    rng = random.Random(1)
    for _ in range(200):
        broken = bytearray(content)
        broken[rng.randrange(len(content))] = rng.choice(b'a1 "<[]\n*')
        try:
            with warnings.catch_warnings(action="ignore"):
                updates_in(bytes(broken), weight=True)
        except InputError as error:
            assert "\n" not in str(error)


def test_a_missing_networkx_is_named(kind, monkeypatch):
    content = written(kind, fares())
    monkeypatch.setitem(sys.modules, "networkx", None)
    with pytest.raises(MissingPackageError, match=r"`graphs`.*pip install networkx"):
        updates_in(content)
