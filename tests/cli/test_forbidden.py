"""Commands keep edges out: forbidden pairs, and edges of vertices that have not joined."""

from pathlib import Path

import pytest


@pytest.mark.parametrize("mode", ["fast", "maximum", "assignment", "weighted"])
def test_a_forbidden_pair_stays_out_until_it_is_allowed(cli, mode):
    cli("add", "ann", "cab", "--mode", mode)
    assert cli("forbid", "cab", "ann", "ann", "van").stdout.splitlines() == [
        "Index 4: removed 1 edge, forbade 2 pairs; the matching has 0 pairs.",
        "  unmatched ann – cab",
    ]
    assert "skipped 1 (1 forbidden)" in cli("add", "ann", "cab").stdout
    assert "is forbidden" in cli("add", "ann", "cab", "--strict", status=1).stderr
    assert "It is forbidden to pair with cab, van." in cli("why", "ann").stdout
    assert "allowed 1 pair" in cli("allow", "ann", "cab").stdout
    assert cli.json("add", "ann", "cab")["matched"] == [["ann", "cab"]]


def test_a_hold_on_a_forbidden_pair_names_the_command_that_lifts_it(cli):
    cli("forbid", "ann", "cab", "--mode", "maximum")
    assert "lift that with `allow`" in cli("hold", "ann", "cab", status=1).stderr
    assert cli.json("status")["index"] == 1


def test_forbidden_lists_the_pairs_at_any_point(cli):
    cli("forbid", "a", "b", "--time", 10)
    cli("forbid", "c", "d", "--time", 20)
    cli("allow", "b", "a", "--time", 30)
    assert cli.json("forbidden") == {"index": 3, "size": 1, "edges": [["c", "d"]], "weights": None}
    assert cli("forbidden", "--at", 2, "--csv").stdout == "u,v\na,b\nc,d\n"
    assert cli("forbidden", "--at-time", 15).stdout == "a\tb\n"
    assert cli("forbidden", "--as-of", "2000-01-01").stdout == ""


@pytest.mark.parametrize("extension", ["csv", "tsv", "json", "parquet", "arrow", "xlsx"])
def test_an_export_of_forbidden_pairs_forbids_them_in_another_session(cli, extension):
    cli("forbid", "ann", "cab", "bob", "van", "--mode", "assignment")
    cli("forbidden", "-o", f"out.{extension}")
    other = ("--session", "other")
    cli("append", f"out.{extension}", "--action", "forbid", "--mode", "assignment", *other)
    assert cli.json("forbidden", *other)["edges"] == [["ann", "cab"], ["bob", "van"]]


def test_an_action_applies_to_every_row(cli):
    Path("in.csv").write_text("u,v\na,b\nc,d\n")
    cli("append", "in.csv", "--mode", "maximum")
    for op in ("hold", "release", "remove", "forbid", "allow"):
        assert cli.json("append", "in.csv", "--action", op)["events_by_op"] == {op: 2}
    assert "forbid" in cli("append", "in.csv", "--action", "ban", status=1).stderr


@pytest.mark.parametrize("line", ["add a b a c", "append in.csv", "append in.csv --batch 1"])
def test_joined_only_skips_the_edge_of_a_vertex_that_has_left(cli, line):
    Path("in.csv").write_text("u,v\na,b\na,c\n")
    cli("add-vertex", "a", "b", "c")
    cli("remove-vertex", "b")
    assert "added 1 edge, skipped 1 (1 not joined)" in cli(*line.split(), "--joined-only").stdout
    assert cli.json("edges")["edges"] == [["a", "c"]]
