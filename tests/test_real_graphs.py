import json
from collections import Counter

import pytest

import matchstore
from tests.engines.assignment.solvers import minimum_cost_flow
from tests.oracle import check_guarantee
from tests.tools import run


def test_the_main_job_in_new_processes(real_graphs, tmp_path):
    def ask(*arguments):
        return json.loads(run(*arguments, "--json", cwd=tmp_path, check=True).stdout)

    assert ask("append", real_graphs / "munmun_digg.undo.0.1.seq")["index"] == 93_670
    assert ask("status")["edges"] == 76_640
    for index, maximum in {1000: 411, 50_000: 7682, 85_155: 10_671}.items():
        edges, pairs = ask("edges", "--at", index)["edges"], ask("matching", "--at", index)["pairs"]
        assert len(edges) == index
        check_guarantee(edges, pairs)
        assert 2 * maximum <= 3 * len(pairs) <= 3 * maximum
        assert ask("matching", "--at", index, "--maximum")["size"] == maximum
    assert ask("restore")["snapshot"] == 93_670


@pytest.mark.parametrize(
    ("name", "options", "events", "maximum"),
    [
        ("munmun_digg.undo.0.1.seq", {}, 93_670, 10_005),
        ("facebook_combined.txt", {}, 88_234, 1979),
        ("wiki-Vote.txt", {}, 100_762, 2249),
        ("CollegeMsg.txt", {}, 13_838, 744),
        ("CollegeMsg.txt", {"window": "7d"}, 32_153, 36),
        ("SFHH_tij.dat.gz", {"columns": "time,u,v"}, 9565, 201),
        ("SFHH_tij.dat.gz", {"columns": "time,u,v", "window": 600}, 26_614, 4),
        ("soc-sign-bitcoinotc.csv.gz", {"columns": "u,v,_,time"}, 21_492, 1514),
        ("out.chess", {}, 55_899, 3606),
        ("asoiaf-all-edges.csv", {}, 2823, 319),
        ("ca-GrQc.mtx", {}, 14_484, 2329),
        ("astro-ph.graph", {}, 121_251, 7768),
        ("homer.col", {}, 1628, 188),
    ],
)
def test_the_known_maxima(real_graphs, tmp_path, name, options, events, maximum):
    with matchstore.open(tmp_path / "store.db") as store:
        session = store.session(seed=1)
        assert session.append(matchstore.read(real_graphs / name, **options)).index == events
        assert len(session.matching(maximum=True)) == maximum
        assert session.verify().ok
        exact = store.session("exact", mode="maximum")
        receipt = exact.append(matchstore.read(real_graphs / name, **options))
        assert (receipt.index, receipt.matching_size, exact.verify().ok) == (events, maximum, True)
        if "digg" in name:
            assert [len(exact.matching(n)) for n in (1000, 50_000, 85_155)] == [411, 7682, 10_671]
        if "window" in options:
            lasting = matchstore.Matcher(mode="maximum", window=options["window"])
            lasting.append(matchstore.read(real_graphs / name, **options | {"window": None}))
            assert (lasting.edges(), len(lasting.matching())) == (exact.edges(), maximum)
        if (name, options) == ("CollegeMsg.txt", {}):
            assert len(session.edges(at_time="2004-06-01T00:00:00Z")) == 10_263


def test_the_reviewers_of_a_conference(real_graphs, tmp_path):
    def ask(*arguments):
        return json.loads(run(*arguments, "--json", cwd=tmp_path, check=True).stdout)

    file = real_graphs / "midl-scores.csv"
    ask("append", file, "--mode", "assignment", "--weight", "score", "--capacity", "3,4")
    first = ask("matching")
    assert (first["size"], first["total_weight"]) == (354, 201.884878)
    gone = first["pairs"][0][1]
    ask("remove-vertex", gone)
    rows = [line.split(",") for line in file.read_text().splitlines()[1:]]
    ids = {name: id_ for id_, name in enumerate({name for row in rows for name in row[:2]})}
    weights = {(ids[p], ids[r]): round(float(w) * 10**6) for p, r, w in rows if r != gone}
    size, total = minimum_cost_flow("heaviest", weights, [3 + (v[0] == "r") for v in ids])
    now = ask("matching")
    assert (now["size"], now["total_weight"]) == (size, total / 10**6) and total < 201_884_878
    assert ask("matching", "--at", first["index"]) == first and ask("verify")["ok"]


@pytest.mark.parametrize(("least", "total"), [(1, 186.459931), (2, 150.043126)])
def test_every_reviewer_gets_a_minimum_of_papers(real_graphs, tmp_path, least, total):
    with matchstore.open(tmp_path / "store.db") as store:
        session = store.session(mode="assignment", capacity=(3, 4), minimum=(3, least))
        session.append(matchstore.read(real_graphs / "midl-scores.csv", weight="score"))
        pairs = session.matching()
        assert (len(pairs), pairs.total_weight) == (354, total)
        loads = Counter(reviewer for _, reviewer in pairs)
        assert len(loads) == 177 and min(loads.values()) == least
        assert session.verify().ok


@pytest.mark.parametrize(
    ("goal", "total"), [("profit", 4429), ("heaviest", 2152), ("lightest", 1315)]
)
def test_the_characters_of_a_novel_are_one_pool(real_graphs, tmp_path, goal, total):
    with matchstore.open(tmp_path / "store.db") as store:
        session = store.session(mode="weighted", goal=goal)
        session.append(matchstore.read(real_graphs / "asoiaf-all-edges.csv", weight="weight"))
        pairs = session.matching()
        assert pairs.total_weight == total and (goal == "profit" or len(pairs) == 319)
        assert session.verify().ok
