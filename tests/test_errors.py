"""An error has a stable code and names its remedy, which each front end words in its own terms."""

import ast
import copy
import inspect
import pickle
import re
from pathlib import Path

import pytest

import matchstore
from matchstore import Matcher, MatchstoreError, advice
from matchstore.cli.advice import reworded, spell
from tests.tools import run

ROOT = Path(__file__).parents[1]


@pytest.fixture
def store(tmp_path):
    with matchstore.open(tmp_path / "store.db") as opened:
        session = opened.session(mode="assignment")
        session.append([("add", "a", "x"), ("add", "b", "x"), ("hold", "a", "x")], key="k")
        session.compact(1)
        yield opened


@pytest.mark.parametrize(
    ("call", "code", "remedy"),
    [
        (lambda s: s.session().add("a", "x", strict=True), "no_change", ("strict",)),
        (
            lambda s: s.session().add_edges([("c", "y"), ("x", "a")]),
            "wrong_side",
            ("sides", "mode"),
        ),
        (lambda s: s.session().add("c", "y", expect=0), "unexpected_index", ()),
        (lambda s: s.session().add("c", "y", key="k"), "key_reused", ()),
        (lambda s: s.session().hold("b", "x"), "capacity_exceeded", ()),
        (lambda s: s.session().hold("b", "y"), "edge_not_found", ()),
        (lambda s: s.session().add(1.5, "y"), "invalid_type", ()),
        (lambda s: s.session().expire(), "no_window", ("session", "window")),
        (lambda s: s.session().matching(0), "history_compacted", ()),
        (lambda s: s.session().matching(9), "index_out_of_range", ()),
        (lambda s: s.session().mate("nobody"), "vertex_not_found", ("edges",)),
        (lambda s: s.session("other").status(), "session_not_found", ("sessions",)),
        (lambda s: s.session(mode="fast"), "settings_mismatch", ()),
        (lambda s: s.session().restore(name="default"), "session_exists", ()),
        (lambda s: Matcher().add(1, 2, weight=3), "unsupported_by_mode", ("mode",)),
    ],
)
def test_an_error_keeps_its_code_and_remedy_when_it_is_copied(store, call, code, remedy):
    with pytest.raises(MatchstoreError) as raised:
        call(store)
    for error in (raised.value, copy.copy(raised.value), pickle.loads(pickle.dumps(raised.value))):
        assert (error.code, error.remedy, str(error)) == (code, remedy, str(raised.value))
    assert "--" not in str(raised.value)


def test_python_is_told_of_a_keyword_and_the_command_line_of_a_flag(tmp_path):
    with pytest.raises(MatchstoreError, match="Leave out `strict=True` to skip"):
        Matcher().add(1, 1, strict=True)
    assert "Leave out --strict to skip" in run("add", 1, 1, "--strict", cwd=tmp_path).stderr


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("raise `timeout=`.", "raise --timeout."),
        ('use `format="matrix", header=False`', "use --format matrix --no-header"),
        ("`sides=('a', 'b')` or `delimiter=';'`", "--sides a,b or --delimiter ';'"),
        ("see `events(start=3)`, `session(window=...)`", "see `log --from 3`, `init --window`"),
        ("the vertex '`x=1`' or '`f()`' or '`at=(`'", "the vertex '`x=1`' or '`f()`' or '`at=(`'"),
    ],
)
def test_the_command_line_words_advice_as_flags_and_commands(message, shown):
    assert reworded(message) == shown


def messages():
    """The library's string literals but for docstrings, with 1 for each field of an f-string."""
    for path in (ROOT / "matchstore").rglob("*.py"):
        if {"cli", "migrations"} & set(path.relative_to(ROOT).parts):
            continue
        nodes = list(ast.walk(ast.parse(path.read_text())))
        inner = {id(node.value) for node in nodes if isinstance(node, ast.Expr)}
        inner |= {id(part) for n in nodes if isinstance(n, ast.JoinedStr) for part in n.values}
        for node in nodes:
            if isinstance(node, ast.JoinedStr):
                yield "".join(p.value if isinstance(p, ast.Constant) else "1" for p in node.values)
            elif isinstance(node, ast.Constant) and id(node) not in inner:
                yield str(node.value)


def test_no_message_of_the_library_names_a_flag():
    assert [text for text in messages() if re.search(r"(?<![\w<!-])--[a-z]", text)] == []


def test_all_advice_exists_in_python_and_on_the_command_line():
    calls = {"open": matchstore.open, "read": matchstore.read}
    for kind in (matchstore.Store, matchstore.Session):
        calls |= dict(inspect.getmembers(kind, inspect.isfunction))
    keywords = {name: set(inspect.signature(call).parameters) for name, call in calls.items()}
    keywords[None] = set().union(*keywords.values())
    found = [reference for text in messages() for reference in advice.find(text)]
    assert len(found) > 40
    assert [r for r in found if not set(r.keywords) <= keywords.get(r.method, {"unknown"})] == []
    assert [r for r in found if r.method not in keywords or spell(r) is None] == []
