from datetime import UTC, datetime

import pandas as pd
import pytest

from matchstore.errors import InputError
from matchstore.formats.reading import read
from matchstore.formats.tables.frames import from_frame


def test_integer_ids_stay_integers_beside_a_float_column():
    frame = pd.DataFrame({"weight": [0.5], "target": [2**62 + 1], "source": [1]})
    assert list(from_frame(frame)) == [("add", 1, 2**62 + 1)]


@pytest.mark.parametrize(
    "dtype", ["int32", "uint64", "Int64", "float64", "str", "category", object]
)
def test_unnamed_columns_of_any_type_are_the_two_endpoints(dtype):
    frame = pd.DataFrame([[1, 2, 9], [3, 4, 9]]).astype(dtype)
    assert list(from_frame(frame)) == [("add", 1, 2), ("add", 3, 4)]


@pytest.mark.parametrize(
    "times",
    [
        ["2024-03-11", "2024-03-10"],
        [1710115200, 1710028800],
        pd.to_datetime(["2024-03-11", "2024-03-10"]).as_unit("ns"),
        pd.to_datetime(["2024-03-11T02:00+02:00", "2024-03-10T02:00+02:00"]),
    ],
)
def test_ops_and_times_are_honoured(times):
    frame = pd.DataFrame({"op": ["remove", "add"], "u": "a", "v": 2, "time": times})
    assert list(from_frame(frame)) == [
        ("add", "a", 2, datetime(2024, 3, 10, tzinfo=UTC)),
        ("remove", "a", 2, datetime(2024, 3, 11, tzinfo=UTC)),
    ]


@pytest.mark.parametrize(
    ("column", "cause"),
    [
        ([1, None], "missing"),
        (["a", None], "missing"),
        (pd.array([2**62, None], dtype="Int64"), "missing"),
        ([1.0, 1.5], "float"),
        (pd.array([1, True], dtype=object), "bool"),
    ],
)
def test_a_value_that_is_not_a_vertex_is_named_by_its_position(column, cause):
    with pytest.raises(InputError, match=f"position 1 .*{cause}"):
        from_frame(pd.DataFrame({"u": [1, 2], "v": column}))


def test_read_applies_its_options_to_a_frame():
    frame = pd.DataFrame({"fare": [1, 2], "cab": [7, None], "rider": [7, 8]})
    with pytest.warns(UserWarning, match="1 bad row"):
        updates = read(frame, source="rider", target="cab", sides="r,c", skip_bad=True)
    assert list(updates) == [("add", "r:7", "c:7")]


def test_an_empty_frame_gives_nothing_and_a_narrow_one_is_refused():
    assert len(from_frame(pd.DataFrame({"u": [], "v": []}))) == 0
    with pytest.raises(InputError, match="too few columns"):
        from_frame(pd.DataFrame({"u": [1]}))


@pytest.mark.parametrize("unit", ["s", "ns"])
def test_durations_count_from_1970(unit):
    times = pd.to_timedelta([2, 1, None], unit="s").as_unit(unit)
    updates = from_frame(pd.DataFrame({"u": [1, 2, 3], "v": 9, "time": times}))
    assert [update[3] and update[3].timestamp() for update in updates] == [1, None, 2]


@pytest.mark.parametrize("ends", [["u", "v"], ["who", "whom"]])
def test_the_index_of_a_grouped_frame_contains_its_endpoints(ends):
    frame = pd.DataFrame([["a", "b", 1, 2], ["a", "b", 3, 4]], columns=[*ends, "fare", "tip"])
    grouped = frame.groupby(ends).sum()
    assert list(from_frame(grouped)) == [("add", "a", "b")]
    assert list(from_frame(grouped, weight="tip")) == [("add", "a", "b", None, 6)]


def test_an_index_beside_named_endpoints_is_ignored():
    frame = pd.DataFrame([[7, 8, 1, 2]], columns=["day", "trip", "u", "v"])
    assert list(from_frame(frame.set_index(["day", "trip"]))) == [("add", 1, 2)]


def test_large_categories_stay_exact_next_to_a_null():
    column = pd.Categorical.from_codes([0, -1], [2**62 + 1])
    with pytest.warns(UserWarning, match="1 bad row"):
        updates = read(pd.DataFrame({"u": [1, 2], "v": column}), skip_bad=True)
    assert list(updates) == [("add", 1, 2**62 + 1)]


def test_a_status_column_without_removals_is_ignored_with_a_warning():
    frame = pd.DataFrame({"u": [1, 2, 3], "v": [2, 3, 4], "state": ["added", "added", "pending"]})
    with pytest.warns(UserWarning, match="'state' was ignored"):
        assert list(read(frame)) == [("add", 1, 2), ("add", 2, 3), ("add", 3, 4)]
    with pytest.raises(InputError, match="'pending' is unknown"):
        read(frame.assign(state=["added", "removed", "pending"]))


def test_advice_for_a_table_passed_to_a_write_method_points_to_read():
    frame = pd.DataFrame({"id": [1], "cab": [2], "fare": [3]})
    with pytest.raises(InputError, match=r"`source=`.* keywords of matchstore\.read") as raised:
        from_frame(frame)
    assert raised.value.code == "ambiguous_input"
    with pytest.raises(InputError, match=r"`columns=`\.$"):
        read(frame)
    with pytest.warns(UserWarning, match=r"`sides=`\. These are keywords of matchstore\.read"):
        from_frame(pd.DataFrame({"user": [1, 2], "film": [2, 1]}))
    with pytest.raises(InputError, match=r"name it with `weight=`\.$"):
        from_frame(pd.DataFrame({"u": [1], "v": [2], "a": [3], "b": [4]}), weight=True)
