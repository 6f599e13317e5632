"""A window that is part of the session."""

import io
import itertools
import random
from dataclasses import replace

import pytest

import matchstore
from matchstore import ConflictError, InputError, Matcher, inputs
from matchstore.live.requests import BatchUpdate, WriteOptions
from matchstore.model import times


def told(session, start=None):
    return [(e.op, e.u, e.v, e.time and e.time.timestamp()) for e in session.events(start)]


def heap_of(window):
    return list(itertools.takewhile(bool, map(window.entry, itertools.count())))


def test_an_edge_that_is_not_seen_again_goes_before_the_first_update_from_then_on(store):
    session = store.session(window="10s")
    session.append([("add", "a", "b", 0), ("add", "c", "d", 1), ("add", "b", "a", 5)])
    assert session.add("e", "f", time=10.999999).removed == 0
    assert store.session().remove("no", "edge", time=11).removed == 1
    assert session.expire(20).unmatched == [("a", "b")]
    assert told(session, 3) == [
        ("renew", "b", "a", 5),
        ("add", "e", "f", 10.999999),
        ("remove", "c", "d", 11),
        ("remove", "a", "b", 15),
    ]


def test_an_edge_without_a_time_takes_the_commits(store, monkeypatch):
    session = store.session(window=60)
    for second, call in ((1000, lambda: session.add(1, 2)), (1059, session.expire)):
        monkeypatch.setattr(times, "now", lambda second=second: second * 10**6)
        call()
    monkeypatch.setattr(times, "now", lambda: 1060 * 10**6)
    session.expire()
    assert told(session) == [("add", 1, 2, 1000), ("remove", 1, 2, 1060)]


def test_a_held_edge_falls_due_at_its_release_at_the_earliest(store):
    session = store.session(mode="maximum", window=10)
    session.add(1, 2, time=0)
    session.hold(1, 2)  # it has no time, and so moves no clock
    assert session.expire(100).removed == 0
    session.release(1, 2, time=200)
    assert (session.expire(199).removed, session.expire(200).removed) == (0, 1)
    assert told(session, 4) == [("remove", 1, 2, 200)]


def test_a_refused_commit_expires_nothing_and_forgets_no_deadline():
    matcher = Matcher(mode="maximum", window=10)
    matcher.append([("add", 1, 2, 0), ("add", 3, 4, 0)])
    digest = matcher.digest()
    with pytest.raises(ConflictError, match="Update 3: The edge between 1 and 2 has expired"):
        matcher.append([("add", 3, 4, 5), ("add", 5, 6, 12), ("hold", 1, 2)])
    assert matcher.digest() == digest
    assert matcher.expire(10).removed == 2


def test_a_log_gives_the_same_events_day_by_day_as_at_once(db):
    rng = random.Random(1)
    rows = [f"{rng.randrange(12)},{rng.randrange(12)},{second // 2}\n" for second in range(600)]

    def load(name, lines):
        with matchstore.open(db) as store:
            session = store.session(name, seed=1, window=20, snapshot_every=100)
            session.append(matchstore.read(io.StringIO("u,v,time\n" + "".join(lines))))
            return [
                replace(event, committed_at=None) for event in session.events()
            ], session.edges()

    for day in range(0, 600, 75):
        by_day = load("days", rows[day : day + 75])
    assert by_day == load("whole", rows)
    once = Matcher()
    once.append(matchstore.read(io.StringIO("u,v,time\n" + "".join(rows)), window=20))
    assert by_day[1] == once.edges() and len(once.edges()) > 10


def test_expiry_needs_a_window():
    for attempt in (Matcher().expire, lambda: Matcher().append([("renew", 1, 2)])):
        with pytest.raises(InputError, match=r"session\(window="):
            attempt()


def test_a_hold_that_comes_too_late_says_that_the_edge_has_expired(store):
    session = store.session(mode="assignment", window=10)
    session.add("ann", "cab", time=0)
    with pytest.raises(ConflictError, match="has expired by the time of the hold"):
        session.hold("cab", "ann", time=10)
    with pytest.raises(ConflictError, match="There is no edge"):
        session.hold("bob", "cab", time=10)
    assert session.hold("ann", "cab", time=9).index == 2


def test_an_edge_without_a_time_among_others_earns_a_warning():
    rows = [("add", 1, 2, 5), ("add", 3, 4, None)]
    Matcher().append(rows)
    with pytest.warns(UserWarning, match="clock to now") as caught:
        assert Matcher(window=10).append(rows).removed == 1
    assert [warning.filename for warning in caught] == [__file__]


def test_validation_leaves_the_window_untouched():
    matcher = Matcher(mode="maximum", window=10)
    matcher.append([("add", u, u + 100, u % 7) for u in range(50)])
    live = matcher._writer.graph()
    before = heap_of(live.window), live.window.due
    rows = [("add", 1, 2, 12), ("add", 3, 103, 13), ("add", 4, 5, 30)]
    BatchUpdate(inputs.updates(rows, None, None), WriteOptions()).plan(live, matcher.index, 0)
    assert (heap_of(live.window), live.window.due) == before
    assert matcher.append(rows).removed == 52 and matcher.edges() == {(4, 5)}
    assert [key for _, key in heap_of(live.window)] == list(live.window.due)
