"""Imports point one way."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
BASE = {"errors", "model"}
MAY_IMPORT = {
    "matchstore/model": BASE,
    "matchstore/engines": BASE | {"engines"},
    "matchstore/formats": BASE | {"formats"},
    "matchstore/storage": BASE | {"storage"},
    "matchstore/sessions": BASE | {"sessions", "engines", "storage", "results"},
    "migrations": {"storage"},
    "cli": BASE | {"cli", "formats", "files"},
}


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_a_layer_imports_only_what_lies_beneath_it(folder):
    imported = {
        f"{node.module}.{alias.name}".split(".")[1]
        for path in (ROOT / folder).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.ImportFrom) and node.module.startswith("matchstore")
        for alias in node.names
    }
    assert imported and imported <= MAY_IMPORT[folder]
