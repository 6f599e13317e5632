"""Queries about the past, and operations on whole sessions, on every kind of database."""

from datetime import UTC, datetime, timedelta
from itertools import islice

import networkx as nx
import numpy as np
import pytest

import matchstore
from matchstore import ConflictError, HistoryError, InputError, Matcher, NotFoundError
from matchstore.engines import fast
from matchstore.engines.fast import algorithm
from matchstore.history.matchings import MateArray
from matchstore.model import times
from tests.oracle import as_set, check_guarantee
from tests.tools import churn, mixed, sql


def test_the_past_matching_is_what_the_live_one_was_at_every_index(store):
    updates, matcher, live = churn(2, 500, name=mixed), Matcher(seed=3), {0: []}
    for update in updates:
        matcher.append([update])
        live[matcher.index] = list(matcher.matching())
    session = store.session(seed=3, snapshot_every=40)
    for start in range(0, 500, 100):
        session.append(updates[start : start + 100])
    for index in [*live, *reversed(live)]:
        assert list(session.matching(at=index)) == live[index]


def test_at_time_selects_the_longest_prefix_with_no_later_event(store):
    session = store.session()
    session.append([("add", 1, 2, 10), ("add", 3, 4), ("add", 5, 6, 30), ("add", 7, 8, 20)])
    session.add(9, 10, time="1970-01-01T02:00:40+02:00")
    expected = {9: 0, 10: 2, 25: 2, 30: 4, 39.999999: 4, 40: 5}
    assert {t: session.edges(at_time=t).index for t in expected} == expected
    assert session.mate(5, at_time=datetime(1970, 1, 1, 0, 0, 30)) == 6
    session.compact(3)
    assert session.matching(at_time=30).index == 4
    with pytest.raises(HistoryError, match="compacted"):
        session.matching(at_time=25)
    with pytest.raises(InputError, match="'soon' as a time"):
        session.matching(at_time="soon")
    with pytest.raises(InputError, match="only one"):
        session.matching(at=4, as_of=1)


def test_commit_times_never_decrease(store, monkeypatch):
    session = store.session()
    for second, edges in [(100, [(1, 2), (3, 4)]), (200, [(5, 6)]), (150, [(7, 8)])]:
        monkeypatch.setattr(times, "now", lambda second=second: second * 10**6)
        session.add_edges(edges)
    expected = {99: 0, 100: 2, 199: 2, 200: 4}
    assert {t: session.index_at(as_of=t) for t in expected} == expected
    last = datetime.fromtimestamp(0, UTC) + timedelta(seconds=200)
    assert [event.committed_at for event in session.events(3)] == [last, last]


@pytest.mark.parametrize(
    ("index", "cause"), [(4, "past the end"), (-1, "before"), (1, "compacted")]
)
def test_an_index_outside_history_is_refused(store, index, cause):
    session = store.session()
    session.add_edges([(1, 2), (3, 4), (5, 6)])
    session.compact(2)
    for query in (session.matching, session.edges, session.diff, lambda n: session.mate(1, n)):
        with pytest.raises(HistoryError, match=f"{cause}.*from 2 to 3"):
            query(index)


def test_a_vertex_is_unknown_only_if_no_event_ever_named_it(store):
    session = store.session()
    session.add_edges([(1, 2), ("late", "comer")])
    assert session.mate("late", at=1) is None
    for query in (session.mate, session.history):
        with pytest.raises(NotFoundError, match="'never'"):
            query("never")


def test_follow_gives_the_past_and_then_what_others_write(store):
    store.session().add(1, 2)
    feed = store.session().follow(poll=0.01, timeout=0.05)
    assert next(feed).matched == [(1, 2)]
    store.session().add_edges([("a", "b"), ("c", "d")])
    assert [(event.index, event.u) for event in feed] == [(2, "a"), (3, "c")]


def test_the_maximum_is_exact_and_the_same_on_every_run(store):
    session = store.session(seed=1)
    session.append(churn(4, 400, vertices=120))
    graph = nx.Graph(session.edges(at=150))
    best = session.matching(at=150, maximum=True)
    assert nx.is_matching(graph, set(best))
    assert len(best) == len(nx.max_weight_matching(graph)) > len(session.matching(at=150))
    session.compact(150)
    assert list(store.session().matching(at=150, maximum=True)) == list(best)


def test_a_taken_name_refuses_a_branch_a_copy_and_an_import(store, db, tmp_path):
    session = store.session()
    session.add(1, 2)
    session.snapshot(tmp_path / "file")
    before = sql(db, "SELECT count(*) FROM matchstore_saved")
    for attempt in (
        lambda: session.branch("default"),
        lambda: session.copy(db),
        lambda: store.restore(tmp_path / "file", name="default"),
    ):
        with pytest.raises(ConflictError, match="already a session"):
            attempt()
    assert sql(db, "SELECT count(*) FROM matchstore_saved") == before


def test_a_copy_and_a_copy_back_keep_history_keys_and_engine_state(store, db, tmp_path):
    session = store.session(seed=1)
    receipt = session.append(churn(5, 200, name=mixed), key="first")
    session.compact(50)
    session.copy(tmp_path / "other.db")
    with matchstore.open(tmp_path / "other.db") as other:
        other.session().copy(db, name="back")
    back = store.session("back")
    assert list(back.events()) == list(session.events())
    assert back.append(churn(5, 200, name=mixed), key="first") == receipt
    assert back.append(churn(6, 99)) == session.append(churn(6, 99))
    assert back.snapshot().digest == session.snapshot().digest
    assert back.verify().ok


def test_a_failed_copy_leaves_no_partial_session(store, db, tmp_path):
    session = store.session()
    for v in range(3):
        session.add("hub", v)
    sql(db, "DELETE FROM matchstore_log WHERE last_index = 3")
    with pytest.raises(matchstore.DamagedError, match="index 3"):
        session.copy(tmp_path / "other.db")
    with matchstore.open(tmp_path / "other.db") as other:
        assert other.sessions() == []


def test_a_failed_compaction_leaves_the_session_intact(store, monkeypatch):
    session = store.session()
    session.append(churn(1, 100))
    events = list(session.events())
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr("matchstore.storage.heads.write", lambda *_: 1 / 0)  # its last step
        session.compact(20)
    assert list(session.events()) == events
    assert session.verify().ok


def test_compaction_shrinks_a_sqlite_file(tmp_path):
    path = tmp_path / "store.db"
    edges = np.random.default_rng(1).integers(0, 500, (20000, 2))
    with matchstore.open(path) as store:
        for _ in range(5):
            store.session().add_edges(edges)
            end = store.session().remove_edges(edges).index
    size = path.stat().st_size
    with matchstore.open(path) as store:
        store.session().compact(end - 10)
        assert path.stat().st_size < size / 5


def write_as_revision(revision, monkeypatch, session, updates, seed, cut=0):
    """Write as another engine revision, simulated by a different seed that picks other pairs."""
    with monkeypatch.context() as patch:
        patch.setattr(fast, "REVISION", revision)
        patch.setattr(fast, "create", lambda _: algorithm.Engine(seed))
        session.append(updates)
        session.snapshot()
        session.compact(cut)
    session._writer.unload()  # as if its process had ended


@pytest.mark.parametrize("cut", [0, 60])
def test_a_store_of_an_older_revision_accepts_writes(store, monkeypatch, cut):
    old = store.session(seed=1)
    write_as_revision(0, monkeypatch, old, churn(1, 300, 12), seed=99, cut=cut)
    today = Matcher(seed=1)
    today.append(churn(1, 300, 12))
    assert today.matching() != old.matching()
    answers = {n: list(old.matching(at=n)) for n in range(cut, old.index + 1)}

    session = store.session()
    assert session.verify().ok
    branch, early = session.branch("branch"), session.branch("early", at=80)
    for update in churn(2, 60, 14):
        assert store.session().append([update]) == branch.append([update])
        check_guarantee(session.edges(), session.matching())
    early.append(churn(3, 50))
    assert {n: list(session.matching(at=n)) for n in answers} == answers
    assert session.snapshot().digest == branch.snapshot().digest
    session.compact(70)
    assert session.verify().ok and branch.verify().ok and early.verify().ok


def test_a_store_of_a_newer_revision_is_read_but_not_written(store, monkeypatch):
    write_as_revision(2, monkeypatch, store.session(), churn(1, 100), seed=99)
    session = store.session()
    check_guarantee(session.edges(), session.matching())
    assert session.verify().ok
    with pytest.raises(matchstore.NewerFormatError, match="upgrade"):
        session.add("a", "b")


def test_verify_names_the_event_at_which_a_replay_differs(store, monkeypatch):
    session, matcher = store.session(seed=1, snapshot_every=0), Matcher(seed=1)
    with monkeypatch.context() as patch:
        patch.setattr(fast, "create", lambda _: algorithm.Engine(99))
        session.append(churn(1, 300, 12))
    first = next(
        event.index
        for event in session.events()
        if as_set(matcher.append([event]).matched) != as_set(event.matched)
    )
    report = session.verify()
    assert (report.ok, report.problems[0].index) == (False, first)


def test_a_large_commit_is_split_into_rows_with_caches_between(store, db):
    rng = np.random.default_rng(1)
    rows = np.column_stack([rng.integers(0, 2, 700_000), rng.integers(0, 300, (700_000, 2))])
    session = store.session(seed=1)
    end = session.append(rows).index
    assert sql(db, "SELECT sum(ends_commit), count(*) FROM matchstore_log") == [(1, 11)]
    assert 1 < len(session.snapshots()) < 5
    matcher = Matcher(seed=1)
    for part in np.split(rows, 7):
        index = matcher.append(part).index
        assert session.matching(at=index) == matcher.matching()
        assert session.edges(at=index) == matcher.edges()
    assert [e.index for e in islice(session.events(end - 1), 5)] == [end - 1, end]
    assert session.repair().mended == 0
    assert session.verify().events == end


def test_a_branch_keeps_a_manual_snapshot_and_its_handle_notices_a_drop(store):
    session = store.session()
    session.add(1, 2)
    session.snapshot()
    branch = session.branch("branch")
    assert [snapshot.kind for snapshot in store.session("branch").snapshots()] == ["manual"]
    store.session("branch").drop()
    with pytest.raises(NotFoundError, match="was dropped"):
        branch.add(3, 4)


def test_a_mate_is_found_among_many_names_by_search_and_by_index(store):
    store.session().add_edges((f"r{v}", 999 - v) for v in range(2000))
    session = store.session()
    for v in range(999, 960, -1):
        assert (session.mate(999 - v), session.mate(f"r{v}")) == (f"r{v}", 999 - v)


def test_a_past_matching_does_not_depend_on_the_order_in_which_numpy_assigns():
    class FirstWins(np.ndarray):
        def __setitem__(self, index, values):
            super().__setitem__(index[::-1], values[::-1])

    mates = np.full(4, -1, np.int32).view(FirstWins)
    MateArray(mates).apply_changes(
        np.array([(1, 0, 1), (0, 0, 1), (1, 0, 2), (1, 1, 3), (0, 1, 3)], "i4")
    )
    assert mates.tolist() == [2, -1, 0, -1]
