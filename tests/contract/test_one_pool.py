"""The weighted mode has weights, but no sides, capacities, minimums or inertia."""

import io
import random

import pytest

import matchstore
from matchstore import InputError
from matchstore.engines import weighted
from matchstore.pictures import totals
from tests.oracle import as_set
from tests.tools import churn, mixed


@pytest.fixture
def session(store):
    return store.session(mode="weighted", goal="profit", snapshot_every=40)


def weights_of(pairs):
    return dict(zip(map(frozenset, pairs), pairs.weights, strict=True))


def test_the_past_keeps_its_weights_in_queries_snapshots_and_pictures(store, session, tmp_path):
    rng, graphs = random.Random(1), [{}]
    for size in (1, 3, 60, 1, 60):  # by the scalar path and by the bulk path
        rows = [
            (op, u, v, None, rng.randint(1, 9) if op == "add" else None)
            for op, u, v in churn(rng.random(), size, 9, mixed)
        ]
        for _, u, v, _, weight in rows:
            if u != v and graphs[-1].get(edge := frozenset((u, v))) != weight:
                graphs.append({e: w for e, w in (graphs[-1] | {edge: weight}).items() if w})
        assert session.append(rows).index == len(graphs) - 1
    pairs, course = set(), [0]
    for event in session.events():
        pairs = pairs - as_set(event.unmatched) | as_set(event.matched)
        graph = graphs[event.index]
        assert weights_of(session.edges(event.index)) == graph
        assert weights_of(session.matching(event.index)) == {pair: graph[pair] for pair in pairs}
        course.append(sum(graph[pair] for pair in pairs))
    assert session.status().total_weight == course[-1] > 0
    assert session.status().capacity is None
    with session._ref.reading() as reader:
        assert totals.read(reader, 0, session.index).weights.tolist() == course
    digest = session.snapshot(tmp_path / "file").digest
    assert store.restore(tmp_path / "file", name="again").restored.digest == digest
    session.compact(30)
    assert session.verify().problems == []
    for name in ("page.html", "graph.png"):
        session.plot(tmp_path / name, at=50)
        assert (tmp_path / name).stat().st_size


def test_verify_reports_duals_that_do_not_prove_the_optimum(session, monkeypatch):
    def with_a_wrong_price(engine):
        state = dump(engine)
        state.own["prices_low"][-1] += 2
        return state

    dump = weighted.dump
    session.add_edges([("a", "b", 2), ("b", "c", 1), ("c", "d", 2)])
    assert session.verify().ok
    monkeypatch.setattr(weighted, "dump", with_a_wrong_price)
    assert "At index 3, its duals do not prove" in str(session.verify().problems)


def test_an_edge_has_no_direction(session):
    for graph in (session, matchstore.Matcher(mode="weighted")):
        graph.add_edges([("b", "a", 2), ("a", "c", 3), ("c", "b", 1)])
        assert graph.add("a", "b", weight=4).matched == [("a", "b")]
        assert graph.add("c", "d").events_by_op == {"add": 1}
        assert graph.matching().total_weight == 5


def with_sides():
    return matchstore.read(io.StringIO("ann,bob,1\nbob,cy,2\n"), weight=True, sides="white,black")


@pytest.mark.parametrize(
    "call",
    [
        lambda graph: graph.add_vertex("a", capacity=2),
        lambda graph: graph.add_vertex("a", minimum=1),
        lambda graph: graph.set_inertia(1),
        lambda graph: graph.waiting(side="left"),
        lambda graph: graph.append(with_sides()),
        lambda graph: graph.add_edges(with_sides()),
        lambda graph: graph.replace_edges(with_sides()),
        lambda graph: matchstore.Matcher(mode="weighted", capacity=(2, 2)),
        lambda graph: matchstore.Matcher(mode="weighted", minimum=(1, 1)),
        lambda graph: matchstore.Matcher(mode="weighted", inertia=1),
    ],
)
def test_what_needs_two_sides_is_refused_and_names_the_mode_that_has_them(tmp_path, call):
    with matchstore.open(tmp_path / "store.db") as store:
        for graph in (store.session(mode="weighted"), matchstore.Matcher(mode="weighted")):
            graph.add("a", "b")
            with pytest.raises(InputError, match=r"If the graph has two sides.*'assignment'") as e:
                call(graph)
            assert (e.value.code, graph.index) == ("unsupported_by_mode", 1)


@pytest.mark.parametrize("mode", ["fast", "maximum", "assignment"])
def test_weights_in_one_pool_are_sent_to_this_mode(mode):
    with pytest.raises(InputError, match=r"`mode='weighted'` for one pool|one pool, .*'weighted'"):
        matchstore.Matcher(mode=mode).add_edges([("a", "b", 1), ("b", "c", 2)])
