"""Invalid input produces a one-line error and the right exit status, and changes nothing."""

import sys
from pathlib import Path

import pytest

from tests.tools import sql


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("matching --at 602", "past the end"),
        ("edges --at 0", "compacted"),
        ("log --from 1", "compacted"),
        ("log --from 700", "past the end"),
        ("matching --session nope", "no session 'nope'"),
        ("matching --db nope.db", "no store at nope.db"),
        ("add 1 2 --db notes.txt", "not a matchstore store"),
        ("add 1 2 --db no/folder.db", "folder"),
        ("add 1 2 --db mysql://host/db", "not a kind of store"),
        ("add 1 2 --db newer.db", "upgrade"),
        ("add 1 2 --db new.db --expect 5", "expected 5"),
        ("append bad.txt", "line 2"),
        ("append nope.txt", "nope.txt"),
        ("restore short.snapshot --as x", "cut short or altered"),
        ("restore altered.snapshot --as x --db new.db", "cut short or altered"),
        ("restore notes.txt --as x", "not a snapshot"),
        ("restore --at 5 --as default", "already a session"),
        ("branch default --at 5", "already a session"),
        ("branch x --at 602", "past the end"),
        ("branch x --at 0", "compacted"),
        ("branch x --session nope", "no session 'nope'"),
        ("repair --session nope", "no session 'nope'"),
        ("repair --db nope.db", "no store at nope.db"),
        ("matching --as-of yesterday", "as a time"),
        ("mate nobody", "'nobody'"),
        ("history nobody", "'nobody'"),
        ("init --seed 2", "has seed 1"),
        ("init --seed -1 --session x", "from 0 to"),
        ("edges -o matchstore.db", "is a database"),
        ("snapshot -o no/folder", "Cannot write"),
        ("plot --at 600 -o x.png", "a drawing can hold"),
        ("plot -o x.doc", ".png"),
    ],
)
def test_bad_input_gets_one_sentence_and_changes_nothing(cli, line, cause):
    cli("init", "--seed", 1)
    cli("add", *range(1200))
    cli("compact", "--before", 1, "--yes")
    cli("snapshot", "-o", "good.snapshot")
    data = Path("good.snapshot").read_bytes()
    Path("short.snapshot").write_bytes(data[:-50])
    Path("altered.snapshot").write_bytes(data[:200] + bytes([data[200] ^ 1]) + data[201:])
    Path("notes.txt").write_text("These are my notes.\n" * 20)
    Path("bad.txt").write_text("a,b\nc,\n")
    cli("init", "--db", "newer.db")
    sql("newer.db", "UPDATE matchstore_version SET version_num = '9999'")
    before = {path: path.read_bytes() for path in Path().iterdir()}

    result = cli(*line.split(), status=1)
    error = result.stderr.splitlines()[-1]
    assert error.startswith("Error: ") and cause in error and "unexpectedly" not in error
    assert result.stdout == ""
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize(
    "line",
    [
        "add 1 2 3",
        "add 1 2 --stirct x",
        "matching --at 1 --as-of 2024-01-01",
        "restore --at 1",
        "restore x.snapshot",
        "restore x.snapshot --at 1 --as x",
        "branch --at 1",
        "branch x --as y",
        "branch x --at 1 --at-time 0",
        "repair --at 1",
        "edges --csv --json",
        "log --from 2 --to 1",
    ],
)
def test_wrong_usage_exits_with_2(cli, line):
    cli("add", "a", "b")
    cli(*line.split(), status=2)
    assert cli.json("status")["index"] == 1


@pytest.mark.parametrize(
    ("package", "line"),
    [("matplotlib.figure", "plot -o x.png"), ("psycopg", "status --db postgres:///x")],
)
def test_a_missing_package_is_named(cli, monkeypatch, package, line):
    cli("add", 1, 2)
    monkeypatch.setitem(sys.modules, package, None)
    monkeypatch.delitem(sys.modules, "matchstore.pictures.plots", raising=False)
    monkeypatch.delattr("matchstore.pictures.plots", raising=False)
    assert "pip install" in cli(*line.split(), status=1).stderr


def test_verify_exits_with_1_and_names_the_index(cli):
    for v in range(3):
        cli("add", "hub", v)
    sql("matchstore.db", "DELETE FROM matchstore_log WHERE last_index = 2")
    assert "at index 2" in cli("verify", status=1).stdout


def test_a_store_may_share_its_file_with_other_tables(cli):
    sql("app.db", "CREATE TABLE users (name)")
    assert "no store" in cli("status", "--db", "app.db", status=1).stderr
    cli("add", 1, 2, "--db", "app.db")
    assert sql("app.db", "SELECT count(*) FROM users") == [(0,)]
