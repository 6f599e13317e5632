"""The compiled engine's 128-bit integers give the same states as Python's integers."""

from tests.tools import run_in_both_builds

SCRIPT = """
from matchstore.model.settings import GOALS
from tests.engines.assignment.model import *

for goal in GOALS:
    for weights in WEIGHTS:
        plain, full = settings_for(goal, (2, 3)), settings_for(goal, (2, 3), minimum=(2, 1))
        for settings, updates in (
            (plain, stream(7, plain.capacity, 1200, vertices=60, edges=300, weights=weights)),
            (full, full_stream(7, full, 1200, vertices=60, edges=300, weights=weights)),
        ):
            engine = restored(engine_after(updates[:800], settings), settings)
            print([engine.update(*update) for update in updates[800:]])
            print(digest(engine), engine.work, engine.total_weight)
"""


def test_pairs_prices_and_work_are_the_same_compiled_or_not(tmp_path):
    compiled, plain = run_in_both_builds(SCRIPT, tmp_path)
    assert compiled == plain and len(plain) == 48
