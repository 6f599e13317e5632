"""Holds, joining and leaving, the feed of commits, and the settings of a session."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import matchstore
from matchstore import ConflictError, InputError, Matcher, NotFoundError


@pytest.fixture(params=["session", "matcher"])
def make(request, tmp_path):
    with matchstore.open(tmp_path / "store.db") as store:
        yield store.session if request.param == "session" else Matcher


def test_a_second_cab_does_not_move_a_rider(make):
    graph = make(mode="maximum")
    graph.add("ann", "cab1")
    assert graph.add("ann", "cab2").matched == []
    assert graph.add("bob", "cab1").matched == [("ann", "cab2"), ("bob", "cab1")]


def test_the_maximum_of_a_graph_with_holds_sets_them_aside(make):
    graph = make(mode="maximum")
    graph.append([("add", 1, 2), ("add", 2, 3), ("add", 3, 4), ("hold", 3, 2)])
    assert (graph.matching().held, graph.waiting()) == ([(2, 3)], [1, 4])
    assert (len(best := graph.matching(maximum=True)), best.held) == (2, [])


@pytest.mark.parametrize("mode", ["fast", "maximum", "assignment", "weighted"])
def test_nobody_is_paired_on_the_way_out(store, mode):
    session = store.session(mode=mode)
    session.add_vertices(["r0", "stays"])
    weighed = [(f"r{u}", f"c{v}", u * v % 5) for u in range(6) for v in range(5)]
    start = session.add_edges(e[:2] if mode in ("fast", "maximum") else e for e in weighed).index
    leavers = ["r0", "r1", "c2", "c3"]
    receipt = session.remove_vertices([*leavers, "stranger"], missing_ok=True, time=5, key="out")
    assert (receipt.events_by_op, receipt.skipped) == ({"remove": 18, "leave": 1}, 1)
    events = list(session.events(start + 1))
    assert not [pair for e in events for pair in e.matched if set(pair) & set(leavers)]
    assert (events[-1].op, events[-1].u, events[-1].v) == ("leave", "r0", None)
    again = store.session().remove_vertices([*leavers, "stranger"], time=5, key="out")
    assert (again, again.events_by_op) == (receipt, receipt.events_by_op)
    assert [session.why(v).state for v in ("r0", "stays", "x")] == ["absent", "no-edges", "absent"]
    with pytest.raises(NotFoundError, match="stranger"):
        session.remove_vertices(["r2", "stranger"])


def test_the_feed_of_commits_leaves_out_pairs_that_came_and_went(store):
    session = store.session(mode="maximum")
    session.append([("add", 1, 2), ("add", 2, 3), ("remove", 1, 2)])
    session.add(1, 1)
    feed = session.follow(5, by="commit", poll=0.01)
    session.add_edges([(4, 5), (6, 7)])
    first, second = session.commits()
    assert (first.first_index, first.index, first.matched, first.unmatched) == (1, 3, [(2, 3)], [])
    assert next(feed) == second and (second.first_index, second.index) == (4, 5)
    assert (
        list(session.commits(2)) == list(session.follow(by="commit", timeout=0)) == [first, second]
    )
    assert (list(session.commits(4)), list(session.commits(6))) == ([second], [])


def test_weights_come_in_every_form(make):
    rows = [(1, 11, 0.5), (1, 12, 2.0), (2, 12, -1.25)]
    graph = nx.Graph()
    graph.add_nodes_from([11, 12], bipartite=1)
    graph.add_nodes_from([1, 2], bipartite=0)
    graph.add_weighted_edges_from(rows, "score")
    table, ends = pd.DataFrame(rows, columns=["u", "v", "score"]), np.array(rows, int)[:, :2]
    forms = (
        lambda g: g.add_edges(rows),
        lambda g: g.add_edges(rows * 30),
        lambda g: g.add_edges(ends, weights=table.score),
        lambda g: g.add_edges(table, weight="score"),
        lambda g: g.add_edges(graph, weight="score"),
        lambda g: g.append(
            [("add", u, v) for u, v, _ in rows] + [("remove", 1, 9)], weights=[0.5, 2, -1.25, None]
        ),
        lambda g: [g.add(u, v, weight=w) for u, v, w in rows],
        lambda g: g.append(
            [row for u, v, w in rows for row in (("add", u, v), ("weigh", v, u, w))]
        ),
    )
    for number, fill in enumerate(forms):
        market = make(mode="assignment", **({} if make is Matcher else {"name": str(number)}))
        fill(market)
        edges, matching = market.edges(), market.matching()
        assert sorted((*e, w) for e, w in zip(edges, edges.weights, strict=True)) == rows
        assert (dict(matching), matching.total_weight) == ({1: 11, 2: 12}, -0.75)
    twin = Matcher(mode="assignment", goal="profit")
    twin.add_edges(edges)
    assert twin.matching().weights == [2.0]
    with pytest.warns(UserWarning, match="no column of weights was named"):
        Matcher(mode="assignment").add_edges(table)


def test_history_lists_each_partner_gained_or_lost(store):
    session = store.session(mode="assignment", capacity=(2, 1))
    session.add_edges([("p", "z", 1), ("p", "b", 2), ("p", "a", 3)])
    assert [(c.index, c.mate, c.lost) for c in session.history("p")] == [
        (1, "z", None),
        (2, "b", None),
        (3, None, "z"),
        (3, "a", None),
    ]
    assert session.matching().to_numpy().tolist() == [["p", "b"], ["p", "a"]]
    for ask in (session.mate, session.mate, session.matching().mate):
        with pytest.raises(InputError, match="use `mates"):
            ask("p")


def test_the_total_weight_outgrows_64_bits(store):
    session = store.session(mode="assignment")
    session.add_edges([(v, -v - 1, 10**9) for v in range(10_000)])
    assert session.status().total_weight == session.matching().total_weight == 1e13


MANY = [("add", f"l{n}", f"r{n}") for n in range(40)]


@pytest.mark.parametrize(
    ("mode", "rows", "error", "cause"),
    [
        ("fast", [("hold", 1, 2)], InputError, "mode maximum, assignment or weighted"),
        ("fast", [("release", 1, 2)], InputError, "mode maximum, assignment or weighted"),
        ("maximum", [("add", 7, 8, None, 2.5)], InputError, "mode='assignment'"),
        ("maximum", [("join", 7, 2)], InputError, "capacity needs the mode assignment"),
        ("maximum", [("hold", 1, 9)], InputError, "no edge between 1 and 9"),
        ("maximum", [("hold", 1, 2), ("hold", 3, 2)], ConflictError, "2 is held with 1"),
        ("maximum", [("add", 7, 8, "soon")], InputError, "as a time"),
        ("assignment", [("add", 2, 7)], InputError, "2 is on the right.*sides="),
        ("assignment", [("add", 7, 1)], InputError, "1 is on the left"),
        ("assignment", [("add", 7, 8), ("add", 8, 9)], InputError, "Update 42: 8 is on the right"),
        ("assignment", [("add", 7, 7)], InputError, "both sides.*sides="),
        ("assignment", [("add", 7, 8, None, float("nan"))], InputError, "Update 41: The weight"),
        ("assignment", [("add", 7, 8, None, 2e9)], InputError, "too large"),
        ("assignment", [("weigh", 1, 2)], InputError, "no weight"),
        ("assignment", [("join", 1, -1)], InputError, "negative"),
        ("assignment", [("hold", 1, 2), ("join", 2, 0)], ConflictError, "2 is held with 1"),
        ("assignment", [("join", 2, 0), ("hold", 1, 2)], ConflictError, "capacity 0"),
    ],
)
def test_a_refusal_names_its_cause_and_changes_nothing(make, mode, rows, error, cause):
    graph, twin = make(seed=1, mode=mode), Matcher(1, mode=mode)
    for each in (graph, twin):
        each.add_edges([(1, 2), (3, 2)])
    with pytest.raises(error, match=cause):
        graph.append(MANY + rows)
    assert graph.append(MANY) == twin.append(MANY)
    assert (graph.digest() if make is Matcher else graph.snapshot().digest) == twin.digest()


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"mode": "exact"}, "choose from fast, maximum, assignment"),
        ({"mode": "assignment", "goal": "best"}, "choose from heaviest"),
        ({"goal": "profit"}, "mode='assignment'"),
        ({"mode": "maximum", "capacity": (1, 2)}, "mode='assignment'"),
        ({"mode": "assignment", "capacity": (1, -2)}, "negative"),
        ({"mode": "assignment", "capacity": 3}, "two numbers"),
        ({"window": "soon"}, "such as 90m"),
    ],
)
def test_impossible_settings_are_refused_and_create_nothing(make, tmp_path, settings, cause):
    with pytest.raises(InputError, match=cause):
        make(**settings).add(1, 2)
    assert list(tmp_path.iterdir()) == []


def test_settings_are_fixed_when_a_session_is_made(store):
    status = store.session(mode="assignment", capacity=(3, 4), window="1h").init()
    assert (status.goal, status.capacity, status.window) == ("heaviest", (3, 4), 3600)
    assert store.session(goal="heaviest", window=3600).status() == status
    for other in ({"mode": "fast"}, {"goal": "profit"}, {"capacity": (4, 3)}, {"window": 60}):
        with pytest.raises(ConflictError, match=f"has {next(iter(other))} "):
            store.session(**other)


def test_a_mate_at_the_end_of_the_log_follows_other_writers(db, store):
    session = store.session()
    with matchstore.open(db) as other:
        for v in range(1, 6):
            other.session().append([("remove", 0, v - 1), ("add", 0, v)])
            assert [session.mate(0), session.mate(0), session.mate(v)] == [v, v, 0]
        other.session().drop()
        with pytest.raises(NotFoundError, match="dropped"):
            session.mate(0)
