"""Every format with weights gives them to the weighted mode, where the later direction stands."""

import io
import json

import pandas as pd
import pytest

from matchstore import Matcher, read

TRIANGLE = [(2, 1, 5), (3, 2, 7), (1, 3, 2)]
NODES = (1, 2, 3)


def lines(template, arcs):
    return "".join(template.format(*arc) + "\n" for arc in arcs)


def frame(arcs):
    return pd.DataFrame(arcs, columns=["u", "v", "weight"])


def written(method, arcs):
    getattr(frame(arcs), method)(file := io.BytesIO(), index=False)
    return io.BytesIO(file.getvalue())


def links(arcs):
    return [{"source": u, "target": v, "weight": w} for u, v, w in arcs]


FORMATS = {
    "csv": lambda arcs: "source,target,weight\n" + lines("{},{},{}", arcs),
    "jsonl": lambda arcs: "\n".join(map(json.dumps, links(arcs))),
    "node-link": lambda arcs: json.dumps(
        {"nodes": [{"id": v} for v in NODES], "links": links(arcs)}
    ),
    "konect": lambda arcs: "% asym posweighted\n" + lines("{} {} {}", arcs),
    "mtx": lambda arcs: (
        f"%%MatrixMarket matrix coordinate real general\n3 3 {len(arcs)}\n"
        + lines("{} {} {}", arcs)
    ),
    "dimacs": lambda arcs: f"p edge 3 {len(arcs)}\n" + lines("e {} {} {}", arcs),
    "pajek": lambda arcs: "*Vertices 3\n*Arcs\n" + lines("{} {} {}", arcs),
    "gml": lambda arcs: (
        "graph [\n"
        + lines("node [ id {} ]", zip(NODES))
        + lines("edge [ source {} target {} weight {} ]", arcs)
        + "]"
    ),
    "graphml": lambda arcs: (
        '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">'
        '<key id="w" for="edge" attr.name="weight" attr.type="double"/><graph>'
        + lines('<node id="{}"/>', zip(NODES))
        + lines('<edge source="{}" target="{}"><data key="w">{}</data></edge>', arcs)
        + "</graph></graphml>"
    ),
    "gexf": lambda arcs: (
        '<gexf xmlns="http://www.gexf.net/1.2draft" version="1.2"><graph><nodes>'
        + lines('<node id="{}"/>', zip(NODES))
        + "</nodes><edges>"
        + lines('<edge source="{}" target="{}" weight="{}"/>', arcs)
        + "</edges></graph></gexf>"
    ),
    "frame": frame,
    "parquet": lambda arcs: written("to_parquet", arcs),
    "xlsx": lambda arcs: written("to_excel", arcs),
}


def weights_after(source, method="append"):
    matcher = Matcher(mode="weighted")
    source = io.StringIO(source) if isinstance(source, str) else source
    getattr(matcher, method)(read(source, weight="weight"))
    edges = matcher.edges()
    return dict(zip(edges, edges.weights, strict=True))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("write", FORMATS.values(), ids=list(FORMATS))
def test_equal_weights_in_both_directions_are_one_edge_without_a_warning(write):
    assert weights_after(write([*TRIANGLE, (1, 2, 5)])) == {(1, 2): 5, (2, 3): 7, (1, 3): 2}


@pytest.mark.parametrize("write", FORMATS.values(), ids=list(FORMATS))
def test_of_different_weights_the_later_stands_with_a_warning(write):
    with pytest.warns(UserWarning, match="the later stands, here and in 1 more") as caught:
        weights = weights_after(write([*TRIANGLE, (1, 2, 4), (3, 1, 9)]))
    assert weights == {(1, 2): 4, (2, 3): 7, (1, 3): 9} and len(caught) == 1


@pytest.mark.parametrize("method", ["append", "replace_edges"])
@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("u,v,weight\n1,2,5\n2,3,7\n2,1,4\n", "line 4 gives 2 and 1 the weight 4, after 5"),
        (",1,2,3\n1,,5,\n2,4,,7\n3,,7,\n", "line 3 gives 2 and 1 the weight 4, after 5"),
        ("3 2 1\n2 5\n1 4 3 7\n2 7\n", "different weights at its two endpoints"),
    ],
    ids=["csv", "matrix", "metis"],
)
def test_the_warning_says_where(text, message, method):
    with pytest.warns(UserWarning, match=message):
        assert weights_after(text, method) == {(1, 2): 4, (2, 3): 7}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "rows",
    [
        "add,1,2,5\nadd,1,2,4\n",
        "add,1,2,5\nweigh,2,1,4\n",
        "add,1,2,5\nremove,1,2,\nadd,2,1,4\n",
    ],
)
def test_a_plain_change_of_weight_does_not_warn(rows):
    assert weights_after(f"op,u,v,weight\n{rows}") == {(1, 2): 4}
