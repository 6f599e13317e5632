"""A prune forgets the absent vertices, and changes no pair and no past answer."""

import random
from dataclasses import replace

import msgpack
import pytest
import zstandard

import matchstore
from matchstore import HistoryError, InputError, Matcher, NotFoundError
from tests.oracle import as_set
from tests.tools import sql
from tests.world import SETTINGS, World, accepted


@pytest.fixture
def few_absent(monkeypatch):
    monkeypatch.setattr("matchstore.live.pruning.MIN_ABSENT", 10)


@pytest.fixture(params=["session", "matcher"])
def new_graph(request, tmp_path):
    with matchstore.open(tmp_path / "store.db") as store:
        yield Matcher if request.param == "matcher" else store.session


def ride(graph, number, waiting=3, **options):
    """Rider `number` arrives near two of five cabs, and an earlier rider leaves."""
    rows = [("add", f"rider-{number}", f"cab-{(number + i) % 5}") for i in (0, 2)]
    return graph.append([*rows, ("leave", f"rider-{number - waiting}")], **options)


def test_it_forgets_only_the_absent(new_graph):
    graph = new_graph(mode="assignment")
    graph.add_edges([("ann", "x"), ("bob", "y"), ("cy", "z")])
    graph.add_vertex("dee", capacity=2)
    graph.append([("hold", "cy", "z"), ("forbid", "cy", "x"), ("forbid", "cy", "y")])
    graph.remove_vertex("bob")
    with pytest.raises(NotFoundError):
        graph.mate("nobody")
    before = graph.matching()

    receipt = graph.prune()

    assert (receipt.events_by_op, receipt.index) == ({"prune": 1}, before.index + 1)
    assert receipt.matched == receipt.unmatched == []
    assert list(graph.matching()) == list(before) == [("ann", "x"), ("cy", "z")]
    assert graph.matching().held == [("cy", "z")] and graph.why("dee").capacity == 2
    assert list(graph.forbidden()) == [("cy", "x")]
    assert graph.mate("bob") is graph.mate("nobody") is None
    assert graph.remove_vertex("bob").skipped == 1
    assert graph.add("y", "bob").matched == [("y", "bob")]  # each on the other side


def test_with_nobody_absent_it_is_skipped_or_refused(new_graph):
    graph = new_graph()
    graph.add(1, 2)
    assert (graph.prune().skipped, graph.index) == (1, 1)
    with pytest.raises(InputError, match=r"Update 2 \(prune\) changes nothing.*no vertex"):
        graph.append([("add", 3, 4), ("prune",)], strict=True)
    assert graph.index == 1


def test_a_refusal_after_a_prune_in_the_same_commit_changes_nothing(new_graph):
    graph = new_graph(mode="assignment")
    graph.add_edges([("ann", "x"), ("bob", "y")])
    rows = [("remove", "bob", "y"), ("prune",), ("add", "y", "bob"), ("add", "x", "cy")]
    with pytest.raises(InputError, match="Update 4: 'x' is on the right"):
        graph.append(rows)
    assert (graph.index, graph.mate("bob")) == (2, "y")
    receipt = graph.append([*rows[:3], ("remove", "ann", "x"), ("prune",), ("add", "ann", "x")])
    assert (receipt.matched, receipt.unmatched) == ([("y", "bob")], [("bob", "y")])


def test_a_single_update_to_a_matcher_uses_the_new_ids():
    matcher = Matcher(1)
    matcher.append([("add", 1, 2), ("add", "a", "b"), ("remove", 1, 2), ("prune",)])
    assert matcher.add(2, "c").matched == [(2, "c")]
    assert matcher.remove("a", "b").unmatched == [("a", "b")]


def test_auto_prune_waits_until_the_absent_outnumber_the_present(new_graph, few_absent):
    graph = new_graph(auto_prune=True)
    graph.add_edges([(2 * i, 2 * i + 1) for i in range(20)])
    pruned = [i for i in range(20) if "prune" in graph.remove(2 * i, 2 * i + 1).events_by_op]
    assert pruned == [10, 16]  # 22 absent against 18, and then 12 against 6
    assert graph.index == 42


def test_auto_prune_counts_the_departures_that_other_writers_cause(db, few_absent):
    with matchstore.open(db) as one, matchstore.open(db) as other:
        writers = [store.session(auto_prune=True) for store in (one, other)]
        writers[0].add_edges([(2 * i, 2 * i + 1) for i in range(40)])
        receipts = [writers[i % 2].remove(2 * i, 2 * i + 1) for i in range(25)]
    assert [i for i, r in enumerate(receipts) if "prune" in r.events_by_op] == [20]


def test_auto_prune_counts_the_departures_from_while_it_was_off(store, few_absent):
    session = store.session(auto_prune=True)
    session.add_edges([(2 * i, 2 * i + 1) for i in range(40)])
    store.session(auto_prune=False).init()
    session.remove_edges([(2 * i, 2 * i + 1) for i in range(30)])
    store.session(auto_prune=True).init()
    assert session.add(0, 1).events_by_op == {"add": 1, "prune": 1}


def test_auto_prune_can_be_turned_on_and_off(store, few_absent):
    session = store.session()
    for number in range(30):
        ride(session, number)
    assert (session.status().vertices, session.status().auto_prune) == (35, False)
    assert store.session(auto_prune=True).init().auto_prune
    assert store.session().init().auto_prune
    assert ride(session, 30).events_by_op["prune"] == 1
    assert session.status().vertices == 8
    assert not store.session(auto_prune=False).init().auto_prune


def answers(session, index):
    names = [f"rider-{n}" for n in range(0, 40, 7)] + ["cab-1"]
    known = [v for v in names if session.why(v, index).state != "absent"]
    return (
        list(session.matching(index)),
        list(session.edges(index)),
        session.waiting(index),
        [(session.mates(v, index), session.history(v, end=index)) for v in known],
        [session.why(v, index) for v in names],
        session.diff(index // 2, index),
    )


@pytest.mark.parametrize("caches", ["intact", "deleted", "damaged"])
def test_every_past_answer_stays(db, store, caches, tiny_caches, few_absent):
    session, seen = store.session(mode="assignment", auto_prune=True), {}
    for number in range(70):
        index = ride(session, number % 40).index  # so that names come back
        seen[index] = answers(session, index)
    assert sum(event.op == "prune" for event in session.events()) > 3
    if caches == "deleted":
        sql(db, "DELETE FROM matchstore_saved")
    elif caches == "damaged":
        sql(db, "UPDATE matchstore_saved SET checksum = 0 WHERE part = 1")
        assert any("filter of names" in problem.message for problem in session.verify().problems)
    for handle in (store.session(), store.session(session.copy(db, name="copy").session)):
        assert {index: answers(handle, index) for index in seen} == seen
    assert bool(session.repair().mended) == (caches != "intact")
    assert session.verify().problems == [] and session.repair().mended == 0


def test_history_takes_a_range_and_reads_only_the_segments_with_the_name(db, store, few_absent):
    session = store.session(auto_prune=True)
    for number in range(60):
        ride(session, number)
    whole = session.history("cab-1")
    assert len(whole) > 10 and session.history("nobody") == []
    assert session.history("cab-1", whole[3].index, whole[-3].index) == whole[3:-2]
    recent = session.history("rider-58")
    sql(db, "DELETE FROM matchstore_log WHERE last_index < 100")
    assert store.session().history("rider-58") == recent != []


def test_history_refuses_a_range_that_was_compacted(store):
    session = store.session()
    session.append([("add", 1, 2), ("remove", 1, 2), ("add", 1, 3)])
    session.compact(2)
    assert [change.index for change in session.history(1)] == [3]
    with pytest.raises(HistoryError, match="compacted"):
        session.history(1, start=1)


EXACT = {name: s for name, s in SETTINGS.items() if s["mode"] != "fast" and "inertia" not in s}


@pytest.mark.parametrize("settings", EXACT.values(), ids=list(EXACT))
def test_the_optimum_is_that_of_a_twin_that_never_prunes(settings):
    rng, pruning, twin = random.Random(1), Matcher(**settings), Matcher(**settings)
    world, prunes = World(**settings), 0
    for clock in range(100, 500):
        update = world.random_update(rng, clock, 16)
        if update[0] not in ("forbid", "prune"):
            try:
                twin.append([update])
            except matchstore.MatchstoreError:
                continue
            world.events_of(*update)
            pruning.append([update])
            prunes += not pruning.prune().skipped
            assert world.merit(as_set(pruning.matching())) == world.merit(as_set(twin.matching()))
    assert prunes > 10


def test_other_writers_and_followers_go_on_across_prunes(db, few_absent):
    with matchstore.open(db) as one, matchstore.open(db) as other:
        writers = [store.session(auto_prune=True) for store in (one, other)]
        writers[0].init()
        commits, pairs = other.session().follow(by="commit", timeout=0), set()
        for number in range(60):
            receipt, commit = ride(writers[number // 4 % 2], number), next(commits)
            assert (commit.index, commit.matched) == (receipt.index, receipt.matched)
            pairs = pairs - set(commit.unmatched) | set(commit.matched)
            assert writers[0].matching() == writers[1].matching() == pairs
        assert writers[0].status().vertices < 20


def test_a_retry_gets_its_first_receipt_until_its_names_are_erased(store, few_absent):
    def retry(number):
        receipt = ride(store.session(), number, key=f"key {number}")
        return receipt, receipt.matched, receipt.unmatched

    session = store.session(auto_prune=True, seed=1)
    session.init()
    first = [retry(number) for number in range(45)]
    assert [retry(number) for number in range(45)] == first
    prunes = [n for n, (receipt, *_) in enumerate(first) if "prune" in receipt.events_by_op]
    session.compact(first[prunes[1] + 2][0].index)
    for number, (receipt, *pairs) in enumerate(first):
        assert retry(number) == (receipt, *(pairs if number > prunes[1] else ([], [])))
    index = session.compact(0, drop_keys=True).index
    assert retry(44) == first[44] and retry(0)[0].index > index
    assert session.verify().problems == []


def decoded(value):
    """Yield a stored value, and everything that can be unpacked or decompressed from it."""
    if isinstance(value, str):
        yield value.encode()
    elif isinstance(value, list | tuple | dict):
        for part in value.values() if isinstance(value, dict) else value:
            yield from decoded(part)
    elif isinstance(value, bytes) and value:
        yield value
        if value.startswith(b"\1\x28\xb5\x2f\xfd"):
            yield from decoded(zstandard.decompress(value[1:]))
        else:
            try:
                unpacked = msgpack.unpackb(value.removeprefix(b"\0"))
            except ValueError:
                return
            yield from decoded(unpacked)


def tables_with(db, name):
    tables = [*matchstore.storage.schema.metadata.tables]
    return {
        table
        for table in tables
        if any(name.encode() in part for part in decoded(sql(db, f"SELECT * FROM {table}")))
    }


@pytest.mark.parametrize("drop_keys", [False, True])
def test_after_a_prune_and_a_compaction_no_table_holds_a_departed_name(
    db, store, drop_keys, tiny_caches
):
    session = store.session(mode="assignment")
    for number in range(40):
        ride(session, number, key=f"rider-{number} arrives" if drop_keys else str(number))
    session.forbid("rider-17", "cab-0")
    session.snapshot()
    assert tables_with(db, "rider-17") >= {f"matchstore_{t}" for t in ("log", "spans", "saved")}
    session.prune()
    assert session.compact(older_than="1d").first_index == 0
    status = session.compact(older_than=0, drop_keys=drop_keys)
    assert status.first_index == status.index
    assert tables_with(db, "rider-17") == set() != tables_with(db, "rider-39")
    assert ride(store.session(), 17).added == 2 and session.verify().problems == []


@pytest.mark.parametrize("arguments", [{}, {"before": 1, "older_than": "1d"}, {"older_than": "x"}])
def test_compact_needs_one_valid_limit(store, arguments):
    store.session().add(1, 2)
    with pytest.raises(InputError, match="older_than"):
        store.session().compact(**arguments)


def test_a_table_keeps_its_column_type_when_the_last_string_is_forgotten(store):
    session = store.session()
    session.append([("add", 1, 2), ("add", "a", "b"), ("remove", "a", "b")])
    before = session.matching(1).to_pandas()
    session.prune()
    assert store.session().matching(1).to_pandas().equals(before)
    assert store.session().matching().to_pandas().equals(before)


@pytest.mark.parametrize("name", ["log.parquet", "log.xlsx"])
def test_a_typed_log_with_prunes_gives_the_same_history(tmp_path, name, monkeypatch):
    from typer.testing import CliRunner

    from matchstore.cli import app

    monkeypatch.chdir(tmp_path)
    settings = SETTINGS["heaviest"]
    with matchstore.open() as store:
        store.session(**settings).append(accepted(random.Random(3), settings, 200))
        assert CliRunner().invoke(app, ["log", "-o", name]).exit_code == 0
        store.session("again", **settings).append(matchstore.read(name))
        first, again = (
            [replace(event, committed_at=None) for event in store.session(s).events()]
            for s in ("default", "again")
        )
    assert again == first and any(event.op == "prune" for event in first)
