import pytest

from tests.formats.reference import edges_without_warning


@pytest.mark.parametrize(
    "text",
    [
        "~id,~from,~to,~label\n7,1,2,route\n8,2,3,route\n",
        "_key,_to,_from\n7,2,1\n8,3,2\n",
        "TripID,StartID,EndID\n7,1,2\n8,2,3\n",
        "trip,start_station,end_station,minutes\n7,1,2,9\n8,2,3,9\n",
        "head,relation,tail\n1,7,2\n2,7,3\n",
        ":TYPE,since,:START_ID(P),:END_ID(P)\nKNOWS,9,1,2\nKNOWS,9,2,3\n",
        "a,b,start_year,end_year\n1,2,1990,1995\n2,3,1991,1999\n",
        "1::2::5::978300760\n2::3::3::978302109\n",
    ],
)
def test_the_endpoints_are_found(text):
    assert edges_without_warning(text) == [(1, 2), (2, 3)]


def test_id_spaces_are_sides():
    text = ":START_ID(Rider),:END_ID(Cab)\n1,2\n2,1\n"
    assert edges_without_warning(text) == [("Rider:1", "Cab:2"), ("Rider:2", "Cab:1")]


@pytest.mark.parametrize("top", [",rider,driver", "Unnamed: 0,who,what", '"",who,what'])
def test_a_frames_index_is_not_an_endpoint(top):
    assert edges_without_warning(f"{top}\n0,ann,cab1\n5,bob,cab2\n") == [
        ("ann", "cab1"),
        ("bob", "cab2"),
    ]


@pytest.mark.parametrize("source", ["node1", "#node1"])
def test_options_pick_from_a_header_that_is_a_comment(source):
    text = "#node1\tmean score\tnode2\na\t0.5\tb\n"
    assert edges_without_warning(text, source=source, target="node2") == [("a", "b")]


def test_double_colons_inside_names_stay():
    assert edges_without_warning("std::map std::pair\n") == [("std::map", "std::pair")]
    assert edges_without_warning("Ann Lee::Bo\n", delimiter="::") == [("Ann Lee", "Bo")]


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        ("a::b::c d::e\n", [("a::b::c", "d::e")]),
        ("a::b::c d\n", [("a::b::c", "d")]),
        ("a::b::c d::e 0.5\na::b::~b f::g::h\n", [("a::b::c", "d::e"), ("a::b::~b", "f::g::h")]),
        ("a::b::f(int x)\td::e\n", [("a::b::f(int x)", "d::e")]),
        ("a::b::c,d::e\n", [("a::b::c", "d::e")]),
    ],
)
def test_deeply_qualified_names_are_not_split_at_double_colons(text, edges):
    assert edges_without_warning(text) == edges


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        ("1::20::5::978300760\n", [(1, 20)]),
        ("1::20::Toy Story::5\n2::21::Die Hard::3\n", [(1, 20), (2, 21)]),
        ("1::20::Lion King, The::Drama|Musical\n", [(1, 20)]),
        ("u1::m1::Toy Story (1995)\nu2::m2::Heat (1995)\n", [("u1", "m1"), ("u2", "m2")]),
        ("ann::bob::2024-03-10 09:00\n", [("ann", "bob")]),
    ],
)
def test_double_colons_are_the_delimiter_although_later_fields_contain_spaces(text, edges):
    assert edges_without_warning(text) == edges
