import os
import re
from pathlib import Path

import pytest

import matchstore
import matchstore.session  # a module first imported under a patch would keep the patched constants
from tests.postgres import Cluster

# What `make quick` leaves out: the tests that need a server, a browser or large files, those that
# compile or start many processes, and the longest property tests. A test is slow if it uses one of
# these fixtures, or if its id contains one of these words.
SLOW_FIXTURES = {"postgres", "server", "chromium", "real_graphs"}
SLOW_WORDS = re.compile(
    r"durability/|pictures/|server/|test_(builds|docs|packaging|released_programs|samples"
    r"|round_trips|terminal|typed_files|log_text|limits|examples|sheets|file_extensions"
    r"|rejected_input|model|organisers_files|pipes)\.py"
    r"|fuzzed|every_event_leaves|general_paths_agree|agree_with_the_model|through_prunes"
    r"|own_exports_read_back|every_past_answer|twin_that_never|the_limits_apply"
    r"|modes\.py::test_(every_view|the_digest|importing)|each_command_prints|same_rows_as_iteration"
)


def pytest_collection_modifyitems(items):
    for item in items:
        parameters = item.callspec.params if hasattr(item, "callspec") else {}
        needs = {*item.fixturenames, str(parameters.get("db"))}
        if needs & SLOW_FIXTURES or SLOW_WORDS.search(item.nodeid):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(autouse=True)
def no_ambient_store(monkeypatch):
    for name in ("DB", "SESSION", "TIMEOUT", "TRACEBACK"):
        monkeypatch.delenv(f"MATCHSTORE_{name}", raising=False)


@pytest.fixture
def real_graphs():
    """The public graphs, whose licences keep them out of the repository.

    They are in the folder that GRAPHS names, or in a `data` folder of a neighbour of the checkout.
    """
    if "GRAPHS" in os.environ:
        return Path(os.environ["GRAPHS"]).resolve()
    for found in Path(__file__).parents[2].glob("*/data/munmun_digg.undo.0.1.seq"):
        return found.parent
    pytest.skip("the public graphs are not on this machine")


@pytest.fixture(scope="session")
def postgres():
    with Cluster() as cluster:
        yield cluster


@pytest.fixture(params=["sqlite", "postgres"])
def db(request, tmp_path):
    """The path or URL of a store that does not exist yet, on each kind of database."""
    if request.param == "sqlite":
        return str(tmp_path / "store.db")
    return request.getfixturevalue("postgres").new_database()


@pytest.fixture
def store(db):
    with matchstore.open(db) as opened:
        yield opened


@pytest.fixture
def tiny_caches(monkeypatch):
    """Scale every spacing down, so that a short log has many rows and every kind of cache."""
    sizes = {"SPAN_ROWS": 3, "SPAN_EVENTS": 12, "MIN_CACHE_WORK": 2, "ROW_READ": 8, "ROW_REPLAY": 2}
    for name, value in sizes.items():
        monkeypatch.setattr(f"matchstore.maintenance.schedule.{name}", value)
    monkeypatch.setattr("matchstore.history.segments.CHUNK_NAMES", 7)
    monkeypatch.setattr("matchstore.writing.appender.ROW_EVENTS", 16)
