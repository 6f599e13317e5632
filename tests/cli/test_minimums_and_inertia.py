"""The commands set and report minimum loads and inertia."""

import json
from pathlib import Path

import pytest

import matchstore


@pytest.fixture
def loaded(cli):
    """Paper p has one of the two reviewers that it needs."""
    cli("add", "p", "r", "--mode", "assignment", "--capacity", "3,1", "--minimum", "2,1")
    return cli


def test_init_and_status_show_the_settings(cli):
    line = "init --mode assignment --capacity 3,4 --minimum 3,1 --inertia 0.25"
    assert "capacity 3,4, minimum 3,1, inertia 0.25 and" in cli(*line.split()).stdout
    assert cli("set-inertia", 2).stdout == "Index 1: set the inertia; the matching has 0 pairs.\n"
    status = cli.json("status")
    assert (status["minimum"], status["inertia"]) == ([3, 1], 2)
    assert {"minimum\t3,1", "inertia\t2"} < set(cli("status").stdout.splitlines())


@pytest.mark.parametrize(
    ("line", "short"),
    [
        ("add q r", 2),
        ("add p s", 0),
        ("remove p r", 0),
        ("hold p r", 1),
        ("forbid p s", 1),
        ("add-vertex q", 2),
        ("add-vertex p --minimum 1", 0),
        ("add-vertex --file loads.csv", 2),
        ("remove-vertex r", 0),
        ("set-inertia 1", 1),
        ("append in.csv", 3),
        ("append in.csv --batch 1", 3),
        ("append in.csv --replace", 2),
    ],
)
def test_a_write_says_how_many_are_short(loaded, line, short):
    Path("in.csv").write_text("u,v\nq,s\no,t\n")
    Path("loads.csv").write_text("name,capacity,minimum\nr,2,2\n")
    assert loaded.json(*line.split())["short"] == short == loaded.json("waiting", "--short")["size"]
    expected = {0: "", 1: "1 vertex is short of its minimum; see `waiting --short`."}.get(
        short, f"{short} vertices are short of their minimum; see `waiting --short`."
    )
    assert "".join(loaded(*line.split()).stdout.splitlines()[1:]) == expected


def test_only_a_mode_with_minimums_reports_them(cli):
    assert "short" not in cli.json("add", "a", "b")
    assert cli.json("add", "a", "b", "--mode", "assignment", "--session", "other")["short"] == 0


@pytest.mark.parametrize("error", [matchstore.StorageError("Locked."), MemoryError()])
@pytest.mark.parametrize("line", ["add q s", "append -"])
def test_a_write_succeeds_even_if_the_short_cannot_be_counted(loaded, monkeypatch, error, line):
    def fail(*arguments, **options):
        raise error

    monkeypatch.setattr(matchstore.Session, "waiting", fail)
    result = loaded(*line.split(), "--json", input="add q s\n")
    receipt = json.loads(result.stdout)
    assert receipt["index"] == 2 and "short" not in receipt
    assert "Warning: the write is committed" in result.stderr


def test_waiting_selects_the_short_and_a_side(loaded):
    loaded("add", "p", "s", "q", "t")
    loaded("add-vertex", "t", "--capacity", 2)
    assert loaded("waiting").stdout.split() == ["p", "q", "t"]
    assert loaded("waiting", "--side", "right").stdout.split() == ["t"]
    assert loaded("waiting", "--short", "--side", "left").stdout.split() == ["q"]
    assert loaded("waiting", "--short", "--at", 1).stdout.split() == ["p"]


def test_why_names_a_minimum_and_the_join_that_set_it(loaded):
    assert "Its minimum is 2, so it is 1 short." in loaded("why", "p").stdout
    loaded("add", "q", "r", "--weight", 5)
    loaded("add-vertex", "q", "--minimum", 0)
    assert "Its minimum is 1, which is met." in loaded("why", "r").stdout
    assert loaded("why", "q").stdout.endswith("changed at event 3: join q (minimum 0).\n")


@pytest.mark.parametrize("extension", ["csv", "json", "parquet", "xlsx"])
def test_a_change_of_inertia_is_shown_as_a_cause_without_vertices(cli, extension):
    cli("init", "--mode", "assignment", "--inertia", 1)
    cli("add", 1, 10, "--weight", 1)
    assert cli.json("add", 2, 10, "--weight", 1.5)["matched"] == []
    assert cli.json("set-inertia", 0.25)["matched"] == [[2, 10]]
    assert cli("why", 1).stdout.endswith("changed at event 3: inertia 0.25.\n")
    assert cli("history", 2, "--csv").stdout.splitlines()[1:] == ["3,10,inertia,,,"]
    cli("history", 2, "-o", f"out.{extension}")
    assert Path(f"out.{extension}").stat().st_size


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("set-inertia -1", "is negative"),
        ("set-inertia -0.5", "is negative"),
        ("set-inertia -.5e-1", "is negative"),
        ("set-inertia much", "not a number"),
        ("set-inertia 1 --session new", "needs the mode assignment"),
        ("init --session new --mode assignment --inertia -0.5", "is negative"),
        ("init --session new --inertia 1", "needs the mode assignment"),
        ("init --session new --minimum 1,1", "needs the mode assignment"),
        ("init --session new --mode assignment --minimum 2,0", "--minimum or raise --capacity"),
        ("add a b --minimum 1", "two numbers"),
        ("add a b --minimum 1,1", "has minimum 2,1"),
        ("add-vertex p --minimum 4", "above its capacity 3"),
        ("add-vertex p --minimum -1", "negative"),
        ("waiting --side up", "left or right"),
    ],
)
def test_bad_input_gets_one_sentence_and_writes_nothing(loaded, line, cause):
    (message,) = loaded(*line.split(), status=1).stderr.splitlines()
    assert message.startswith("Error: ") and cause in message
    assert [status["index"] for status in loaded.json("sessions")["sessions"]] == [1]


def test_a_file_of_vertices_takes_no_minimum_from_a_flag(loaded):
    result = loaded("add-vertex", "--file", "loads.csv", "--minimum", 1, status=2)
    assert "cannot be combined with --file" in result.stderr
