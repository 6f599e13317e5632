import decimal
import io
import subprocess
import sys
from datetime import UTC, datetime

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import matchstore
from matchstore import InputError, Matcher
from tests.oracle import as_set
from tests.tools import churn, mixed

PAIRS = [(1, 2), (2, 3), (3, 4)]


@pytest.mark.parametrize(
    "source",
    [
        PAIRS,
        iter(PAIRS),
        [["1", " 2 "], [np.int8(2), 3], {3, 4}],
        np.array(PAIRS, np.uint16),
        np.array(PAIRS, ">i8"),
        np.asfortranarray(PAIRS),
        np.array(PAIRS).astype(str),
        np.array(PAIRS, object),
        pd.DataFrame(PAIRS),
        pd.DataFrame({"weight": [0.5] * 3, "source": [1, 2, 3], "target": [2, 3, 4]}),
        nx.Graph(PAIRS),
        nx.MultiDiGraph(PAIRS),
    ],
    ids=lambda source: type(source).__name__,
)
def test_every_form_of_edges_gives_the_same_graph(source):
    matcher = Matcher(seed=1)
    matcher.add_edges(source)
    assert list(matcher.edges()) == PAIRS
    assert matcher.remove_edges(matcher.edges()).removed == 3


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([("add", 1, 2), ("add", 1.0, 3)], "Update 2: 1.0 is a float"),
        ([("add", 1, 2), ("add", True, 3)], "bool"),
        ([("add", None, 3)], "NoneType"),
        ([("add", " ", 3)], "empty"),
        ([("add", "a\0", 3)], "NUL"),
        ([("add", "\ud800", 3)], "surrogate"),
        ([("add", "x" * 1025, 3)], "1,025 characters"),
        ([("add", 2**63, 3)], "64 signed bits"),
        ([("toggle", 1, 2)], "not an op"),
        ([("add", 1, 2, "noon")], "as a time"),
        ([(1, 2)], "add_edges"),
        ("edges.csv", "matchstore.read"),
        (7, "Expected rows"),
        (np.array([[2, 1, 2]]), "1 to add or 0 to remove"),
        (np.array([[1, 2]]), "3 columns"),
        (np.array([[1, 2**63, 2]], np.uint64), "64 signed bits"),
        (np.array([[1.0, 1, 2]]), "not an op"),
    ],
)
def test_bad_updates_are_refused_before_a_store_is_made(tmp_path, rows, cause):
    with matchstore.open(tmp_path / "store.db") as store, pytest.raises(InputError, match=cause):
        store.session().append(rows)
    assert list(tmp_path.iterdir()) == []


def test_text_is_an_integer_only_in_its_canonical_spelling():
    matcher = Matcher(seed=1)
    names = ["7", "007", "-0", "+7", str(-(2**63)), str(2**63), "e\u0301", "７"]
    matcher.add_edges(zip(names[::2], names[1::2], strict=True))
    expected = [(7, "007"), ("+7", "-0"), (-(2**63), str(2**63)), ("é", "７")]
    assert list(matcher.matching()) == expected
    assert matcher.mate(" é ") == "７"


def test_results_go_into_dict_numpy_and_networkx():
    graph, matcher = nx.petersen_graph(), Matcher(seed=1)
    matcher.add_edges(graph)
    past = matcher.matching()
    assert nx.is_maximal_matching(graph, set(past))
    assert nx.utils.graphs_equal(nx.Graph(matcher.edges()), nx.Graph(graph.edges))
    assert past.to_numpy().dtype == np.int64
    assert as_set(np.array(past).tolist()) == as_set(dict(past).items()) == as_set(past)
    u, v = next(iter(past))
    assert (v, u) in past and u in past and past.mate(v) == u
    assert (u, u) not in past and "nobody" not in past and 1.5 not in past
    matcher.remove(u, v)
    matcher.add("a", "b")
    assert (u, v) in past and past != matcher.matching()
    assert ["a", "b"] in matcher.matching().to_numpy().tolist()


def test_neither_pandas_nor_networkx_is_imported_unless_used(tmp_path):
    script = (
        "import sys, matchstore; matchstore.open(sys.argv[1]).session().add_edges([(1, 2)]); "
        "print({'pandas', 'networkx', 'matplotlib', 'psycopg'} & set(sys.modules))"
    )
    command = [sys.executable, "-c", script, tmp_path / "store.db"]
    assert subprocess.check_output(command, text=True) == "set()\n"


def test_every_public_name_resolves():
    assert [getattr(matchstore, name).__name__ for name in matchstore.__all__] == matchstore.__all__


@pytest.mark.parametrize("name", [int, str, mixed, lambda v: f" e\u0301{v}"])
def test_long_and_short_lists_are_read_alike(name):
    updates = churn(1, 9000, 300, name) + churn(2, 9000, 300)
    at_once, in_pieces = Matcher(seed=1), Matcher(seed=1)
    at_once.append(updates)
    for start in range(0, len(updates), 50):
        in_pieces.append(updates[start : start + 50])
    assert at_once.digest() == in_pieces.digest()
    for bad in (("add", "", 1), ("add", 2**63, 1), ("add", 1.0, 2), ("flip", 1, 2)):
        with pytest.raises(InputError, match="Update 8501: "):
            at_once.append([*updates[:8500], bad, *updates])


def test_times_are_exact_under_any_decimal_context_and_never_guessed(tmp_path):
    with matchstore.open(tmp_path / "store.db") as store, decimal.localcontext(prec=3):
        session = store.session()
        session.add(1, 2, time=1710061234.5)
        session.append(matchstore.read(io.StringIO("u v time\n3.0 12345.0 1710061234.5\n")))
        moment = datetime(2024, 3, 10, 9, 0, 34, 500_000, UTC)
        assert [(e.v, e.time) for e in session.events()] == [(2, moment), (12345, moment)]
        with pytest.raises(InputError, match="write 2024-03-10 or"):
            session.add(5, 6, time="20240310")


@pytest.mark.parametrize(
    "call",
    [
        lambda store, session: store.restore(0, name="x"),
        lambda store, session: session.snapshot("a\0b"),
        lambda store, session: session.plot(None),
        lambda store, session: session.copy(None),
        lambda store, session: session.append([], progress=5),
        lambda store, session: session.add_edges(np.array(5.0)),
        lambda store, session: session.matching(10**5000),
        lambda store, session: session.matching("1"),
        lambda store, session: session.follow(poll=10**400),
        lambda store, session: session.follow(timeout=float("nan")),
    ],
)
def test_an_argument_of_the_wrong_kind_is_an_input_error(tmp_path, call):
    with matchstore.open(tmp_path / "store.db") as store:
        store.session().add(1, 2)
        with pytest.raises(InputError):
            call(store, store.session())


def test_lengths_of_time_are_no_weights():
    matcher, waits = Matcher(mode="assignment"), np.array([500_000_000], "m8[ns]")
    with pytest.raises(InputError, match="times, not numbers"):
        matcher.add_edges([("ann", "cab")], weights=waits)
    with pytest.raises(InputError, match="is not a number"):
        matcher.add("ann", "cab", weight=waits[0])
    assert matcher.index == 0


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda m: m.add_vertices(pd.DataFrame({"name": ["a"], "capacity": [2]})), "not a table"),
        (lambda m: m.add_vertices(pd.Series({"a": 2, "b": 3})), "to_dict"),
        (lambda m: m.add_edges([(1, 2)], weights=np.ma.array([3.0], mask=[1])), "missing"),
        (lambda m: m.add(1, 2, weight=decimal.Decimal("sNaN")), "missing"),
        (lambda m: m.add(1, 2, weight=10**5000), "too large"),
        (lambda m: m.append([[1, 1, 2], [0, 1, 2]], weights=np.zeros(2, "M8[s]")), "times"),
    ],
)
def test_what_only_looks_like_vertices_or_weights_is_refused(call, words):
    matcher = Matcher(mode="assignment")
    with pytest.raises(InputError, match=words):
        call(matcher)
    assert matcher.index == 0


def test_vertices_join_at_a_time(store):
    session = store.session(mode="assignment")
    session.add_vertices(pd.Series(["a"], index=["row"]), time=5)
    session.add_vertices({"b": 2}, time=6)
    found = [(e.u, e.time.second, e.capacity) for e in session.events()]
    assert found == [("a", 5, None), ("b", 6, 2)]


def test_a_table_of_removals_can_be_passed_to_remove_edges():
    changes = pd.DataFrame({"u": [1, 3], "v": [2, 4], "change": ["removed", "added"]})
    matcher = matchstore.Matcher()
    matcher.add_edges([(1, 2), (3, 4)])
    for verb, rows in ((matcher.remove_edges, changes), (matcher.add_edges, changes[:1])):
        with pytest.raises(matchstore.InputError, match="`append`"):
            verb(rows)
    matcher.remove_edges(changes[:1])
    assert list(matcher.edges()) == [(3, 4)]
