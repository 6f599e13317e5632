import io
import json
import random
from decimal import Decimal

import pandas as pd
import pytest

from matchstore.errors import InputError
from matchstore.formats.output.exports import write_rows
from matchstore.formats.reading import Reader, read
from matchstore.formats.tables.frames import from_frame
from matchstore.model.modes import MODES
from tests.formats.reference import error_for, updates_in

WEIGHTED = [
    ("score,parent,child\n0.5,1,2\n-3,2,3\n", "Score"),
    ("parent;child;score\n1;2;0,5\n2;3;\u22123\n", True),
    ('u,v,km\n1,2,"0,50"\n2,3,-3e0\n', "km"),
    ("1 2 .5\n2 3 -3\n", "anything"),
    ("# source target km\n1 2 .5\n2 3 -3\n", "km"),
    ('{"u":1,"v":2,"km":0.5}\n{"u":2,"v":3,"km":"-3"}\n', "km"),
    ('{"km":0.5,"a":1,"b":2}\n{"a":2,"b":3,"km":-3}\n', "km"),
    ("[[1,2,0.5],[2,3,-3]]", True),
    ('["u","km","v"]\n[1,0.5,2]\n[2,-3,3]\n', "km"),
    (
        '{"nodes":[],"links":[{"source":1,"target":2,"value":0.5},{"source":2,"target":3,"value":-3}]}',
        True,
    ),
    ("% sym signed\n1 2 0.5\n2 3 -3\n", "weight"),
    ("%%MatrixMarket matrix coordinate real general\n3 3 2\n1 2 5e-1\n2 3 -3\n", "weight"),
    ("3 2 11\n7 2 0.5\n7 1 0.5 3 -3\n7 2 -3\n", "weight"),
    ("p sp 3 2\na 1 2 0.5\na 2 3 -3\n", "weight"),
]


def weights_in(text, **options):
    return [update[4] for update in updates_in(text, **options)]


@pytest.mark.parametrize(("text", "weight"), WEIGHTED)
def test_every_format_gives_its_weights_when_asked(text, weight):
    updates = read(io.StringIO(text), weight=weight)
    assert list(updates) == [("add", 1, 2, None, 0.5), ("add", 2, 3, None, -3)]
    assert updates.unused_numbers == ()


@pytest.mark.parametrize("text", [text for text, _ in WEIGHTED if '"a"' not in text])
def test_unrequested_weights_are_reported_but_not_read(text):
    updates = read(io.StringIO(text))
    assert updates.values is None
    assert len(updates.unused_numbers) == 1


def test_unused_numbers_are_named_by_heading_or_position():
    assert read(io.StringIO("u,v,km,note\n1,2,3,x\n")).unused_numbers == ("km",)
    assert read(io.StringIO("1,2,3,4\n"), columns="u,v,_").unused_numbers == ("column 4",)


@pytest.mark.parametrize("mark", ".,")
def test_six_decimals_are_exact_at_any_size(mark):
    rng = random.Random(1)
    millionths = [rng.randint(-(10**n), 10**n) for n in range(1, 16) for _ in range(300)]
    text = "".join(f"1;2;{Decimal(n).scaleb(-6):f}\n" for n in millionths).replace(".", mark)
    assert read(io.StringIO(text), weight=True).values.tolist() == millionths


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("", "missing"),
        ("NaN", "missing"),
        ("heavy", "is not a number"),
        ("1_0", "is not a number"),
        ("1.234,5", "is not a number"),
        ("-inf", "infinite"),
        ("1e999", "infinite"),
        ("1000000001", "too large"),
        ("1,200", "thousands"),
    ],
)
def test_a_bad_weight_is_a_bad_row(cell, cause):
    text = f"who\twhom\tkm\na\tb\t1.5\nc\td\t{cell}\n"
    message = error_for(text, weight="km")
    assert "line 3 " in message
    assert cause in message
    with pytest.warns(UserWarning, match="1 bad row"):
        assert weights_in(text, weight="km", skip_bad=True) == [1.5]


@pytest.mark.parametrize("value", ["null", "true", "[1]", "Infinity", "1" + "0" * 400])
def test_a_bad_weight_in_json_is_a_bad_row(value):
    assert "line 2 " in error_for(f"[1,2,3]\n[1,2,{value}]\n", weight=True)


def test_other_cells_decide_whether_a_mark_separates_thousands():
    assert weights_in("a\tb\t1,200\nc\td\t0,5\n", weight=True) == [1.2, 0.5]
    assert "thousands" in error_for("a;b;1.200\nc;d;0,5\n", weight=True)
    assert "line 3 " in error_for("a,b,1\nb,c,2\nc,d,0,5\n", weight=True)


@pytest.mark.parametrize(
    ("text", "way"),
    [
        ("1 2\n", '`columns="u,v,weight"`'),
        ("1 2 3 4\n", '`columns="u,v,weight"`'),
        ("u,v,a,b\n1,2,3,4\n", "`weight=`"),
        ("% sym dynamic\n1 2 +1 5\n", "no weights"),
        ("%%MatrixMarket matrix coordinate pattern general\n2 2 1\n1 2\n", "no weights"),
        ("3 2\n2\n1 3\n2\n", "no weights"),
    ],
)
def test_weights_that_cannot_be_found_are_refused(text, way):
    assert way in error_for(text, weight=True)


@pytest.mark.parametrize(
    "text",
    [
        "+ a b 2\n- a b\n- a b\n",
        "op,u,v,w\nadd,a,b,2\nremove,a,b,\nremove,a,b,x\n",
        '{"u":1,"v":2,"w":2}\n' + '{"op":"remove","u":1,"v":2}\n' * 2,
    ],
)
def test_a_removal_needs_no_weight(text):
    assert weights_in(text, weight="w") == [2, None, None]


def test_weigh_needs_a_weight():
    assert "`weight=`" in error_for("op,u,v\nweigh,a,b\n")


def test_a_weight_that_rounds_away_is_a_warning():
    with pytest.warns(UserWarning, match="rounds to 0"):
        assert weights_in("a b 1e-9\n", weight=True) == [0]
    notes = []
    Reader([io.StringIO("a b 1e-9\n")], weight=True, on_note=notes.append).read_all()
    assert notes[-1].startswith("Warning: the input: a weight")


@pytest.mark.parametrize("text", ["a,b,heavy\n", "a,b\n", "a,b,1e99\n", '["a","b"]\n'])
def test_a_weight_role_reports_bad_cells_only_in_a_weighted_session(text):
    updates = read(io.StringIO(text), columns="u,v,weight")
    assert list(updates) == [("add", "a", "b")]
    assert updates.resolve_weights(weighted=False).values is None
    with pytest.raises(InputError, match="line 1 "):
        updates.resolve_weights(weighted=True)
    reader = Reader(
        [io.StringIO(text)], columns="u,v,weight", mode=MODES["assignment"], skip_bad=True
    )
    assert (len(reader.read_all()), reader.bad_rows) == (0, 1)


def test_a_weight_role_gives_weights_through_sorting_and_a_window():
    text = "c d 1e-9 20\na b 2 0\n"
    updates = read(io.StringIO(text), columns="u,v,weight,time", window=10)
    with pytest.warns(UserWarning, match="rounds to 0"):
        assert [update[4] for update in updates.resolve_weights(weighted=True)] == [2, None, 0]


@pytest.mark.parametrize("column", [[0.5, 2], ["0,5", "2"], [Decimal("0.5"), Decimal(2)]])
def test_a_frame_gives_weights_by_name(column):
    frame = pd.DataFrame({"km": column, "a": [1, 2], "b": [3, 4], "fare": [9, 9]})
    updates = from_frame(frame, weight="km")
    assert list(updates) == [("add", 1, 3, None, 0.5), ("add", 2, 4, None, 2)]
    assert updates.unused_numbers == ("fare",)
    with pytest.raises(InputError, match=r"position 1 .*missing"):
        from_frame(frame.assign(km=[1.0, None]), weight="km")


@pytest.mark.parametrize("style", ["tsv", "csv", "json"])
def test_a_log_brings_its_weights_and_capacities(style):
    header = ["index", "op", "u", "v", "time", "matched", "unmatched", "weight", "capacity"]
    events = [("join", "a", None, None, 3), ("join", 7, None, None, None)]
    events += [("add", "a", 7, 1e-6, None), ("weigh", "a", 7, -2.0, None)]
    events += [("add", "a", 8, None, None), ("remove", "a", 7, None, None)]
    rows = [(i, op, u, v, None, [], [], w, c) for i, (op, u, v, w, c) in enumerate(events, 1)]
    out = io.StringIO()
    if style == "json":
        out.writelines(json.dumps(dict(zip(header, row, strict=True))) + "\n" for row in rows)
    else:
        write_rows(out, header, rows, style)
        assert "0.000001" in out.getvalue()
    assert updates_in(out.getvalue()) == [(op, u, v, None, w or c) for op, u, v, w, c in events]


@pytest.mark.parametrize("edge", [("add", "x"), ("source", "target"), ("1-2-30", "->")])
def test_an_export_with_weights_reads_back(edge):
    out = io.StringIO()
    write_rows(out, ["u", "v", "weight"], [(*edge, 2.5)], "tsv")
    assert updates_in(out.getvalue(), weight=True) == [("add", *edge, None, 2.5)]


@pytest.mark.parametrize("cell", ["-1", "1.5", "many", "inf", "3000000000"])
def test_a_bad_capacity_is_a_bad_row(cell):
    assert "capacity" in error_for(f"op,u,v,capacity\njoin,a,,{cell}\n")
