"""`matching --by` lists each vertex of a side once, in every format."""

import gzip
import json
from pathlib import Path

import openpyxl
import pyarrow.feather
import pyarrow.parquet
import pytest

import matchstore

EDGES = [("ann", "x"), ("bo; jr", "x"), ("cy", "x"), ("cy", 7), ("di", "x"), ("di", "y")]
WEIGHTS = [5, 5, 1, 1, 1, 1]
LEFT = {"ann": ["x"], "bo; jr": ["x"], "cy": [7], "di": []}
RIGHT = {"x": ["ann", "bo; jr"], 7: ["cy"], "y": []}
CSV = "vertex,mates\nann,x\nbo; jr,x\ncy,7\ndi,\n"


def fill(target):
    target.add_edges(EDGES, weights=WEIGHTS)
    target.add_vertex("y", capacity=0)


@pytest.fixture(autouse=True)
def session(cli):
    with matchstore.open() as store:
        fill(session := store.session(mode="assignment", capacity=(1, 2)))
        yield session


def test_python_gives_a_dict_with_the_unmatched(session):
    fill(matcher := matchstore.Matcher(mode="assignment", capacity=(1, 2)))
    for target in session, matcher:
        assert (target.matching_by("left"), target.matching_by("right")) == (LEFT, RIGHT)
    session.remove_vertex("ann")
    assert "ann" not in session.matching_by("left")
    assert session.matching_by("left", at=1) == {"ann": ["x"]}


def test_text_has_the_partners_in_one_cell(cli):
    assert cli("matching", "--by", "left", "--csv").stdout == CSV
    assert cli("matching", "--by", "right").stdout == 'x\tann; "bo; jr"\n7\tcy\ny\t\n'
    assert cli("matching", "--by", "right", "--at", 1).stdout == "x\tann\n"
    cli("matching", "--by", "left", "-o", "out.csv.gz")
    assert gzip.decompress(Path("out.csv.gz").read_bytes()).decode() == CSV


def test_json_has_lists(cli):
    vertices = [{"vertex": v, "mates": mates} for v, mates in RIGHT.items()]
    record = {"index": 7, "side": "right", "size": 3, "vertices": vertices}
    cli("matching", "--by", "right", "-o", "out.json")
    assert (
        cli.json("matching", "--by", "right") == json.loads(Path("out.json").read_text()) == record
    )


def test_a_sheet_has_an_empty_cell_for_no_partner(cli):
    cli("matching", "--by", "left", "-o", "out.xlsx")
    rows = list(openpyxl.load_workbook("out.xlsx").active.values)
    assert rows == [("vertex", "mates"), ("ann", "x"), ("bo; jr", "x"), ("cy", 7), ("di", None)]


@pytest.mark.parametrize(
    ("name", "module"), [("m.parquet", pyarrow.parquet), ("m.arrow", pyarrow.feather)]
)
def test_typed_files_have_lists(cli, name, module):
    cli("matching", "--by", "left", "-o", name)
    assert module.read_table(name)["mates"].to_pylist() == [["x"], ["x"], ["7"], []]
    cli("add", 1, 2, "--mode", "assignment", "--session", "numbers")
    cli("matching", "--by", "left", "-o", name, "--session", "numbers")
    assert module.read_table(name).to_pylist() == [{"vertex": 1, "mates": [2]}]


def test_a_vertex_without_a_side_is_named_in_a_note(cli):
    cli("add-vertex", "z")
    assert "leaves out z." in cli("matching", "--by", "right").stderr


def test_it_needs_a_side(cli):
    assert "choose left or right" in cli("matching", "--by", "up", status=1).stderr
    cli("add", 1, 2, "--session", "pool")
    assert "assignment" in cli("matching", "--by", "left", "--session", "pool", status=1).stderr
