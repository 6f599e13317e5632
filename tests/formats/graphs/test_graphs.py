import io

import pytest

from matchstore.formats.reading import Reader
from tests.formats.reference import (
    edges_in,
    edges_without_warning,
    error_for,
    replay,
    updates_in,
    warning_for,
)

TWO_SIDES = [("left:1", "right:1"), ("left:1", "right:2"), ("left:2", "right:1")]
BANNER = "%%MatrixMarket matrix coordinate real general\n"


def test_konect_bip_has_two_sides():
    assert edges_in("% bip unweighted\n1 1\n1 2\n2 1\n") == TWO_SIDES
    assert edges_in("% bip unweighted\n1 1\n", sides="a,b") == [("a:1", "b:1")]


@pytest.mark.parametrize(("kind", "op"), [("dynamic", "remove"), ("signed", "add")])
def test_a_konect_sign_removes_only_in_a_dynamic_network(kind, op):
    updates = updates_in(f"% sym {kind}\n% 2 2 2\n1 2 -1 20\n1 2 +1 10\n")
    assert [(u[0], u[3].timestamp()) for u in updates] == [("add", 10), (op, 20)]


def test_a_rectangular_matrix_has_two_sides():
    assert edges_in(BANNER + "% c\n2 3 3\n1 1 .5\n1 2 -1\n2 1 1e3\n") == TWO_SIDES


def test_the_size_line_is_not_an_edge():
    assert edges_in(BANNER + "3 3 1\n2 1 4\n") == [(2, 1)]
    assert edges_in("3 3 1\n2 1\n", "a.mtx") == [(2, 1)]


@pytest.mark.parametrize(
    "text",
    [
        "3 2\n2\n1 3\n2\n",
        "3 2 1\n2 9\n1 9 3 4\n2 4\n",
        "% c\n3 2 10\n7 2\n% c\n7 1 3\n7 2",
        "3 2 011 2\n7 8 2 9\n7 8 1 9 3 4\n7 8 2 4\n",
        "3 2 100\n5 2\n5 1 3\n5 2\n",
        "4 2\n2\n1 3\n2\n\n",
    ],
)
def test_metis_fmt_says_which_numbers_are_weights(text):
    assert edges_in(text) == [(1, 2), (2, 3)]


def test_a_blank_metis_line_is_a_vertex():
    assert edges_in("3 1\n\n3\n2\n") == [(2, 3)]


def test_content_comes_before_the_name():
    assert edges_in("1 2\n2 3\n", "a.graph") == [(1, 2), (2, 3)]
    assert edges_in("c x\np edge 2 1\ne 1 2\n", "a.csv") == [(1, 2)]


def test_the_extension_decides_between_metis_and_an_edge_list():
    triangle = "3 3\n2 3\n1 3\n1 2\n"
    assert '`format="metis"`' in error_for(triangle)
    assert edges_in(triangle, "a.graph") == [(1, 2), (1, 3), (2, 3)]
    assert len(edges_in(triangle, format="edges")) == 4


def test_dimacs_letters_are_names_without_a_problem_line():
    assert edges_in("c d\np q\ne f\n") == [("c", "d"), ("p", "q"), ("e", "f")]


@pytest.mark.parametrize(
    ("text", "name", "cause"),
    [
        ("%%MatrixMarket matrix array real general\n2 2\n1\n", None, "coordinate form"),
        (BANNER + "1 2\n", None, "size line"),
        (BANNER + "3 3 2\n1 2 1\n", None, "truncated"),
        (BANNER + "3 3 1\n1 4 1\n", None, "line 3"),
        ("3 2\n2\n1 3\n", "a.graph", "truncated"),
        ("3 2\n2\n1 9\n2\n", "a.graph", "line 3"),
        ("1 2 3\n2 1\n3 1 4 5 6\n4\n", None, '`format="metis"`'),
        ("p edge 2 1\ne 1\n", None, "line 2"),
        ('<?xml version="1.0"?>\n<svg>\n', None, "XML"),
        ("digraph g {\na -> b\n}\n", None, "DOT"),
        ("*Vertices 2\n1 a\n", None, "Pajek"),
        ("graph [\nnode [\n", None, "GML"),
        ("(1, 2)\n(2, 3)\n", None, "tuples"),
    ],
)
def test_a_broken_or_unsupported_graph_is_refused(text, name, cause):
    assert cause in error_for(text, name)


@pytest.mark.parametrize(("kind", "edges"), [("asym", 1), ("sym", 0)])
def test_an_edge_stays_while_one_of_its_arcs_does(kind, edges):
    text = f"% {kind} dynamic\n1 2 +1 10\n2 1 +1 20\n1 2 -1 30\n"
    assert len(replay(updates_in(text))[1]) == edges
    batches = Reader([io.StringIO(text)]).batches(1)
    assert len(replay(update for batch in batches for update in batch)[1]) == edges
    assert not replay(updates_in(text + "2 1 -1 40\n"))[1]


def test_arcs_are_followed_in_time_order():
    assert replay(updates_in("% asym dynamic\n1 2 -1 30\n1 2 +1 10\n2 1 +1 20\n"))[1]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("% sym unweighted\n% 5 3 3\n1 2\n2 3\n", "5 edges but contains 2"),
        ("p edge 9 4\ne 1 2\ne 2 3\n", "4 edges but contains 2"),
        ("p edge 3 2\ne 1 2\ne 9 77\n", "vertex 77"),
        ("1000000000000 1\n2\n1\n", "vertices but contains 2"),
        ("3 5\n2\n1 3\n2\n", "5 edges but contains 2"),
    ],
)
def test_a_file_that_contradicts_its_counts_gives_a_warning(text, cause):
    assert cause in warning_for(text, "a.graph")


@pytest.mark.parametrize(
    "text",
    [
        "p edge\t3\t2\ne\t1\t2\ne\t2\t3\n",
        "p\tedge 3 2\ne 1 2\ne 2 3\n",
        "p edge 3 2\nd 2 L2\nv 0.5 0.5\nx seed 1\ne 1 2\ne 2 3\n",
        "% sym unweighted\n% 2 3 3\n1 2\n2 3\n",
    ],
)
def test_tabs_descriptors_and_true_counts_pass(text):
    assert edges_without_warning(text) == [(1, 2), (2, 3)]


def test_sides_give_both_triangles_of_a_symmetric_matrix():
    text = BANNER.replace("general", "symmetric") + "2 2 2\n2 1 5\n2 2 7\n"
    assert [(u, v, w) for _, u, v, _, w in updates_in(text, sides="r,c", weight=True)] == [
        ("r:2", "c:1", 5),
        ("r:1", "c:2", 5),
        ("r:2", "c:2", 7),
    ]
    assert edges_in(text) == [(2, 1), (2, 2)]
    assert "general" in error_for(text.replace(" sym", " skew-sym"), sides="r,c", weight=True)
    with pytest.warns(UserWarning, match="one set of vertices"):
        updates_in("3 2\n2\n1 3\n2\n", format="metis", sides="a,b")
