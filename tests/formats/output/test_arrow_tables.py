"""Matchings, edges and the log as tables of other libraries."""

import contextlib
import pickle
import random
import sys
from collections.abc import Generator
from dataclasses import fields

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import matchstore
from matchstore.history import feed
from tests.histories import MODES, WEIGHTED, random_session, typed_events
from tests.tools import sql


@pytest.fixture
def local(tmp_path):
    with matchstore.open(tmp_path / "store.db") as store:
        yield store


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("share", [0, 0.5, 1])
def test_tables_contain_the_same_rows_as_iteration(local, monkeypatch, mode, share):
    for seed in range(4):
        rng = random.Random(seed)
        monkeypatch.setattr(feed, "_PAGE_ROWS", rng.choice([3, 256]))
        session = random_session(local, rng, f"s{seed}", mode, share)
        name = str if share else int
        for start in (None, session.index // 2, session.index + 1):
            table = pa.table(session.events(start))
            table.validate(full=True)
            assert table.to_pylist() == typed_events(session, name, start)
        for pairs in (session.matching(), session.edges(), session.edges(0), session.matching(9)):
            table = pa.table(pairs)
            table.validate(full=True)
            expected = {"u": [name(u) for u, _ in pairs], "v": [name(v) for _, v in pairs]}
            weights = {"weight": pairs.weights} if mode in WEIGHTED else {}
            assert table.to_pydict() == expected | weights
            assert table.schema.field("u").type == (pa.string() if share else pa.int64())


def test_polars_duckdb_and_pandas_get_named_columns(store):
    session = store.session(mode="assignment")
    session.add_edges([("ann", "x", 1.5), ("bob", "y", 2)])
    pairs, events = session.matching(), session.events()
    rows = [("ann", "x", 1.5), ("bob", "y", 2.0)]
    assert pl.DataFrame(pairs).rows() == duckdb.sql("FROM pairs").fetchall() == rows
    assert pairs.to_pandas().to_dict("list") == pl.DataFrame(pairs).to_dict(as_series=False)
    assert pl.DataFrame(events).schema["time"] == pl.Datetime("us", "UTC")
    assert duckdb.sql("SELECT matched[1].u FROM events").fetchall() == [("ann",), ("bob",)]
    assert str(events.to_pandas()["committed_at"].dt.tz) == "UTC"


def test_a_column_has_the_type_of_the_whole_session_when_it_was_asked(local):
    writer = local.session()
    writer.add(1, 2)
    early = writer.matching()
    writer.add("ann", "bob")
    writer.matching()
    assert pa.table(early).to_pydict() == {"u": [1], "v": [2]}
    for ask in (lambda s: s.matching(1), lambda s: s.edges(1), lambda s: s.events(1, 1)):
        assert pa.table(ask(local.session()))["u"].to_pylist() == ["1"]


def test_a_matcher_and_a_pickle_give_tables_of_many_batches():
    matcher = matchstore.Matcher()
    matcher.add_edges(np.arange(140_000)[::-1].reshape(-1, 2))
    edges = pickle.loads(pickle.dumps(matcher.edges()))
    assert np.array_equal(edges.to_pandas().to_numpy(), edges.to_numpy())
    assert edges.to_pandas().dtypes.tolist() == ["int64", "int64"]


def test_pandas_rounds_no_integer_next_to_a_null(local):
    session = local.session()
    session.append([("add", 1, 2**63 - 1), ("join", 5)])
    assert session.events().to_pandas()["v"].tolist() == [2**63 - 1, pd.NA]


def test_a_table_of_events_has_the_remaining_events_and_consumes_none(local):
    session = local.session()
    session.add_edges([(1, 2), (3, 4), (5, 6)])
    events = session.events()
    session.add(7, 8)
    assert isinstance(events, Generator) and iter(events) is events and next(events).index == 1
    assert pa.table(events)["index"].to_pylist() == events.to_pandas()["index"].tolist() == [2, 3]
    with contextlib.closing(events):
        assert next(events).index == 2
    assert list(events) == [] and len(pa.table(events)) == 0


def test_pandas_and_numpy_still_iterate(local):
    session = local.session()
    session.add_edges([(1, 2), (3, 4)])
    pairs = session.matching()
    assert pd.DataFrame(pairs).to_dict("list") == {0: [1, 3], 1: [2, 4]}
    assert np.asarray(pairs).tolist() == [[1, 2], [3, 4]]
    frame = pd.DataFrame(session.events())
    assert list(frame) == [field.name for field in fields(matchstore.Event)]
    assert frame["matched"].tolist() == [[(1, 2)], [(3, 4)]]


def test_damage_stops_a_table_that_reaches_it(local, tmp_path):
    for v in range(3):
        local.session().add(2 * v, 2 * v + 1)
    sql(str(tmp_path / "store.db"), "DELETE FROM matchstore_log WHERE last_index = 2")
    with pytest.raises(matchstore.DamagedError):
        local.session().events().to_pandas()
    with pytest.raises(Exception, match="index 2"):
        pa.table(local.session().events())
    assert pa.table(local.session().matching(1)).to_pydict() == {"u": [0], "v": [1]}


@pytest.mark.parametrize(("package", "said"), [("pyarrow", "extra `arrow`"), ("pandas", "pandas")])
def test_a_missing_package_is_named(monkeypatch, package, said):
    monkeypatch.setitem(sys.modules, package, None)
    monkeypatch.delitem(sys.modules, "matchstore.formats.output.arrow_tables", raising=False)
    monkeypatch.delattr("matchstore.formats.output.arrow_tables", raising=False)
    with pytest.raises(matchstore.MatchstoreError, match=f"{said}.*pip install {package}") as info:
        matchstore.Matcher().matching().to_pandas()
    assert isinstance(info.value, ImportError)
