"""The text of the replay page, and that the page is self-contained."""

import math
import re

import pytest

from tests.pictures.browser import ENTER
from tests.pictures.histories import random_history


@pytest.fixture
def chain(local):
    session = local.session(mode="maximum")
    session.add_edges([("ann", "bob"), ("bob", "cy"), ("dee", "annika")])
    session.hold("bob", "cy", time="2026-03-02T09:00")
    return session


def test_a_caption_describes_the_event_and_what_it_changed(page, chain):
    browser = page(chain)
    assert browser.texts("#event") == [
        "Event 4 · 2026-03-02 09:00:00 UTC Held bob – cy. Paired bob – cy. Unpaired ann – bob."
    ]
    browser.slide(2)
    assert browser.texts("#event") == ["Event 2 Added bob – cy. No pair changed."]


def test_a_click_on_a_vertex_shows_its_history_whose_entries_lead_to_their_events(page, chain):
    browser = page(chain)
    browser.vertex("bob").click()
    assert browser.texts("#status") == ["Paired with cy (held). 2 edges."]
    assert browser.texts("#history li") == [
        "1 · Added ann – bobPaired with ann. ",
        "4 · Held bob – cyPaired with cy. Lost ann. ",
    ]
    browser.find("#every-event").click()
    assert len(browser.texts("#history li")) == 3
    browser.find("#history button").click()
    assert (browser.index, browser.texts("#status")) == (1, ["Paired with ann. 1 edge."])


def test_a_search_lists_the_closest_name_first(page, chain):
    browser = page(chain)
    browser.press("/")
    browser.press("AN")
    assert browser.texts("#found li") == ["ann", "annika"]
    browser.press(ENTER)
    assert browser.texts("#panel h2 .name") == ["ann"]
    browser.find("#search").send_keys("zed", ENTER)
    assert browser.texts("#panel p") == ["No vertex shown has that name."]


@pytest.mark.parametrize("kind", ["fast", "maximum-window", "heaviest"])
def test_a_history_on_the_page_has_the_events_of_the_query(page, local, kind):
    session = random_history(local, kind)
    browser = page(session)
    for v in ("v0", 0):
        browser.find("#search").send_keys(str(v), ENTER)
        entries = browser.texts("#history button:has(.made, .lost)")
        indexes = [int(entry.split()[0]) for entry in entries]
        assert indexes == sorted({change.index for change in session.history(v)}) != []


def test_states_differ_in_shape_as_well_as_colour(page, chain):
    browser = page(chain)
    script = (
        "const body = arguments[0].querySelector('.body'), style = getComputedStyle(body);"
        "return [body.getAttribute('d'), style.fill === style.stroke].join()"
    )
    assert len({browser.run(script, browser.vertex(v)) for v in ("ann", "bob", "dee")}) == 3


def test_names_are_placed_away_from_their_edges(page, local):
    local.session().add_edges([("a", "b"), ("b", "c"), ("c", "a")])
    browser = page(local.session())
    positions = browser.positions()
    top, _, bottom = sorted(positions, key=lambda name: positions[name][1])
    script = "return Number(arguments[0].querySelector('text').getAttribute('y'))"
    assert (
        browser.run(script, browser.vertex(top)) < 0 < browser.run(script, browser.vertex(bottom))
    )


def test_a_bipartite_graph_is_drawn_in_two_columns_with_its_weights(page, local):
    session = local.session(mode="assignment")
    session.add_edges([("ann", "x"), ("ann", "y"), ("bob", "y")], weights=[0.5, -2, 1e9])
    browser = page(session)
    x = {name: place[0] for name, place in browser.positions().items()}
    assert x["ann"] == x["bob"] < x["x"] == x["y"]
    assert set(browser.texts("#graph .weight")) == {"0.5", "−2", "1,000,000,000"}
    assert browser.shown()["totals"]["total weight"] == "1,000,000,000.5"


@pytest.mark.parametrize("mode", ["assignment", "weighted"])
@pytest.mark.parametrize("selected", ["bob", "x"])
def test_the_weights_of_a_selected_vertex_are_near_its_neighbours(page, local, mode, selected):
    session = local.session(mode=mode, goal="profit")
    edges = [("ann", "x"), ("bob", "x"), ("bob", "y")]
    if mode == "weighted":  # without sides, a vertex can be either endpoint
        edges[1] = ("x", "bob")
    session.add_edges(edges, weights=[1, 2, 3])
    browser = page(session)
    browser.find("#search").send_keys(selected, ENTER)
    positions = browser.positions()
    labels = browser.run(
        "return [...document.querySelectorAll('#graph .weight')].map((label) =>"
        "[label.textContent, ['x', 'y'].map((axis) => Number(label.getAttribute(axis)))])"
    )
    assert len(labels) == 2
    for weight, spot in labels:
        (other,) = set(edges[int(weight) - 1]) - {selected}
        assert math.dist(spot, positions[other]) < math.dist(spot, positions[selected])


@pytest.mark.parametrize("mode", ["fast", "assignment"])
def test_names_are_never_interpreted_as_markup(page, local, mode):
    names = [
        *("</script><script>document.title = 'ran'</script>", "<!--", "<script>", "-->"),
        *("<img src=x>", "&amp;", "\"'`", "back\\slash", "$data", "${script}", "__proto__"),
        *("😀 é", 2**53, 2**53 + 1, -(2**63), str(2**64), 1, "01", "1.0"),
    ]
    session = local.session("</title><b>$style", mode=mode)
    session.add_edges(zip([*names[::2]], [*names[1::2], "a\u2028b"], strict=True))
    session.add("1", "<!--")  # the same vertex as 1
    browser = page(session)
    assert sorted(browser.shown()["drawn"]) == sorted([*map(str, names), "a\\u2028b"])
    assert browser.driver.title == "</title><b>$style · matchstore"
    for name in (names[0], "<img src=x>", str(2**53 + 1), "1"):
        browser.find("#search").send_keys(name, ENTER)
        assert browser.texts("#panel h2 .name") == [name]
        assert (len(browser.texts("script")), browser.texts("img, b")) == (2, [])


def test_the_page_makes_no_network_requests(page, chain, chromium, tmp_path):
    chromium.driver.get("about:blank")
    chromium.requests()
    browser = page(chain)
    browser.vertex("bob").click()
    browser.press(" ")
    assert browser.requests() == [(tmp_path / "page.html").as_uri()]
    text = (tmp_path / "page.html").read_text("utf-8")
    assert re.findall(r"\w+://[^\"]*", text) == ["http://www.w3.org/2000/svg"]  # a namespace
    assert str(tmp_path) not in text


@pytest.mark.parametrize("kind", ["maximum", "heaviest", "pool-decisions"])
def test_a_narrow_window_needs_no_scrolling_sideways(page, local, kind):
    browser = page(random_history(local, kind, events=20), width=360)
    script = "const e = document.querySelector(arguments[0]); return e.scrollWidth - e.clientWidth"
    assert [browser.run(script, box) for box in ("html", "#stage")] == [0, 0]


def test_a_dense_graph_shows_its_pairs_and_says_what_it_leaves_out(page, local):
    session = local.session()
    session.add_edges((u, v) for u in range(80) for v in range(u))
    browser = page(session)
    assert len(browser.shown()["pairs"]) == len(session.matching())
    assert "Too many edges" in browser.texts("#note")[0]


def test_decisions_have_captions_and_a_stranger_is_not_drawn(page, local):
    session = local.session(mode="assignment", capacity=(2, 1), minimum=(2, 0))
    session.set_inertia(0.5)
    assert page(session).texts("#event") == ["Event 1 Set the inertia to 0.5. No pair changed."]
    session.forbid("x", "ann")
    session.allow("x", "ann")
    session.forbid("ann", "stranger")
    session.add("ann", "x")
    session.add_vertex("bob", capacity=2**31 - 1, minimum=2**31 - 2)
    session.add_vertex("x", minimum=1)
    browser = page(session)
    assert sorted(browser.shown()["drawn"]) == ["ann", "bob", "x"]
    assert browser.texts("#about")[0].endswith("capacity 2 and 1 · minimum 2 and 0")
    for index, caption in {
        2: "Forbade x – ann. No pair changed.",
        3: "Allowed x – ann. No pair changed.",
        4: "Forbade ann – stranger. No pair changed.",
        5: "Added ann – x, weight 1. Paired ann – x.",
        6: "bob joined with capacity 2,147,483,647 and minimum 2,147,483,646. No pair changed.",
        7: "x joined with minimum 1. No pair changed.",
    }.items():
        browser.slide(index)
        assert browser.texts("#event") == [f"Event {index} {caption}"]
    browser.find("#search").send_keys("ann", ENTER)
    assert browser.texts("#status")[0].endswith("Minimum 2, so 1 short. 1 edge.")
    assert [entry.split()[0] for entry in browser.texts("#history li")] == ["2", "3", "4", "5"]
    assert page(session, around="stranger").shown()["drawn"] == ["stranger"]
