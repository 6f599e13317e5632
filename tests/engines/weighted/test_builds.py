"""The compiled engine's 128-bit integers give the same states as Python's integers."""

from tests.tools import run_in_both_builds

SCRIPT = """
from matchstore.model.settings import GOALS
from tests.engines.weighted.model import *

for goal in GOALS:
    for weights in WEIGHTS:
        updates = stream(7, 600, 41, 130, weights)
        engine = restored(engine_after(updates[:400], goal), goal)
        print([engine.update(*update) for update in updates[400:]])
        print(digest(engine), engine.work, engine.total_weight)
"""


def test_pairs_duals_and_work_are_the_same_compiled_or_not(tmp_path):
    compiled, plain = run_in_both_builds(SCRIPT, tmp_path)
    assert compiled == plain and len(plain) == 30
