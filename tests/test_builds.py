"""The compiled engines reach the same states as their source does when run as plain Python."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import matchstore
from tests.world import SETTINGS

SCRIPT = """
import random, sys, matchstore
from tests.world import SETTINGS, accepted
from tests.tools import churn, mixed

hubs = [(op, u % 4, v) for op, u, v in churn(3, 6000, 600)]
with matchstore.open(sys.argv[1]) as store:
    for part in (churn(1, 2000, 12), churn(2, 3000, 200, mixed), hubs, churn(4, 500, 600)):
        session = store.session(seed=2**63 - 1, snapshot_every=1)
        session.append(part)
    print(session.status().engine, session.verify().ok, session.restore().restored.digest)
    print(list(session.matching(maximum=True)))
    for name, settings in SETTINGS.items():
        session = store.session(name, seed=1, **settings)
        session.append(accepted(random.Random(1), settings, 300, 24))
        print(session.verify().ok, session.snapshot().digest)
"""


def test_the_digest_is_the_same_compiled_or_not_under_any_hash_seed(tmp_path):
    package, root = Path(matchstore.__file__).parent, Path(__file__).parents[1]
    plain = tmp_path / "plain"
    shutil.copytree(package, plain / "matchstore", ignore=shutil.ignore_patterns("*.so", "*.pyd"))

    def run(folder, hash_seed):
        command = [sys.executable, "-c", SCRIPT, tmp_path / f"{hash_seed}.db"]
        env = os.environ | {"PYTHONHASHSEED": hash_seed, "PYTHONPATH": str(root)}
        return subprocess.check_output(command, cwd=folder, env=env, text=True).split(" ", 2)

    runs = [run(root, "1"), run(root, "2"), run(plain, "3")]
    assert [engine for engine, _, _ in runs] == ["compiled", "compiled", "python"]
    assert {(ok, state) for _, ok, state in runs} == {("True", runs[0][2])}
    assert runs[0][2].count("True") == len(SETTINGS)
