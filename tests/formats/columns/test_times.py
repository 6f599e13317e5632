import io
import random
from datetime import UTC, datetime, timedelta

import pytest

from matchstore.formats.reading import Reader
from matchstore.formats.text import streams
from tests.formats.reference import edges_in, error_for, replay, updates_in

MOMENT = datetime(2024, 3, 14, 21, 5, tzinfo=UTC)


def table(*times):
    return "u;v;time\n" + "".join(f"{n};x;{time}\n" for n, time in enumerate(times))


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("2024-03-14T21:05:00Z", {}),
        ("2024-03-14 23:05+02:00", {}),
        ("2024-03-14 21:05:00 UTC", {}),
        ("2024/3/14 21:05", {}),
        ("14.03.2024 21:05", {}),
        ("3/14/24 9:05 PM", {}),
        ("Thu, 14 Mar 2024 22:05:00 +0100", {}),
        ("March 14, 2024 9:05 pm", {}),
        ("1710450300", {}),
        ("1710450300.000", {}),
        ("1.7104503e9", {}),
        ("1710450300000", {"time_unit": "ms"}),
        ("1710450300000000", {"time_unit": "us"}),
        ("1710450300000000000", {"time_unit": "ns"}),
        ("45365.8784722222", {"time_unit": "excel"}),
        ("202403142105", {"time_format": "%Y%m%d%H%M"}),
    ],
)
def test_a_time_reads_the_same_in_every_notation(text, options):
    assert updates_in(table(text), **options) == [("add", 0, "x", MOMENT)]
    assert (
        updates_in(f"src dst time\n1 2 {text}\n".replace(" ", "\t", 4), **options)[0][3] == MOMENT
    )


@pytest.mark.parametrize(
    "text", ["u v time\n1 2 2024-03-14 21:05\n", "u,v,date,time\n1,2,2024-03-14,21:05\n"]
)
def test_a_date_and_its_time_may_be_two_fields(text):
    assert updates_in(text) == [("add", 1, 2, MOMENT)]


@pytest.mark.parametrize(
    ("times", "advice"),
    [
        (["1700000000000"], '`time_unit="ms"`'),
        (["03/04/2024", "04/04/2024"], '`time_format="%d/%m/%Y"`'),
        (["13/04/2024", "04/13/2024"], "`time_format=`"),
        (["45365.375"], '`time_unit="excel"`'),
        (["20240310"], '`time_format="%Y%m%d"`'),
        (["2024-02-30"], "`time_format=`"),
        (["soon"], "`time_format=`"),
    ],
)
def test_an_unclear_time_names_the_keyword(times, advice):
    assert advice in error_for(table(*times))


def test_small_numbers_are_seconds_unless_the_heading_says_date():
    assert updates_in("u,v,time\n1,2,45365\n")[0][3].year == 1970
    assert '`time_unit="excel"`' in error_for("u,v,date\n1,2,45365\n")


def test_skipping_does_not_hide_a_wrong_unit():
    assert '`time_unit="ms"`' in error_for("u v time\n1 2 1700000000000\n", skip_bad=True)


@pytest.mark.parametrize(("last", "month"), [("25/12/2024", 4), ("12/25/2024", 3)])
def test_a_later_date_decides_the_order_of_earlier_ones(monkeypatch, last, month):
    monkeypatch.setattr(streams, "CHUNK", 64)
    text = table(*["03/04/2024"] * 300, last)
    batched = [update for batch in Reader([io.StringIO(text)]).batches(7) for update in batch]
    assert [update[3].month for update in batched] == [month] * 300 + [12]
    assert updates_in(text) == batched


def test_rows_go_in_time_order_with_ties_as_they_stand():
    zones = table("2024-03-10 07:30", "2024-03-10T09:00:00+02:00")
    assert [u for u, _ in edges_in(zones)] == [1, 0]
    assert [u for u, _ in edges_in(table(5, 3, "", 5, 3))] == [1, 2, 4, 0, 3]


def test_time_order_and_the_window_span_files():
    files = [io.StringIO("u v t\n1 2 0\n1 2 30\n"), io.StringIO("u,v,t\na,b,12\n")]
    found = [(*update[:3], update[3].second) for update in Reader(files, window=10).read_all()]
    assert found == [
        ("add", 1, 2, 0),
        ("remove", 1, 2, 10),
        ("add", "a", "b", 12),
        ("remove", "a", "b", 22),
        ("add", 1, 2, 30),
    ]


@pytest.mark.parametrize("window", ["1m", "60", 60, 60.0, timedelta(minutes=1)])
def test_an_edge_expires_exactly_at_the_end_of_its_window(window):
    text = "u v time\n1 2 0\n3 4 1\n5 6 60\n"
    assert replay(updates_in(text, window=window))[1] == {frozenset((3, 4)), frozenset((5, 6))}


@pytest.mark.parametrize("seed", range(20))
def test_the_window_contains_the_recently_seen_edges(seed):
    rng = random.Random(seed)
    text, seen, time = "op,u,v,time\n", {}, 0
    for _ in range(150):
        op, (u, v) = rng.choice("+++-"), rng.sample(range(5), 2)
        time += rng.randrange(3)
        text += f"{op},{u},{v},{time}\n"
        seen[frozenset((u, v))] = time if op == "+" else -99
    updates = updates_in(text, window=9)
    assert replay(updates)[1] == {edge for edge, last in seen.items() if time - last < 9}
    assert [update[3] for update in updates] == sorted(update[3] for update in updates)
    assert [
        u for batch in Reader([io.StringIO(text)], window=9).batches(4) for u in batch
    ] == updates


def test_a_window_needs_times():
    assert "`time=`" in error_for("1 2\n", window="7d")
    assert "line 3" in error_for(table(1, ""), window="7d")


def test_edges_that_expire_together_go_in_order_of_arrival_and_as_first_written():
    text = "u v time\nz y 0\nb a 1\nm n 2\nn m 3\na b 3\ny z 3\nc d 20\n"
    removed = [update[1:3] for update in updates_in(text, window=10) if update[0] == "remove"]
    assert removed == [("z", "y"), ("b", "a"), ("m", "n")]


def test_a_window_longer_than_all_time_removes_nothing():
    text = "u v time\na b 0001-01-02\nc d 9999-01-01\n"
    assert [update[0] for update in updates_in(text, window="9" * 20 + "w")] == ["add", "add"]


@pytest.mark.parametrize(
    ("zone", "time"),
    [("EST", "02:05"), ("CEST", "19:05"), ("GMT+2", "19:05"), ("GMT+5:30", "15:35"), ("", "21:05")],
)
def test_the_zones_that_forms_write(zone, time):
    ((*_, found),) = updates_in(f"u,v,time\na,b,2024/03/14 9:05:00 PM {zone}\n")
    assert f"{found:%H:%M}" == time


def test_the_advice_on_an_unknown_zone_works():
    text = "Timestamp,Name,Choice\n2024/03/14 9:05:00 PM IST,Ann,Chess\n"
    assert "`ignore=`" in error_for(text)
    assert updates_in(text, ignore="Timestamp") == [("add", "Ann", "Chess")]


@pytest.mark.parametrize(("pattern", "month"), [("%d/%m/%Y", 4), ("%m/%d/%Y", 3)])
def test_the_advised_patterns_also_read_a_time_of_day(pattern, month):
    text = "u,v,time\na,b,3/4/2024 9:05:00\n"
    assert f'`time_format="{pattern}"`' in error_for(text)
    ((*_, found),) = updates_in(text, time_format=pattern)
    assert (found.month, found.hour) == (month, 9)
