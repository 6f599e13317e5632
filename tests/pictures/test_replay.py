"""The page agrees with the queries at every index, however the index is reached."""

import random

import pytest

from tests.pictures.browser import END, HOME, LEFT, RIGHT, SHIFT
from tests.pictures.histories import SETTINGS, random_history


def check(browser, session, index, drawn=None):
    """Compare the page with the queries. `drawn` is the vertex set of a page around a vertex."""
    shown, matching = browser.shown(), session.matching(at=index)
    assert shown["index"] == index

    def inside(pairs):
        return [pair for pair in pairs if drawn is None or set(pair) <= drawn]

    def touching(pairs):
        return [pair for pair in pairs if drawn is None or set(pair) & drawn]

    def lines(pairs):
        return sorted(sorted(map(str, pair)) for pair in pairs)

    def names(vertices):
        return {str(v) for v in vertices if drawn is None or v in drawn}

    assert lines(shown["pairs"]) == lines(inside(matching))
    assert lines(shown["held"]) == lines(inside(matching.held))
    assert set(shown["paired"]) == names(v for pair in matching for v in pair)
    assert set(shown["waiting"]) == names(session.waiting(at=index))
    if session.status().minimum:
        short = names(session.waiting(at=index, short=True))
        assert set(shown["short"]) == set(browser.texts("#short li")) == short
        assert int(shown["totals"].get("short", 0)) == len(short)
    changes = [e.weight for e in session.events() if e.op == "inertia" and e.index <= index]
    initial = SETTINGS.get(session.name, {}).get("inertia", 0)
    assert float(shown["totals"].get("inertia", 0)) == [initial, *changes][-1]
    assert int(shown["totals"]["pairs"]) == len(touching(matching))
    assert int(shown["totals"]["edges"]) == len(touching(session.edges(at=index)))
    if matching.weights is not None:
        weights = dict(zip(matching, matching.weights, strict=True))
        total = float(shown["totals"]["total weight"].replace("−", "-"))
        assert total == sum(weights[pair] for pair in touching(matching))


def check_random_indexes(browser, session, first, last, drawn=None):
    slider = browser.find("#slider")
    assert [slider.get_property(end) for end in ("min", "max")] == [str(first), str(last)]
    check(browser, session, last, drawn)
    for index in (first, *random.Random(0).sample(range(first, last + 1), 8)):
        browser.slide(index)
        check(browser, session, index, drawn)


@pytest.mark.parametrize("kind", SETTINGS)
def test_the_slider_shows_the_matching_at_each_index(page, local, kind):
    session = random_history(local, kind)
    check_random_indexes(page(session), session, 0, session.index)


def test_the_histories_contain_every_kind_of_event(local):
    ops = {event.op for kind in SETTINGS for event in random_history(local, kind).events()}
    assert ops == {
        "add",
        "remove",
        "join",
        "leave",
        "renew",
        "hold",
        "release",
        "weigh",
        "forbid",
        "allow",
        "inertia",
    }


@pytest.mark.parametrize(
    "kind", ["fast-window", "maximum", "heaviest", "minimums-decisions", "pool-decisions"]
)
def test_from_and_to_choose_the_events(page, local, kind):
    session = random_history(local, kind)
    check_random_indexes(page(session, start=31, end=55), session, 30, 55)


@pytest.mark.parametrize(
    "kind", ["fast", "maximum-window", "profit", "fast-decisions", "minimums-decisions"]
)
@pytest.mark.parametrize("centre", ["v0", 0])
def test_around_draws_a_vertex_and_all_its_neighbours_in_the_range(page, local, kind, centre):
    session = random_history(local, kind)
    edges = [edge for index in range(20, 51) for edge in session.edges(at=index)]
    drawn = {centre, *(v for edge in edges if centre in edge for v in edge)}
    browser = page(session, start=21, end=50, around=centre)
    assert set(browser.shown()["drawn"]) == set(map(str, drawn))
    check_random_indexes(browser, session, 20, 50, drawn)


@pytest.mark.parametrize("kind", ["fast", "maximum-window", "heaviest"])
def test_a_compacted_branch_replays_what_it_keeps(page, local, kind):
    branch = random_history(local, kind).branch(at=50, name="branch")
    branch.add("v1", "new", time=2000)
    branch.compact(before=25)
    check_random_indexes(page(branch), branch, 25, branch.index)


def test_either_database_gives_a_page_that_opens_at_the_point_asked_for(page, store):
    session = random_history(store, "heaviest", events=25)
    check(page(session, 12), session, 12)
    check(page(session, at_time=1010), session, session.index_at(at_time=1010))


@pytest.mark.parametrize("kind", ["fast", "maximum", "lightest-window", "pool-window"])
def test_keys_move_by_event_and_by_change_of_pairs(page, local, kind):
    session = random_history(local, kind, events=35)
    changes = [event.index for event in session.events() if event.matched or event.unmatched]
    browser = page(session, 10)
    for keys, index in (
        ([RIGHT], 11),
        ([LEFT, LEFT, LEFT], 8),
        ([HOME, LEFT], 0),
        ([SHIFT, RIGHT, RIGHT, RIGHT], changes[2]),
        ([SHIFT, LEFT], changes[1]),
        ([END, RIGHT], session.index),
    ):
        browser.press(*keys)
        check(browser, session, index)


def test_an_arrow_moves_one_event_while_the_slider_has_the_focus(page, local):
    session = random_history(local, "fast", events=20)
    browser = page(session, 10)
    browser.find("#slider").send_keys(LEFT)
    check(browser, session, 9)


@pytest.mark.parametrize("kind", ["fast-window", "maximum", "profit"])
def test_play_starts_over_can_be_paused_and_stops_at_the_end(page, local, kind):
    session = random_history(local, kind)
    browser = page(session)
    browser.run("document.querySelector('#speed').value = 3")
    browser.find("#play").click()
    browser.wait_for(
        "document.querySelector('#index').value >= 2", "document.querySelector('#play').click()"
    )
    assert 2 <= browser.index < session.index
    check(browser, session, browser.index)
    browser.run("document.querySelector('#speed').value = 3000")
    browser.press(" ")
    browser.wait_for("document.querySelector('#play').textContent === 'Play'")
    check(browser, session, session.index)


def test_vertices_keep_their_positions(page, local):
    browser = page(random_history(local, "fast-window"))
    positions = browser.positions()
    assert len({tuple(place) for place in positions.values()}) == 11
    browser.slide(3)
    assert browser.positions() == positions


@pytest.mark.parametrize("mode", ["fast", "maximum", "assignment", "weighted"])
def test_an_empty_session_and_a_lone_vertex_have_a_page(page, local, mode):
    session = local.session(mode=mode)
    session.init()
    assert page(session).texts("#event") == ["There are no events to show."]
    session.add_vertex("ann")
    check(page(session), session, 1)
    check(page(session, around="ann"), session, 1, {"ann"})
