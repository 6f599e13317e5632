"""A program written against a release keeps working, and gets the same answers."""

import inspect
import json
import pickle
import runpy
from pathlib import Path

import pytest

import matchstore

SAMPLES = Path(__file__).parent / "samples"
PROGRAMS = sorted(SAMPLES.glob("*/program.py"))


def known_part(found, recorded):
    """Leave out the keys that later releases added."""
    if isinstance(found, dict) and isinstance(recorded, dict):
        return {key: known_part(found[key], recorded[key]) for key in recorded if key in found}
    if isinstance(found, list) and isinstance(recorded, list) and len(found) == len(recorded):
        return list(map(known_part, found, recorded))
    return found


@pytest.mark.parametrize("program", PROGRAMS, ids=lambda path: path.parent.name)
def test_a_released_program_gets_its_recorded_answers(program, tmp_path):
    recorded = json.loads(program.with_suffix(".json").read_text())
    found = runpy.run_path(str(program))["answers"](tmp_path)
    for name, parameters in recorded["signatures"].items():
        for parameter, place_and_default in parameters.items():
            if place_and_default[1] == repr(inspect.Parameter.empty):  # it may become optional
                place_and_default[1] = found["signatures"][name][parameter][1]
    for part, answers in recorded.items():
        assert known_part(found[part], answers) == answers, part


def test_a_receipt_that_a_release_pickled_loads():
    receipt = pickle.loads((SAMPLES / "format-1/receipt.pickle").read_bytes())
    matcher = matchstore.Matcher(seed=1)
    matcher.add("ann", "bob")
    assert receipt == matcher.append([("remove", "ann", "bob"), ("add", "bob", 7), ("add", 7, 7)])
    assert (receipt.matched, receipt.unmatched) == ([(7, "bob")], [("ann", "bob")])
    assert pickle.loads(pickle.dumps(receipt)).matched == receipt.matched


def test_a_bipartite_matching_that_a_release_pickled_keeps_its_left_ends_first():
    matching = pickle.loads((SAMPLES / "format-2/matching.pickle").read_bytes())
    assert (list(matching), matching.held, matching.weights) == ([("zoe", "cab")],) * 2 + ([2.5],)
