"""Arrays and tables of numbers, read as scipy's `linear_sum_assignment` takes them."""

import io
import sys

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import sparse
from scipy.optimize import linear_sum_assignment

from matchstore import InputError, Matcher, read
from tests.formats.reference import weights_in

MATRIX = {"format": "matrix", "weight": True}
FORMS = {
    "array": lambda costs: costs,
    "float32": lambda costs: costs.astype(np.float32),
    "lists": lambda costs: costs.tolist(),
    "csr": sparse.csr_matrix,
    "dok": sparse.dok_array,
    "pandas": pd.DataFrame,
    "objects": lambda costs: pd.DataFrame(costs, dtype=object),
    "polars": lambda costs: pl.DataFrame(costs, orient="row"),
    "arrow": lambda costs: pa.table(pd.DataFrame(costs)),
    "parquet": lambda costs: io.BytesIO(pd.DataFrame(costs).to_parquet()),
}


@pytest.mark.parametrize("shape", [(3, 3), (7, 12), (12, 7), (210, 2)])
@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_matrix_gives_the_optimum_of_scipy(form, shape):
    costs = np.random.default_rng(1).integers(1, 10**6, shape) / 100
    costs[0, 0] = np.inf
    matcher = Matcher(mode="assignment", goal="lightest")
    assert matcher.add_edges(read(FORMS[form](costs), **MATRIX)).added == costs.size - 1
    rows, columns = linear_sum_assignment(costs)
    pairs = {(f"left:{u}", f"right:{v}") for u, v in zip(rows, columns, strict=True)}
    assert matcher.matching() == pairs
    assert matcher.matching().total_weight == round(costs[rows, columns].sum(), 2)


def test_which_cells_are_edges():
    masked = np.ma.array([[0, 5], [np.nan, 7]], mask=[[0, 1], [0, 0]])
    assert weights_in(masked, sides="a,b", **MATRIX) == {("a:0", "b:0"): 0, ("a:1", "b:1"): 7}
    stored = sparse.coo_array(([0, 2, 3], ([0, 1, 1], [1, 0, 0])))
    assert weights_in(stored, sides="a,b", **MATRIX) == {("a:0", "b:1"): 0, ("a:1", "b:0"): 5}
    for unweighted in np.array([[0, 1]]), np.array([[False, True]]):
        assert list(read(unweighted, format="matrix")) == [("add", "left:0", "right:1")]


@pytest.mark.parametrize(
    ("frame", "rows"),
    [
        (pd.DataFrame({"x": [1.5, 2], "y": [3, 4]}), (0, 1)),
        (pd.DataFrame({"x": [1, 2], "y": [3, 4]}, index=[7, 9]), (7, 9)),
        (pd.DataFrame({"x": [1, 2], "y": [3, 4]}, index=["a", "b"]), ("a", "b")),
        (pd.DataFrame({"paper": [7, 9], "x": [1, 2], "y": [3, 4]}, index=[3, 5]), (7, 9)),
    ],
)
def test_where_a_table_has_the_labels_of_its_rows(frame, rows):
    assert list(weights_in(frame, **MATRIX)) == [(u, v) for u in rows for v in "xy"]


def test_a_first_column_that_may_be_labels_raises_the_question():
    frame = pd.DataFrame({"oak": [7, 9], "elm": [1, 2]})
    with pytest.warns(UserWarning, match="`source='oak'`"):
        read(frame, **MATRIX)
    assert weights_in(frame, source="oak", **MATRIX) == {(7, "elm"): 1, (9, "elm"): 2}


@pytest.mark.parametrize("form", ["array", "csr", "pandas", "csv"])
def test_no_python_runs_for_each_cell(form):
    def lines_run(size):
        costs = np.random.default_rng(1).integers(1, 100, (size, size))
        text = pd.DataFrame(costs).to_csv()
        source = io.StringIO(text) if form == "csv" else FORMS[form](costs)
        count, before = 0, sys.gettrace()

        def trace(frame, event, argument):
            nonlocal count
            count += 1
            return trace

        sys.settrace(trace)
        try:
            assert len(read(source, **MATRIX)) == size * size
        finally:
            sys.settrace(before)
        return count

    assert lines_run(400) < 2.5 * lines_run(200)


@pytest.mark.parametrize(
    ("matrix", "cause"),
    [
        (np.ones(3), "shape"),
        ([[1, 2], [3]], "lengths"),
        (np.array([["a", "b"]]), "not numbers"),
        (np.array([[1, 1e12]]), "row 0, column 1"),
    ],
)
def test_an_array_that_is_no_matrix_is_refused(matrix, cause):
    with pytest.raises(InputError, match=cause):
        read(matrix, **MATRIX)


@pytest.mark.parametrize("matrix", [np.eye(3, dtype=int), np.eye(3) / 2, sparse.eye(3)])
def test_a_matrix_passed_as_edges_is_told_the_call(matrix):
    with pytest.raises(InputError, match=r'read\(matrix, format="matrix", weight=True\)'):
        Matcher(mode="assignment").add_edges(matrix)
    with pytest.raises(InputError, match='`format="matrix"`'):
        read(matrix)


def test_an_array_does_not_book_the_people_of_a_pool_twice():
    with pytest.raises(InputError, match="rows against columns"):
        Matcher(mode="weighted").add_edges(read(np.ones((2, 2)), **MATRIX))


def test_a_dict_from_pairs_to_weights_is_read():
    weights = {("a", "x"): 1, ("a", "y"): 5, ("b", "y"): 2.5}
    for edges in weights, weights.items():
        matcher = Matcher(mode="assignment")
        matcher.add_edges(edges)
        assert matcher.matching().total_weight == 3.5


def test_a_graph_without_sides_is_told_the_attribute():
    graph, matcher = nx.Graph([("a", "x"), ("b", "x")]), Matcher(mode="assignment")
    with pytest.raises(InputError, match="attribute 'bipartite'") as caught:
        matcher.add_edges(graph)
    assert "sides=" not in str(caught.value)
    nx.set_node_attributes(graph, {"a": 0, "b": 0, "x": 1}, "bipartite")
    matcher.add_edges(graph)
    assert matcher.edges() == {("a", "x"), ("b", "x")}
