import pandas as pd

from matchstore import read
from tests.formats.reference import error_for, updates_in


def test_each_name_in_a_cell_gets_the_weight_of_its_row():
    frame = pd.DataFrame({"u": ["Ash; Ann", "bo", "cy"], "v": ["x; 7;", None, 8], "w": [1, 2, 3]})
    assert [row[1:3] + row[4:] for row in read(frame, split=";", weight="w")] == [
        ("Ash; Ann", "x", 1),
        ("Ash; Ann", 7, 1),
        ("cy", 8, 3),
    ]


def test_a_join_keeps_its_row():
    text = "op,u,v\njoin,a,\nadd,a,x|y\n"
    assert updates_in(text, split="|") == [
        ("join", "a", None),
        ("add", "a", "x"),
        ("add", "a", "y"),
    ]


def test_a_bad_row_keeps_its_line_number():
    assert "line 3" in error_for("u,v\na,x|y|z\n,x|y\n", split="|")
