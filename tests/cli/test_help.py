"""The help is complete, grouped by purpose, plain text, and quick."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
import typer

from matchstore.cli import app

COMMANDS = typer.main.get_command(app).commands
REFERENCE = Path(__file__).parents[2] / "docs/commands.md"


def sections(help_text):
    """Map each heading to the first word of each entry under it."""
    found = re.findall(r"^(\S.*):\n((?:  .*\n)+)", help_text, re.MULTILINE)
    return {heading: re.findall(r"^  ([^ ,]+)", body, re.MULTILINE) for heading, body in found}


def test_each_command_is_listed_once_under_its_purpose(cli):
    groups = sections(cli("--help").stdout)
    assert "--version" in groups.pop("Options")
    assert {heading: " ".join(names) for heading, names in groups.items()} == {
        "Change the graph": (
            "add remove append add-vertex remove-vertex hold release forbid allow expire "
            "set-inertia"
        ),
        "Query the graph, now or in the past": "matching edges forbidden mate mates waiting why",
        "Inspect the history": "log diff history plot",
        "Manage sessions": "init status sessions branch copy drop",
        "Snapshots and maintenance": "snapshot snapshots restore verify repair prune compact",
        "Serve other programs": "serve",
    }


def test_the_command_reference_has_the_same_groups(cli):
    groups = sections(cli("--help").stdout)
    del groups["Options"]
    expected = [title for heading, names in groups.items() for title in (heading, *names)]
    assert re.findall(r"^###? (.*)", REFERENCE.read_text(), re.MULTILINE) == expected


def test_the_options_of_append_are_grouped_by_purpose(cli):
    groups = sections(cli("append", "--help").stdout)
    assert [(heading, " ".join(flags)) for heading, flags in groups.items()] == [
        ("Arguments", "FILE"),
        ("Commit options", "--batch --dry-run --joined-only --strict --expect --key"),
        ("Replacing edges", "--replace --of"),
        ("File format", "--sheet --encoding --delimiter --header --format"),
        (
            "Columns",
            "--columns --source --target --op --ignore --action --weight --weight-map --split "
            "--sides --side",
        ),
        ("Times", "--time --time-unit --time-format --window"),
        (
            "Invalid rows and input limits",
            "--skip-bad --max-expansion --max-json-size --max-nesting",
        ),
        ("Settings of a new session", "--mode --goal --capacity --minimum --seed"),
        ("Common options", "--db --session --json --timeout -h"),
    ]


@pytest.mark.parametrize("name", COMMANDS)
def test_help_is_plain_text_with_an_example_and_every_flag(cli, name):
    text = cli(name, "--help").stdout
    assert text.isascii()
    assert f"matchstore {name}" in text.partition("Example")[2]
    listed = {entry for entries in sections(text).values() for entry in entries}
    options = [param for param in COMMANDS[name].params if param.param_type_name == "option"]
    assert [option.name for option in options if not listed & set(option.opts)] == []


@pytest.mark.parametrize("arguments", [["--help"], ["append", "--help"]])
def test_help_imports_nothing_slow(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "matchstore", *arguments]
    imported = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "typer" in imported
    assert "numpy" not in imported and "sqlalchemy" not in imported
    assert "rich" not in imported.split()
