"""`action` applies one op to every row."""

import io

import pandas as pd
import pyarrow as pa
import pytest

from matchstore import InputError, Matcher
from matchstore.formats.reading import Reader, read
from tests.formats.reference import error_for, updates_in

pytestmark = pytest.mark.filterwarnings("error")
PATH = [(1, 2), (2, 3)]
TEXTS = [
    "1 2\n2 3\n",
    "source,target,score\n1,2,0.5\n2,3,\n",
    '{"u": 1, "v": 2, "weight": 4}\n{"u": 2, "v": 3}\n',
    "[[1, 2], [2, 3]]",
    "% sym weighted\n1 2 5\n2 3 -1\n",
    "%%MatrixMarket matrix coordinate real general\n3 3 2\n1 2 0.5\n2 3 1\n",
    "3 2 1\n2 9\n1 9 3 4\n2 4\n",
    "p edge 3 2\ne 1 2\ne 2 3\n",
    "1: 2\n2: 3\n",
    "*Vertices 3\n1 1\n2 2\n3 3\n*Edges\n1 2 4\n2 3 5\n",
]


@pytest.mark.parametrize("action", ["add", "remove", "hold", "release", "forbid", "allow"])
@pytest.mark.parametrize("text", TEXTS)
def test_every_row_of_every_format_gets_the_op(text, action):
    expected = [(action, u, v) for u, v in PATH]
    assert updates_in(text, action=action) == expected
    batches = Reader([io.StringIO(text)], action=action).batches(1)
    assert [list(batch) for batch in batches] == [[row] for row in expected]


@pytest.mark.parametrize("table", [pd.DataFrame, pa.table])
def test_a_table_keeps_its_times_and_drops_its_weights(table):
    columns = {"u": [1, 2], "v": [2, 3], "time": [9, 5], "score": [1.5, None]}
    rows = read(table(columns), action="forbid", weight="score")
    assert [(op, u, v, time.second) for op, u, v, time in rows] == [
        ("forbid", 2, 3, 5),
        ("forbid", 1, 2, 9),
    ]


def test_a_weighted_session_does_not_warn_about_the_unread_numbers():
    matcher = Matcher(mode="assignment")
    matcher.add_edges([("a", "x", 1), ("b", "y", 2)])
    matcher.append(read(io.StringIO("u,v,score\na,x,1\n"), action="remove"))
    assert list(matcher.edges()) == [("b", "y")]


@pytest.mark.parametrize("skip_bad", [False, True])
@pytest.mark.parametrize(
    "text",
    ["remove a b\nadd c d\n", "op,u,v\njoin,a,\n", '{"u": 1, "v": 2}\n{"op": "+", "u": 1, "v": 3}'],
)
def test_a_row_with_another_op_is_refused(text, skip_bad):
    message = error_for(text, action="remove", skip_bad=skip_bad)
    assert "line 2 " in message and "leave out `action=`" in message


def test_rows_may_repeat_the_action_or_have_their_ops_ignored():
    assert updates_in("- a b\n", action="remove") == [("remove", "a", "b")]
    assert updates_in("+ a b\n", action="forbid", columns="_,u,v") == [("forbid", "a", "b")]


def test_the_default_action_leaves_ops_and_windows_alone():
    text = "op,u,v,time\nadd,a,b,0\nremove,c,d,20\n"
    assert updates_in(text, action="add", window=5) == updates_in(text, window=5)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"action": "join"}, "choose from add, remove"),
        ({"action": 0}, "takes a string"),
        ({"action": "hold", "window": 5}, "give only one"),
    ],
)
def test_a_bad_action_is_refused_before_the_file_is_opened(options, cause):
    with pytest.raises(InputError, match=cause):
        read("no such file", **options)


@pytest.mark.parametrize("header", ["reviewer,paper", "Reviewer ID,Paper ID", "cab,rider"])
def test_a_list_without_numbers_has_its_header_recognized(header):
    assert updates_in(f"{header}\nann,p1\n", action="forbid") == [("forbid", "ann", "p1")]
    assert updates_in(f"{header}\n", action="forbid") == []
    assert len(updates_in(f"{header}\nann,p1\n", action="forbid", header=False)) == 2


def test_such_words_are_names_if_they_recur():
    assert len(updates_in("doctor,patient\ndoctor,nurse\n", action="remove")) == 2
