"""A wheel, built from the sdist, works away from the checkout."""

import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

from tests.tools import run

ROOT = Path(__file__).parents[1]


def test_the_wheel_holds_one_package_with_its_compiled_engine_and_migrations(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    made = shutil.ignore_patterns(".*", "build", "dist", "*.egg-info", "*.so", "__pycache__")
    shutil.copytree(ROOT, source, symlinks=True, ignore=made)
    build = [sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, source]
    subprocess.run(build, check=True, capture_output=True, env=os.environ | {"CFLAGS": "-O0 -g0"})
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site)
    assert {path.name for path in site.iterdir() if path.suffix != ".dist-info"} == {"matchstore"}
    modules = {
        folder: {path.name for path in (ROOT / "matchstore" / folder).rglob("*.py")}
        for folder in os.listdir(ROOT / "matchstore")
    }
    for folder, names in modules.items():
        assert {path.name for path in (site / "matchstore" / folder).rglob("*.py")} == names

    run("append", ROOT / "examples/contacts.csv", cwd=site, check=True)
    status = json.loads(run("status", "--json", cwd=site, check=True).stdout)
    assert (status["index"], status["engine"]) == (14, "compiled")
    for mode in ("maximum", "assignment", "weighted"):
        run("add", "a", "b", "--session", mode, "--mode", mode, cwd=site, check=True)
    run("plot", "-o", "replay.html", cwd=site, check=True)
    assert "<script" in (site / "replay.html").read_text()
