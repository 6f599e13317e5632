"""Imports point one way, and only `engines/` knows how an engine keeps its state."""

import ast
from pathlib import Path

import pytest

from matchstore.model.modes import MODES

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "matchstore"

BASE = {"advice", "errors", "model"}
RESULTS = BASE | {"results", "pairs"}
LIVE = RESULTS | {"live", "engines", "expiry"}
HISTORY = LIVE | {"history", "storage"}
WRITES = LIVE | {"inputs", "write_methods"}
SESSION = HISTORY | WRITES | {"event_stream", "query_methods", "maintenance", "writing", "files"}
PUBLIC = "the public API"  # `import matchstore`
# What each module or package of the top level may import, besides itself.
MAY_IMPORT = {
    "advice": set(),
    "errors": {"advice"},
    "model": BASE,
    "files": BASE,
    "results": BASE,
    "pairs": BASE | {"formats"},
    "engines": BASE,
    "expiry": BASE | {"engines"},
    "formats": BASE | {"expiry"},
    "storage": BASE,
    "migrations": {"storage"},
    "live": LIVE,
    "history": HISTORY,
    "maintenance": HISTORY,
    "writing": HISTORY | {"maintenance"},
    "pictures": HISTORY | {"formats", "files"},
    "inputs": RESULTS | {"formats"},
    "write_methods": WRITES,
    "matcher": WRITES,
    "event_stream": HISTORY | {"formats"},
    "query_methods": HISTORY | {"event_stream"},
    "session": SESSION | {"pictures"},
    "store": SESSION | {"session"},
    "__init__": RESULTS | {"event_stream", "formats", "matcher", "session", "store"},
    "json_output": RESULTS | {PUBLIC},
    "server": HISTORY | WRITES | {"formats", "pictures", "json_output", PUBLIC},
    "cli": BASE | {"formats", "files", "json_output", "server", PUBLIC},
    "__main__": {"cli"},
}
PARTS = {path.stem: path for path in PACKAGE.iterdir() if path.suffix == ".py" or path.is_dir()}
PARTS.pop("__pycache__", None)


def sources(part):
    return [PARTS[part]] if PARTS[part].is_file() else list(PARTS[part].resolve().rglob("*.py"))


def nodes(paths):
    return [node for path in paths for node in ast.walk(ast.parse(path.read_text()))]


def imports(paths):
    found = set()
    for node in nodes(paths):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            found |= {prefix + alias.name for alias in node.names}
    return {name for name in found if name.partition(".")[0] == "matchstore"}


def test_every_part_of_the_package_has_its_layer():
    assert PARTS.keys() == MAY_IMPORT.keys()


@pytest.mark.parametrize("part", MAY_IMPORT)
def test_a_layer_imports_only_what_lies_beneath_it(part):
    imported = {[*name.split("."), PUBLIC][1] for name in imports(sources(part))}
    assert {name if name in PARTS else PUBLIC for name in imported} - {part} <= MAY_IMPORT[part]


def test_nothing_outside_the_engines_looks_inside_one():
    outside = [path for part in PARTS if part != "engines" for path in sources(part)]
    engines = tuple(mode.engine for mode in MODES.values())
    assert [name for name in imports(outside) if name.startswith(engines)] == []


def test_nothing_compares_the_names_of_modes():
    def mentions_mode(node):
        return any(getattr(inner, "value", None) in list(MODES) for inner in ast.walk(node))

    everything = nodes(path for part in PARTS for path in sources(part))
    comparisons = [node for node in everything if isinstance(node, ast.Compare | ast.MatchValue)]
    assert comparisons and [ast.unparse(c) for c in comparisons if mentions_mode(c)] == []
