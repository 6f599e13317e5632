"""Imports point one way, and only `engines/` knows how an engine keeps its state."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
BASE = {"advice", "errors", "model"}
LIVE = BASE | {"live", "engines", "results", "pairs"}
HISTORY = LIVE | {"history", "storage"}
MAY_IMPORT = {
    "matchstore/model": BASE,
    "matchstore/engines": BASE | {"engines"},
    "matchstore/formats": BASE | {"formats"},
    "matchstore/storage": BASE | {"storage"},
    "matchstore/live": LIVE,
    "matchstore/history": HISTORY,
    "matchstore/maintenance": HISTORY | {"maintenance"},
    "matchstore/writing": HISTORY | {"maintenance", "writing"},
    "matchstore/pictures": HISTORY | {"pictures", "formats", "files"},
    "migrations": {"storage"},
    "cli": BASE | {"cli", "formats", "files"},
}


def imports(path):
    return {
        f"{node.module}.{alias.name}"
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.ImportFrom) and node.module.startswith("matchstore")
        for alias in node.names
    }


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_a_layer_imports_only_what_lies_beneath_it(folder):
    paths = (ROOT / folder).rglob("*.py")
    imported = {name.split(".")[1] for path in paths for name in imports(path)}
    assert imported and imported <= MAY_IMPORT[folder]


def test_nothing_outside_the_engines_looks_inside_one():
    engines = ROOT / "matchstore/engines"
    insides = tuple(f"matchstore.engines.{p.parent.name}" for p in engines.glob("*/__init__.py"))
    outside = [p for p in (ROOT / "matchstore").rglob("*.py") if engines not in p.parents]
    assert insides and not [n for p in outside for n in imports(p) if n.startswith(insides)]
