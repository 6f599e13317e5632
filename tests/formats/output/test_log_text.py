"""Writing the log by columns gives the same bytes as writing it by rows."""

import random
from io import StringIO

import numpy as np
import pytest

import matchstore
from matchstore.formats.output.exports import write_rows
from matchstore.formats.output.log_text import write_log
from matchstore.history import feed
from matchstore.model.log_page import event_columns
from tests.histories import MODES, WEIGHTED, has_minimums, random_session


def assert_alike(session, start=None, end=None):
    header = event_columns(session.status().mode in WEIGHTED, has_minimums(session))
    rows = [[getattr(event, name) for name in header] for event in session.events(start, end)]
    for style in ("csv", "tsv"):
        by_rows, by_columns = StringIO(), StringIO()
        write_rows(by_rows, header, rows, style)
        write_log(by_columns, header, session.events(start, end)._pages(), style)
        assert by_columns.getvalue().split("\n") == by_rows.getvalue().split("\n")


@pytest.mark.parametrize("mode", MODES)
def test_any_range_of_any_log_is_written_identically_by_rows_and_by_columns(
    tmp_path, monkeypatch, mode
):
    ops = set()
    with matchstore.open(tmp_path / "store.db") as store:
        for seed in range(25):
            rng = random.Random(seed)
            monkeypatch.setattr(feed, "_PAGE_ROWS", rng.choice([1, 3, 256]))
            session = random_session(store, rng, f"s{seed}", mode)
            ops |= {event.op for event in session.events()}
            assert_alike(session)
            for _ in range(3):
                assert_alike(session, *sorted(rng.randint(0, session.index) for _ in "ab"))
    assert ops >= {"add", "remove", "join", "leave", *(["hold", "release"] * (mode != "fast"))}
    assert ops >= {"forbid", "allow", *["inertia"] * (mode == "assignment")}


def test_a_log_of_several_large_rows_is_written_identically_by_rows_and_by_columns(store):
    session = store.session(seed=1)
    session.add_edges(np.random.default_rng(1).integers(0, 30_000, (70_000, 2)))
    session.add("a,b", 'say "c"')
    assert_alike(session, 64_000)
    session.compact(65_000)
    assert_alike(session)
