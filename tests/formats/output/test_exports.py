import csv
import io
import json
import random
import subprocess
import sys
from datetime import UTC, datetime, timedelta

import pytest

from matchstore.formats.output.exports import visible, write_rows
from matchstore.model.vertices import vertex
from tests.formats.awkward import NAMES, random_edges
from tests.formats.reference import edges_in, updates_in

LOG = ("index", "op", "u", "v", "time", "matched", "unmatched")
styles = pytest.mark.parametrize("style", ["tsv", "csv"])


def orders(edges, style):
    """Bare rows may swap the first two, so that the first is not read as a header."""
    return [edges] if style == "csv" else [edges, edges[:2][::-1] + edges[2:]]


def written(rows, style, header=("u", "v")):
    out = io.StringIO()
    write_rows(out, header, rows, style)
    return out.getvalue()


def test_plain_names_stay_bare():
    rows = [("Ann Lee", -5), ("[red]", "C:\\x"), ("'t Hooft", "Zoë"), ("source", "007")]
    assert written(rows, "tsv") == "".join(f"{u}\t{v}\n" for u, v in rows)
    assert written(rows, "csv") == "u,v\n" + "".join(f"{u},{v}\n" for u, v in rows)


def test_a_log_row_formats_its_time_and_pairs():
    row = (4, "add", 1, "b", datetime(2024, 3, 10, tzinfo=UTC), [(1, "b")], [])
    assert written([row], "tsv", LOG) == '4\tadd\t1\tb\t2024-03-10T00:00:00Z\t[[1,"b"]]\t[]\n'


def test_no_name_is_a_formula_in_csv():
    text = written([(name, name) for name in ("=1+1", "+x", "-x", "@x")], "csv")
    assert not any(cell[0] in "=+-@" for row in csv.reader(io.StringIO(text)) for cell in row)


@styles
def test_no_name_breaks_a_line_or_reaches_the_terminal(style):
    rows = [(1, "add", vertex(name), 2, None, [(vertex(name), 2)], []) for name in NAMES]
    text = written(rows, style, LOG)
    assert len(text.splitlines()) == len(rows) + (style == "csv")
    assert not set(text) & set("\x1b\x07\x9b\u202e\r")


def test_visible_escapes_controls_and_leaves_the_rest():
    assert visible("\x1b[2J\t\n\x9b\u202eZoë 👩‍💻") == "\\x1b[2J\\t\\n\\u009b\\u202eZoë 👩‍💻"


@styles
def test_rows_are_written_as_they_come(style):
    out = io.StringIO()

    def rows():
        yield (1, "add", "ann", "bob", None, [], [])
        assert "ann" in out.getvalue()

    write_rows(out, LOG, rows(), style)
    assert out.getvalue().endswith("[]\n")


@styles
def test_empty_output_reads_back_as_nothing(style):
    assert updates_in(written([], style)) == updates_in(written([], style, LOG)) == []


@styles
@pytest.mark.parametrize("below", [[], [(1, 2)], [("x", 1), ("y", 2), ("z", 3)]])
def test_any_name_may_be_on_the_first_row(style, below):
    pairs = [("source", "target"), ("u", "v"), ("v", "u"), ("node1", "node2"), ("[1,", "2]")]
    pairs += [("head", "tail"), ("1 2", 3), (1, "2 3"), ("a,", "b"), ("+ a", "b")]
    pairs += [pair for name in map(vertex, NAMES) for pair in [(name, "q"), (5, name)]]
    for first in pairs:
        assert edges_in(written([first, *below], style)) in orders([first, *below], style)


@styles
def test_random_edges_read_back(style):
    for seed in range(500):
        edges = random_edges(random.Random(seed))
        assert edges_in(written(edges, style)) in orders(edges, style), seed


@pytest.mark.parametrize("style", ["tsv", "csv", "json"])
def test_a_random_log_reads_back_in_its_own_order(style):
    start = datetime(2024, 1, 1, tzinfo=UTC)
    for seed in range(200):
        rng = random.Random(seed)
        timed, rows = rng.choice([0, 0.5, 1]), []
        for index, (u, v) in enumerate(random_edges(rng), rng.choice([1, 70])):
            time = start + timedelta(seconds=rng.uniform(0, 1e7)) if rng.random() < timed else None
            rows.append((index, rng.choice(["add", "remove"]), u, v, time, [(u, v)], []))
        if style == "json":
            objects = [dict(zip(LOG, row, strict=True), committed_at=start) for row in rows]
            text = "".join(json.dumps(o, default=datetime.isoformat) + "\n" for o in objects)
        else:
            text = written(rows, style, LOG)
        assert [(*u, None)[:4] for u in updates_in(text)] == [row[1:5] for row in rows], seed


def test_writing_does_not_load_numpy():
    code = "import sys, matchstore.formats.output.exports; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
