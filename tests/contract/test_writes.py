import pickle

import numpy as np
import pytest

import matchstore
from matchstore import ConflictError, InputError, Matcher, NotFoundError
from tests.oracle import as_set
from tests.tools import churn, mixed


def test_a_receipt_tells_what_the_commit_did(store):
    rides = store.session(seed=1)
    assert rides.index == 0
    first = rides.add("ann", "bob")
    assert (first.index, first.matched, first.unmatched) == (1, [("ann", "bob")], [])
    updates = [("add", "bob", "ann"), ("add", 1, 1), ("remove", 8, 9), ("remove", "bob", "ann")]
    second = rides.append([*updates, ("add", "7", "007")])
    assert (second.index, second.added, second.removed, second.skipped) == (3, 1, 1, 3)
    assert second.skipped_by_reason == {"duplicate": 1, "absent": 1, "self_loop": 1}
    assert (second.matched, second.unmatched) == ([(7, "007")], [("ann", "bob")])
    assert pickle.loads(pickle.dumps(second)).matched == second.matched
    assert rides.status().vertices == 4


def test_the_digest_ignores_commits_reopenings_and_skipped_updates(db):
    updates = churn(1, 600, name=mixed)
    matcher = Matcher(seed=5)
    matcher.append(updates)
    with matchstore.open(db) as store:
        whole = store.session("whole", seed=5)
        whole.append(updates)
        events_only = store.session("events", seed=5)
        events_only.append(whole.events(), strict=True)
        digests = {whole.snapshot().digest, events_only.snapshot().digest}
    for start in range(0, 600, 50):
        with matchstore.open(db) as store:
            pieces = store.session("pieces", seed=5, snapshot_every=70)
            for update in updates[start : start + 10]:
                pieces.append([update])
            pieces.append(updates[start + 10 : start + 50])
            restored = pieces.restore().restored
    assert restored.snapshot is not None
    assert digests == {restored.digest} == {matcher.digest()}
    other = Matcher(seed=6)
    other.append(updates)
    assert other.digest() != matcher.digest()


def test_expect_refuses_a_log_that_has_moved(store):
    mine, theirs = store.session(), store.session()
    mine.add(1, 2, expect=0)
    theirs.add(3, 4)
    with pytest.raises(ConflictError, match="ends at 2, not at the expected 1"):
        mine.add(5, 6, expect=1)
    assert mine.add(5, 6, expect=mine.index).matching_size == 3


def test_a_key_applies_a_request_once_however_it_is_passed(store):
    session = store.session()
    first = session.append(np.array([[1, 1, 2], [1, 1, 2], [1, 3, 4]]), key="k", expect=0)
    idle = session.remove("x", "y", key="idle")
    session.append([("remove", 1, 2), ("add", "x", "y")])
    session.compact(4)
    again = store.session().append([("add", "1", 2), ("add", 1, 2), ("+", 3, 4)], key="k", expect=0)
    assert (again, again.matched) == (first, [(1, 2), (3, 4)])
    assert session.append([("remove", "x", "y")], key="idle") == idle
    for other in ([("add", 1, 2)], [("remove", "y", "z")], [("remove", "x", "y", 5)]):
        with pytest.raises(ConflictError, match="another request"):
            session.append(other, key="idle")
    assert as_set(session.edges()) == as_set([(3, 4), ("x", "y")])


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (("add", 2, 1), "exists already"),
        (("add", "b", "a"), "exists already"),
        (("remove", 1, 9), "does not exist"),
        (("add", 5, 5), "self-loop"),
    ],
)
def test_strict_refuses_the_whole_commit(store, bad, cause):
    for graph in (store.session(seed=1), Matcher(seed=1)):
        graph.add(1, 2)
        with pytest.raises(InputError, match=f"Update 2 .*{cause}"):
            graph.append([("add", "a", "b"), bad], strict=True)
        assert graph.append([("remove", 1, 2), ("add", 2, 1)], strict=True).index == 3
        with pytest.raises(NotFoundError):
            graph.mate("a")


def test_removing_a_vertex_removes_each_of_its_edges(store):
    session = store.session()
    session.add_edges([("hub", v) for v in range(5)] + [(0, 1)])
    receipt = session.remove_vertex("hub", key="bye")
    assert (receipt.removed, list(session.edges())) == (5, [(0, 1)])
    assert session.remove_vertex("hub", key="bye") == receipt
    assert session.remove_vertex("hub").removed == 0
    with pytest.raises(NotFoundError, match="'nobody'"):
        session.remove_vertex("nobody")


def test_another_seed_is_refused(store):
    late = store.session(seed=2)
    assert store.session(seed=1).init().seed == 1
    for attempt in (lambda: store.session(seed=2), lambda: late.add(1, 2)):
        with pytest.raises(ConflictError, match="has seed 1, not 2"):
            attempt()


def test_a_handle_does_not_write_to_a_namesake_of_its_session(store):
    old, dropper = store.session(), store.session()
    old.add(1, 2)
    dropper.drop()
    dropper.add(3, 4)
    with pytest.raises(NotFoundError, match="was dropped"):
        old.add(5, 6)
    assert list(dropper.edges()) == [(3, 4)]


def test_sessions_do_not_touch_each_other(store):
    assert store.sessions() == []
    store.session("b").add(1, 2)
    store.session("a'; --%").add_edges([(1, 2), (3, 4)])
    assert [(s.session, s.index) for s in store.sessions()] == [("a'; --%", 2), ("b", 1)]
    with pytest.raises(NotFoundError, match="no session 'c'"):
        store.session("c").matching()
