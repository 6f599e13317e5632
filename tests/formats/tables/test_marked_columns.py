"""Headings such as `_source` and `_ts` take a role only where that gives a readable table."""

import pandas as pd
import pytest

from matchstore.formats.reading import read
from tests.formats.reference import edges_without_warning, error_for, updates_in

EDGES = [("add", 1, 2), ("add", 3, 4)]


@pytest.mark.parametrize(
    "text",
    [
        "source,target,_op\n1,2,c\n3,4,r\n",
        "source,target,_ts\n1,2,1700000000000\n3,4,1700000000001\n",
        '{"u": 1, "v": 2, "_op": "c"}\n{"u": 3, "v": 4, "_op": "c", "x": 1}\n',
        '{"u": 1, "v": 2, "_time": "noon"}\n{"u": 3, "v": 4}\n',
    ],
)
def test_an_unreadable_marked_column_is_ignored_with_a_warning(text):
    with pytest.warns(UserWarning, match="was ignored"):
        assert updates_in(text) == EDGES


def test_a_frame_ignores_an_unreadable_marked_column():
    with pytest.warns(UserWarning, match="'_op' was ignored"):
        assert list(read(pd.DataFrame({"u": [1, 3], "v": [2, 4], "_op": ["c", "r"]}))) == EDGES


@pytest.mark.parametrize("text", ["user,item,_source\n1,2,web\n", '{"page": 1, "_target": 2}\n'])
def test_one_marked_endpoint_does_not_make_a_table_ambiguous(text):
    assert edges_without_warning(text) == [(1, 2)]


def test_a_marked_column_that_is_readable_or_asked_for_keeps_its_role():
    assert updates_in("u,v,_op\n1,2,remove\n") == [("remove", 1, 2)]
    assert updates_in("u,v,_ts\n1,2,5000\n", time_unit="ms")[0][3].second == 5
    assert "line 3 " in error_for("u,v,_op\n1,2,add\n3,4,remov\n")
    assert "line 2 " in error_for("u,v,_op\n1,2,c\n", op="_op")
    assert "line 2 " in error_for("~from,~to,~op\n1,2,c\n")
