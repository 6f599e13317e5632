"""The page at / lists the sessions, and its replay follows the feed, in headless Chromium."""

import pytest

import matchstore
from tests.durability.workers import wait_until
from tests.pictures.browser import ENTER, LEFT
from tests.server.harness import READ_TOKEN, TOKENS
from tests.tools import churn


@pytest.fixture
def browser(chromium):
    """Its console may show failed requests, but no error of a script or of the page's policy."""
    chromium.open("about:blank")  # or its start page would go on making requests
    chromium.requests()
    yield chromium
    chromium.open("about:blank")
    assert [m for m in chromium.console_messages() if m["source"] != "network"] == []


def wait_for_text(browser, selector, text):
    wait_until(lambda: any(text in shown for shown in browser.texts(selector)))


def check_current(browser, server):
    """Wait for the end of the log, and compare the drawn pairs with the matching."""
    matching = server.get("/sessions/s/matching", names="text").json
    wait_until(lambda: browser.texts("#last") == [f"of {matching['index']:,}"])
    shown = browser.shown()
    assert shown["index"] == matching["index"]
    assert sorted(map(sorted, shown["pairs"])) == sorted(map(sorted, matching["pairs"]))


def test_a_listed_session_opens_and_follows_its_commits(api, browser):
    api.create("%3Cb%3E%2F%26")
    api.commit(*churn(1, 40, vertices=12))
    browser.open(api.url)
    wait_for_text(browser, "#front a", "<b>/&")
    browser.find("#front a[href='?session=s']").click()
    check_current(browser, api)
    browser.vertex("3").click()
    before = browser.positions()
    api.commit(["<i>new</i>", 2**60 + 1], ["leave", 0], ["prune"], [0, 3])
    check_current(browser, api)
    assert before.keys() < (after := browser.positions()).keys()
    assert all(after[name] == pytest.approx(before[name], abs=10) for name in before)
    assert browser.texts("#panel h2 .name") == ["3"]
    assert [url for url in browser.requests() if not url.startswith((api.url, "data:"))] == []


def test_it_stays_in_the_past_until_asked_and_survives_a_restart(api, browser):
    browser.open(f"{api.url}/?session=s")
    check_current(browser, api)
    api.commit(["a", "b"], ["c", "d"])
    check_current(browser, api)
    browser.press(LEFT)
    api.commit(["e", "f"])
    wait_until(lambda: browser.run("return isStale") and browser.texts("#live") == ["Go live"])
    assert browser.shown()["pairs"] == [["a", "b"]]
    browser.find("#live").click()
    check_current(browser, api)
    api.kill()
    wait_for_text(browser, "#live", "Reconnecting")
    api.start()
    api.commit(["remove", "a", "b"])
    check_current(browser, api)


def test_with_a_token_the_page_asks_for_it(serve, browser):
    server = serve(env=TOKENS)
    server.create(mode="assignment")
    server.commit(["rider-2", "cab-2"], ["rider-1", "cab-1"], ["rider-3", "cab-1"])
    shell = server.request("GET", "/?session=s", headers={"Authorization": None})
    assert shell.status == 200 and "rider" not in shell.text
    assert (
        server.request("GET", "/sessions/s/replay", headers={"Authorization": None}).status == 401
    )
    browser.open(server.url)
    wait_for_text(browser, "#notice", "needs a token")
    browser.press("wrong", ENTER)
    wait_for_text(browser, "#notice", "refused")
    browser.press(READ_TOKEN, ENTER)
    wait_for_text(browser, "#front a", "s")
    browser.find("#front a").click()
    check_current(browser, server)
    rows = sorted((y, name) for name, (_, y) in browser.positions().items() if "rider" in name)
    server.commit(["rider-0", "cab-2"], ["rider-3", "cab-3"])
    check_current(browser, server)
    now = sorted((y, name) for name, (_, y) in browser.positions().items() if "rider" in name)
    assert [name for _, name in now] == [*(name for _, name in rows), "rider-0"]
    assert not any(READ_TOKEN in url for url in browser.requests())


def test_a_graph_that_is_too_large_is_shown_around_one_vertex(api, browser):
    api.commit(*([v, v + 1] for v in range(1100)))
    browser.open(f"{api.url}/?session=s")
    wait_for_text(browser, "#notice", "at most 1,000 vertices")
    browser.find("#around").send_keys("7", ENTER)
    wait_for_text(browser, "#last", "of 1,100")
    assert sorted(browser.shown()["drawn"]) == ["6", "7", "8"]
    browser.open(f"{api.url}/?session=missing")
    wait_for_text(browser, "#notice", "no session 'missing'")


def test_fewer_events_are_replayed_if_they_name_too_many_vertices(api):
    api.commit(*(row for v in range(1500) for row in (["join", v], ["leave", v])))
    assert api.get("/sessions/s/replay").json["first"] == 2000
    shortened = api.get("/sessions/s/replay", last=3000, layout="false").json
    assert shortened["last"] == 3000 and 100 < len(shortened["names"]) <= 1000


def test_the_page_around_a_vertex_waits_for_it_in_a_session_that_has_pruned(api, browser):
    api.commit(["ann", "bob"], ["leave", "ann"], ["prune"], ["bob", "cy"])
    browser.open(f"{api.url}/?session=s&around=ann&last=1")
    wait_for_text(browser, "#last", "of 4")
    assert browser.shown()["drawn"] == ["ann"]
    api.commit(["ann", "dee"])
    wait_for_text(browser, "#last", "of 5")
    assert browser.shown()["pairs"] == [["ann", "dee"]]


def test_it_follows_a_session_that_is_dropped_and_created_in_another_mode(serve, browser):
    server = serve()
    edges = [(f"rider-{n}", f"cab-{n}") for n in range(6)]
    with matchstore.open(server.db) as store:
        store.session("s", mode="assignment").add_edges(edges)
        browser.open(f"{server.url}/?session=s")
        check_current(browser, server)
        store.session("s").drop()
        wait_for_text(browser, "#notice", "no session 's'")
        store.session("s", mode="weighted").add_edges(edges[:5])
        check_current(browser, server)
        assert browser.run("return data.positions.flat().every((x) => 0 <= x && x <= 1)")
        store.session("s").drop()
        wait_for_text(browser, "#notice", "no session 's'")
