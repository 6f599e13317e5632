"""Forbid, allow, inertia and a join's minimum in update lists, and the same words elsewhere."""

import io
import json

import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from matchstore.formats.output.exports import write_rows
from matchstore.formats.reading import Reader, read
from tests.formats.reference import edges_in, error_for, updates_in, warning_for

pytestmark = pytest.mark.filterwarnings("error")
ROWS = [
    ("inertia", None, None, None, 0.5, None),
    ("forbid", "ann", "bob", None, None, None),
    ("join", "ann", None, None, 4, 1),
    ("allow", "ann", "bob", None, None, None),
    ("join", "cy", None, None, 2, None),
]
SHORT = [["inertia", 0.5], ["forbid", "ann", "bob"], ["join", "ann", 4, 1]]
SHORT += [["allow", "ann", "bob"], ["join", "cy", 2]]
RECORDS = [
    {"op": "inertia", "weight": 0.5},
    {"op": "forbid", "u": "ann", "v": "bob"},
    {"op": "join", "u": "ann", "capacity": 4, "minimum": 1},
    {"op": "allow", "u": "ann", "v": "bob"},
    {"op": "join", "u": "cy", "capacity": 2},
]
FRAME = pd.DataFrame(RECORDS)[["op", "u", "v", "weight", "capacity", "minimum"]]
COLUMNS = {key: [record.get(key) for record in RECORDS] for key in FRAME}


def delimited(rows, delimiter, end=""):
    return "".join(delimiter.join(map(str, row)) + f"{end}\n" for row in rows)


def json_lines(values):
    return "".join(json.dumps(value) + "\n" for value in values)


@pytest.mark.parametrize("options", [{}, {"weight": True}, {"weight": "weight"}])
@pytest.mark.parametrize(
    "text",
    [
        FRAME.to_csv(index=False),
        FRAME[FRAME.columns[::-1]].to_csv(index=False, sep=";", decimal=",", na_rep="NA"),
        json_lines(RECORDS),
        json.dumps(RECORDS),
        FRAME.to_json(orient="records", lines=True),
        json_lines(SHORT),
        json_lines(ROWS),
        json_lines([list(COLUMNS), *zip(*COLUMNS.values(), strict=True)]),
    ],
)
def test_every_text_format_has_them(text, options):
    assert updates_in(text.replace("NA;join", "NA;JOIN"), **options) == ROWS


@pytest.mark.parametrize("first", range(len(SHORT)))
@pytest.mark.parametrize(
    ("delimiter", "end"), [(" ", ""), ("\t", ""), (",", ""), (";", ";"), (" ", " # why not")]
)
def test_a_handwritten_list_may_start_with_any_of_them(first, delimiter, end):
    text = delimited(SHORT[first:] + SHORT[:first], delimiter, end)
    updates = read(io.StringIO(text))
    assert list(updates) == ROWS[first:] + ROWS[:first]
    assert updates.unused_numbers == ()


@pytest.mark.parametrize("table", [pd.DataFrame, pl.DataFrame, pa.table])
def test_every_table_has_them(table):
    updates = read(table(COLUMNS))
    assert (list(updates), updates.unused_numbers) == (ROWS, ())


@pytest.mark.parametrize("name", ["x.parquet", "x.feather", "x.xlsx"])
def test_every_typed_file_has_them(tmp_path, name):
    if name == "x.xlsx":
        book = openpyxl.Workbook()
        for row in [list(COLUMNS), *zip(*COLUMNS.values(), strict=True)]:
            book.active.append(row)
        book.save(tmp_path / name)
    else:
        getattr(FRAME, f"to_{name[2:]}")(tmp_path / name)
    assert list(read(tmp_path / name)) == ROWS


@pytest.mark.parametrize("sides", [None, "a,b"])
def test_an_inertia_has_valid_ends_in_a_batch_of_its_own(sides):
    text = io.StringIO("add 1 2\ninertia 3\nadd 2 3\n")
    _, batch, _ = Reader([text], sides=sides).batches(1)
    assert list(batch) == [("inertia", None, None, None, 3)] and batch.ends.min() >= 0


@pytest.mark.parametrize(
    "options", [{"weight": True}, {"columns": "op,u,v,weight", "weight": True}]
)
def test_short_rows_mix_with_weighted_edges(options):
    assert updates_in("add 1 7 2.5\njoin 1 4 1\njoin 2 3 0\ninertia 1\n", **options) == [
        ("add", 1, 7, None, 2.5, None),
        ("join", 1, None, None, 4, 1),
        ("join", 2, None, None, 3, 0),
        ("inertia", None, None, None, 1, None),
    ]


def test_short_rows_are_found_in_a_uniform_block_below_the_sample():
    text = "".join(f"add a{n} b\n" for n in range(300)) + "join b 3\n"
    assert updates_in(text)[-1] == ("join", "b", None, None, 3)


def test_columns_place_a_minimum():
    rows = updates_in("join,1,a,,4\n", columns="op,minimum,u,v,capacity")
    assert rows == [("join", "a", None, None, 4, 1)]


@pytest.mark.parametrize(
    "source",
    [
        lambda: io.StringIO("op,u,v,weight\ninertia,,,2\nadd,a,b,7\n"),
        lambda: io.StringIO(
            json_lines(
                [{"op": "inertia", "weight": 2}, {"u": "a", "v": "b", "op": "+", "weight": 7}]
            )
        ),
        lambda: pa.table(
            {"op": ["inertia", "add"], "u": [None, "a"], "v": [None, "b"], "weight": [2, 7]}
        ),
    ],
)
def test_an_inertia_does_not_request_the_weights_of_edges(source):
    updates = read(source())
    assert [row[4] for row in updates] == [2, None]
    assert updates.unused_numbers == ("weight",)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("inertia,,,-1,,", "inertia -1.0 is negative"),
        ("inertia,,,inf,,", "from 0 to 10^9"),
        ("inertia,,,much,,", "inertia 'much' is not a number"),
        ("inertia,,,,,", "has no value"),
        ("inertia", "has no value"),
        ("inertia,ann,,1,,", "no vertex"),
        ("inertia,0,5", "one number"),
        ("forbid,ann,,,,", "empty"),
        ("join,ann,,,4,-1", "minimum -1 is negative"),
        ("join,ann,4,,,", "one vertex"),
    ],
)
def test_a_bad_row_is_named_or_skipped(row, cause):
    text = f"op,u,v,weight,capacity,minimum\n{row}\nadd,a,b,,,\n"
    assert "line 2 " in error_for(text) and cause in error_for(text)
    with pytest.warns(UserWarning, match="Skipped 1 bad row"):
        assert [row[:3] for row in updates_in(text, skip_bad=True)] == [("add", "a", "b")]


def test_a_repeated_number_is_a_capacity_only_beside_other_capacities():
    assert updates_in("add 4 5\njoin 4 4\njoin 5 2\n")[1] == ("join", 4, None, None, 4)
    with pytest.warns(UserWarning, match="naming its vertex twice"):
        assert updates_in("add 4 5\njoin 4 4\n")[1] == ("join", 4, None)


def test_a_forbid_ends_an_edge_in_a_window():
    text = "op,u,v,time,weight\nadd,a,b,0,\nforbid,b,a,1,\ninertia,,,30,2\n"
    assert [row[0] for row in updates_in(text, window=10)] == ["add", "forbid", "inertia"]


@pytest.mark.parametrize(
    "text", ["forbid ann bob\n", "allow ann bob\n", "forbid 1 2\n", "inertia 0.5\n", "join a 4 1\n"]
)
def test_a_list_without_other_evidence_needs_its_format(text):
    assert 'format="updates"' in warning_for(text)
    assert updates_in(text, format="updates")[0][0] == text.split()[0]


@pytest.mark.parametrize("word", ["allow", "forbid", "inertia"])
@pytest.mark.parametrize(
    "text", ["%s x\nadd y\n", "%s,x,5\ny,z,6\n", '["%s", "x"]\n["y", "z"]\n', "%s\tx\t1\n"]
)
def test_their_words_may_be_names(word, text):
    assert edges_in(text % word)[0] == (word, "x")


@pytest.mark.parametrize("rules", [("allow", "forbid", "allow"), ("inertia", "allow", "deny")])
@pytest.mark.parametrize("table", [pd.DataFrame, pa.table, None])
def test_a_table_of_rules_is_an_edge_list(rules, table):
    columns = {"src": [1, 2, 3], "dst": [4, 5, 6], "rule": rules, "minimum": [7, 8, 9]}
    source = table(columns) if table else io.StringIO(pd.DataFrame(columns).to_csv(index=False))
    updates = read(source)
    assert list(updates) == [("add", 1, 4), ("add", 2, 5), ("add", 3, 6)]
    assert updates.unused_numbers == ("minimum",)


@pytest.mark.parametrize(
    "source",
    [
        lambda: io.StringIO("src,dst,rule\n1,2,allow\n3,4,remove\n5,6,forbid\n"),
        lambda: io.StringIO("src,dst,force\n1,2,add\n3,4,inertia\n5,6,inertia\n"),
        lambda: io.StringIO("src,dst,_action\n1,2,allow\n3,4,allow\n5,6,forbid\n"),
        lambda: pa.table({"u": [1, 3, 5], "v": [2, 4, 6], "state": ["added", "added", "allow"]}),
    ],
)
def test_a_column_that_only_may_contain_ops_is_ignored_with_a_warning(source):
    with pytest.warns(UserWarning, match="name it with `op=`"):
        assert list(read(source())) == [("add", 1, 2), ("add", 3, 4), ("add", 5, 6)]


def test_a_column_of_adds_and_forbids_needs_no_heading():
    rows = updates_in("u,v,kind\na,b,add\nc,d,forbid\ne,f,forbid\n")
    assert [row[0] for row in rows] == ["add", "forbid", "forbid"]


def test_other_rows_do_not_read_the_columns_of_joins_and_inertias():
    text = "op,u,v,minimum\nadd,a,b,3\n"
    assert updates_in(text, weight=True) == [("add", "a", "b", None, 3)]
    assert read(io.StringIO(text)).unused_numbers == ("minimum",)
    nested = pa.table({"op": ["add"], "u": [1], "v": [2], "weight": [[1]], "minimum": [{"a": 1}]})
    assert list(read(nested)) == [("add", 1, 2)]


def test_an_export_writes_their_words_literally_and_reads_back():
    edges, out = [("forbid", "x", 1.0), ("allow", "x", 1.0), ("inertia", 5, 2.0)], io.StringIO()
    write_rows(out, ("u", "v", "weight"), edges, "tsv")
    assert "$" not in out.getvalue()
    rows = updates_in(out.getvalue(), weight=True)
    assert {(u, v, weight) for _, u, v, _, weight in rows} == set(edges)
