"""`append --replace` makes the edges those of the input, and its dry run predicts the counts."""

from pathlib import Path

import pytest

REPLACE = ("append", "new.csv", "--weight", "w", "--replace")
COUNTS = ("added", "removed", "skipped", "skipped_by_reason", "events_by_op")


@pytest.fixture
def loaded(cli):
    Path("old.csv").write_text("u,v,w\na,x,1\na,y,2\nb,x,3\nb,y,4\nc,z,5\n")
    Path("new.csv").write_text("u,v,w\na,x,1\na,y,7\nd,x,8\nd,y,9\n")
    cli("append", "old.csv", "--weight", "w", "--mode", "assignment")
    cli("hold", "c", "z")
    cli("forbid", "d", "y")
    return cli


def weights(cli):
    found = cli.json("edges")
    return dict(zip(map("".join, found["edges"]), found["weights"], strict=True))


def test_a_replace_makes_only_the_changes_and_a_repeat_makes_none(loaded):
    assert loaded(*REPLACE).stdout == (
        "Index 11: added 1 edge, reweighed 1 edge, removed 2 edges, "
        "skipped 3 (1 already there, 1 forbidden, 1 held); the matching has 3 pairs.\n"
    )
    assert weights(loaded) == {"ax": 1, "ay": 7, "cz": 5, "dx": 8}
    again = loaded.json(*REPLACE)
    assert (again["index"], again["events_by_op"]) == (11, {})


def test_of_replaces_the_edges_of_those_vertices_alone(loaded):
    loaded(*REPLACE, "--of", "a", "--of", "d")
    assert weights(loaded) == {"ax": 1, "ay": 7, "bx": 3, "by": 4, "cz": 5, "dx": 8}


def test_an_empty_input_clears_the_vertices_of_of(cli):
    cli("add", -1, 2, 3, 4)
    assert "removed 1 edge" in cli("append", "-", "--replace", "--of", -1, input="").stdout
    assert cli.json("edges")["edges"] == [[3, 4]]


@pytest.mark.parametrize("flags", ["", "--of a --of d", "--joined-only", "--expect 7"])
def test_a_dry_run_has_the_counts_of_the_replace(loaded, flags):
    preview = loaded.json(*REPLACE, *flags.split(), "--dry-run")
    assert preview["index"] == loaded.json("status")["index"] == 7
    receipt = loaded.json(*REPLACE, *flags.split())
    assert [preview[key] for key in COUNTS] == [receipt[key] for key in COUNTS]
    assert receipt["skipped_by_reason"].get("not_joined") == (1 if "joined" in flags else None)


def test_a_dry_run_creates_no_store(cli):
    Path("new.csv").write_text("u,v,w\na,x,1\n")
    assert cli(*REPLACE, "--mode", "assignment", "--dry-run").stdout.splitlines()[-2:] == [
        "A replace at index 0 would report: added 1 edge.",
        "Read 1 update; nothing was written.",
    ]
    assert list(Path().iterdir()) == [Path("new.csv")]


@pytest.mark.parametrize("dry_run", [[], ["--dry-run"]])
@pytest.mark.parametrize(
    ("flags", "status", "cause"),
    [
        ("new.csv --of a", 2, "add --replace"),
        ("new.csv --replace --skip-bad", 2, "leave out --skip-bad"),
        ("new.csv --replace --batch 2", 2, "leave out --batch"),
        ("new.csv --replace --of a --batch 2", 2, "leave out --batch"),
        ("new.csv --replace --window 1h", 2, "leave out --window"),
        ("new.csv --replace --action hold", 2, "leave out --action"),
        ("new.csv --replace --of a", 1, "line 4: The edge between 'd' and 'x' touches none"),
        ("new.csv --replace --expect 3", 1, "ends at 7"),
        ("new.csv --replace --strict", 1, "--strict"),
        ("empty.csv --replace", 1, "vertices to clear with --of"),
        ("ops.csv --replace", 1, "line 3: --replace takes only edges to add, not the op remove"),
    ],
)
def test_a_refused_replace_says_why_and_writes_nothing(loaded, flags, status, cause, dry_run):
    Path("empty.csv").write_text("u,v,w\n")
    Path("ops.csv").write_text("op,u,v,w\nadd,a,x,1\nremove,a,y,\n")
    result = loaded("append", *flags.split(), "--weight", "w", *dry_run, status=status)
    assert cause in result.stderr.splitlines()[-1]
    assert loaded.json("status")["index"] == 7
