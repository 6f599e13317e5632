"""Values of workbooks, tables and graph files that are easily lost or changed on the way in."""

import io
import subprocess
import sys

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xlsxwriter

from matchstore import InputError, Matcher, read
from tests.formats.reference import (
    edges_without_warning,
    error_for,
    updates_in,
    warning_for,
    weights_in,
)

TABLES = {
    "pandas": lambda frame: frame,
    "parquet": lambda frame: io.BytesIO(frame.to_parquet()),
    "arrow": pa.table,
}


def workbook(*rows):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.active["D9"].number_format = "0.00"  # an empty cell that is stored for its style
    book.save(file)
    return file.getvalue()


def test_a_formula_without_a_saved_value_is_a_bad_row():
    message = error_for(workbook(["u", "v"], [1, 2], ["=A2+2", "=B2+2"]))
    assert "row 3 " in message and "no saved value" in message
    assert edges_without_warning(workbook(["u", "v", "sum"], [1, 2, "=A2+B2"])) == [(1, 2)]


def test_a_formula_with_a_saved_value_is_that_value():
    with xlsxwriter.Workbook(file := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.write_formula("A1", "=1+2", None, 3)
        sheet.write_formula("B1", "=A1+1", None, 4)
    assert edges_without_warning(file.getvalue()) == [(3, 4)]


def test_an_id_of_16_digits_is_not_trusted():
    assert "lost digits" in error_for(workbook([1, 1234567890123450]))
    assert "15 digits" in warning_for(workbook([1, 1234567890123456]))
    assert edges_without_warning(workbook([123456789012345, "1234567890123450"])) == [
        (123456789012345, 1234567890123450)
    ]


def test_periods_in_parquet_are_refused_with_or_without_pandas(tmp_path):
    frame = pd.DataFrame({"u": [1], "v": [2], "time": pd.period_range("2024-03-10", periods=1)})
    frame.to_parquet(path := tmp_path / "periods.parquet")
    assert "to_timestamp()" in error_for(path.read_bytes())
    program = f"import matchstore; matchstore.read({str(path)!r})"
    assert (
        b"periods in" in subprocess.run([sys.executable, "-c", program], capture_output=True).stderr
    )
    assert updates_in(path.read_bytes(), ignore="time") == [("add", 1, 2)]
    ((*_, time),) = updates_in(frame.assign(time=frame.time.dt.to_timestamp()).to_parquet())
    assert f"{time:%F}" == "2024-03-10"


@pytest.mark.parametrize("table", TABLES)
def test_an_index_of_times_is_read(table):
    index = pd.DatetimeIndex(["2024-03-11", "2024-03-10"], name="time")
    frame = pd.DataFrame({"u": [1, 3], "v": [2, 4]}, index)
    assert [(u, time.day) for _, u, _, time in read(TABLES[table](frame))] == [(3, 10), (1, 11)]


@pytest.mark.parametrize("table", TABLES)
def test_an_index_that_is_a_range_may_be_an_endpoint(table):
    frame = pd.DataFrame({"target": ["a", "b"]}, pd.RangeIndex(5, 9, 2, name="source"))
    assert list(read(TABLES[table](frame))) == [("add", 5, "a"), ("add", 7, "b")]


def test_a_range_that_no_longer_fits_its_rows_is_refused():
    frame = pd.DataFrame({"target": ["a", "b"]}, pd.RangeIndex(2, name="source"))
    with pytest.raises(InputError, match="reset_index"):
        read(pa.table(frame).slice(1))


@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize("zone", [None, "Europe/Paris"])
def test_nanoseconds_in_a_table_decide_the_order(table, zone):
    times = pd.to_datetime([1_700_000_000_000_000_900, 1_700_000_000_000_000_100]).tz_localize(zone)
    frame = pd.DataFrame({"op": ["remove", "add"], "u": 1, "v": 2, "time": times})
    assert [update[0] for update in read(TABLES[table](frame))] == ["add", "remove"]


@pytest.mark.parametrize(
    ("time", "unit"),
    [
        ("1700000000000000{}00", "ns"),
        ("1700000000.000000{}", None),
        ("1700000000000.000{}", "ms"),
        ("2024-03-10T09:00:00.000000{}00Z", None),
    ],
)
def test_nanoseconds_in_text_decide_the_order(time, unit):
    rows = [f"add,{k},0,{time.format(k)}\n" for k in (9, 4, 6, 1)]
    found = updates_in("op,u,v,time\n" + "".join(rows), time_unit=unit)
    assert [update[1] for update in found] == [1, 4, 6, 9]


@pytest.mark.parametrize("table", TABLES)
def test_a_float32_weight_is_the_decimal_that_it_shows(table):
    weights = np.array([1234.56, 0.1, -16777216, 0.000123], np.float32)
    frame = pd.DataFrame({"u": range(4), "v": "x", "weight": weights})
    found = weights_in(TABLES[table](frame), weight=True)
    assert list(found.values()) == [1234.56, 0.1, -16777216, 0.000123]


def test_a_float32_weight_is_the_same_as_an_argument():
    matcher = Matcher(mode="assignment")
    matcher.add(1, 2, weight=np.float32(1234.56))
    matcher.add_edges([(3, 4)], weights=np.array([1234.56], np.float32))
    assert matcher.edges().weights == [1234.56, 1234.56]


@pytest.mark.skipif(not hasattr(pl, "Int128"), reason="this polars has no Int128")
def test_integers_of_128_bits_are_read():
    frame = pl.DataFrame({"u": [1], "v": [2**70], "w": [3]}, dict.fromkeys("uvw", pl.Int128))
    assert weights_in(frame, weight="w") == {(1, str(2**70)): 3}


@pytest.mark.parametrize("scope", ["", 'for="all"'])
def test_a_graphml_key_for_everything_keeps_its_default(scope):
    text = f"""<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
    <key id="w" {scope} attr.name="weight" attr.type="double"><default>2.5</default></key>
    <graph><node id="a"/><node id="b"/><edge source="a" target="b"/></graph></graphml>"""
    assert weights_in(io.StringIO(text), weight="weight") == {("a", "b"): 2.5}


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("who,likes\na,b\n", "adjlist"),
        ("who likes\na: b\n", "adjlist"),
        ("x is y\na pp b\n", "sif"),
    ],
)
def test_a_header_above_lists_of_neighbours_is_skipped(text, kind):
    assert edges_without_warning(text, format=kind, header=True) == [("a", "b")]
