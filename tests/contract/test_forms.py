"""One update at a time and in arrays are two forms of one commit."""

import itertools
import random
from unittest import mock

import numpy as np
import pytest

import matchstore
from matchstore import Matcher
from matchstore.engines.fast import algorithm
from matchstore.live import fingerprints, one_event, requests, scalar
from matchstore.model.events import EventList
from matchstore.model.modes import MODES
from matchstore.model.ops import NO_VALUE
from matchstore.model.times import NO_TIME
from matchstore.model.updates import Updates
from matchstore.storage.rows import LogPosition, Row
from tests.tools import churn, mixed, sql


def updates_for(mode, rng, count):
    for op, u, v in churn(rng.random(), count, rng.choice([4, 30]), mixed):
        time = rng.choice([None, None, rng.randrange(-(10**9), 10**9)])
        if mode == "weighted" and op == "add":
            yield op, u, v, time, rng.choice([None, 0, -1.5, 10**9])
        elif mode != "assignment":
            yield op, u, v, time
        elif op == "add":
            yield op, f"left {u}", v, time, rng.choice([None, 0, -1.5, 10**9])
        else:
            yield op, *rng.sample([f"left {u}", v], 2), time


def stored(path, mode, commits, send):
    """Ids and the clock are fixed, so that equal commits give equal bytes."""
    with (
        mock.patch("matchstore.writing.appender.random_id", itertools.count(1).__next__),
        mock.patch("matchstore.writing.writer.random_id", lambda: 1),
        mock.patch("matchstore.model.times.now", lambda: 10**15),
        matchstore.open(path) as store,
    ):
        session = store.session(seed=1, mode=mode)
        receipts = [send(session, rows, str(number)) for number, rows in enumerate(commits)]
        digest = session.snapshot().digest
    told = [(r, r.matched, r.unmatched, r.events_by_op) for r in receipts]
    tables = [sql(str(path), f"SELECT * FROM matchstore_{table}") for table in ("log", "keys")]
    return told, digest, tables


def appended(session, rows, key):
    return session.append(rows, key=key)


def called(session, rows, key):
    ((op, u, v, time, *weight),) = rows
    weighed = {"weight": weight[0]} if weight else {}
    return getattr(session, op)(u, v, time=time, key=key, **weighed)


@pytest.mark.parametrize("mode", ["fast", "maximum", "assignment", "weighted"])
@pytest.mark.parametrize("sizes", [[1], [1, 2, 20, 90]], ids=["calls", "rows"])
def test_both_forms_give_the_same_rows_receipts_and_digest(tmp_path, monkeypatch, mode, sizes):
    rng = random.Random(mode)
    commits = [list(updates_for(mode, rng, rng.choice(sizes))) for _ in range(150)]
    monkeypatch.setattr(requests, "MAX_SCALAR_UPDATES", 0)
    with mock.patch.object(requests, "ScalarPlan", None):
        in_bulk = stored(tmp_path / "bulk.db", mode, commits, appended)
    monkeypatch.setattr(requests, "MAX_SCALAR_UPDATES", 1000)
    with mock.patch.object(requests, "BulkPlan", None):
        assert (
            stored(tmp_path / "one.db", mode, commits, called if sizes == [1] else appended)
            == in_bulk
        )


@pytest.mark.parametrize("mode", ["fast", "maximum", "weighted"])
def test_a_matchers_calls_tell_what_its_appends_do(mode):
    one, many = Matcher(1, mode=mode), Matcher(1, mode=mode)
    for op, u, v in churn(1, 3000, 40, lambda v: [mixed(v), str(v), np.int64(v)][v % 3]):
        mine, theirs = getattr(one, op)(u, v), many.append([(op, u, v)])
        assert (repr(mine), vars(mine).keys()) == (repr(theirs), vars(theirs).keys())
        assert (mine.matched, mine.unmatched) == (theirs.matched, theirs.unmatched)
    assert one.digest() == many.digest()


@pytest.mark.parametrize("mode", MODES)
def test_a_call_that_skips_validation_does_what_a_validated_one_does(tmp_path, mode):
    def call(session, row, key):
        method, u, v, options = row
        try:
            return getattr(session, method)(u, v, **options)
        except matchstore.MatchstoreError as error:
            refusals.append((key, str(error)))
            return session.add_edges([])

    def counted(*arguments):
        plans.append(one_event.plan_one_event(*arguments))
        return plans[-1]

    rng, rows, plans, refusals = random.Random(mode), [], [], []
    for step in range(400):
        method = rng.choice(["add"] * 6 + ["remove"] * 4 + ["hold", "forbid", "allow"])
        options = {"strict": rng.random() < 0.2, "time": rng.choice([None, step])}
        if method == "add":
            options |= {"weight": rng.choice([None, None, -2]), "joined_only": rng.random() < 0.1}
        u, v = (mixed(step // 25 * 2 + rng.randrange(4)) for _ in range(2))
        rows.append((method, u, v, options))
    with mock.patch.object(requests, "plan_one_event", counted):
        short = stored(tmp_path / "short.db", mode, rows, call), refusals.copy()
    refusals.clear()
    with mock.patch.object(requests, "plan_one_event", lambda *arguments: None):
        assert (stored(tmp_path / "validated.db", mode, rows, call), refusals) == short
    assert sum(plan is not None for plan in plans) > 30


@pytest.mark.parametrize("changes", [0, 1, 16, 17, 33])
def test_one_event_is_packed_alike_from_lists_and_from_arrays(changes):
    listed = EventList([1], [0, 1], [7], [5], [changes], [1, 0, 1] * changes, ["a", 2])
    end = (start := LogPosition()).after(listed, 1, 1)
    row = Row.pack(start, listed, end, 1, 1)
    assert Row.pack(start, row.events(0, 1), end, 1, 1) == row


def test_one_update_has_the_fingerprint_of_a_batch_of_it():
    ends, numbers = [-1, 2**63 - 1, "a", "é"], [(NO_TIME, NO_VALUE), (5, NO_VALUE), (NO_TIME, 5)]
    found = set()
    for u, v, (time, value) in itertools.product(ends, ends, numbers):
        labels = list(dict.fromkeys([u, v]))
        columns = np.array([[0, len(labels) - 1]]), labels, np.array([time]), np.array([value])
        found.add(whole := fingerprints.of_all(Updates(np.ones(1, np.uint8), *columns)))
        assert fingerprints.of_one((1, u, v, time, value)) == whole
    assert len(found) == 48


def test_rows_are_cut_by_work_as_well_as_by_count(tmp_path, monkeypatch):
    class Weary:
        """Stops early, as an engine does after much work."""

        def __init__(self, seed):
            self.engine = algorithm.Engine(seed)

        def __getattr__(self, name):
            return getattr(self.engine, name)

        def apply(self, ops, ends, values):
            return self.engine.apply(ops[:70], ends[:70], values)

    updates, whole, steps = churn(1, 1000, 50), Matcher(1), []
    whole.append(updates)
    monkeypatch.setattr("matchstore.writing.appender.ROW_EVENTS", 300)
    monkeypatch.setattr(scalar, "WORK_PER_CALL", 100)
    with matchstore.open(tmp_path / "store.db") as store:
        with mock.patch("matchstore.engines.fast.create", lambda settings: Weary(settings.seed)):
            session = store.session("bulk", seed=1)
            session.append(updates, progress=lambda done, total: steps.append(done))
        assert steps[:6] == [70, 140, 210, 280, 300, 370] and steps[-1] == 1000
        steps.clear()
        validated = store.session("validated", seed=1)
        validated.append([*updates, ("leave", "x")], progress=lambda done, _: steps.append(done))
        assert len(steps) > 20 and steps == sorted(steps)
        for graph in (session, validated):
            assert graph.verify().ok and graph.restore().restored.digest == whole.digest()
            assert [(c.first_index, c.index) for c in graph.commits(5, 6)] == [(1, whole.index)]
