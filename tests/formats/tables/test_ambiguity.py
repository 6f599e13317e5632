import io
import random
import warnings

import pandas as pd
import pytest

from matchstore.errors import InputError
from matchstore.formats.output.exports import write_rows
from matchstore.formats.reading import Reader, read
from matchstore.model.modes import MODES
from tests.formats.reference import (
    edges_in,
    edges_without_warning,
    error_for,
    updates_in,
    warning_for,
)

RIDES = "1,11,21\n2,12,21\n3,11,22\n4,13,23\n"
PICKED = {"source": "b_id", "target": "c_id"}
TIMED = {"columns": "time,u,v"}


@pytest.mark.parametrize(
    ("text", "advice", "options", "first"),
    [
        (
            "n,rider,driver\n" + RIDES,
            "`source=`",
            {"source": "rider", "target": "driver"},
            (11, 21),
        ),
        (
            "pickup,dropoff,b_id,c_id\n2024-01-01 10:00:00,2024-01-01 10:09:00,Oak,Elm\n",
            "`source=`",
            PICKED,
            ("Oak", "Elm"),
        ),
        ("1700000000 11 12\n1700000020 11 13\n1700000020 12 14\n", "time,u,v", TIMED, (11, 12)),
        ("edge_id,b_id,c_id\n" + RIDES, "`source=`", PICKED, (11, 21)),
        ("when,b_id,c_id\n1700000000.5,x,y\n1700000007.5,y,z\n", "`source=`", PICKED, ("x", "y")),
        ("".join(f"{n // 3 * 20} 11 12\n" for n in range(30)), "time,u,v", TIMED, (11, 12)),
        ("1700000009.5,b,c\n1700000001.5,a,b\n", "time,u,v", TIMED, ("a", "b")),
    ],
)
def test_row_numbers_and_times_are_not_vertices(text, advice, options, first):
    assert advice in error_for(text)
    assert edges_without_warning(text, **options)[0] == first


@pytest.mark.parametrize("text", ["(0, 0) (0, 1) {}\n(0, 1) (1, 1) {}\n", "('a', 1) ('b', 2) 5\n"])
def test_names_that_contain_the_delimiter_are_refused(text):
    assert "contain the delimiter" in error_for(text)
    assert edges_without_warning("(0, 0)\t(0, 1)\n", delimiter="tab") == [("(0, 0)", "(0, 1)")]


@pytest.mark.parametrize(
    ("text", "advice", "options", "first"),
    [
        ("userId,movieId\n1,2\n2,1\n2,2\n", "`sides=`", {"sides": "a,b"}, ("a:1", "b:2")),
        ("rider,driver\n1,2\n2,1\n", "`sides=`", {"sides": "a,b"}, ("a:1", "b:2")),
        (
            "advisor,advisee\nAnn Lee,Bo\nCy Roe,Di\n",
            "`header=True`",
            {"header": True},
            ("Ann Lee", "Bo"),
        ),
        ("host guest\nh1 g1\nh2 g2\n", "`header=True`", {"header": True}, ("h1", "g1")),
        ("6 2\n1 2 5\n3 4 7\n", "`header=True`", {"header": True}, (1, 2)),
        ("4 3\n1 2\n2 3\n3 4\n", "`header=True`", {"header": True}, (1, 2)),
        ("1 2 3\n2 3\n", '`format="adjlist"`', {"format": "adjlist"}, (1, 2)),
        ("ann likes bob\nbob likes cy\n", '`format="sif"`', {"format": "sif"}, ("ann", "bob")),
        ("u,v,time\n1,2,1998\n2,3,2001\n", '`time_format="%Y"`', {"time_format": "%Y"}, (1, 2)),
        ("a_id,b_id,c_id\n" + RIDES, "`source=`", PICKED, (11, 21)),
        ("Order no;b_id;c_id\n501;x;p\n502;y;p\n503;x;q\n", "`source=`", PICKED, ("x", "p")),
        ("when,b_id,c_id\n1700000000,x,y\n1700000007,y,z\n", "`source=`", PICKED, ("x", "y")),
        ("0\t11\t12\tA\tB\n20\t12\t13\tB\tB\n60\t11\t13\tA\tB\n", "time,u,v", TIMED, (11, 12)),
        ("visit,b,c\n" + RIDES, "`source=`", {"source": "b", "target": "c"}, (11, 21)),
    ],
)
def test_an_ambiguity_is_a_warning_that_its_keyword_resolves(text, advice, options, first):
    assert advice in warning_for(text)
    assert edges_without_warning(text, **options)[0] == first


def test_rows_that_all_start_with_a_rare_op_are_a_warning():
    assert '`format="updates"`' in warning_for("hold a b\n")
    assert updates_in("hold a b\n", format="updates") == [("hold", "a", "b")]
    assert updates_in("join a\nhold a b\n") == [("join", "a", None), ("hold", "a", "b")]


def test_a_count_line_is_not_a_header_for_weights():
    assert updates_in("6 2\n1 2 5\n3 4 7\n", header=True, weight="w")[0][4] == 5


@pytest.mark.parametrize("text", ["source,target\n#py,ann\nbob,cy\n", "a,b\n#py,ann\n"])
def test_a_comment_with_the_shape_of_a_row_is_a_warning(text):
    assert "line 2 " in warning_for(text)
    assert ("#py", "ann") in edges_without_warning(text.replace("#py", '"#py"'))


@pytest.mark.parametrize("spaces", [" \u00a0", "\u00a0 ", "\u00a0\u202f"])
def test_names_that_differ_in_their_kind_of_space_stay_apart_with_a_warning(spaces):
    text = "".join(f"Ann{space}Lee,Bob\n" for space in spaces)
    with pytest.warns(UserWarning, match="kind of space"):
        assert len(set(edges_in(text))) == 2


def test_shared_ids_are_found_far_down_and_left_to_a_session_with_sides():
    text = "user,film\n" + "1,5\n" * 50_000 + "5,9\n"
    assert "`sides=`" in warning_for(text)
    said = []
    Reader([io.StringIO(text)], on_warning=said.append, mode=MODES["assignment"]).read_all()
    assert not said


def test_a_frame_is_checked_like_a_file():
    with pytest.raises(InputError, match="number the rows"):
        read(pd.read_csv(io.StringIO("ride_id,rider_id,driver_id\n" + RIDES)))
    with pytest.warns(UserWarning, match="`sides=`"):
        read(pd.DataFrame({"user": [1, 2], "film": [2, 1]}))


@pytest.mark.parametrize(
    "text",
    [
        "source,target,weight\n1,2,5\n2,3,6\n3,1,7\n",
        "paper,reviewer,score\n1,11,5\n2,12,6\n3,11,7\n",
        "rider,driver,fare\n" + RIDES,
        "a,b,c\n1,2,3\n2,3,4\n3,4,5\n",
        "child,parent,depth\n1,0,1\n2,0,1\n3,1,2\n",
        "col1,col2,col3\nann,1,3\nbob,2,4\n",
        "0 1 5\n0 2 3\n0 5 1\n20 1 2\n",
        "1000000001 5 3\n1000000002 6 4\n",
        "1234567890,shop,food\n1134567891,mall,toys\n",
        "join a\nhold b 3\n",
        "u,v,status\na,b,hold\nc,d,added\ne,f,hold\n",
        "follower,followee\n1,2\n2,1\n",
        "user_id,friend_id\n1,2\n2,1\n",
        "home_team,away_team\n1,2\n2,1\n",
        "person,day\nann,2024-01-01\n",
        "10 20 1\n20 40 2\n40 20 1\n",
        "20 40 1\n40 60 2\n60 20 1\n80 20 4\n",
        "1700000001 1700000002 5\n1700000002 1700000003 6\n",
        "ann,bob\ncy,dee\neli,fay\n",
        "#nodes,edges\na,b\n# then, later\nc,d\n",
        "u,v,time\n1,2,1998\n2,3,5000\n",
        "Ann\u00a0Lee,Bob\n",
    ],
)
def test_an_ordinary_file_gives_no_warning(text):
    assert edges_without_warning(text)


@pytest.mark.parametrize("style", ["tsv", "csv"])
@pytest.mark.parametrize("width", [2, 3])
def test_own_exports_read_back_without_warnings(style, width):
    rng = random.Random(width)
    names = [*range(5), 20, 40, "ann", "bob", "Cy Lee", "Di Roe", "r1", "(0", "1)", "pp", "hold"]
    names += ["mentor", "mentee", "start", "end", 1_700_000_000, "a:", "x::y"]
    for _ in range(1500):
        pool = rng.sample(names, 5)
        rows = [
            (*rng.sample(pool, 2), rng.choice([0.0, 1.0, 2.5]))[:width]
            for _ in range(rng.randint(1, 4))
        ]
        rows = list({frozenset(row[:2]): row for row in rows}.values())
        out = io.StringIO()
        write_rows(out, ["u", "v", "weight"][:width], rows, style)
        with warnings.catch_warnings(action="error"):
            found = edges_in(out.getvalue(), weight="weight" if width == 3 else None)
        assert sorted(map(str, found)) == sorted(str(row[:2]) for row in rows), out.getvalue()


@pytest.mark.parametrize(
    ("text", "first"),
    [
        ("paper_id,author_id,venue_id\n1,7,3\n2,8,3\n3,9,4\n", (1, 7)),
        ("order,courier,zone\n1,7,3\n2,8,3\n3,9,4\n", (1, 7)),
        ("person,day,room\nann,2024-01-01,5\nbo,2024-01-02,6\n", ("ann", "2024-01-01")),
        ("shift,worker,site\n08:00,7,3\n16:00,8,4\n", ("08:00", 7)),
        ("node1,node2,a,b\n2024-01-01,2024-01-02,7,3\n", ("2024-01-01", "2024-01-02")),
        ("1000000001 5 3\n1000000002 3 4\n", (1000000001, 5)),
        ("[1000000001, 5, 3]\n[1000000002, 3, 4]\n", (1000000001, 5)),
        ("0 1 5\n20 5 1\n40 3 2\n", (0, 1)),
        ("".join(f"{20 * n} 7 3\n" for n in range(30)), (0, 7)),
    ],
)
@pytest.mark.filterwarnings("ignore:.*share ids")
def test_endpoints_that_only_resemble_row_numbers_or_times_are_read_with_a_warning(text, first):
    with pytest.warns(UserWarning, match="read as an endpoint"):
        assert edges_in(text)[0] == first
