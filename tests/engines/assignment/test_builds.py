"""The compiled engine's 128-bit integers give the same states as Python's integers."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import matchstore

SCRIPT = """
import sys
sys.modules["cython"] = None
from matchstore.engines.assignment import prices
from matchstore.model.settings import GOALS
from tests.engines.assignment.model import *

print(prices.__file__.endswith(".py"))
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
    package, root = Path(matchstore.__file__).parent, Path(__file__).parents[3]
    binaries = shutil.ignore_patterns("*.so", "*.pyd")
    shutil.copytree(package, tmp_path / "matchstore", ignore=binaries)

    def run(folder):
        command, env = [sys.executable, "-c", SCRIPT], os.environ | {"PYTHONPATH": str(root)}
        return subprocess.check_output(command, cwd=folder, env=env, text=True).splitlines()

    compiled, plain = run(root), run(tmp_path)
    assert (compiled[0], plain[0]) == ("False", "True")
    assert compiled[1:] == plain[1:] and len(plain) == 49
