import io

import pandas as pd
import pytest

from matchstore import Matcher, read
from matchstore.errors import InputError
from tests.formats.reference import FORMS, read_vertices, saved_as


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


@pytest.mark.parametrize(
    "row", ["bob,-1", "bob,lots", "bob,#DIV/0!", "bob,1.200", ",2", "bob,1,1,2"]
)
def test_a_bad_row_is_named(row):
    with pytest.raises(InputError, match="line 2 "):
        joins(f"ann,1\n{row}\n")


def test_spreadsheet_titles_notation_and_totals_are_handled():
    assert joins("Details,Values\nname,capacity\na;b,3E+00\n") == [("a;b", 3)]
    with pytest.warns(UserWarning, match="'Total'"):
        joins("ann,1\nbob,2\nTotal,3\n")


def bounds(file, **options):
    """The name, capacity and minimum of each row."""
    updates = read_vertices(io.StringIO(file) if isinstance(file, str) else file, **options)
    return [(row[1], *(*row[4:], None, None)[:2]) for row in updates]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "text",
    [
        "Chess,2,1\nDrama,1\nArt,,0\n",
        "Chess,2,1 \nDrama,1,# none\nArt,NA,0.0\n",
        "Project,Min size,Max size\nChess,1,2\nDrama,,1\nArt,0,\n",
        "Clubs\n\nMAX;name;min_load;room\n2;Chess;1;7\n1;Drama;;8\n;Art;0;9\n",
        "club\tminTalks\tmaxTalks\nChess\t1\t2\nDrama\t\t1\nArt\t0\t\n",
        "club,at least,at most\nChess,1,2\nDrama,,1\nArt,0,\n",
        "name,max,capacity,minimum\nChess,9,2,1\nDrama,9,1,\nArt,9,,0\n",
    ],
)
def test_names_come_with_their_minimums(text):
    assert bounds(text) == [("Chess", 2, 1), ("Drama", 1, None), ("Art", None, 0)]


@pytest.mark.parametrize("header", ["", "name capacity minimum\n", "club max min\n"])
def test_spaces_may_separate_both_bounds(header):
    assert bounds(f"{header}ann 4 1\nbob 2\n") == [("ann", 4, 1), ("bob", 2, None)]


@pytest.mark.parametrize(
    "text", ["name,minimum\nann,2\n", "who min\nann 2\n", "Min,email,id\n2,a@x,ann\n"]
)
def test_a_minimum_needs_no_capacity(text):
    assert bounds(text) == [("ann", None, 2)]


def test_a_minimum_may_first_appear_below_the_sample():
    text = "".join(f"v{n},3\n" for n in range(300)) + "ann,3,1\n"
    assert bounds(text)[-2:] == [("v299", 3, None), ("ann", 3, 1)]


@pytest.mark.parametrize("name", ["loads.parquet", "loads.xlsx"])
def test_typed_files_have_minimums(tmp_path, name):
    frame = pd.DataFrame({"min": [1, None], "name": ["ann", "bob"], "max": [2, 3]})
    (frame.to_excel if name.endswith("xlsx") else frame.to_parquet)(tmp_path / name, index=False)
    assert bounds(tmp_path / name) == [("ann", 2, 1), ("bob", 3, None)]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Max,3\nMin,1\n", [("Max", 3), ("Min", 1)]),
        ("Max,\nMin,NA\n", [("Max", None), ("Min", None)]),
        ("Lee Min\nAnn Lee\n", [("Lee Min", None), ("Ann Lee", None)]),
        ("Lee Min\nbob\n", [("Lee Min", None), ("bob", None)]),
        ("name,minutes\nann,3\n", [("ann", 3)]),
    ],
)
def test_a_word_like_min_or_max_may_be_no_bound(text, expected):
    assert bounds(text) == [(*row, None) for row in expected]


def test_a_minimum_of_something_else_is_not_a_load():
    with pytest.warns(UserWarning, match="'min_age' was ignored"):
        assert bounds("name,capacity,min_age,max_age\nChess,20,8,12\n") == [("Chess", 20, None)]


def test_unexplained_numbers_beside_a_minimum_are_refused():
    with pytest.raises(InputError, match="name the column of capacities"):
        bounds("name,min,workload\nann,1,3\n")


@pytest.mark.parametrize("cell", ["-1", "few", "1.5", "#DIV/0!", "1.200", "1e10"])
@pytest.mark.parametrize("top", ["name,max,min", "ann,2,1"])
def test_a_bad_minimum_is_named_with_its_line(top, cell):
    with pytest.raises(InputError, match=r"line 2 .*The minimum"):
        bounds(f"{top}\nbob,3,{cell}\n")


def test_a_markdown_fence_is_not_taken_for_a_vertex_in_silence():
    with pytest.warns(UserWarning, match="Markdown fence"):
        assert bounds("```csv\nname,min,max\nann,1,2\n```\n")[0] == ("ann", 2, 1)


@pytest.mark.parametrize("form", FORMS)
def test_read_takes_a_list_of_vertices_with_its_side(form):
    text = "Reviewer ID,Max papers\n7,3\n"
    assert list(read(saved_as(form, text), side="r")) == [("join", "r:7", None, None, 3)]
    matcher = Matcher(mode="assignment")
    matcher.add("paper:7", "reviewer:7")
    matcher.append(read(saved_as(form, text), format="vertices"))
    assert matcher.why("reviewer:7").capacity == 3


@pytest.mark.parametrize("form", FORMS)
def test_a_capacity_that_is_a_word_is_not_silently_the_default(form):
    with pytest.raises(InputError, match="The capacity n/a is not a number"):
        read_vertices(saved_as(form, "name,capacity\nann,n/a\n"))


def test_a_table_of_capacities_alone_is_refused():
    with pytest.raises(InputError, match="no names"):
        read_vertices(saved_as("pandas", "capacity\n2\n"))
