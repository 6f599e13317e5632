"""Other programs can read the Parquet, Arrow and spreadsheet exports."""

import os
import random
import sys
from datetime import datetime
from pathlib import Path

import duckdb
import openpyxl
import polars as pl
import pyarrow as pa
import pytest
from pyarrow import parquet

import matchstore
from matchstore.formats.output import arrow_files, sheets
from matchstore.history import feed
from tests.histories import MODES, random_session, typed_events
from tests.tools import sql

TIME = pa.timestamp("us", "UTC")


def table(name):
    return (
        parquet.read_table(name) if name.endswith("parquet") else pa.ipc.open_file(name).read_all()
    )


def cells(name):
    return list(openpyxl.load_workbook(name).active.iter_rows())


def values(name):
    return [[cell.value for cell in row] for row in cells(name)]


@pytest.mark.parametrize("name", ["x.parquet", "x.arrow", "x.feather"])
@pytest.mark.parametrize("other", [9, "ann"])
def test_every_export_has_named_and_typed_columns_also_when_empty(cli, name, other):
    cli("init", "--mode", "assignment")
    with matchstore.open() as store:
        store.session().append([("join", 5), ("add", 1, 2, None, 1.5), ("join", other)])
    v, n, s = pa.int64() if other == 9 else pa.string(), pa.int64(), pa.string()
    pairs, endpoints = pa.list_(pa.struct({"u": v, "v": v})), {"u": v, "v": v}
    effects, weight = {"matched": pairs, "unmatched": pairs}, {"weight": pa.float64()}
    events = {"index": n, "op": s, **endpoints, "time": TIME, **effects, **weight, "capacity": n}
    exports = [
        ("matching", "matching --at 0", endpoints | weight),
        ("edges", "edges --at 0", endpoints | weight),
        ("diff 0", "diff 3", {"change": s, **endpoints}),
        ("history 1", "history 5", {"index": n, "mate": v, "op": s, **endpoints, "lost": v}),
        ("log", "log --from 4", events | {"committed_at": TIME}),
        (
            "log --commits",
            "log --commits --from 4",
            {"first_index": n, "index": n, "committed_at": TIME, **effects},
        ),
        ("waiting", "waiting --at 0", {"vertex": v}),
        ("mates 1", "mates 5", {"mate": v}),
        (
            "sessions",
            "sessions --db none.db",
            {"session": s, "index": n, "edges": n, "matching_size": n, "committed_at": TIME},
        ),
        (
            "snapshots --session kept",
            "snapshots",
            {"index": n, "kind": s, "size": n, "created_at": TIME, "digest": s},
        ),
    ]
    cli("init", "--session", "kept")
    cli("snapshot", "--session", "kept")
    for full, empty, columns in exports:
        for line in (full, empty):
            cli(*line.split(), "-o", name)
            assert table(name).schema == pa.schema(columns), line
            assert len(table(name)) == len(cli(*line.split()).stdout.splitlines())
            assert (len(table(name)) > 0) == (line == full), line
    one, two = (1, 2) if other == 9 else ("1", "2")
    cli("log", "--commits", "-o", name)
    assert table(name)["matched"].to_pylist() == [[{"u": one, "v": two}]]
    cli("status", "-o", name)
    assert {"field": "total_weight", "value": "1.5"} in table(name).to_pylist()


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("share", [0, 0.7])
def test_a_log_of_many_row_groups_contains_all_its_events(cli, monkeypatch, mode, share):
    monkeypatch.setattr(feed, "_PAGE_ROWS", 4)
    monkeypatch.setattr(arrow_files, "_GROUP_ROWS", 16)
    with matchstore.open() as store:
        session = random_session(store, random.Random(1), "default", mode, share)
        expected = typed_events(session, str if share else int)
    for name in ("x.parquet", "x.arrow"):
        cli("log", "-o", name)
        assert table(name).to_pylist() == expected
    assert parquet.read_metadata("x.parquet").num_row_groups > 1
    wanted = [(event["u"], event["matched"]) for event in expected]
    assert duckdb.sql("SELECT u, matched FROM 'x.parquet'").fetchall() == wanted
    for frame in (pl.read_parquet("x.parquet"), pl.read_ipc("x.arrow")):
        assert frame.select("u", "matched").rows() == wanted


def test_a_sheet_keeps_names_as_text_and_every_digit(cli):
    names = ["=1+1", "+4915112345", "007", "http://a.example", "{=A1}", "TRUE", "2024-03-10"]
    with matchstore.open() as store:
        store.session().add_edges(enumerate([*names, 10**15, 2**63 - 1, 10**15 - 1]))
    cli("edges", "-o", "x.xlsx")
    texts = [*names, "1000000000000000", "9223372036854775807"]
    assert values("x.xlsx") == [["u", "v"], *map(list, enumerate([*texts, 10**15 - 1]))]
    assert [row[1].data_type for row in cells("x.xlsx")[1:]] == ["s"] * len(texts) + ["n"]


def test_a_name_is_never_interpreted_as_spreadsheet_markup(cli):
    cli("add", 1, "<r>x & y</r>", 2, "a\x07", 3, "_x0041_")
    cli("edges", "-o", "x.xlsx")
    # Unlike Excel, openpyxl does not decode the _xHHHH_ escapes.
    coded = ["<r>x & y</r>", "a_x0007_", "_x005F_x0041_"]
    assert [row[1] for row in values("x.xlsx")[1:]] == coded
    for name in ("_x0041_x0042_", "_x0041\x07", "<r>\x07</r>"):
        cli("add", 4, name)
        assert "row 4" in cli("edges", "-o", "y.xlsx", status=1).stderr
        cli("remove", 4, name)
    assert not Path("y.xlsx").exists()


def test_a_sheet_has_dates_where_they_are_exact(cli):
    times = ["2024-03-10T10:00:00+01:00", "2024-03-10T09:00:00.000001Z", "1800-01-01T00:00:00Z"]
    with matchstore.open() as store:
        session = store.session(mode="assignment")
        session.append([("add", v, "x", time, 0.5) for v, time in enumerate(times)])
    cli("log", "-o", "x.xlsx")
    rows = values("x.xlsx")
    assert rows[1] == [1, "add", 0, "x", datetime(2024, 3, 10, 9), '[[0,"x"]]', "[]", 0.5, None]
    assert [row[4] for row in rows[2:]] == times[1:]
    cli("matching", "--at", 0, "-o", "x.xlsx")
    assert values("x.xlsx") == [["u", "v", "weight"]]


@pytest.mark.parametrize(
    ("line", "cause"),
    [("log", "rows"), ("edges", "rows"), ("diff 0", "rows"), ("log --commits", "'matched'")],
)
def test_an_export_too_large_for_a_sheet_is_refused(cli, monkeypatch, line, cause):
    cli("add", *(f"{'😀' * 900}{v}" for v in range(20)))
    Path("x.xlsx").write_text("as before")
    monkeypatch.setattr(sheets, "MOST_ROWS", 9)
    error = cli(*line.split(), "-o", "x.xlsx", status=1).stderr
    assert cause in error and "write .csv or .parquet" in error
    assert sorted(os.listdir()) == ["matchstore.db", "x.xlsx"]
    assert Path("x.xlsx").read_text() == "as before"
    monkeypatch.setattr(sheets, "MOST_ROWS", 10)
    cli("diff", 0, "-o", "x.xlsx")
    assert len(values("x.xlsx")) == 11


@pytest.mark.parametrize("name", ["x.parquet", "x.arrow", "x.xlsx", "x.csv.gz"])
def test_a_damaged_log_leaves_no_file(cli, name):
    for v in range(3):
        cli("add", "hub", v)
    sql("matchstore.db", "DELETE FROM matchstore_log WHERE last_index = 2")
    assert "at index 2" in cli("log", "-o", name, status=1).stderr
    assert os.listdir() == ["matchstore.db"]


@pytest.mark.parametrize(
    ("package", "name", "extra"),
    [("pyarrow", "x.parquet", "arrow"), ("xlsxwriter", "x.xlsx", "excel")],
)
def test_a_missing_package_is_named_with_its_extra(cli, monkeypatch, package, name, extra):
    cli("add", 1, 2)
    monkeypatch.setitem(sys.modules, package, None)
    for module in ("arrow_files", "arrow_tables", "sheets"):
        monkeypatch.delitem(sys.modules, f"matchstore.formats.output.{module}", raising=False)
    warning = cli("edges", "-o", name).stderr
    assert warning.startswith(f"Warning: {name} was written as tab-separated text")
    assert f"extra `{extra}`" in warning and f"pip install {package}" in warning
    assert Path(name).read_text() == "1\t2\n"
