"""A signal handler that writes or raises affects no call but the one that it interrupts."""

import itertools
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest

import matchstore
from matchstore import MatchstoreError
from tests.durability.effort import rounds, totals
from tests.durability.workers import in_child, wait_until


def with_handler(action, point, handler):
    """Run `action`, and call `handler` at signal check number `point`, if there are that many."""
    left = point

    def count(frame, event, argument):
        nonlocal left
        if event in ("call", "c_return") and (left := left - 1) < 0:
            sys.setprofile(None)
            handler()

    try:
        sys.setprofile(count)
        return action(), left < 0
    finally:
        sys.setprofile(None)


def write_within_writes(graph, step):
    """Return how many inner writes were refused."""

    def inner():
        try:
            accepted.append(graph.add("inner", f"inner {point}"))
        except MatchstoreError as error:
            assert "already in the middle of a write" in str(error)
            refused.append(point)

    accepted, refused, start = [], [], graph.add("the", "start").index
    for done, point in enumerate(itertools.count(0, step), 1):
        # These leave the graph unchanged, so applying them twice would log them twice.
        updates = [("add", point, -1), ("remove", point, -1)]
        receipt, reached = with_handler(partial(graph.append, updates), point, inner)
        assert (receipt.added, receipt.removed) == (1, 1), point
        assert graph.index == start + 2 * done + len(accepted), point
        if not reached:
            assert len(graph.edges()) == 1 + len(accepted)
            return len(refused)


def test_a_write_at_any_point_of_another_is_refused_or_applied_once(db):
    def sweep():
        session = matchstore.open(db, timeout=5).session(snapshot_every=0)
        refused = write_within_writes(session, rounds(5, 1))
        assert session.verify().problems == []
        return refused

    refused = in_child(sweep)
    assert refused > 20
    totals["writes begun inside another write"] += refused


def test_a_matcher_refuses_a_write_inside_another_too():
    assert write_within_writes(matchstore.Matcher(1), 1) > 10


def test_a_progress_callback_cannot_commit_the_outer_call(store):
    def write(done, total):
        with pytest.raises(MatchstoreError, match="already in the middle of a write"):
            store.session().add(3, 4)

    session = store.session()
    assert session.append([("add", 1, 2)], expect=0, progress=write).index == session.index == 1


class DeadlineError(Exception):
    pass


@pytest.mark.parametrize("kind", [DeadlineError, matchstore.InputError])
def test_an_exception_from_a_handler_reaches_the_main_thread_and_no_other(db, kind):
    def expire():
        raise kind("the deadline has passed")

    def sweep():
        session = matchstore.open(db, timeout=20).session(snapshot_every=0)
        session.add("the", "start")
        queue = session._writer._queue
        with ThreadPoolExecutor(3) as pool:
            for count, point in enumerate(itertools.count(0, rounds(7, 2))):
                queue._leader_lock.acquire()  # so that the others are waiting already
                calls = [pool.submit(session.add, point, f"other {n}") for n in range(3)]
                wait_until(lambda: sum(not c.has_left for c in queue._calls) == 3)
                queue._leader_lock.release()
                try:
                    _, reached = with_handler(partial(session.add, point, "main"), point, expire)
                except kind:
                    reached = None
                assert [call.result().added for call in calls] == [1, 1, 1], point
                assert not reached, f"the exception at point {point} was swallowed"
                if reached is False:
                    assert session.verify().problems == []
                    return count

    totals["exceptions from a signal handler among threads"] += in_child(sweep)
