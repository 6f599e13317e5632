"""The JSON form of each result is fixed, and any front end can produce it."""

import json
import subprocess
import sys
from datetime import UTC, datetime

import pytest

import matchstore
from matchstore import json_output
from tests.tools import run


@pytest.fixture
def store(tmp_path):
    with matchstore.open(tmp_path / "matchstore.db") as opened:
        yield opened


@pytest.fixture
def session(store):
    session = store.session(mode="assignment")
    session.append([("add", 7, "é", "2024-03-10", 2.5), ("add", "b", "é"), ("hold", 7, "é")])
    session.snapshot()
    return session


def decoded(record):
    return json.loads(json_output.encode(record))


def test_encode_writes_results_times_and_collections_as_one_ascii_line():
    commit = matchstore.Commit(1, 2, datetime(2024, 3, 10, 9, tzinfo=UTC), [(7, "é\n")], [])
    assert json_output.encode({"commits": iter([commit])}) == (
        '{"commits": [{"first_index": 1, "index": 2, "committed_at": "2024-03-10T09:00:00Z", '
        '"matched": [[7, "\\u00e9\\n"]], "unmatched": []}]}'
    )


def test_encode_rejects_a_value_without_a_json_form():
    with pytest.raises(TypeError):
        json_output.encode(object())


def test_a_receipt_has_its_counts_and_pairs_and_no_private_fields():
    receipt = matchstore.Matcher().append([("add", 1, 2), ("add", 2, 1), ("join", 3)])
    assert decoded(json_output.receipt(receipt)) == {
        "index": 2,
        "added": 1,
        "removed": 0,
        "skipped": 1,
        "skipped_by_reason": {"duplicate": 1, "absent": 0, "self_loop": 0},
        "matching_size": 1,
        "events_by_op": {"add": 1, "join": 1},
        "unmatched": [],
        "matched": [[1, 2]],
    }


def test_an_append_sums_its_receipts_and_ends_in_the_state_of_the_last():
    matcher = matchstore.Matcher()
    receipts = [matcher.add_edges([(1, 2), (3, 4), (5, 5)]), *(matcher.remove(1, 2) for _ in "12")]
    assert decoded(json_output.append(json_output.ReceiptTotals(receipts), bad_rows=4)) == {
        "index": 3,
        "added": 2,
        "removed": 1,
        "skipped": 2,
        "skipped_by_reason": {"duplicate": 0, "absent": 1, "self_loop": 1},
        "matching_size": 1,
        "events_by_op": {"add": 2, "remove": 1},
        "bad_rows": 4,
    }


def test_a_matching_and_its_edges_include_weights_and_holds(session):
    assert decoded(json_output.matching(session.matching())) == {
        "index": 3,
        "size": 1,
        "maximum": False,
        "pairs": [[7, "é"]],
        "held": [[7, "é"]],
        "weights": [2.5],
        "total_weight": 2.5,
    }
    edges = {"index": 1, "size": 1, "edges": [[7, "é"]], "weights": [2.5]}
    assert decoded(json_output.edges(session.edges(1))) == edges


def test_a_vertex_given_as_text_is_normalized():
    assert json_output.mate("7", None, index=0) == {"index": 0, "vertex": 7, "mate": None}
    assert json_output.mates("007", [1], index=2) == {"index": 2, "vertex": "007", "mates": [1]}
    assert json_output.history(" 7", []) == {"vertex": 7, "changes": []}


def test_a_front_end_can_reword_the_problems_of_a_verification():
    found = matchstore.Verification(False, [matchstore.Problem(2, "bad")], 1)
    assert decoded(json_output.verify(found))["problems"] == [{"index": 2, "message": "bad"}]
    assert decoded(json_output.verify(found, reword=str.upper)) == {
        "ok": False,
        "problems": [{"index": 2, "message": "BAD"}],
        "events": 1,
    }


def test_each_command_prints_the_record_of_the_same_name(store, session, tmp_path):
    records = {
        "matching --maximum": json_output.matching(session.matching(maximum=True), maximum=True),
        "edges": json_output.edges(session.edges()),
        "forbidden": json_output.forbidden(session.forbidden()),
        "mate 7": json_output.mate("7", session.mate(7), index=3),
        "mates 7": json_output.mates("7", session.mates(7), index=3),
        "waiting": json_output.waiting(session.waiting(), index=3),
        "history 7": json_output.history("7", session.history(7)),
        "sessions": json_output.sessions(store.sessions()),
        "snapshots": json_output.snapshots(session.snapshots()),
        "verify": json_output.verify(session.verify()),
        "status": session.status(),
        "why b": session.why("b"),
        "diff 0": session.diff(0),
        "log --to 1": next(iter(session.events())),
        "drop --yes": json_output.drop("default"),
    }
    for line, record in records.items():
        printed = run(*line.split(), "--json", cwd=tmp_path, check=True).stdout
        assert printed == json_output.encode(record) + "\n", line


def test_the_module_imports_no_front_end_and_nothing_slow():
    code = "import sys, matchstore.json_output; print(*sys.modules)"
    imported = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"typer", "rich", "numpy", "sqlalchemy", "matchstore.cli"} & set(imported)
