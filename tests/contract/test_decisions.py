"""Forbidden pairs, joined-only writes, minimum loads and inertia: what users decide stays so."""

import io

import pytest

import matchstore
from matchstore import ConflictError, InputError, Matcher

NO_SKIPS = {"duplicate": 0, "absent": 0, "self_loop": 0}
FILLER = [(f"left {n}", f"right {n}") for n in range(40)]  # enough for the bulk path


@pytest.fixture(params=["session", "matcher"])
def make(request, tmp_path):
    with matchstore.open(tmp_path / "store.db") as store:
        yield store.session if request.param == "session" else Matcher


@pytest.mark.parametrize("mode", ["fast", "maximum", "assignment", "weighted"])
def test_a_forbidden_pair_stays_out_by_every_path_until_it_is_allowed(make, mode):
    graph = make(mode=mode)
    graph.add("ann", "cab")
    receipt = graph.forbid("cab", "ann")
    assert (receipt.events_by_op, receipt.unmatched) == (
        {"remove": 1, "forbid": 1},
        [("ann", "cab")],
    )
    for receipt in (
        graph.add("ann", "cab"),
        graph.add_edges([*FILLER, ("ann", "cab")]),
        graph.replace_edges([("ann", "cab")], of=["cab"]),
    ):
        assert receipt.skipped_by_reason == NO_SKIPS | {"forbidden": 1}
    others = [(f"{u}!", v) for u, v in FILLER]
    for rows in ([("ann", "cab")], [*others, ("ann", "cab")]):
        with pytest.raises(InputError, match="the pair is forbidden"):
            graph.add_edges(rows, strict=True)
    assert (list(graph.forbidden()), graph.why("cab").forbidden) == ([("ann", "cab")], ["ann"])
    assert graph.forbid("ann", "cab").skipped_by_reason == NO_SKIPS | {"duplicate": 1}
    assert graph.allow("ann", "cab").events_by_op == {"allow": 1} and not graph.forbidden()
    assert graph.allow("ann", "cab").skipped_by_reason == NO_SKIPS | {"absent": 1}
    assert graph.add("ann", "cab").matched == [("ann", "cab")]


def test_forbidding_unknown_vertices_makes_nobody_present_and_fixes_no_side(make):
    graph = make(mode="assignment")
    graph.forbid("reviewer", "paper")
    assert (graph.waiting(), graph.why("paper").state) == ([], "absent")
    graph.add_edges([("paper", "other"), ("paper", "reviewer")])
    assert (list(graph.edges()), list(graph.forbidden())) == (
        [("paper", "other")],
        [("paper", "reviewer")],
    )
    with pytest.raises(ConflictError, match=r"is forbidden.*`allow\(\)`"):
        graph.hold("paper", "reviewer")


def test_a_forbidden_pair_outlasts_a_hold_a_departure_and_a_window(make):
    graph = make(mode="maximum", window=10)
    graph.append([("join", 1), ("add", 1, 2, 0), ("hold", 1, 2), ("forbid", 1, 2, 1), ("leave", 1)])
    graph.expire(1000)
    assert graph.add(2, 1).skipped_by_reason["forbidden"] == 1 and not graph.matching().held


def test_a_late_update_cannot_bring_back_a_vertex_that_left(make):
    graph = make(mode="assignment")
    graph.add_vertices(["ann", "bob", "cab"])
    graph.add("old", "cab", weight=1)
    graph.remove_vertex("bob")
    rows = [("ann", "cab", 2), ("bob", "cab", 3), ("old", "cab", 4), *((*e, 1) for e in FILLER)]
    receipt = graph.add_edges(rows, joined_only=True)
    assert receipt.events_by_op == {"add": 1, "weigh": 1}
    assert receipt.skipped_by_reason == NO_SKIPS | {"not_joined": 41}
    assert graph.add("bob", "cab", joined_only=True).skipped == 1
    assert graph.replace_edges(rows[:2], of=["cab"], joined_only=True).removed == 1
    assert graph.why("bob").state == "absent"
    with pytest.raises(InputError, match="'bob' has not joined"):
        graph.add("bob", "cab", joined_only=True, strict=True)


def test_a_minimum_is_filled_before_the_goal_and_never_fails_an_update(make):
    graph = make(mode="assignment", capacity=(1, 2), minimum=(0, 1))
    graph.add_edges([("p", "busy", 9), ("q", "busy", 9), ("q", "idle", 1)])
    assert graph.matching() == {("p", "busy"), ("q", "idle")}
    graph.add("q", "late", weight=0)
    assert graph.waiting(short=True) == graph.waiting(short=True, side="right") == ["late"]
    assert graph.waiting(short=True, side="left") == []
    graph.add_vertex("late", capacity=0)  # which caps its side's minimum
    assert (graph.waiting(short=True), graph.why("late").minimum) == ([], 0)


def test_joining_again_keeps_whichever_of_capacity_and_minimum_is_left_out(make):
    graph = make(mode="assignment")
    graph.add_vertices({"a": 3, "b": None}, minimum={"a": 2})
    for change, after in (
        ({"capacity": 1}, (1, 1)),
        ({"capacity": 4}, (4, 2)),
        ({"minimum": 3}, (4, 3)),
    ):
        graph.add_vertex("a", **change)
        assert (graph.why("a").capacity, graph.why("a").minimum) == after
    assert graph.append([("join", "a", 4, 3), ("join", "b", 2, 1)]).events_by_op == {"join": 1}
    assert graph.waiting(short=True) == ["a", "b"]


def test_inertia_keeps_a_pair_until_a_change_gains_more_or_it_is_lowered(store):
    session = store.session(mode="assignment", goal="lightest", inertia=1)
    session.add("ann", "far", weight=5)
    assert session.add("ann", "nearer", weight=4).matched == []
    assert session.set_inertia(2.5).matched == [] and session.set_inertia(2.5).skipped == 1
    assert session.append([("inertia", 0.5)]).matched == [("ann", "nearer")]
    (event,) = session.events(4)
    assert (event.op, event.u, event.v, event.weight) == ("inertia", None, None, 0.5)
    assert (session.history("far")[-1].u, session.why("ann").event) == (None, event)
    assert (session.status().inertia, session.branch("then", 3).status().inertia) == (0.5, 2.5)
    for either in (1, 0.5):
        assert store.session(inertia=either).index == 4
    with pytest.raises(ConflictError, match=r"has inertia 0\.5, not 2.*set_inertia"):
        store.session(inertia=2)


def test_the_inertia_can_be_set_before_any_vertex_is_known(store, tmp_path):
    session = store.session(mode="assignment")
    session.set_inertia(3)
    assert [event.weight for event in session.events()] == [3] and session.verify().ok
    session.snapshot(tmp_path / "file")
    assert store.restore(tmp_path / "file", name="again").status().inertia == 3


@pytest.mark.parametrize(
    ("settings", "call", "cause"),
    [
        ({"minimum": (2, 0)}, None, "minimum 2 of the left side is above its capacity 1"),
        ({"minimum": (1, 3), "capacity": (1, 2)}, None, "minimum 3 of the right side"),
        ({"minimum": (-1, 0)}, None, "minimum -1 is negative"),
        ({"inertia": -0.5}, None, "inertia -0.5 is negative"),
        ({"mode": "maximum", "minimum": (1, 1)}, None, "minimum needs the mode assignment"),
        ({"mode": "fast", "inertia": 1}, None, "inertia needs the mode assignment"),
        ({}, lambda g: g.add_vertex(1, minimum=2), "minimum 2 of 1 is above its capacity 1"),
        ({}, lambda g: g.add_vertex(1, capacity=2, minimum=3), "above its capacity 2"),
        ({}, lambda g: g.add_vertices([1], minimum={2: 1}), "not among the vertices"),
        ({}, lambda g: g.set_inertia(-1), "inertia -1 is negative"),
        ({}, lambda g: g.set_inertia(float("nan")), "inertia nan"),
        ({}, lambda g: g.set_inertia("1"), "not a number"),
        ({}, lambda g: g.append([("add", 1, 2, None, 1, 1)]), "takes no minimum"),
        ({"mode": "maximum"}, lambda g: g.set_inertia(1), "inertia needs the mode assignment"),
        ({"mode": "fast"}, lambda g: g.add_vertex(1, minimum=1), "minimum needs the mode"),
    ],
)
def test_bad_input_names_its_cause_and_creates_nothing(make, tmp_path, settings, call, cause):
    with pytest.raises(InputError, match=cause):
        graph = make(**{"mode": "assignment"} | settings)
        call(graph) if call else graph.add(1, 2)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"short": True}, "minimum needs"),
        ({"side": "left"}, "side needs"),
        ({"side": 1}, "no side"),
    ],
)
def test_waiting_refuses_what_the_mode_lacks(make, arguments, cause):
    (graph := make(mode="maximum")).add(1, 2)
    with pytest.raises(InputError, match=cause):
        graph.waiting(**arguments)


def test_importing_scores_again_undoes_no_decision(store, real_graphs):
    scores = matchstore.read(real_graphs / "midl-scores.csv", weight="score")
    session = store.session(mode="assignment", capacity=(3, 4), minimum=(3, 1))
    session.replace_edges(scores)
    assert session.status().total_weight == 186.459931
    conflicts = list(session.matching())[::20]
    session.append([("forbid", *pair) for pair in conflicts])
    session.add_vertex(withdrawn := next(iter(session.matching()))[1], capacity=0)
    receipt = session.replace_edges(scores)
    assert (receipt.events_by_op, receipt.skipped_by_reason["forbidden"]) == ({}, len(conflicts))
    assert session.mates(withdrawn) == [] == session.waiting(short=True)
    assert session.verify().problems == []


def test_an_inertia_in_a_file_does_not_hide_that_its_weights_went_unread(make):
    updates = matchstore.read(io.StringIO("add a x 5\nadd b x 7\ninertia 0.5\n"))
    with pytest.warns(UserWarning, match="Every new edge weighs 1"):
        make(mode="assignment").append(updates)
