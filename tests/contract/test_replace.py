"""`replace_edges` makes the edges equal to its input, with no more events than that takes."""

import io
import random
from collections import Counter

import numpy as np
import pytest

import matchstore
from matchstore import ConflictError, InputError, Matcher
from matchstore.live import requests
from tests.tools import mixed
from tests.world import SETTINGS, World

MODES = pytest.mark.parametrize("settings", SETTINGS.values(), ids=list(SETTINGS))


def weights_of(graph):
    edges = graph.edges()
    return dict(zip(map(frozenset, edges), edges.weights or [None] * len(edges), strict=True))


def random_replacement(rng, world):
    """Rows with repeats and with existing edges turned round, and the vertices for `of`."""
    of = rng.choice([None, [mixed(rng.randrange(20)) for _ in range(rng.randrange(3))]])
    rows = []
    for _ in range(rng.choice([2, 12, 150])):
        u, v = mixed(2 * rng.randrange(10)), mixed(2 * rng.randrange(10) + 1)
        if world.weighted and not world.bipartite:
            u, v = map(mixed, rng.sample(range(20), 2))
        if of is None or u in of or v in of:
            ends = (v, u) if frozenset((u, v)) in world.edges and rng.random() < 0.5 else (u, v)
            rows.append((*ends, rng.choice([None, 1, 1, 2, -3]) if world.weighted else None))
    return rows, of


def expected_after(world, rows, of):
    after = {
        edge: weight
        for edge, weight in world.edges.items()
        if edge in world.held or (of is not None and not edge & set(of))
    }
    given = {}
    for u, v, weight in rows:
        default = world.edges.get(edge := frozenset((u, v)), 1 if world.weighted else None)
        given[edge] = given.get(edge, default) if weight is None else weight
    return after | {edge: weight for edge, weight in given.items() if edge not in world.forbidden}


@MODES
def test_random_replacements_agree_with_the_model(settings, tmp_path, monkeypatch):
    settings = settings | ({"window": "1d"} if "window" in settings else {})
    rng, world, matcher = (
        random.Random(1),
        World(**settings | {"window": None}),
        Matcher(1, **settings),
    )
    with matchstore.open(tmp_path / "store.db") as store:
        session = store.session(seed=1, **settings)
        for _ in range(40):
            rows, of = random_replacement(rng, world)
            before, after, start = (
                world.edges.copy(),
                expected_after(world, rows, of),
                session.index,
            )
            preview = session._preview_replace(rows, of)
            receipt = session.replace_edges(rows, of=of)
            with monkeypatch.context() as patch:  # the session may take the bulk path
                patch.setattr(requests, "MAX_SCALAR_UPDATES", 1000)
                assert matcher.replace_edges(rows, of=of) == receipt
            assert weights_of(session) == after and matcher.matching() == session.matching()
            assert (preview.index, preview.events_by_op) == (start, receipt.events_by_op)
            assert preview.skipped_by_reason == receipt.skipped_by_reason
            changes = Counter(
                "add" if e not in before else "remove" if e not in after else "weigh"
                for e in before.keys() | after.keys()
                if before.get(e, "none") != after.get(e, "none")
            )
            assert Counter(receipt.events_by_op) - Counter(renew=10**6) == changes
            again = [graph.replace_edges(rows, of=of).events_by_op for graph in (session, matcher)]
            assert set(again[0]) <= ({"renew"} if "window" in settings else set())
            pairs = list(session.matching())
            if pairs and rng.random() < 0.4:
                op = "forbid" if settings["mode"] == "fast" or rng.random() < 0.6 else "hold"
                row = (op, *rng.choice(pairs))
                assert session.append([row]) == matcher.append([row])
            for event in session.events(start + 1) if session.index > start else ():
                world.follow(event)
            world.check(session.matching())
        assert session.verify().problems == []


@pytest.mark.parametrize("mode", ["fast", "maximum", "assignment", "weighted"])
def test_removals_follow_the_additions_and_never_pair_an_edge_that_is_going(store, mode):
    session = store.session(mode=mode)
    start = session.add_edges([(u, v) for u in range(5) for v in range(10, 15)]).index
    session.replace_edges([(0, 10), (1, 20)])
    events = list(session.events(start + 1))
    assert [event.op for event in events] == ["add"] + ["remove"] * 24
    assert {pair for event in events[1:] for pair in event.matched} <= {(0, 10), (1, 20)}
    assert len(list(session.commits(start + 1))) == 1


def test_a_held_edge_stays_and_is_counted(store):
    session = store.session(mode="maximum")
    session.append([("add", 1, 2), ("add", 3, 4), ("hold", 1, 2)])
    with pytest.raises(InputError, match="1 is held with 2"):
        session.replace_edges([(5, 6)], strict=True)
    receipt = session.replace_edges([(5, 6)], key="k")
    assert receipt.skipped_by_reason == {"duplicate": 0, "absent": 0, "self_loop": 0, "held": 1}
    assert session.edges() == {(1, 2), (5, 6)}
    assert session.replace_edges([(5, 6)], key="k").skipped_by_reason["held"] == 1


def test_a_key_tells_a_replacement_from_an_addition_and_from_another_scope(store):
    session = store.session()
    first = session.replace_edges([(1, 2)], of=[1, 2], key="k")
    assert session.replace_edges(np.array([[1, 2]]), of=[2, "1", 2], key="k") == first
    for other in (
        lambda: session.add_edges([(1, 2)], key="k"),
        lambda: session.replace_edges([(1, 2)], key="k"),
        lambda: session.replace_edges([(1, 2)], of=[1], key="k"),
        lambda: session.replace_edges([(1, 2)], of=[1, 2], joined_only=True, key="k"),
    ):
        with pytest.raises(ConflictError, match="another request"):
            other()


@pytest.mark.parametrize(
    ("edges", "of", "code", "cause"),
    [
        ([], None, "empty_replace", "has no edges"),
        ([("a", "x"), ("b", "y")], ["x"], "edge_outside_scope", "Update 2: .* 'b' and 'y'"),
        ([("a", "x"), ("x", "b")], None, "wrong_side", "Update 2: 'x' is on the right"),
        ([("a", "x")], "x", "invalid_type", "pass a list"),
    ],
)
def test_a_bad_replacement_names_its_cause_and_writes_nothing(store, edges, of, code, cause):
    session = store.session(mode="assignment")
    session.add_edges([("a", "x"), ("c", "z")])
    with pytest.raises(InputError, match=cause) as raised:
        session.replace_edges(edges, of=of)
    assert (raised.value.code, session.index) == (code, 2)


def test_neither_a_refused_replacement_nor_a_preview_creates_a_store(tmp_path):
    session = matchstore.open(tmp_path / "store.db").session()
    with pytest.raises(InputError):
        session.replace_edges([])
    assert session._preview_replace([(1, 2)], None).events_by_op == {"add": 1}
    assert list(tmp_path.iterdir()) == []


def test_under_a_window_the_same_input_renews_its_edges():
    matcher = Matcher(window="1h")
    matcher.replace_edges([(1, 2), (3, 4)])
    assert matcher.replace_edges([(2, 1), (1, 2)]).events_by_op == {"renew": 1, "remove": 1}


def test_removals_are_dated_so_that_earlier_times_keep_their_answers(store):
    def at(second):
        return session.edges(at_time=second)

    session = store.session()
    session.replace_edges([(1, 2), (3, 4), (5, 6)], time=100)
    session.replace_edges(matchstore.read(io.StringIO("u,v,time\n1,2,200\n3,4,190\n")))
    session.replace_edges([], of=[3], time=300)
    assert (len(at(199)), at(299), at(300)) == (3, {(1, 2), (3, 4)}, {(1, 2)})


def test_direction_does_not_matter_once_both_sides_are_known():
    matcher = Matcher(mode="assignment")
    matcher.add_edges([("p", "r"), ("q", "s")])
    matcher.forbid("p", "r")
    receipt = matcher.replace_edges([("r", "p"), ("s", "q"), ("r", "q")])
    assert (receipt.added, receipt.skipped_by_reason["forbidden"]) == (1, 1)
    assert matcher.edges() == {("q", "s"), ("q", "r")}
