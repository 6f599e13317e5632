import pandas as pd
import pytest

from matchstore import InputError, Matcher, read
from tests.formats.reference import error_for, updates_in

BIDS = "u,v,bid\na,x,Yes\na,y,maybe\nb,x,conflict\nb,y,no\nc,x,0.5\n"
MEANINGS = {"yes": 2, "maybe": 1, "conflict": "forbid", "no": "skip"}
MAPPED = [
    ("add", "a", "x", None, 2),
    ("add", "a", "y", None, 1),
    ("forbid", "b", "x", None, None),
    ("add", "c", "x", None, 0.5),
]


@pytest.mark.parametrize("weight_map", [MEANINGS, "yes=2, maybe=1,conflict=forbid,no=SKIP"])
def test_words_become_weights_and_ops_and_other_numbers_stay(weight_map):
    assert updates_in(BIDS, weight="bid", weight_map=weight_map) == MAPPED
    assert updates_in(BIDS, weight_map=weight_map) == MAPPED


def test_a_word_that_is_not_mapped_is_a_bad_row_that_names_the_option():
    message = error_for(BIDS, weight_map="yes=2")
    assert "line 3" in message and "`weight_map=`" in message


def test_keys_may_be_empty_or_contain_commas():
    text = 'u,v,w\na,x,"Yes, please"\na,y,\na,z,#DIV/0!\n'
    mapped = updates_in(text, weight_map="Yes, please=3,=0,#DIV/0!=skip")
    assert [row[2::2] for row in mapped] == [("x", 3), ("y", 0)]


@pytest.mark.parametrize("dtype", ["Int64", "float64", "float32", "str"])
def test_numbers_are_looked_up_by_value_in_a_table(dtype):
    frame = pd.DataFrame({"u": [1, 1, 1, 1], "v": [2, 3, 4, 5]})
    frame["w"] = pd.Series([-1, 0, 7, None], dtype="Int64").astype(dtype)
    assert list(read(frame, weight_map={"-1.0": "forbid", 0: "skip", None: 4})) == [
        ("forbid", 1, 2, None, None),
        ("add", 1, 4, None, 7),
        ("add", 1, 5, None, 4),
    ]


def test_a_hold_keeps_the_weight_of_its_edge_and_adds_one_that_is_missing():
    matcher = Matcher(mode="assignment")
    matcher.add_edges([("a", "x", 0.25), ("a", "y", 9)])
    frame = pd.DataFrame({"u": ["a", "b"], "v": ["x", "y"], "rule": ["must", "must"]})
    matcher.append(read(frame, weight_map="must=hold"))
    pairs = matcher.matching()
    assert pairs.held == [("a", "x"), ("b", "y")] and pairs.weights == [0.25, 1]


def test_only_rows_that_take_a_weight_are_mapped():
    text = "op,u,v,w\nremove,a,x,no\nadd,a,y,no\n"
    assert updates_in(text, weight="w", weight_map="no=skip") == [("remove", "a", "x")]
    assert updates_in("u,v,w\na,x,no\n", weight_map="no=skip") == []


@pytest.mark.parametrize(
    "bad", ["yes", "yes=2,no", "yes=much", "a=1,A=2", "a=1e99", {"a": None}, 3]
)
def test_an_invalid_map_is_refused(bad):
    with pytest.raises(InputError, match="`weight_map=`"):
        updates_in(BIDS, weight_map=bad)
