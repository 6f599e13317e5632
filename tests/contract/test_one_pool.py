"""The weighted mode has weights, but no sides, capacities, minimums or inertia."""

import random

import pytest

import matchstore
from matchstore import InputError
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


def test_it_has_no_sides_and_no_capacities(session):
    for graph in (session, matchstore.Matcher(mode="weighted")):
        graph.add_edges([("b", "a", 2), ("a", "c", 3), ("c", "b", 1)])
        assert graph.add("a", "b", weight=4).matched == [("a", "b")]
        assert graph.add("c", "d").events_by_op == {"add": 1}
        assert graph.matching().total_weight == 5
        with pytest.raises(InputError, match="capacity needs the mode assignment,"):
            graph.add_vertex("a", capacity=2)
