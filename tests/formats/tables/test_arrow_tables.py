import sys
import warnings
from datetime import UTC, datetime

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from matchstore import Matcher
from matchstore.errors import InputError, MissingPackageError
from matchstore.formats.reading import read

BIG = 2**62 + 1
NOON = datetime(2024, 3, 10, 12, tzinfo=UTC)


class Stream:
    """A table that has only Arrow's stream interface."""

    def __init__(self, table):
        self._table = table

    def __arrow_c_stream__(self, requested_schema=None):
        return self._table.__arrow_c_stream__(requested_schema)


KINDS = {
    "table": lambda table: table,
    "batch": lambda table: table.to_batches()[0],
    "reader": lambda table: table.to_reader(1),
    "stream": Stream,
    "polars": pl.DataFrame,
    "lazy": lambda table: pl.DataFrame(table).lazy(),
    "duckdb": lambda table: duckdb.connect().from_arrow(table),
}


@pytest.mark.parametrize("kind", KINDS)
def test_any_table_goes_where_a_dataframe_does(kind):
    table = pa.table({"op": ["add", "join"], "u": ["a", "7"], "v": [BIG, None], "time": [NOON] * 2})
    with warnings.catch_warnings(action="error"):
        found = list(read(KINDS[kind](table)))
    assert found == [("add", "a", BIG, NOON), ("join", 7, None, NOON)]
    matcher = Matcher()
    matcher.add_edges(KINDS[kind](pa.table({"target": [2, 4], "source": [1, 3]})))
    assert sorted(matcher.matching()) == [(1, 2), (3, 4)]


def test_columns_of_polars_own_types_are_read():
    names = pl.Series(["a", "b"], dtype=pl.Categorical)
    frame = pl.DataFrame({"u": names, "v": pl.Series([1, 2], dtype=pl.Int8)})
    edges = [("add", "a", 1), ("add", "b", 2)]
    assert list(read(frame)) == edges
    assert list(read(frame.with_columns(v=pl.Series([1, 2], dtype=pl.Object)))) == edges
    assert list(read(frame.with_columns(note=None))) == edges


def test_a_stream_that_fails_gives_an_input_error():
    def batches():
        raise ValueError("no such disk")
        yield

    schema = pa.schema({"u": pa.int64(), "v": pa.int64()})
    with pytest.raises(InputError, match="no such disk"):
        read(pa.RecordBatchReader.from_batches(schema, batches()))
    with pytest.raises(InputError, match="no such row"):
        read(duckdb.sql("select error('no such row') as u, 2 as v"))


def test_ops_count_under_any_heading():
    frame = pd.DataFrame({"u": 1, "v": 2, "kind": ["add", "remove"]})
    assert list(read(frame)) == [("add", 1, 2), ("remove", 1, 2)]


def test_only_a_table_that_has_only_the_arrow_interface_needs_pyarrow(monkeypatch):
    columns = {"u": [1], "v": [2]}
    first = Matcher()
    first.add_edges([(1, 2)])
    pairs = first.matching()
    monkeypatch.setattr(type(pairs), "__arrow_c_stream__", None, raising=False)
    sources = [pd.DataFrame(columns), pl.LazyFrame(columns), pd.Series([(1, 2)]), pairs]
    stream = Stream(pa.table(columns))
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    for source in sources:
        matcher = Matcher()
        matcher.add_edges(source)
        assert list(matcher.matching()) == [(1, 2)]
    with pytest.raises(MissingPackageError, match="pyarrow"):
        read(stream)
