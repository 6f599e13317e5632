"""Typed tables may be matrices and lists of vertices too."""

import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from matchstore import InputError, Matcher, read
from tests.formats.reference import read_vertices

TICKS = pd.DataFrame({"x": [1, 0], "y": [0, 1], "z": [0, 1]}, index=["#a", "b, c"])
EDGES = [("add", "#a", "x"), ("add", "b, c", "y"), ("add", "b, c", "z")]
COSTS = pd.DataFrame(
    {"job1": [4.5, 0], "job2": [None, 3]}, index=pd.Index(["ann", "bob"], name="w")
)
pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(params=["pandas", "arrow", "parquet"])
def form(request, tmp_path):
    def made(frame):
        if request.param == "parquet":
            frame.to_parquet(path := tmp_path / "m.parquet")
            return path
        return frame if request.param == "pandas" else pa.table(frame)

    return made


def test_a_matrix_of_0_and_1_with_labels_in_its_index_is_read(form):
    assert list(read(form(TICKS))) == EDGES


def test_a_matrix_of_scores_is_refused_and_the_advice_reads_it(form):
    with pytest.raises(InputError, match='`format="matrix"`'):
        read(form(COSTS))
    assert [(u, v, w) for _, u, v, _, w in read(form(COSTS), format="matrix", weight=True)] == [
        ("ann", "job1", 4.5),
        ("bob", "job1", 0),
        ("bob", "job2", 3),
    ]


def test_a_matrix_with_labels_in_its_first_column(tmp_path):
    frame = pl.DataFrame({"who": ["#a", "b, c"], **{c: TICKS[c].tolist() for c in TICKS}})
    frame.write_parquet(path := tmp_path / "m.parquet")
    with pytest.raises(InputError, match='`format="matrix"`'):
        read(path)
    with pytest.warns(UserWarning, match='`format="matrix"`'):
        read(frame)
    assert list(read(path, format="matrix")) == list(read(frame, format="matrix")) == EDGES


@pytest.mark.parametrize("columns", [None, ["source", "target"]])
def test_edges_with_labels_in_the_index_stay_edges(columns):
    matcher = Matcher()
    matcher.add_edges(pd.DataFrame([[1, 2], [3, 4]], index=["e1", "e2"], columns=columns))
    assert list(matcher.edges()) == [(1, 2), (3, 4)]


def test_a_list_of_vertices_in_parquet(tmp_path):
    names = ["#a", "$'b'", "7", 'say "hi", twice']
    table = pa.table({"vertex": names, "capacity": [1, None, 0, 2]})
    pq.write_table(table, path := tmp_path / "v.parquet")
    matcher = Matcher(mode="assignment", capacity=(5, 5))
    matcher.append(read_vertices(path))
    assert [matcher.why(name).capacity for name in names] == [1, 5, 0, 2]
    pq.write_table(table.select(["vertex"]), path)
    assert [row[1] for row in read_vertices(path)] == ["#a", "$'b'", 7, 'say "hi", twice']
