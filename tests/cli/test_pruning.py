"""The commands that prune a session, and those that cut or limit its history."""

from pathlib import Path

import pytest


def test_prune_then_compact_by_age(cli):
    cli("add", "ann", "bob", "cy", "dee")
    cli("remove-vertex", "ann")
    assert cli("prune").stdout.startswith("Index 4: pruned; the matching has 1 pair.")
    assert cli.json("status")["vertices"] == 2 and cli("mate", "ann").stdout == ""
    assert [line.split("\t")[0] for line in cli("history", "ann").stdout.splitlines()[-2:]] == [
        "1",
        "3",
    ]
    assert len(cli.json("history", "ann", "--from", 2, "--to", 3)["changes"]) == 1
    assert cli.json("compact", "--older-than", "30d")["first_index"] == 0
    assert "Nothing was changed" in cli("compact", "--older-than", "0s", status=1).stderr
    assert cli.json("compact", "--older-than", "0s", "--drop-keys", "--yes")["first_index"] == 4
    assert "earlier changes are not listed" in cli("history", "ann").stderr


def test_compact_needs_one_valid_limit(cli):
    cli("add", 1, 2)
    assert "one of --before and --older-than" in cli("compact", status=2).stderr
    assert "--older-than cannot be 'x'" in cli("compact", "--older-than", "x", status=1).stderr


def test_init_turns_auto_prune_on_and_off(cli):
    assert "prunes automatically" in cli("init", "--auto-prune").stdout
    assert cli.json("init")["auto_prune"] is True
    assert cli.json("init", "--no-auto-prune")["auto_prune"] is False


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("u.txt", "add a b\nremove a b\nprune\nadd c d\n"),
        ("u.csv", "op,u,v\nadd,a,b\nremove,a,b\nprune,,\nadd,c,d\n"),
        ("u.csv", "op,u,v\nadd,a,b\nremove,a,b\nprune\nadd,c,d\n"),
        ("u.jsonl", '["add","a","b"]\n["remove","a","b"]\n["prune"]\n["add","c","d"]\n'),
        (
            "u.jsonl",
            '{"op":"add","u":"a","v":"b"}\n{"op":"remove","u":"a","v":"b"}\n{"op":"prune"}\n'
            '{"op":"add","u":"c","v":"d"}\n',
        ),
    ],
)
def test_a_file_can_hold_a_prune(cli, name, text):
    Path(name).write_text(text)
    assert cli.json("append", name)["index"] == 4
    assert cli.json("status")["vertices"] == 2


def test_a_vertex_may_still_be_called_prune(cli):
    Path("fruit.txt").write_text("prune plum\nprune fig\n")
    assert cli.json("append", "fruit.txt")["added"] == 2
