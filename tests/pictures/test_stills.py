"""The content of the still images, read from the figures as they are saved."""

from datetime import UTC, datetime

import numpy as np
import pytest
from matplotlib.figure import Figure

from tests.pictures.histories import SETTINGS, random_history


@pytest.fixture
def still(monkeypatch, tmp_path):
    saved, save = [], Figure.savefig

    def spy(figure, *arguments, **options):
        saved.append(figure)
        save(figure, *arguments, **options)

    def drawn(session, *point, **options):
        session.plot(tmp_path / "still.svg", *point, **options)
        return saved.pop()

    monkeypatch.setattr(Figure, "savefig", spy)
    return drawn


def curves(figure):
    return {axes.get_ylabel(): axes.lines[0].get_ydata().tolist() for axes in figure.axes}


def positions(figure):
    return {text.get_text(): text.xy for text in figure.axes[0].texts if hasattr(text, "xy")}


@pytest.mark.parametrize("kind", SETTINGS)
def test_the_sizes_are_those_of_each_index(still, local, kind):
    session = random_history(local, kind)
    matchings = [session.matching(at=index) for index in range(20, 61)]
    expected = {
        "matched pairs": list(map(len, matchings)),
        "edges": [len(session.edges(at=index)) for index in range(20, 61)],
    }
    if session.status().goal:
        expected["total weight"] = [matching.total_weight for matching in matchings]
    assert curves(still(session, start=21, end=60)) == expected


@pytest.mark.parametrize(
    ("times", "axis"),
    [
        (["2026-03-02T09:00", "2026-03-02T09:01", "2026-03-04T00:00"], "time (UTC)"),
        (["2026-03-04T00:00", "2026-03-02T09:01", "2026-03-02T09:00"], "event"),
        (["2026-03-02T09:00"] * 3, "event"),
        (["2026-03-02T09:00", None, "2026-03-04T00:00"], "event"),
        ([None] * 3, "event"),
    ],
)
def test_time_is_the_axis_when_the_events_are_in_time_order(still, local, times, axis):
    session = local.session()
    for v, time in enumerate(times):
        session.add("hub", v, time=time)
    bottom = still(session).axes[-1]
    along = range(4) if axis == "event" else np.array([times[0], *times], "datetime64[us]")
    assert (bottom.get_xlabel(), list(bottom.lines[0].get_xdata())) == (axis, list(along))


@pytest.mark.parametrize(
    "times",
    [
        (datetime(1, 1, 2, tzinfo=UTC), datetime(9999, 12, 30, tzinfo=UTC)),
        (datetime(2026, 1, 1, tzinfo=UTC), datetime(2026, 1, 1, 0, 0, 0, 1, tzinfo=UTC)),
    ],
)
def test_any_span_of_time_can_be_drawn(still, local, times):
    session = local.session()
    for v, time in enumerate(times):
        session.add("hub", v, time=time)
    assert curves(still(session))["edges"] == [0, 1, 2]


def test_a_long_history_is_sampled_and_keeps_its_ends(still, local):
    session = local.session()
    session.add_edges(np.arange(60_002).reshape(-1, 2))
    edges = curves(still(session))["edges"]
    assert (edges[0], edges[-1]) == (0, 30_001) and len(edges) < 10_000


@pytest.mark.parametrize("kind", ["fast", "maximum", "heaviest"])
def test_the_graph_shows_the_pairs_and_holds_of_its_index(still, local, kind):
    session = random_history(local, kind)
    figure, matching = still(session, 45), session.matching(at=45)
    names = {tuple(place): name for name, place in positions(figure).items()}
    lines = {
        bundle.get_label(): {
            frozenset(names[tuple(line[end])] for end in (0, -1)) for line in bundle.get_segments()
        }
        for bundle in figure.axes[0].collections
    }
    held = {frozenset(map(str, pair)) for pair in matching.held}
    assert lines.get("held pair", set()) == held
    assert lines["pair"] == {frozenset(map(str, pair)) for pair in matching} - held


def test_the_legend_names_only_what_is_drawn(still, local):
    session = local.session(mode="maximum")
    session.add_edges([("ann", "bob"), ("bob", "cy")])
    session.hold("bob", "cy")
    (legend,) = still(session, 3).legends
    assert [text.get_text() for text in legend.get_texts()] == ["held pair", "paired", "waiting"]


def test_a_bipartite_graph_is_drawn_in_two_columns_with_the_total_weight(still, local):
    session = local.session(mode="assignment")
    session.add_edges([("ann", "x"), ("ann", "y"), ("bob", "y")], weights=[0.5, -2, 1.25])
    figure = still(session, 3)
    assert [positions(figure)[name][0] for name in ("ann", "bob", "x", "y")] == [0, 0, 1, 1]
    assert {"0.5", "-2", "1.25"} < {text.get_text() for text in figure.axes[0].texts}
    assert figure.axes[0].get_title().endswith("2 of 3 edges matched, total weight 1.75")

    figure = still(session, around="ann")
    assert set(positions(figure)) == {"ann", "x", "y (with bob)"}
    (weight,) = (text for text in figure.axes[0].texts if text.get_text() == "0.5")
    assert weight.get_position()[1] == positions(figure)["x"][1]
    assert figure.axes[0].get_title().endswith("1 of 2 edges matched, total weight 0.5")


@pytest.mark.parametrize("mode", ["fast", "assignment"])
def test_an_empty_session_is_drawn(still, local, mode):
    session = local.session(mode=mode)
    session.init()
    assert curves(still(session))["edges"] == [0]
    assert "0 of 0 edges" in still(session, 0).axes[0].get_title()


@pytest.mark.parametrize(
    ("extension", "start"),
    [
        ("PNG", b"\x89PNG"),
        ("svg", b"<?xml"),
        ("pdf", b"%PDF"),
        ("jpg", b"\xff\xd8"),
        ("jpeg", b"\xff\xd8"),
        ("webp", b"RIFF"),
    ],
)
def test_the_extension_sets_the_format(local, tmp_path, extension, start):
    session = local.session()
    session.add("ann", "bob")
    session.plot(tmp_path / f"still.{extension}", 1)
    assert (tmp_path / f"still.{extension}").read_bytes().startswith(start)


def test_the_graph_circles_the_vertices_below_their_minimum(still, local):
    session = local.session(mode="assignment", capacity=(2, 1), minimum=(2, 0))
    session.add_edges([("ann", "x"), ("ann", "y"), ("bob", "z")])
    session.forbid("bob", "stranger")
    session.set_inertia(1)
    for figure in (still(session, 5), still(session, around="bob")):
        (rings,) = (d for d in figure.axes[0].lines if d.get_label() == "below its minimum")
        assert rings.get_xydata().tolist() == [list(positions(figure)["bob"])]
        assert "stranger" not in positions(figure)
