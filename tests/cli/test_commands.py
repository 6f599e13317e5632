"""The commands keep their promises to scripts: JSON keys, bare rows, prompts and batches."""

import csv
import json
from pathlib import Path

import pytest
import typer

from matchstore.cli import app

COMMANDS = list(typer.main.get_command(app).commands)
AWKWARD = ["[red]x", "\x1b[2Jwipe", "$x$", "$\\bad{$", "q\"uo'te", "t\tab", "new\nline", "=1+1"]


def test_scripts_find_the_promised_json_keys(cli):
    Path("more.txt").write_text("5 6\n")
    write = "index added removed skipped matching_size"
    restore = "session index snapshot replayed digest"
    promised = {
        "init --seed 1": "session seed",
        "add a b b c": write,
        "remove a b": write,
        "remove-vertex c": write,
        "append more.txt": write,
        "matching": "index size pairs",
        "mate a": "index vertex mate",
        "edges": "index size edges",
        "diff 0 1": "matched unmatched",
        "history a": "changes",
        "log --to 1": "index op u v matched unmatched",
        "status": "session index edges matching_size",
        "sessions": "sessions",
        "snapshot -o file": "index digest",
        "snapshots": "snapshots",
        "restore": restore,
        "restore --at 1 --as one": restore,
        "restore file --as two": restore,
        "branch three --at 1": restore,
        "repair": restore,
        "verify": "ok problems",
        "plot -o sizes.png": "file",
        "copy --to other.db": "session",
        "compact --before 2 --yes": "first_index",
        "drop --yes": "session",
        "init --mode maximum --window 1h": "mode goal capacity window total_weight",
        "add x y": "events_by_op matched unmatched",
        "hold x y": write,
        "release x y": write,
        "add-vertex z": write,
        "mates x": "index vertex mates",
        "waiting": "index size vertices",
        "why x": "index vertex state capacity mates held neighbours event",
        "log --commits --to 1": "first_index index committed_at matched unmatched",
        "expire": write,
        "forbid x y": write,
        "forbidden": "index size edges",
        "allow x y": write,
        "prune": write,
        "init --session rides --mode assignment": "minimum inertia",
        "set-inertia 1 --session rides": f"{write} short",
    }
    assert {line.split()[0] for line in promised} == set(COMMANDS) - {"serve"}  # it has no --json
    for line, keys in promised.items():
        assert set(keys.split()) <= set(cli.json(*line.split())), line


def test_a_pipe_gets_bare_rows_and_a_file_the_format_of_its_extension(cli):
    cli("add", "ann", "bob", -1, "007", "--time", "2024-03-10")
    # The rows are reordered so that the first one cannot be mistaken for a header.
    assert cli("matching").stdout == "-1\t007\nann\tbob\n"
    assert cli("matching", "--csv").stdout == "u,v\nann,bob\n-1,007\n"
    assert cli("mate", "007").stdout == "-1\n"
    assert cli("mate", -1, "--at", 1).stdout == ""
    assert cli("diff", 2, 1).stdout == "unmatched\t-1\t007\n"
    assert cli("edges", "--at-time", "2024-03-09").stdout == ""
    assert cli("edges", "--as-of", "2999-01-01", "-o", "out.json").stdout == ""
    assert json.loads(Path("out.json").read_text())["edges"] == [["ann", "bob"], [-1, "007"]]


def test_the_environment_names_the_store_and_the_session(cli, monkeypatch):
    monkeypatch.setenv("MATCHSTORE_DB", "env.db")
    monkeypatch.setenv("MATCHSTORE_SESSION", "rides")
    cli("add", 1, 2)
    assert cli.json("status", "--db", "env.db", "--session", "rides")["index"] == 1


@pytest.mark.parametrize("form", [[], ["--csv"], ["--json"]])
@pytest.mark.parametrize("query", ["log", "edges"])
def test_awkward_names_read_back_and_contain_no_terminal_escape(cli, query, form):
    cli("add", *AWKWARD)
    text = cli(query, *form).stdout
    assert "\x1b" not in text
    if form == ["--csv"]:
        assert not any(
            cell.startswith("=") for row in csv.reader(text.splitlines()) for cell in row
        )
    cli("append", "-", "--session", "back", input=text)
    assert cli.json("edges", "--session", "back")["edges"] == cli.json("edges")["edges"]


def test_plots_draw_names_as_text(cli):
    cli("add", *AWKWARD, "--session", "$\\worse{$")
    cli("plot", "--at", 4, "-o", "graph.svg", "--session", "$\\worse{$")
    assert "<!-- $x$ -->" in Path("graph.svg").read_text()
    cli("plot", "-o", "sizes.png", "--session", "$\\worse{$")
    assert Path("sizes.png").read_bytes().startswith(b"\x89PNG")


def test_compact_and_drop_ask_for_confirmation(cli):
    cli("add", 1, 2, 3, 4)
    for command in (["compact", "--before", 1], ["drop"]):
        before = cli.json("sessions")
        assert "--yes" in cli(*command, status=1, input="").stderr
        assert cli.json("sessions") == before
        cli(*command, input="y\n")
        assert cli.json("sessions") != before


def test_a_failed_batch_says_how_far_it_got(cli):
    Path("in.txt").write_text("1 2\n3 4\n5 6\n1 2\n")
    failed = cli("append", "in.txt", "--batch", 2, "--strict", "--key", "k", status=1)
    assert "first 2 updates, up to index 2" in failed.stderr
    again = cli.json("append", "in.txt", "--batch", 2, "--key", "k")
    assert (again["index"], again["added"], again["skipped"]) == (3, 3, 1)


def test_a_sheet_and_parquet_from_standard_input_are_appended(cli):
    import pandas as pd

    with pd.ExcelWriter("rides.xlsx") as book:
        for number in (1, 2):
            pd.DataFrame({"u": [number], "v": ["cab"]}).to_excel(book, sheet_name=f"Day {number}")
    assert cli.json("append", "rides.xlsx", "--sheet", 2, "--dry-run")["first"] == [
        ["add", 2, "cab"]
    ]
    rides = pd.DataFrame({"u": [1, 3, 5], "v": [2, 4, 6]}).to_parquet()
    assert "3 pairs" in cli("append", "-", "--batch", 2, input=rides).output


def test_a_dry_run_shows_the_updates_and_writes_nothing(cli):
    result = cli("append", "-", "--dry-run", input="source,target\nann,bob\n")
    assert "add  ann  bob" in result.stdout and "Reading" in result.stderr
    assert list(Path().iterdir()) == []


@pytest.mark.parametrize("forms", [([], ["--batch", 1]), (["--batch", 1], [])])
def test_an_idempotency_key_applies_with_and_without_batches(cli, forms):
    Path("in.txt").write_text("add a b\nremove a b\n")
    cli("append", "in.txt", "--key", "k", *forms[0])
    assert "another request" in cli("append", "in.txt", "--key", "k", *forms[1], status=1).stderr
    assert cli.json("status")["index"] == 2
