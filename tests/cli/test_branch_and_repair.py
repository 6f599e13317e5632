"""`branch` and `repair` each do one of the jobs that `restore` also still does."""

import json

import pytest

from tests.tools import sql


@pytest.fixture(autouse=True)
def three_edges(cli):
    for day in (1, 2, 3):
        cli("add", f"u{day}", f"v{day}", "--time", f"2024-03-0{day}")


@pytest.mark.parametrize(
    ("point", "index"),
    [("", 3), ("--at 1", 1), ("--at-time 2024-03-02", 2), ("--as-of 2000-01-01", 0)],
)
def test_branch_takes_its_name_either_way_and_agrees_with_restore(cli, point, index):
    forms = {"a": "branch a", "b": "branch --as b", "c": "restore --as c"}
    records = [cli.json(*line.split(), *point.split()) for line in forms.values()]
    assert [record.pop("session") for record in records] == list(forms)
    assert records[0] == records[1] == records[2] and records[0]["index"] == index
    for name in forms:
        assert cli.json("edges", "--session", name) == cli.json("edges", "--at", index)


def test_a_branch_and_its_source_are_independent(cli):
    assert cli("branch", "trial").stdout.startswith("Session 'trial' is at index 3: ")
    cli("remove", "u1", "v1", "--session", "trial")
    cli("branch", "second", "--session", "trial")
    sizes = {s["session"]: s["edges"] for s in cli.json("sessions")["sessions"]}
    assert sizes == {"default": 3, "second": 2, "trial": 2}


def test_a_negative_number_can_name_a_branch(cli):
    assert cli.json("branch", -1)["session"] == "-1"
    assert cli.json("status", "--session", -1)["index"] == 3


@pytest.mark.parametrize("command", ["repair", "restore"])
def test_a_damaged_snapshot_is_rebuilt(cli, command):
    digest = cli.json("snapshot")["digest"]
    sql("matchstore.db", "UPDATE matchstore_saved SET body = x'00' WHERE kind = 'snapshot'")
    assert not json.loads(cli("verify", "--json", status=1).stdout)["ok"]
    assert "replayed 3 events, rebuilt 1 cache." in cli(command).stdout
    cli("verify")
    assert cli.json(command) == {
        "session": "default",
        "index": 3,
        "snapshot": 3,
        "replayed": 0,
        "digest": digest,
        "mended": 0,
    }
