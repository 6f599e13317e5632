"""The manual's examples print what the page shows, and exit with the status that it implies.

Each page runs in a directory of its own.
"""

import doctest
import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```(pycon|console)\n(.*?)^```", re.MULTILINE | re.DOTALL)
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


@pytest.fixture
def shell(monkeypatch, tmp_path):
    """Return a function that runs a line. A pipeline fails if any of its commands does."""
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "examples", "examples")

    def run(line):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        return subprocess.run(["bash", "-o", "pipefail", "-c", line], **options)

    return run


def check_console_block(block, shell):
    """Run each command. It must fail if the block shows an error, and succeed otherwise."""
    examples = re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", block, re.MULTILINE)
    assert examples
    for line, expected in examples:
        result = shell(line)
        details = f"$ {line}\n{result.stdout}"
        assert doctest.OutputChecker().check_output(expected, result.stdout, FLAGS), details
        shows_error = re.search("^Error: ", expected, re.MULTILINE) is not None
        assert (result.returncode != 0) == shows_error, (
            f"exit status {result.returncode}: {details}"
        )


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=lambda page: page.name
)
def test_examples_print_what_the_page_shows(page, shell):
    names = {}
    for kind, block in BLOCK.findall(page.read_text()):
        if kind == "pycon":
            example = doctest.DocTestParser().get_doctest(block, names, page.name, None, 0)
            result = doctest.DocTestRunner(optionflags=FLAGS).run(example, clear_globs=False)
            assert result.attempted and not result.failed
            names = example.globs
        else:
            check_console_block(block, shell)


@pytest.mark.parametrize(
    "block",
    [
        "$ false\n",
        "$ false | cat\n",
        "$ matchstore status\n...\n",
        "$ echo Error: none\nError: none\n",
    ],
)
def test_an_example_with_the_wrong_exit_status_fails(block, shell):
    with pytest.raises(AssertionError, match="exit status"):
        check_console_block(block, shell)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_target_exists(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / (name or page.name)
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings], name


def test_the_command_reference_is_current():
    generated = runpy.run_path(str(ROOT / "docs/make_commands.py"))["page"]()
    assert (ROOT / "docs/commands.md").read_text() == generated, "run `make docs`"


def test_the_demo_runs_to_its_end(shell):
    result = shell("sh examples/demo.sh")
    assert result.returncode == 0, result.stdout
    assert "loaded the snapshot at 25" in result.stdout and "no problems found" in result.stdout
