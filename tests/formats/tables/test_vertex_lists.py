import io

import pytest

from matchstore.errors import InputError
from tests.formats.reference import read_vertices


def joins(text, **options):
    updates = list(read_vertices(io.StringIO(text), **options))
    assert {update[0] for update in updates} <= {"join"}
    return [(update[1], update[4] if len(update) > 4 else None) for update in updates]


@pytest.mark.parametrize(
    "text",
    [
        "ann,3\nbob\n7,0\n",
        "ann 3\nbob\n7 0\n",
        "# seats\nann\t3.0\nbob\t\n7\t0\n",
        "name capacity\nann 3\nbob\n7 0\n",
        "reviewer;most papers\nann;3\nbob;\n7;0\n",
        "Our panel\n\nCapacity,email,Name\n3,a@x,ann\n,b@x,bob\n0,c@x,7\n",
    ],
)
def test_names_come_with_their_capacities(text):
    assert joins(text) == [("ann", 3), ("bob", None), (7, 0)]


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("Ann Lee\nRoom 12\n", ["Ann Lee", "Room 12"]),
        ("vertex\n\"Lee, Ann\"\n$'#x'\n", ["Lee, Ann", "#x"]),
        ("driver\n1\n2\n", [1, 2]),
        ("1\n2\n", [1, 2]),
        ("ann\n", ["ann"]),
        ("", []),
    ],
)
def test_names_may_stand_alone(text, names):
    assert joins(text) == [(name, None) for name in names]


def test_the_header_can_be_stated():
    assert joins("driver\nann\n", header=True) == [("ann", None)]
    assert joins("name\n", header=False) == [("name", None)]


@pytest.mark.parametrize("row", ["bob,-1", "bob,lots", "bob,#DIV/0!", "bob,1.200", ",2", "bob,1,2"])
def test_a_bad_row_is_named(row):
    with pytest.raises(InputError, match="line 2 "):
        joins(f"ann,1\n{row}\n")


def test_spreadsheet_titles_notation_and_totals_are_handled():
    assert joins("Details,Values\nname,capacity\na;b,3E+00\n") == [("a;b", 3)]
    with pytest.warns(UserWarning, match="'Total'"):
        joins("ann,1\nbob,2\nTotal,3\n")
