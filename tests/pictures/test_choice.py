"""The flags of `plot`, its limits and its errors."""

import sys
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from matchstore import InputError
from matchstore.cli import app
from matchstore.pictures.choice import DRAWING, PAGE


@pytest.fixture
def plot(local, tmp_path, monkeypatch):
    (tmp_path / "out").mkdir()
    monkeypatch.chdir(tmp_path / "out")
    store = ["--db", str(tmp_path / "store.db")]
    return lambda line: CliRunner().invoke(app, ["plot", *line.split(), *store])


def refusal(result):
    assert (result.exit_code, result.stdout, list(Path().iterdir())) == (1, "", [])
    (line,) = result.stderr.splitlines()
    assert line.startswith("Error: ") and "unexpectedly" not in line
    return line


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("-o x.html --from 11", "past the end"),
        ("-o x.html --to 11", "past the end"),
        ("-o x.png --to 11", "past the end"),
        ("-o x.html --from -1", "The first event"),
        ("-o x.html --from 1", "compacted"),
        ("-o x.html --from 6 --to 5", "after the last"),
        ("-o x.html --from 6 --at 3", "outside its range"),
        ("-o x.html --to 6 --at 7", "outside its range"),
        ("-o x.html --around nobody", "'nobody'"),
        ("-o x.png --around nobody", "'nobody'"),
        ("-o x.html --around=", "empty"),
        ("-o x.html --session nope", "no session 'nope'"),
        ("-o x.png --at 5 --from 4", "omit --from and --to"),
        ("-o x.png --around 1 --to 4", "omit --from and --to"),
        ("-o x", ".html"),
        ("-o no/x.html", "Cannot write"),
    ],
)
def test_bad_flags_get_one_sentence_and_no_file(plot, local, line, cause):
    local.session().add_edges((v, v + 1) for v in range(10))
    local.session().compact(before=2)
    assert cause in refusal(plot(line))


def test_the_flags_and_the_keywords_give_the_same_page(plot, local):
    session = local.session()
    session.add_edges((v, v + 1) for v in range(10))
    assert plot("-o a.html --from 3 --to 8 --around 4 --at 5").stdout == "Wrote a.html.\n"
    session.plot("b.html", 5, start=3, end=8, around=4)
    assert Path("a.html").read_bytes() == Path("b.html").read_bytes()


@pytest.mark.parametrize("options", [{"start": 1.5}, {"end": "1"}, {"around": 1.5}, {"around": ""}])
def test_bad_keywords_leave_an_existing_file_unchanged(local, tmp_path, options):
    local.session().add(1, 2)
    (tmp_path / "x.html").write_text("older")
    with pytest.raises(InputError):
        local.session().plot(tmp_path / "x.html", **options)
    assert (tmp_path / "x.html").read_text() == "older"


def clique(n):
    return np.column_stack(np.triu_indices(n, 1))


def test_a_page_of_too_many_vertices_names_the_flags_that_help(plot, local):
    local.session().add_edges(np.arange(1002).reshape(-1, 2))
    line = refusal(plot("-o x.html"))
    assert "needs 1,002 vertices" in line and "--from, --to or --around" in line
    assert [plot(f"-o x.html {options}").exit_code for options in ("--to 5", "--around 7")] == [
        0,
        0,
    ]


def test_a_page_of_too_many_events_or_edges_is_refused(plot, local):
    local.session().add_edges(clique(450))
    local.session().remove_edges(clique(450))
    assert "needs 202,050 events" in refusal(plot("-o x.html"))
    assert "needs 101,025 edges" in refusal(plot("-o x.html --from 101026"))
    assert "events" in refusal(plot("-o x.html --around 0"))
    assert plot("-o x.html --from 202000").exit_code == 0


def test_a_drawing_has_a_limit_and_the_sizes_have_none(plot, local):
    local.session().add_edges(np.arange(502).reshape(-1, 2))
    local.session("dense").add_edges(clique(225))
    assert "needs 502 vertices" in (line := refusal(plot("-o x.png --at 251")))
    assert "--at or --around" in line
    assert "needs 25,200 edges" in refusal(plot("-o x.png --at 25200 --session dense"))
    assert [plot(f"-o x.png {options}").exit_code for options in ("", "--at 250")] == [0, 0]


def test_the_help_states_the_actual_limits(plot):
    text = " ".join(plot("--help").stdout.split())
    assert f"{PAGE.events:,} events, {PAGE.vertices:,} vertices and {PAGE.edges:,} edges" in text
    assert f"{DRAWING.vertices:,} vertices and {DRAWING.edges:,} edges" in text


def test_a_page_needs_no_matplotlib(plot, local, monkeypatch):
    local.session().add(1, 2)
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    monkeypatch.delitem(sys.modules, "matchstore.pictures.plots", raising=False)
    monkeypatch.delattr("matchstore.pictures.plots", raising=False)
    assert plot("-o x.html").exit_code == 0


@pytest.mark.parametrize("file", ["x.html --from 5", "x.svg"])
def test_around_a_forgotten_vertex_draws_it_as_absent(plot, local, file):
    session = local.session()
    session.append([("add", "gone", "b"), ("remove", "gone", "b"), ("prune",)])
    session.add_edges([("b", "c"), ("d", "e")])
    assert plot(f"-o {file} --around gone").exit_code == 0
    assert "gone" in Path(file.split()[0]).read_text()
