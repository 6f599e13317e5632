import json

import pandas as pd
import pytest

from matchstore import Matcher
from matchstore.formats.reading import read
from tests.formats.reference import edges_in, error_for, updates_in

ROWS = [("join", "ann", None), ("add", "ann", 7)]
ROWS += [(op, "ann", 7) for op in ("renew", "hold", "release")] + [("leave", 7, None)]


def lines(spell):
    return "".join(spell(op, u, v) + "\n" for op, u, v in ROWS)


@pytest.mark.parametrize(
    "text",
    [
        "op,u,v\n" + lines(lambda op, u, v: f"{op},{u},{v or ''}"),
        "source;target;kind\n" + lines(lambda op, u, v: f"{u};{v or ''};{op.upper()}"),
        lines(lambda op, u, v: f"{op} {u} {v or ''}"),
        lines(lambda op, u, v: f"1\t{op}\t{u}\t{v or ''}\t\t[]\t[]"),
        lines(lambda op, u, v: json.dumps({"op": op, "u": u, "v": v})),
        lines(lambda op, u, v: json.dumps({"op": op, "u": u} | ({"v": v} if v else {}))),
        lines(lambda op, u, v: json.dumps([op, u, v])),
        lines(lambda op, u, v: json.dumps([op, u, v] if v else [op, u])),
    ],
)
def test_every_op_is_read(text):
    assert updates_in(text) == ROWS


def test_both_endpoints_of_a_vertex_op_are_its_vertex():
    updates = read(pd.DataFrame(ROWS, columns=["op", "u", "v"]))
    assert list(updates) == ROWS
    assert [row[1:3] for row in updates.rows()][::5] == [("ann", "ann"), (7, 7)]


def test_the_column_of_a_single_vertex_gives_its_side():
    updates = updates_in("op,u,v\njoin,1,\njoin,,1\n", sides="a,b")
    assert updates == [("join", "a:1", None), ("join", "b:1", None)]


@pytest.mark.parametrize("word", ["join", "hold"])
@pytest.mark.parametrize("text", ["%s x\ny z\n", "%s,x,5\ny,z,6\n", '["%s", "x"]\n["y", "z"]\n'])
def test_the_word_of_an_op_may_be_a_name(word, text):
    assert edges_in(text % word) == [(word, "x"), ("y", "z")]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("join,a,b", "one vertex"),
        ("leave,,", "empty"),
        ("jion,a,", "unknown"),
        ("hold,a,", "empty"),
    ],
)
def test_an_op_needs_its_own_number_of_endpoints(row, cause):
    assert cause in error_for(f"op,u,v\n{row}\n")


def test_a_window_passes_other_ops_through():
    text = "op,u,v,time\nadd,a,b,0\njoin,c,,1\nrenew,a,b,5\nleave,c,,12\nadd,c,d,15\n"
    ops = [update[0] for update in updates_in(text, window=10)]
    assert ops == ["add", "join", "renew", "leave", "remove", "add"]


@pytest.mark.parametrize(
    ("middle", "removed_at"),
    [("weigh,a,b,8,2", 18), ("hold,a,b,1,\nrelease,a,b,25,", 25), ("hold,a,b,1,", None)],
)
def test_a_window_treats_weights_and_holds_like_a_session_window(middle, removed_at):
    text = f"op,u,v,time,weight\nadd,a,b,0,1\n{middle}\njoin,c,,15,\njoin,d,,40,\n"
    rows = updates_in(text, window=10, weight="weight")
    removals = [row[3].second for row in rows if row[0] == "remove"]
    assert removals == ([removed_at] if removed_at else [])
    matcher = Matcher(mode="assignment", window=10)
    assert matcher.append(updates_in(text, weight="weight")).removed == len(removals)
