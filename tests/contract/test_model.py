"""Random appends, snapshots, reopenings, branches and compactions against a plain model."""

import random
from dataclasses import dataclass, field

import pytest

import matchstore
from tests.oracle import as_set, check_guarantee
from tests.tools import churn, mixed, sql


@dataclass
class Model:
    """Every event, and the graph and matching after it, fed one update at a time."""

    matcher: matchstore.Matcher
    start: int = 0
    events: list = field(default_factory=list)
    graphs: list = field(default_factory=lambda: [set()])
    matchings: list = field(default_factory=lambda: [set()])

    def append(self, updates):
        for op, u, v, *_ in updates:
            edge = frozenset((u, v))
            if u != v and (edge in self.graphs[-1]) != (op == "add"):
                self.matcher.append([(op, u, v)])
                self.events.append((op, u, v))
                self.graphs.append(self.graphs[-1] ^ {edge})
                self.matchings.append(as_set(self.matcher.matching()))
                check_guarantee(self.graphs[-1], self.matchings[-1])

    def branch(self, index, start):
        twin = Model(matchstore.Matcher(self.matcher.seed), start)
        twin.append(self.events[:index])
        return twin

    def mate(self, v, index):
        return next((next(iter(pair - {v})) for pair in self.matchings[index] if v in pair), None)


def check(session, model, rng):
    indexes = list(range(model.start, len(model.events) + 1))
    vertices = sorted({v for _, *ends in model.events for v in ends}, key=str)
    status = session.status()
    assert (status.first_index, status.index) == (indexes[0], indexes[-1])
    assert (status.edges, status.vertices) == (len(model.graphs[-1]), len(vertices))
    assert status.matching_size == len(model.matchings[-1])
    for index in rng.sample(indexes, len(indexes)):
        assert as_set(session.edges(at=index)) == model.graphs[index]
        assert as_set(session.matching(at=index)) == model.matchings[index]
        v, other = rng.choice(vertices), rng.choice(indexes)
        assert session.mate(v, at=index) == model.mate(v, index)
        diff = session.diff(index, other)
        assert as_set(diff.matched) == model.matchings[other] - model.matchings[index]
        assert as_set(diff.unmatched) == model.matchings[index] - model.matchings[other]
    events = list(session.events())
    assert [(e.op, e.u, e.v) for e in events] == model.events[model.start :]
    for index, event in zip(indexes[1:], events, strict=True):
        before, after = model.matchings[index - 1 : index + 1]
        assert (event.index, as_set(event.matched)) == (index, after - before)
        assert as_set(event.unmatched) == before - after
    for v in rng.sample(vertices, min(4, len(vertices))):
        assert [(c.index, c.mate, c.op, c.u, c.v) for c in session.history(v)] == [
            (n, model.mate(v, n), *model.events[n - 1])
            for n in indexes[1:]
            if model.mate(v, n) != model.mate(v, n - 1)
        ]
    assert session.verify().problems == []
    assert session.restore().restored.digest == model.matcher.digest()


@pytest.mark.parametrize("seed", range(5))
def test_every_view_agrees_with_the_model_at_every_index(db, tmp_path, seed, tiny_caches):
    rng = random.Random(seed)
    store = matchstore.open(db)
    handles = {"s": store.session("s", seed=seed)}
    models = {"s": Model(matchstore.Matcher(seed))}
    handles["s"].add(0, "v1")
    models["s"].append([("add", 0, "v1")])
    actions = ["append"] * 16 + ["snapshot", "reopen", "branch", "compact", "import", "check"]
    for step in range(70):
        name = rng.choice(list(models)[-2:])
        session, model, new = handles[name], models[name], f"s{step}"
        index = rng.randint(model.start, len(model.events))
        match rng.choice(actions):
            case "append":
                updates = churn(rng.random(), rng.choice([1, 2, 3, 3, 50]), 8 + step // 3, mixed)
                model.append(updates)
                writing = session if rng.random() < 0.8 else store.session(name)
                assert writing.append(updates).index == len(model.events)
            case "snapshot":
                assert session.snapshot().digest == model.matcher.digest()
            case "reopen":
                store.close()
                store = matchstore.open(db)
                handles = {name: store.session(name) for name in models}
            case "branch" if index:
                handles[new] = session.restore(at=index, name=new)
                models[new] = model.branch(index, model.start)
            case "compact":
                model.start = store.session(name).compact(index).first_index
                assert model.start == index
            case "import":
                session.snapshot(tmp_path / "file")
                handles[new] = store.restore(tmp_path / "file", name=new)
                models[new] = model.branch(len(model.events), len(model.events))
            case "check":
                check(session, model, rng)
    for name, model in models.items():
        check(handles[name], model, rng)
    store.close()


def test_tiny_caches_give_a_short_log_every_kind_of_cache(db, store, tiny_caches):
    session = store.session(seed=1)
    for update in churn(1, 60):
        session.append([update])
    session.append(churn(2, 100))
    saved = sql(db, "SELECT kind, max(position) FROM matchstore_saved GROUP BY kind")
    assert {kind for kind, last in saved if last > 0} == {"snapshot", "mates", "names"}
    assert sql(db, "SELECT count(*) FROM matchstore_spans")[0][0] > 1
    assert sql(db, "SELECT count(*) FROM matchstore_log WHERE ends_commit = 0")[0][0] > 1


def test_a_branch_inside_a_commit_takes_no_span_that_leaves_the_commit_open(store, tiny_caches):
    session = store.session(seed=1)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("matchstore.writing.appender.ROW_EVENTS", 2)
        session.add_edges([(0, n) for n in range(1, 11)])
    assert session.branch("early", at=6).verify().problems == []
