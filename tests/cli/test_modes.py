"""The commands support holds, windows, weights and capacities in the modes that have them."""

import json
import subprocess
from pathlib import Path

import pytest

from tests.tools import command


def test_commands_run_a_queue_in_maximum_mode(cli):
    assert (
        "mode maximum, a window of 600 s"
        in cli("init", "--mode", "maximum", "--window", "10m").stdout
    )
    assert "3 vertices joined" in cli("add-vertex", "ann", "bob", "zoe").stdout
    cli("add", "ann", "cab", "bob", "cab", "--time", 0)
    assert cli.json("hold", "cab", "bob")["matched"] == [["bob", "cab"]]
    assert cli.json("matching")["held"] == [["bob", "cab"]]
    assert cli.json("waiting")["vertices"] == ["ann", "zoe"]
    assert cli("waiting", "--at", 4).stdout == "bob\nzoe\n"
    why = cli.json("why", "ann")
    assert (why["state"], why["mates"], why["event"]["op"]) == ("waiting", [], "hold")
    assert why["neighbours"] == [{"vertex": "cab", "weight": None, "mates": ["bob"]}]
    assert "Its neighbour cab is paired with bob." in cli("why", "ann").stdout
    assert "held with 'bob'" in cli("hold", "ann", "cab", status=1).stderr
    assert cli.json("expire", "--time", 600)["removed"] == 1
    assert "released 1 pair" in cli("release", "bob", "cab").stdout
    assert cli.json("remove-vertex", "bob", "cab", "x", "--missing-ok")["events_by_op"] == {
        "remove": 1,
        "leave": 1,
    }
    commits = list(map(json.loads, cli("log", "--commits", "--json").stdout.splitlines()))
    assert [(c["first_index"], c["index"]) for c in commits][:3] == [(1, 3), (4, 5), (6, 6)]
    assert commits[-1]["unmatched"] == [["bob", "cab"]] and commits[-1]["committed_at"]
    follow = command("log", "--commits", "--follow", "--json", "--to", commits[-1]["index"])
    assert list(map(json.loads, subprocess.check_output(follow).splitlines())) == commits


def test_commands_run_an_assignment(cli):
    Path("scores.csv").write_text("paper;reviewer;score\nz;a;0,5\nz;b;0,25\ny;a;1\n")
    Path("loads.csv").write_text("name,capacity\na,2\nc,\n")
    cli("append", "scores.csv", "--mode", "assignment", "--weight", "score", "--capacity", "2,1")
    assert cli("matching", "--csv").stdout == "u,v,weight\nz,b,0.25\ny,a,1\n"
    cli("add-vertex", "--file", "loads.csv")
    assert cli("mates", "z").stdout == "a\nb\n"
    assert "reweighed 1 edge" in cli("add", "y", "a", "--weight", "-2").stdout
    found = cli.json("matching")
    assert (found["weights"], found["total_weight"]) == ([0.5, 0.25, -2], -1.25)
    assert cli.json("edges", "--at", 3)["weights"] == [0.5, 0.25, 1]
    assert cli.json("matching", "--maximum")["pairs"] == found["pairs"]
    status = cli.json("status")
    assert [status[key] for key in ("mode", "goal", "capacity", "total_weight")] == [
        "assignment",
        "heaviest",
        [2, 1],
        -1.25,
    ]
    assert cli("history", "a", "--csv").stdout.splitlines()[:3] == [
        "index,mate,op,u,v,lost",
        "1,z,add,z,a,",
        "3,,add,y,a,z",
    ]
    assert "--weight" in cli("append", "scores.csv").stderr


def test_a_window_on_an_append_warns_of_the_edges_that_it_does_not_cover(cli):
    Path("day.csv").write_text("u,v,time\n1,2,0\n")
    assert "Warning" not in cli("append", "day.csv", "--window", 5).stderr
    assert "`init --window`" in cli("append", "day.csv", "--window", 5).stderr


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("add a b --weight heavy", "not a number"),
        ("add a b --weight inf", "infinite"),
        ("add a b --weight nan", "missing"),
        ("add r b", "'r' is on the right"),
        ("add a b --mode maximum", "has mode assignment"),
        ("add a b --mode best", "no mode 'best'"),
        ("add a b --capacity 2,x", "not a whole number"),
        ("add-vertex a --capacity -1", "negative"),
        ("hold l x", "no edge"),
        ("expire", "init --window"),
        ("append in.csv --weight w", "in.csv, line 3: 'r' is on the right"),
        ("append bad.csv --weight w", "bad.csv, line 2"),
        ("append in.csv --weight w --session new", "needs the mode assignment"),
        ("hold l r --session new", "needs the mode maximum"),
    ],
)
def test_bad_input_gets_one_sentence_and_writes_nothing(cli, line, cause):
    Path("in.csv").write_text("u,v,w\na,b,1\nr,c,2\n")
    Path("bad.csv").write_text("u,v,w\na,b,\n")
    cli("add", "l", "r", "--mode", "assignment")
    last = cli(*line.split(), status=1).stderr.splitlines()[-1]
    assert last.startswith("Error: ") and cause in last
    assert [(s["session"], s["index"]) for s in cli.json("sessions")["sessions"]] == [
        ("default", 1)
    ]


@pytest.mark.parametrize("query", ["edges", "matching"])
def test_the_weights_of_a_json_export_read_back(cli, query):
    cli("add", "add", "x", "--mode", "assignment", "--weight", 0.25)
    cli("add", "b", "y", "--weight", -3)
    cli(query, "-o", "out.json")
    cli("append", "out.json", "--mode", "assignment", "--weight", "weight", "--session", "again")
    assert cli.json(query, "--session", "again") == cli.json(query)
    assert "--weight" in cli("append", "out.json", "--mode", "assignment", "--session", "x").stderr


def test_append_reports_missing_times_and_a_dry_run_rejects_an_unknown_mode(cli):
    Path("in.csv").write_text("u,v,when\na,b,2020-01-01\n")
    assert "no mode" in cli("append", "in.csv", "--dry-run", "--mode", "best", status=1).stderr
    cli("init", "--window", "10m")
    assert "no times" in cli("append", "in.csv").stderr
    assert "no times" not in cli("append", "in.csv", "--time", "when").stderr


def test_a_dry_run_shows_the_weights_that_an_existing_assignment_would_store(cli):
    cli("init", "--mode", "assignment")
    Path("in.txt").write_text("ann cab 2.5\n")
    line = ("append", "in.txt", "--columns", "u,v,weight")
    assert cli.json(*line, "--dry-run")["first"] == [["add", "ann", "cab", None, 2.5]]
    assert cli.json("status")["index"] == 0
    cli(*line)
    assert cli.json("edges")["weights"] == [2.5]


@pytest.mark.parametrize(("db", "warns"), [("new.db", False), ("no/s.db", False), ("in.txt", True)])
def test_a_dry_run_needs_no_store_and_creates_none(cli, db, warns):
    Path("in.txt").write_text("ann cab 2.5\n" * 20)
    result = cli("append", "in.txt", "--columns", "u,v,weight", "--dry-run", "--json", "--db", db)
    assert json.loads(result.stdout)["first"][0] == ["add", "ann", "cab"]
    assert ("Warning" in result.stderr) == warns
    assert list(Path().iterdir()) == [Path("in.txt")]


@pytest.mark.parametrize(
    ("goal", "best"),
    [("heaviest", range(12, 2, -1)), ("profit", range(12, 2, -1)), ("lightest", range(2, 12))],
)
def test_why_lists_the_best_other_neighbours(cli, goal, best):
    weights = [5 * n % 13 + 1 for n in range(13)]
    rows = "u,v,w\n" + "".join(f"p,r{w},{w}\n" for w in weights)
    cli("append", "-", "--weight", "w", "--mode", "assignment", "--goal", goal, input=rows)
    lines = cli("why", "p").stdout.splitlines()
    assert [line.split()[2] for line in lines[1:11]] == [f"r{w}" for w in best]
    assert lines[11] == "  --json lists 2 more neighbours."
    assert [neighbour["weight"] for neighbour in cli.json("why", "p")["neighbours"]] == weights


@pytest.mark.parametrize("batch", [(), ("--batch", 10)])
def test_one_pool_is_never_advised_sides_and_refuses_them(cli, batch):
    rows = "member,rival,gap\n1,2,5\n2,3,7\n2,1,4\n"
    append = ("append", "-", "--weight", "gap", *batch)
    assert "--mode weighted for one pool" in cli(*append, input=rows, status=1).stderr
    refused = cli(*append, "--mode", "weighted", "--sides", "a,b", input=rows, status=1)
    assert "--sides needs the mode assignment" in refused.stderr
    said = cli(*append, "--mode", "weighted", input=rows).stderr
    assert "the later stands" in said and "--sides" not in said
    assert (cli.json("status")["index"], cli.json("matching")["pairs"]) == (3, [[2, 3]])
