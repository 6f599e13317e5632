import io
import random

import pytest

from matchstore.formats.reading import Reader
from matchstore.formats.tables import parser
from matchstore.formats.text import streams
from matchstore.formats.text.cell_syntax import is_escaped, unescape
from matchstore.model.vertices import vertex
from tests.formats import awkward
from tests.formats.reference import edges_in, error_for, updates_in

NUMBERS = [(1, 2), (2, 3)]
NAMES = [("ann", "bob"), ("bob", "cy")]


@pytest.mark.parametrize(
    "text",
    [
        "1 2\n2 3",
        "  1   2 \n\n2\t3\n",
        "1,2\r\n2,3\r\n",
        "1;2\r2;3\r",
        "1|2\n2|3\n",
        "1, 2\n2, 3\n",
        "1,\t2\n2,\t3\n",
        '"1" ,"2"\n "2","3" \n',
        "# a comment, with a comma\n% another\n1 2\n  # indented\n2 3\n",
        "1 2\t0.5\n2 3\t1.5\n",
        "1 2 0,5\n2 3 1,5\n",
        "1;2;0,5\n2;3;1,5\n",
        "1 2\n2 3 0.5\n",
        "1 2 {'weight': 3, 'colour': 'red'}\n2 3 {}\n",
        "1.0,2.0\n2.0,3.0\n",
        "1.000,2.000\n2.000,3E+00\n",
        "1,0;2,0\n2,0;3,0\n",
        "1.000000000000000000e+00 2.000000000000000000e+00\n2.0 3.0\n",
        "1,2,,\n,,,\n2,3,,\n",
        "\ufeffsource,target\n1,2\n2,3\n",
        "TARGET,Weight,Source\n2,9,1\n3,9,2\n",
        "id,dst_id,src_id\n7,2,1\n8,3,2\n",
        "ToNodeId\tFromNodeId\n2\t1\n3\t2\n",
        "trip,from_station,to_station\n7,1,2\n8,2,3\n",
        "rider,driver\n1,2\n2,3\n",
        ",rider,driver\n0,1,2\n1,2,3\n",
        '"from" "to"\n"1" 1 2\n"2" 2 3\n',
        "# weight target source\n9 2 1\n9 3 2\n",
        "Rides in March\n\nrider,driver\n1,2\n2,3\n",
        "Rides, by day,\nsep=;\nsource;target\n1;2\n2;3\n",
        "My graph\nsource target\n1 2\n2 3\n",
        "source,target\n1,2\n\ufeffsource,target\n2,3\n",
    ],
)
@pytest.mark.filterwarnings("ignore:.*share ids")
def test_integers_read_the_same_however_they_were_saved(text):
    assert edges_in(text) == NUMBERS


@pytest.mark.parametrize(
    "text",
    [
        "ann bob\nbob cy\n",
        "ann bob\nbob\tcy\n",
        "ann bob # friends\nbob cy\n",
        "ann\u00a0, bob\nbob ,cy\n",
        "Export,\nSource,Target\nann,bob\n,\nbob,cy\n",
        "Parent,Child\nann,bob\nbob,cy\n",
        "node1,node2\nann,bob\nbob,cy\n",
        "who,whom,strength\nann,bob,1\nbob,cy,2.5\n",
        'source,target,remark\nann,bob,"two\n# lines"\nbob,cy,\n',
    ],
)
def test_names_read_the_same_however_they_were_saved(text):
    assert edges_in(text) == NAMES


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        ("tag#1 tag#2", [("tag#1", "tag#2")]),
        ("a #b\n", [("a", "#b")]),
        ("user1 user2\nuser2 user3\n", [("user1", "user2"), ("user2", "user3")]),
        ("007 7\n+7 -0\n", [("007", 7), ("+7", "-0")]),
        ("1 99999999999999999999\n", [(1, "99999999999999999999")]),
        ("1.0 1.1\n2.0 1.0\n", [("1.0", "1.1"), ("2.0", "1.0")]),
        ("NA,null\nnan,None\n", [("NA", "null"), ("nan", "None")]),
        ("Ann Lee\tRoe, Bob\n", [("Ann Lee", "Roe, Bob")]),
        ('"Ann Lee" "Bob ""B"" Roe"\n', [("Ann Lee", 'Bob "B" Roe')]),
        ('"Weird Al" Yankovic\tx\n', [('"Weird Al" Yankovic', "x")]),
        ("Ann\u00a0Lee Bob\n", [("Ann\u00a0Lee", "Bob")]),
        ("C:\\new\\table,'t Hooft\n'=1,$'\n", [("C:\\new\\table", "'t Hooft"), ("'=1", "$'")]),
        ("Zoe\u0308 x\n", [("Zoë", "x")]),
        ("add bob\n", [("add", "bob")]),
        ("0 1 5\n1 2 7\n", [(0, 1), (1, 2)]),
        ("a,b,+\nb,c,-\n", [("a", "b"), ("b", "c")]),
        ("", []),
        ("# nothing\n\n", []),
        ("source,target\n", []),
    ],
)
def test_names_stay_as_they_are(text, edges):
    assert edges_in(text) == edges


@pytest.mark.parametrize(
    "text",
    [
        "+ 1 2\n- 1 2\n",
        "ADD,1,2\nRemove,1,2\n",
        "# 3 99\n1 1 2\n0 1 2\n",
        "1,2,insert\n1,2,delete\n",
        "v,Action,u\n2,1,1\n2,0,1\n",
        "source,target,event\n1,2,add\n1,2,remove\n",
    ],
)
def test_update_lists_add_and_remove(text):
    assert updates_in(text) == [("add", 1, 2), ("remove", 1, 2)]


@pytest.mark.parametrize(
    ("text", "advice", "options", "first"),
    [
        ("1 5 6\n0 5 6\n", '`columns="op,u,v"`', {"columns": "op,u,v"}, (5, 6)),
        ("1 5 6\n0 5 6\n", '`columns="u,v"`', {"columns": ["u", "v"]}, (1, 5)),
        ("2024-03-10,a,b\n", '`columns="time,u,v"`', {"columns": "time,u,v"}, ("a", "b")),
        ("a -> b\n", '`columns="u,_,v"`', {"columns": "u,_,v"}, ("a", "b")),
        ("u v\nv w\n", "`header=False`", {"header": False}, ("u", "v")),
        ("u v\nv w\n", "`header=True`", {"header": True}, ("v", "w")),
        ("id,cab,fare\n1,2,3\n", "`source=`", {"source": "Fare", "target": "cab"}, (3, 2)),
        ("Made,today\nfrom,to\na,b\n", "`header=True`", {"header": True}, ("a", "b")),
        ("a:b\n", "`delimiter=`", {"delimiter": ":"}, ("a", "b")),
    ],
)
def test_an_ambiguity_error_names_the_keyword_that_resolves_it(text, advice, options, first):
    assert advice in error_for(text)
    assert updates_in(text, **options)[0][1:3] == first


def test_sides_keep_equal_numbers_apart():
    expected = [("rider:7", "driver:7")]
    assert edges_in("7 7\n", sides="rider,driver") == expected
    assert edges_in("Cab,Fare\nx,y\n", sides="cab,fare") == [("cab:x", "fare:y")]
    assert edges_in("7.0,7\n", sides=("rider", "driver")) == expected


def test_an_unknown_column_is_answered_with_the_known_ones():
    assert "choose from 'a', 'b'" in error_for("a,b\n1,2\n", source="c")


@pytest.mark.parametrize(
    ("good", "bad", "cause"),
    [
        ("1,2", "3,", "empty"),
        ("1\t2", "\t3", "empty"),
        ("1 2", "3", "too few"),
        ("+ 1 2", "* 3 4", "op '*' is unknown"),
        ("a b", "c\0 d", "NUL"),
        ("a b", "Ann Lee Bob", "3 fields"),
        ("a,b", '"c,d', "quote"),
        ("1.0,2.0", "NaN,3.0", "missing value"),
        ("1,2", "#DIV/0!,3", "missing value"),
        ("1;2", "1.000;3", "thousands"),
        ("1,2", '"1,200",3', "thousands"),
        ("1,2", "1.23457E+11,3", "lost digits"),
        ("a b", "c " + "d" * 1025, "1,025 characters"),
    ],
)
def test_a_bad_row_is_named_or_skipped(good, bad, cause):
    text = f"{good}\n{good}\n{bad}\n{good}\n"
    message = error_for(text, "rides.txt")
    assert message.startswith("rides.txt, line 3 (")
    assert cause in message
    with pytest.warns(UserWarning, match="Skipped 1 bad row"):
        assert updates_in(text, skip_bad=True) == updates_in(good) * 3


def test_an_empty_endpoint_far_down_is_found_by_its_line():
    lines = [f"{n},{n + 1}" for n in range(80_000)]
    lines[69_999] = "5,"
    text = "\n".join(lines)
    assert error_for(text, "big.csv").startswith("big.csv, line 70000 ('5,'): ")
    reader = Reader([io.StringIO(text)], skip_bad=True)
    assert (len(reader.read_all()), reader.bad_rows) == (79_999, 1)


def test_a_missing_value_on_the_first_row_of_integers_is_a_bad_row():
    assert "line 1 " in error_for("NaN 2\n2 3\n3 4\n")


def test_the_earliest_of_several_errors_is_reported():
    assert "line 2 " in error_for("a,b\nc,\nd\ne,f\n")


def test_quoted_lines_may_straddle_blocks(monkeypatch):
    monkeypatch.setattr(streams, "CHUNK", 7)
    text = "u,v\n" + '"a\nb\n\nc",d\n' * 300
    assert edges_in(text) == [("a\nb\n\nc", "d")] * 300
    assert "line 1202 " in error_for(text + "x,\n")


@pytest.mark.parametrize("seed", range(40))
def test_the_fast_and_general_paths_agree(monkeypatch, seed):
    rng = random.Random(seed)
    odd = ["007", "-0", "-07", "+1", "1-2", "-", "", "7.0", str(2**63), str(-(2**63)), "0", "-5"]
    mark = rng.choice([" ", "\t", ",", ";"])
    lines = [mark.join(["u", "v", "time", "op"])]
    for _ in range(400):
        cells = [str(rng.randrange(10 ** rng.randint(1, 10))) for _ in range(3)]
        cells.append(rng.choice("01"))
        if rng.random() < 0.04:
            cells[rng.randrange(4)] = rng.choice(odd)
        lines.append(mark.join(cells) if rng.random() < 0.99 else rng.choice(["", "# x", "1"]))

    def outcome():
        reader = Reader([io.StringIO("\n".join(lines))], skip_bad=True, time_unit="s")
        return list(reader.read_all()), reader.bad_rows, reader.first_bad_row

    monkeypatch.setattr(streams, "CHUNK", 200)
    fast = outcome()
    assert len(fast[0]) > 350
    for path in ("_integers", "_uniform"):
        monkeypatch.setattr(parser.TableParser, path, lambda self, block: None)
        assert outcome() == fast


def test_many_names_read_the_same_through_the_cache(monkeypatch):
    monkeypatch.setattr(streams, "CHUNK", 500)
    rng = random.Random(1)
    edges = [(f"n{rng.randrange(n)}", f"n{rng.randrange(n)}") for n in range(1, 3000)]
    text = "".join(f"{u},{v}\n" + "x,\n" * (n % 500 == 499) for n, (u, v) in enumerate(edges))
    with pytest.warns(UserWarning, match="5 bad rows"):
        assert edges_in(text, skip_bad=True) == edges


@pytest.mark.parametrize("name", [*awkward.NAMES, " a", "a ", "a\u2003", "e\u0301", "-7", "7"])
def test_names_numbered_in_bulk_are_canonical(name):
    cell = '"' + name.replace('"', '""') + '"'
    expected = unescape(name) if is_escaped(name) else name.replace("\r", "")
    assert edges_in(f"u,v\nw,x\n{cell},y\n")[1] == (vertex(expected), "y")


def test_a_file_of_integers_needs_no_labels():
    assert Reader([io.StringIO("src dst\n1 2\n3 4\n")]).read_all().labels is None


def test_a_weight_does_not_stand_in_for_a_missing_endpoint():
    assert "`source=`" in error_for("Target,weight\nann,1.5\nbob,2\n")


@pytest.mark.parametrize("header", ["", "source,target,event\n"])
def test_a_typo_among_unnamed_ops_is_a_bad_row(header):
    assert "'remvoe' is unknown" in error_for(f"{header}a,b,add\na,b,remove\nc,d,remvoe\n")
