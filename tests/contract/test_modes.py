"""Every op in every mode, among snapshots, branches and compactions, against a plain model."""

import random
from collections import Counter
from dataclasses import replace

import pytest

import matchstore
from matchstore import ConflictError, InputError, Matcher
from tests.oracle import as_set
from tests.tools import mixed, run
from tests.world import SETTINGS, RefusedError, World, accepted

MODES = pytest.mark.parametrize("settings", SETTINGS.values(), ids=list(SETTINGS))


def commit(rng, world, clock, *graphs):
    """Send random updates to each graph. Return the world after them and their events, if any."""
    after, updates, expected = world.copy(), [], []
    try:
        for _ in range(rng.choice([1, 1, 2, 4, 12])):
            updates.append(after.random_update(rng, clock + len(updates)))
            expected += after.events_of(*updates[-1])
    except RefusedError:
        for graph in graphs:
            with pytest.raises((ConflictError, InputError)):
                graph.append(updates)
        return world, []
    receipts = [graph.append(updates) for graph in graphs]
    assert receipts == receipts[:1] * len(graphs)
    assert receipts[0].events_by_op == Counter(op for op, _ in expected)
    return after, expected


def check_views(graph, world, pairs, rng, **point):
    matching, edges = graph.matching(**point), graph.edges(**point)
    assert as_set(matching) == pairs and as_set(matching.held) == world.held
    weights = edges.weights or [None] * len(edges)
    assert dict(zip(map(frozenset, edges), weights, strict=True)) == world.edges
    if world.weighted:
        assert matching.weights == [world.edges[frozenset(pair)] for pair in matching]
        assert matching.total_weight == sum(matching.weights)
    if world.bipartite:
        assert all(world.sides[u] == 0 for u, _ in [*matching, *edges, *matching.held])
        assert set(graph.waiting(short=True, **point)) == world.waiting(pairs, short=True)
        right = {v for v in world.waiting(pairs) if world.sides.get(v) == 1}
        assert set(graph.waiting(side="right", **point)) == right
    assert set(graph.waiting(**point)) == world.waiting(pairs)
    assert as_set(graph.forbidden(**point)) == world.forbidden

    def mates(v):
        return {w for w in world.neighbours(v) if {v, w} in pairs}

    why = graph.why(v := mixed(rng.randrange(11)), **point)
    assert (why.state, set(why.mates)) == (world.state(v, pairs), mates(v))
    assert {n.vertex: (n.weight, set(n.mates)) for n in why.neighbours} == {
        w: (world.edges[frozenset((v, w))], mates(w)) for w in world.neighbours(v)
    }
    assert {frozenset((v, w)) for w in why.forbidden} == {e for e in world.forbidden if v in e}
    if why.state != "absent":
        assert why.minimum == (world.minimum(v) if world.bipartite else None)
        assert set(graph.mates(v, **point)) == mates(v) == set(matching.mates(v))
    return why


def check_history(session, settings, events, rng):
    """Check the session against `events`, its full history, including any compacted events."""
    first = session.status().first_index
    assert list(session.events()) == events[first:]
    world, pairs, states = World(**settings), set(), []
    for event in [None, *events]:
        if event is not None:
            world.follow(event)
            pairs = pairs - as_set(event.unmatched) | as_set(event.matched)
        states.append((world.copy(), pairs))
    for index in rng.sample(range(first, len(states)), min(12, len(states) - first)):
        why = check_views(session, *states[index], rng, at=index)
        causes = [e for e in events[first:index] if why.vertex in sum(e.matched + e.unmatched, ())]
        causes = [
            e for e in causes if all(why.vertex in w.known for w, _ in states[e.index : index + 1])
        ]
        assert why.event == (causes[-1] if causes else None)
        diff = session.diff(index)
        assert as_set(diff.matched) == pairs - states[index][1]
    for v in world.present():
        changed = [e.index for e in events[first:] if v in sum(e.matched + e.unmatched, ())]
        assert sorted({change.index for change in session.history(v)}) == changed
    assert session.status().vertices == len(world.known)
    now = states[first][1]
    for one in session.commits():
        assert now == states[one.first_index - 1][1]
        now = states[one.index][1]
        before = states[one.first_index - 1][1]
        assert (as_set(one.matched), as_set(one.unmatched)) == (now - before, before - now)
    assert now == pairs
    assert session.status().total_weight == session.matching().total_weight
    assert (session.status().inertia or 0) == (world.inertia or 0)
    assert session.verify().problems == []
    return world, pairs


@MODES
def test_after_every_event_the_matching_is_valid_and_changes_only_to_improve(settings, tmp_path):
    with matchstore.open(tmp_path / "store.db") as store:
        session = store.session(**settings)
        session.append(accepted(random.Random(1), settings, 400))
        world, pairs, seen = World(**settings), set(), Counter()
        for event in session.events():
            world.follow(event)
            survivors = pairs & world.edges.keys()
            pairs = pairs - as_set(event.unmatched) | as_set(event.matched)
            world.check(pairs, survivors)
            if world.mode != "fast" and world.fits(survivors):
                assert survivors == pairs or world.merit(survivors, survivors) < world.merit(
                    pairs, survivors
                )
            seen[event.op] += 1
    optional = [*[world.mode != "fast"] * 2, world.weighted, world.window, "inertia" in settings]
    assert len(seen) == 7 + sum(map(bool, optional))


@MODES
def test_every_view_agrees_with_the_model(db, tmp_path, settings, tiny_caches):
    rng, store = random.Random(str(settings)), matchstore.open(db)
    session, matcher = store.session("s", seed=1, **settings), Matcher(1, **settings)
    session.init()
    world, events = World(**settings), []
    actions = ["commit"] * 16 + ["snapshot", "reopen", "branch", "compact", "import", "copy"]
    for step in range(90):
        match rng.choice(actions):
            case "commit":
                world, expected = commit(rng, world, 100 + 3 * step, session, matcher)
                events += session.events(len(events) + 1)
                found = events[len(events) - len(expected) :]
                assert Counter((e.op, frozenset({e.u, e.v} - {None})) for e in found) == Counter(
                    expected
                )
                world.check(session.matching())
                for graph in (session, matcher):
                    check_views(graph, world, as_set(session.matching()), rng)
            case "snapshot":
                assert session.snapshot().digest == matcher.digest()
            case "reopen":
                store.close()
                session = (store := matchstore.open(db)).session(session.name)
            case "branch":
                index = rng.randint(session.status().first_index, len(events))
                session, events = session.branch(f"s{step}", index), events[:index]
                matcher = Matcher(1, **settings)
                world, _ = check_history(session, settings, events, rng)
                # With a window, a replay would remove all edges that expire together in one step.
                if "window" in settings:
                    session.expire(100 + 3 * step)
                    events += session.events(len(events) + 1)
                    world, _ = check_history(session, settings, events, rng)
                matcher.append(events)
            case "compact":
                session.compact(rng.randint(0, len(events)))
            case "import":
                session.snapshot(tmp_path / "file")
                session = store.restore(tmp_path / "file", name=f"s{step}")
            case "copy":
                session = store.session(session.copy(db, name=f"s{step}").session)
        assert session.index == matcher.index == len(events)
    check_history(session, settings, events, rng)
    assert session.restore().restored.digest == matcher.digest()
    store.close()


@MODES
def test_the_digest_is_the_same_for_one_commit_or_many_and_across_restores(db, settings):
    updates, whole = accepted(random.Random(2), settings, 200), Matcher(1, **settings)
    whole.append(updates)
    for start in range(0, 200, 40):
        with matchstore.open(db) as store:
            session = store.session(seed=1, snapshot_every=30, **settings)
            for update in updates[start : start + 40]:
                session.append([update])
            restored = session.restore().restored
    assert restored.snapshot and restored.digest == whole.digest()


@MODES
def test_importing_an_exported_log_reproduces_the_history(settings, tmp_path):
    def history(name):
        return [replace(event, committed_at=None) for event in store.session(name).events()]

    with matchstore.open(tmp_path / "matchstore.db") as store:
        store.session(seed=1, **settings).append(accepted(random.Random(3), settings, 200))
        for name in ("log.csv", "log.jsonl", "log.tsv"):
            run("log", "-o", name, cwd=tmp_path, check=True)
            store.session(name, seed=1, **settings).append(matchstore.read(tmp_path / name))
            assert history(name) == history("default")


@MODES
def test_a_newer_engine_adopts_a_session_of_any_mode(store, settings, monkeypatch):
    updates = accepted(random.Random(4), settings, 150)
    session = store.session(seed=1, snapshot_every=40, **settings)
    for start in range(0, 100, 10):
        session.append(updates[start : start + 10])
    pairs, index = session.matching(), session.index
    session._writer.unload()
    monkeypatch.setattr(matchstore.engines.registry.engine_module(settings["mode"]), "REVISION", 2)
    assert session.repair().snapshot is None
    session.append(updates[100:])
    world, now = check_history(session, settings, list(session.events()), random.Random(4))
    world.check(now)
    twin = Matcher(1, **settings)
    twin.append(updates)
    assert (twin.index, twin.edges()) == (session.index, session.edges())
    assert session.matching(index) == pairs and session.status().revision == 2
