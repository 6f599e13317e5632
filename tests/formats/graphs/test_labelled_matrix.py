import pytest

from matchstore import InputError, read
from tests.formats.reference import (
    FORMS,
    edges_without_warning,
    error_for,
    saved_as,
    updates_in,
    warning_for,
    weights_in,
)

COSTS = "worker,job1,job2,job3\nann,4,,3\nbob,2,0,5\n"


@pytest.mark.parametrize(
    "text",
    [
        ",x,y,z\na,1,0,0\nb,0,1,1\n",
        ",x,y,z,\na,1E+00,0,0,\nb,0,1,1,\n",
        "Who can do what\n;x;y;z\na;1;;\nb;;1;1\n",
        "\tx\ty\tz\na\t1.0\t0.0\t0.0\nb\t0.0\t1.0\t1.0\n",
        '"x" "y" "z"\n"a" 1 0 NA\n"b" 0 1 1\n',
    ],
)
def test_a_matrix_of_0_and_1_needs_no_keyword(text):
    assert edges_without_warning(text) == [("a", "x"), ("b", "y"), ("b", "z")]


@pytest.mark.parametrize(
    "text",
    [
        COSTS,
        "paper,Ann,Bo\np1,0.5,0.25\np2,0.1,0.9\n",
        ",oak,elm,ash\nann,4,1,3\nbob,2,0,5\n",
        "city,a,b\na,0,7\nb,7,0\n",
        ",0,1,2\n0,0.5,0.1,0.2\n1,0.3,0.4,0.9\n5,1,1,1\n",
    ],
)
def test_a_likely_matrix_is_refused_with_its_keyword(text):
    assert '`format="matrix"`' in error_for(text)
    assert len(edges_without_warning(text, format="matrix")) >= 2


def test_a_possible_matrix_gives_a_warning():
    assert '`format="matrix"`' in warning_for("who,cook,wash,shop\nann,4,1,3\nbob,2,7,5\n")


def test_zero_is_an_edge_only_with_weights():
    weights = {u[1:3]: u[4] for u in updates_in(COSTS, format="matrix", weight=True)}
    assert weights.pop(("bob", "job2")) == 0
    assert list(weights.values()) == [4, 3, 2, 5]
    assert edges_without_warning(COSTS, format="matrix") == list(weights)


def test_numeric_row_and_column_labels_of_a_rectangular_matrix_are_two_sides():
    assert edges_without_warning(",1,2,3\n1,0,1,0\n3,0,0,0\n") == [("left:1", "right:2")]


def test_a_matrix_without_labels_counts_from_1():
    text = "0 1 0 0\n1 0 0 0\n0 0 0 1\n0 0 1 0\n"
    assert '`header=False` and `format="matrix"`' in error_for(text)
    assert edges_without_warning(text, format="matrix", header=False) == [
        (1, 2),
        (2, 1),
        (3, 4),
        (4, 3),
    ]


@pytest.mark.parametrize("row", ["b,1", "b,1,0,1", "b,1,maybe", ",1,1"])
def test_a_bad_row_is_named(row):
    assert "line 3 " in error_for(f",x,y\na,1,0\n{row}\n", format="matrix")


@pytest.mark.parametrize(
    "text", ["user,film,rating,year\nann,7,5,1999\nbob,8,4,2001\n", "ann,7,5,1\nbob,8,4,2\n"]
)
def test_an_edge_list_with_more_numbers_is_not_a_matrix(text):
    assert edges_without_warning(text) == [("ann", 7), ("bob", 8)]


def test_a_matrix_with_a_flaw_is_never_silently_read_as_edges():
    assert "line 2 " in error_for(",x,y,z\na,about 1,0,0\nb,0,1,1\nc,0,0,1\n")
    assert '`format="matrix"`' in warning_for(",x,y,z,note\na,1,0,0,ok\nb,0,1,1,ok\nc,0,0,1,ok\n")
    assert "'Total'" in warning_for(",x,y\na,1,0\nb,1,1\nTotal,2,1\n", format="matrix")


CELLS = {("a", "x"): 4, ("b", "x"): 2, ("b", "y"): 0}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("word", ["inf", "-inf", "Inf", "∞", "-", "n/a", ""])
def test_the_ways_to_write_no_edge(word, form):
    text = f"who,x,y\na,4,{word}\nb,2,0\n"
    assert weights_in(saved_as(form, text), format="matrix", weight=True) == CELLS
    mapped = read(saved_as(form, text), format="matrix", weight_map={word: "forbid"})
    assert ("forbid", "a", "y") in [update[:3] for update in mapped]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("text", "advice", "options"),
    [
        ("who,x,y,Total\na,4,,4\nb,2,0,2\nTotal,6,0,6\n", "ignore='Total'", {"ignore": "Total"}),
        ("who,x,note,y\na,4,new,\nb,2,old,0\n", "ignore='note'", {"ignore": "note"}),
        ("x,who,y\n4,a,\n2,b,0\n", "source=", {"source": "who"}),
    ],
)
def test_the_advice_on_other_columns_and_rows_works(text, advice, options, form):
    with pytest.raises((InputError, UserWarning), match=f"`{advice}`|`source='x'`"):
        weights_in(saved_as(form, text), format="matrix", weight=True)
    assert weights_in(saved_as(form, text), format="matrix", weight=True, **options) == CELLS


def test_a_mistyped_name_to_ignore_is_refused():
    assert "no heading 'totl'" in error_for(COSTS, format="matrix", ignore="totl")


@pytest.mark.parametrize("form", FORMS)
def test_a_forms_grid_of_scores_is_a_matrix(form):
    text = "Timestamp,Name,Rate [x],Rate [y],Remarks\n"
    text += '2024-03-14 09:05,a,4,,"two\nlines"\n2024-03-14 09:06,b,2,0,\n'
    assert weights_in(saved_as(form, text), format="matrix", weight=True) == CELLS


@pytest.mark.parametrize(
    "text", ["0.5 1.5 2\n3 0.25 1\n2 2 7\n", "inf,7,3\n4,inf,9\n8,1,inf\n", "9;2;7;8\n6;4;3;7\n"]
)
def test_bare_costs_are_not_read_as_edges_or_as_labels(text):
    assert '`format="matrix"`' in error_for(text, weight=True)
    assert "`header=False`" in error_for(text, weight=True, format="matrix")
    found = weights_in(saved_as("text", text), format="matrix", weight=True, header=False)
    assert ("left:1", "right:2") in found


@pytest.mark.parametrize(
    "text", ["1,2,5\n2,3,4\n3,1,1\n", "1,4,5\n2,5,3\n3,6,2\n", "31,7,0.5\n12,9,2\n25,8,1\n"]
)
def test_three_weighted_edges_are_not_a_matrix(text):
    assert len(weights_in(saved_as("text", text), weight=True)) == 3


def test_a_symmetric_matrix_without_labels_is_one_pool():
    found = weights_in(saved_as("text", "-,3\n3,-\n"), format="matrix", weight=True, header=False)
    assert found == {(1, 2): 3, (2, 1): 3}
