"""Every export can be read back as the same events, edges and weights."""

import csv
import io
import random
from dataclasses import replace
from itertools import pairwise

import polars as pl
import pyarrow as pa
import pytest

import matchstore
from tests.formats.awkward import NAMES, random_edges
from tests.histories import MODES, random_session

pytestmark = pytest.mark.filterwarnings("error")
FILES = pytest.mark.parametrize("name", ["x.parquet", "x.arrow", "x.xlsx", "x.csv.zst"])
LOGS = pytest.mark.parametrize(
    "name", ["x.parquet", "x.arrow", "x.xlsx", "x.csv.zst", "x.tsv", "x.jsonl"]
)
MARKUP = ["<r>x</r>", "_x0041_", "x005F_", "a\uffff", "a&amp;b", "TRUE"]


def events(session):
    return [replace(event, committed_at=None) for event in session.events()]


@LOGS
@pytest.mark.parametrize("mode", MODES)
def test_an_exported_log_reads_back_as_the_same_events(cli, name, mode):
    with matchstore.open() as store:
        for seed, share in enumerate([0, 0, 0.2, 0.6, 0.6, 1]):
            session = random_session(store, random.Random(seed), f"s{seed}", mode, share, 40)
            cli("log", "--session", session.name, "-o", name)
            stderr = cli(
                "append", name, "--session", f"b{seed}", "--mode", mode, "--seed", 1
            ).stderr
            assert events(store.session(f"b{seed}")) == events(session)
            assert "Warning" not in stderr


@LOGS
@pytest.mark.parametrize(
    "rest",
    [[], [("join", 4, 4, 1)], [("forbid", "allow", "inertia"), ("join", "r", None, None, None, 0)]],
)
def test_a_log_may_start_with_inertias_and_no_vertex(cli, name, rest):
    with matchstore.open() as store:
        session, back = (store.session(s, mode="assignment") for s in ("default", "back"))
        session.append([("inertia", None, None, 9 - n, n / 4) for n in range(1, 4)])
        session.append(rest)
        cli("log", "-o", name)
        back.append(matchstore.read(name))
        assert events(back) == events(session) and back.status().inertia == 0.75


def test_only_a_session_with_minimums_has_their_column(cli):
    released = ["index", "op", "u", "v", "time", "matched", "unmatched", "weight", "capacity"]
    with matchstore.open() as store:
        session = store.session(mode="assignment")
        session.append([("add", 1, 2), ("join", 1, 3), ("forbid", 1, 4)])
        assert session.events().to_pandas()["u"].dtype == "int64"
        session.set_inertia(0.5)
        header, *_, last = cli("log", "--csv").stdout.splitlines()
        assert (header.split(","), last) == (released, "4,inertia,,,,[],[],0.5,")
        assert list(session.events().to_pandas()) == [*released, "committed_at"]

        session.append([("join", 1, 3, 2)])
        header, *_, last = cli("log", "--csv").stdout.splitlines()
        assert (header.split(","), last) == ([*released, "minimum"], "5,join,1,,,[],[],,3,2")
        frame = session.events().to_pandas()
        assert frame["u"].dtype == frame["minimum"].dtype == "Int64"

        store.session("set", mode="assignment", minimum=(1, 0)).add(1, 2)
        assert cli("log", "--csv", "--session", "set").stdout.startswith(header)


@pytest.fixture
def late_minimum(cli, monkeypatch):
    """A session in which a first minimum is committed just after `log --follow` has started."""
    follow = matchstore.Session.follow

    def commit_and_follow(self, *args, **options):
        session.append([("join", "r", 3, 1), ("add", "r", "x", None, 2)])
        return follow(self, *args, **options)

    with matchstore.open() as store:
        session = store.session(mode="assignment", seed=1)
        session.add_edges([(n, -n, 1) for n in range(1, 251)])
        monkeypatch.setattr(matchstore.Session, "follow", commit_and_follow)
        yield store


def test_followed_rows_gain_a_column_at_the_first_minimum(cli, late_minimum):
    text = cli("log", "--follow", "--from", 1, "--to", 252).stdout
    back = late_minimum.session("back", mode="assignment", seed=1)
    back.append(matchstore.read(io.StringIO(text)))
    assert events(back) == events(late_minimum.session())


def test_followed_csv_stops_before_a_minimum_that_it_has_no_column_for(cli, late_minimum):
    first = cli("log", "--follow", "--csv", "--from", 250, "--to", 252, status=1)
    assert [row["index"] for row in csv.DictReader(io.StringIO(first.stdout))] == ["250"]
    assert "--from 251" in first.stderr
    again = cli("log", "--follow", "--csv", "--from", 251, "--to", 252)
    assert [row["minimum"] for row in csv.DictReader(io.StringIO(again.stdout))] == ["1", ""]


@LOGS
def test_history_and_commits_export_a_change_that_an_inertia_caused(cli, name):
    with matchstore.open() as store:
        session = store.session(mode="assignment", inertia=5)
        session.append([("add", 1, 2, None, 1), ("add", 1, 3, None, 2)])
        session.set_inertia(0)
    cli("log", "--commits", "-o", name)
    cli("history", 1, "-o", name)
    if name == "x.parquet":
        assert pl.read_parquet(name).rows()[1:] == [
            (3, None, "inertia", None, None, 2),
            (3, 3, "inertia", None, None, None),
        ]
    assert cli("history", 1).stdout.endswith("3\t\tinertia\t\t\t2\n3\t3\tinertia\t\t\t\n")
    assert cli("log", "--commits").stdout.endswith("\t[[1,3]]\t[[1,2]]\n")


@FILES
def test_renewals_and_expiries_of_a_window_read_back(cli, name):
    with matchstore.open() as store:
        session, back = (store.session(which, window=10, seed=1) for which in ("default", "back"))
        session.append([("add", 1, 2, 0), ("add", 1, 2, 5), ("add", 3, "a", 6), ("add", 4, 5, 40)])
        cli("log", "-o", name)
        back.append(matchstore.read(name))
        assert {event.op for event in session.events()} == {"add", "renew", "remove"}
        assert events(back) == events(session)


@FILES
def test_edges_with_awkward_names_read_back(cli, name):
    names = [*NAMES, *MARKUP]
    graphs = [random_edges(random.Random(seed)) for seed in range(40)]
    graphs += [[(v, n) for n, v in enumerate(names)], list(pairwise(names))]
    graphs += [[("u", "v")], [(1, 2), ("u", "v"), ("NaN", 3)], []]
    with matchstore.open() as store:
        for number, graph in enumerate(graphs):
            session = store.session(f"s{number}")
            session.init()
            session.add_edges(graph)
            cli("edges", "--session", session.name, "-o", name)
            assert [row[1:] for row in matchstore.read(name)] == list(session.edges())


@FILES
def test_a_matching_keeps_its_sides_and_weights(cli, name):
    with matchstore.open() as store:
        for seed, share in enumerate([0, 0.5, 1]):
            session = random_session(store, random.Random(seed), f"s{seed}", "assignment", share)
            for query in ("edges", "matching"):
                cli(query, "--session", session.name, "-o", name)
                back = matchstore.Matcher(mode="assignment")
                back.append(matchstore.read(name, weight="weight"))
                ours, theirs = getattr(session, query)(), back.edges()
                assert dict(zip(theirs, theirs.weights, strict=True)) == dict(
                    zip(ours, ours.weights, strict=True)
                )


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(
    "table",
    [iter, pa.table, pl.DataFrame, lambda log: log.to_pandas()],
    ids=["itself", "pyarrow", "polars", "pandas"],
)
def test_a_table_of_the_log_reads_back_as_the_same_events(cli, mode, table):
    with matchstore.open() as store:
        for seed, share in enumerate([0, 0.5, 1]):
            session = random_session(store, random.Random(seed), f"s{seed}", mode, share, 40)
            back = store.session(f"b{seed}", mode=mode, seed=1)
            back.append(table(session.events()))
            assert events(back) == events(session)
