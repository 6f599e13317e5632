"""Under a window, the bulk path stores what the scalar path does."""

import contextlib
import itertools
import random
from collections import Counter
from unittest import mock

import pytest

import matchstore
from matchstore import InputError, Matcher
from matchstore.engines import registry
from matchstore.live import requests
from matchstore.model.modes import MODES
from tests.durability.effort import rounds
from tests.tools import mixed, sql
from tests.world import RefusedError, World

WINDOW = 25


def commits_for(mode, seed, count=40):
    """Runs of insertions and deletions, between single updates of every kind, at uneven times.

    Return the commits, the number of events of each by op, and the edges at the end.
    """
    rng, world, clock = random.Random(seed), World(mode, window=WINDOW), 100
    vertices, commits, counts = rng.choice([6, 16]), [], []
    while len(commits) < 2 * count:
        rows, events, sides = [], [], dict(world.sides)
        for _ in range(rng.choice([1, 3, 30, 90])):
            clock += rng.choice([0] * 40 + [1] * 20 + [WINDOW])
            op, u, v, time, value = world.random_update(rng, clock, vertices)
            if op == "add" and world.bipartite:  # one that crosses the sides needs validation
                if sides.get(u) == 1 or sides.get(v) == 0:
                    continue
                sides |= {u: 0, v: 1}
            if op in ("add", "remove"):
                rows.append((op, u, v, time, value))
                events += world.events_of(*rows[-1])
        commits.append(rows)
        counts.append(Counter(op for op, _ in events))
        rows, events = [], []
        for _ in range(8):
            update, trial = world.random_update(rng, clock, vertices), world.copy()
            with contextlib.suppress(RefusedError):
                events += trial.events_of(*update)
                world = trial
                rows.append(update)
        commits.append([*rows, ("allow", mixed(0), mixed(0))])  # which keeps it off the bulk path
        counts.append(Counter(op for op, _ in events))
    return commits, counts, set(world.edges)


def stored(path, mode, commits, scalar_up_to, snapshot_every):
    """Ids and the clock are fixed, so that equal commits give equal bytes."""
    with (
        mock.patch("matchstore.writing.appender.random_id", itertools.count(1).__next__),
        mock.patch("matchstore.writing.appender.ROW_EVENTS", 16),
        mock.patch("matchstore.writing.writer.random_id", lambda: 1),
        mock.patch("matchstore.model.times.now", lambda: 10**15),
        mock.patch.object(requests, "MAX_SCALAR_UPDATES", scalar_up_to),
        mock.patch.object(requests, "WindowBulkPlan", wraps=requests.WindowBulkPlan) as bulk,
        matchstore.open(path) as store,
    ):
        session = store.session(seed=1, mode=mode, window=WINDOW, snapshot_every=snapshot_every)
        session.init()
        receipts = []
        for number, rows in enumerate(commits):
            receipts.append(session.append(rows, key=str(number)))
            if number % 10 == 9:
                session._writer.unload()
        assert session.verify().problems == []
        assert bulk.call_count == (0 if scalar_up_to else sum(map(bool, commits[::2])))
        digests = {snapshot.index: snapshot.digest for snapshot in session.snapshots()}
        edges, events = set(map(frozenset, session.edges())), list(session.events())
    tables = [sql(str(path), f"SELECT * FROM matchstore_{t}") for t in ("log", "keys")]
    return receipts, edges, events, digests, tables


@pytest.mark.parametrize("seed", range(rounds(3, 100)))
@pytest.mark.parametrize("mode", MODES)
def test_both_paths_store_the_same_rows_and_snapshots_and_agree_with_the_model(
    tmp_path, mode, seed
):
    commits, counts, edges = commits_for(mode, seed)
    in_bulk = stored(tmp_path / "bulk.db", mode, commits, 0, 10)
    assert in_bulk == stored(tmp_path / "scalar.db", mode, commits, 1000, 10)
    assert [receipt.events_by_op for receipt in in_bulk[0]] == counts and in_bulk[1] == edges


@pytest.mark.parametrize("mode", MODES)
def test_a_snapshot_is_right_where_the_engine_paused_within_a_chunk(tmp_path, monkeypatch, mode):
    class Pausing:
        """Stops early, as an engine does after much work."""

        def __init__(self, engine):
            self.engine = getattr(engine, "engine", engine)  # `renumber` may call `load`

        def __getattr__(self, name):
            return getattr(self.engine, name)

        def apply(self, ops, ends, values):
            return self.engine.apply(ops[:5], ends[:5], None if values is None else values[:5])

    commits, _, _ = commits_for(mode, 7, 15)
    expected = stored(tmp_path / "scalar.db", mode, commits, 1000, 0)
    module = registry.engine_module(mode)
    create, load, dump, renumber = module.create, module.load, module.dump, module.renumber
    monkeypatch.setattr(module, "create", lambda settings: Pausing(create(settings)))
    monkeypatch.setattr(module, "load", lambda *state: Pausing(load(*state)))
    monkeypatch.setattr(module, "renumber", lambda *state: Pausing(renumber(*state)))
    monkeypatch.setattr(module, "dump", lambda pausing: dump(pausing.engine))
    monkeypatch.delattr(module, "Auditor", raising=False)
    # `stored` verifies each snapshot against a replay.
    paused = stored(tmp_path / "bulk.db", mode, commits, 0, 1)
    assert paused[:3] == expected[:3] and len(paused[3]) > len(expected[2]) / 8


@pytest.mark.parametrize("mode", MODES)
def test_rows_without_times_take_the_commits(tmp_path, monkeypatch, mode):
    rows = [("add", u, -1 - u % 7) for u in range(30)] + [("remove", 0, -1), ("add", 1, -2)]
    with matchstore.open(tmp_path / "store.db") as store:
        session = store.session(mode=mode, window=60)
        for second in (1000, 1060):
            monkeypatch.setattr("matchstore.model.times.now", lambda s=second: s * 10**6)
            session.append(rows)
        told = [(e.op, e.time and e.time.timestamp()) for e in session.events()]
    first, second = ([*[("add", s)] * 30, ("remove", None), ("renew", s)] for s in (1000, 1060))
    assert told == [*first, *[("remove", 1060)] * 29, *second]


def test_strict_refuses_the_removal_of_an_edge_that_has_expired_by_then():
    matcher, rows = Matcher(window=10), [("add", u, u + 100, u) for u in range(30)]
    for last, reason in ((("remove", 0, 100, 29), "does not exist"), (("add", 1, 1, 29), "self")):
        with pytest.raises(InputError, match=f"Update 31 .* {reason}"):
            matcher.append([*rows, last], strict=True)
    with mock.patch.object(requests, "ScalarPlan", None):
        receipt = matcher.append([*rows, rows[-1]], strict=True)
    assert receipt.events_by_op == {"add": 30, "remove": 20, "renew": 1}


def test_a_large_replace_does_not_remove_again_what_its_rows_expire():
    matcher = Matcher(window=10)
    matcher.append([("add", u, u + 100, 0) for u in range(30)])
    receipt = matcher.replace_edges([(u, u + 200) for u in range(30)], time=20)
    assert (receipt.added, receipt.removed, len(matcher.edges())) == (30, 30, 30)


def test_progress_rises_to_the_number_of_updates(monkeypatch):
    monkeypatch.setattr("matchstore.live.in_memory._CHUNK_SIZE", 64)
    steps, rows = [], [("add", u, u + 1000, u) for u in range(500)]
    Matcher(window=10).append(rows, progress=lambda done, total: steps.append((done, total)))
    assert len(steps) > 10 and steps == sorted(steps) and steps[-1] == (500, 500)
