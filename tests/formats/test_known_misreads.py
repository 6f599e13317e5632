"""Files of the kinds that are easily misread, each with its outcome: read, refuse or warn."""

import json

import networkx as nx
import pytest

from tests.formats.reference import (
    edges_without_warning,
    error_for,
    replay,
    updates_in,
    warning_for,
)

PATH = [(1, 2), (2, 3)]
READ = {
    "marked-header.csv": ("~id,~from,~to,~label\n7,1,2,route\n8,2,3,route\n", PATH),
    "start-end.csv": ("TripID,StartID,EndID\n7,1,2\n8,2,3\n", PATH),
    "id-spaces.csv": (
        ":START_ID(Rider),:END_ID(Cab)\n1,2\n2,1\n",
        [("Rider:1", "Cab:2"), ("Rider:2", "Cab:1")],
    ),
    "index-column.csv": (
        ",rider,driver\n0,ann,cab1\n1,bob,cab2\n",
        [("ann", "cab1"), ("bob", "cab2")],
    ),
    "matrix.csv": (",x,y,z\na,1,0,0\nb,0,1,1\n", [("a", "x"), ("b", "y"), ("b", "z")]),
    "relation.sif": ("ann pp bob\ncy pp dee eli\n", [("ann", "bob"), ("cy", "dee"), ("cy", "eli")]),
    "neighbours.adjlist": ("1 2 3\n2 3\n", [(1, 2), (1, 3), (2, 3)]),
    "links-by-position.json": (
        '{"nodes": [{"name": "ann"}, {"name": "bob"}, {"name": "cy"}], '
        '"links": [{"source": 0, "target": 1}, {"source": 1, "target": 2}]}',
        [("ann", "bob"), ("bob", "cy")],
    ),
    "double-colon.dat": ("1::20::5::978300760\n2::21::3::978302109\n", [(1, 20), (2, 21)]),
    "tabs.col": ("p edge\t3\t2\ne\t1\t2\ne\t2\t3\n", PATH),
}
# The text, the advice in its error, the options that follow it, and the resulting first edge.
REFUSED = {
    "row-ids.csv": (
        "ride_id,rider_id,driver_id\n1,11,21\n2,12,21\n3,11,22\n4,13,23\n",
        "`source=` and `target=`",
        {"source": "rider_id", "target": "driver_id"},
        (11, 21),
    ),
    "times-first.csv": (
        "pickup,dropoff,pickup_zone,dropoff_zone\n"
        "2024-01-01 10:00:00,2024-01-01 10:09:00,Oak,Elm\n"
        "2024-01-01 10:05:00,2024-01-01 10:30:00,Elm,Ash\n",
        "`source=` and `target=`",
        {"source": "pickup_zone", "target": "dropoff_zone"},
        ("Oak", "Elm"),
    ),
    "epoch-first.txt": (
        "1700000000 11 12\n1700000020 11 13\n1700000020 12 14\n1700000040 11 12\n",
        '`columns="time,u,v"`',
        {"columns": "time,u,v"},
        (11, 12),
    ),
    "costs.csv": (
        "worker,job1,job2,job3\nann,4,1,3\nbob,2,0,5\ncy,3,2,2\n",
        '`format="matrix"`',
        {"format": "matrix"},
        ("ann", "job1"),
    ),
}
WARNED = {
    "shared-ids.csv": ("userId,movieId\n1,2\n2,1\n2,2\n", "`sides=`"),
    "plain-header.csv": ("advisor,advisee\nAnn Lee,Bo Chen\nCy Roe,Di Park\n", "`header=True`"),
    "hash-name.csv": ("source,target\n#py,ann\nbob,cy\n", "shape of a row"),
    "count-line.txt": ("6 2\n1 2 5\n3 4 7\n", "narrower"),
    "years.csv": ("Source,Target,Timestamp\n1,2,1998\n2,3,2001\n", '`time_format="%Y"`'),
    "no-break-space.csv": ("op,u,v\nadd,Ann\u00a0Lee,Bob\nremove,Ann Lee,Bob\n", "kind of space"),
    "out.short": ("% sym unweighted\n% 5 3 3\n1 2\n2 3\n", "declares 5 edges"),
    "short.col": ("p edge 9 4\ne 1 2\ne 2 3\n", "declares 4 edges"),
}


@pytest.mark.parametrize("name", READ)
def test_an_unambiguous_file_is_read(name):
    text, edges = READ[name]
    assert edges_without_warning(text, name) == edges


@pytest.mark.parametrize("name", REFUSED)
def test_an_error_gives_advice_that_works(name):
    text, advice, options, first = REFUSED[name]
    assert advice in error_for(text, name)
    assert edges_without_warning(text, name, **options)[0] == first


@pytest.mark.parametrize("name", WARNED)
def test_an_uncertain_file_gets_a_specific_warning(name):
    text, sign = WARNED[name]
    assert sign in warning_for(text, name)


def test_names_that_are_tuples_are_refused():
    assert "contain the delimiter" in error_for("(0, 0) (0, 1) {}\n(0, 1) (1, 1) {}\n")


def test_an_edge_outlasts_one_of_its_arcs():
    text = "% asym dynamic\n1 2 +1 10\n2 1 +1 20\n1 2 -1 30\n"
    assert replay(updates_in(text, "out.arcs"))[1] == {frozenset((1, 2))}


def test_node_link_json_may_be_one_line_of_megabytes():
    text = json.dumps(nx.node_link_data(nx.path_graph(50_000)))
    assert len(text) > 2 << 20 and len(edges_without_warning(text)) == 49_999
