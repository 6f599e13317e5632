"""Every export can be read back as the same events, edges and weights."""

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
MARKUP = ["<r>x</r>", "_x0041_", "x005F_", "a\uffff", "a&amp;b", "TRUE"]


def events(session):
    return [replace(event, committed_at=None) for event in session.events()]


@FILES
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
