from pathlib import Path

import pytest

import matchstore
from tests.postgres import Cluster


@pytest.fixture(autouse=True)
def no_ambient_store(monkeypatch):
    for name in ("MATCHSTORE_DB", "MATCHSTORE_SESSION", "MATCHSTORE_TIMEOUT"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture
def real_graphs():
    """The folder of public graphs, whose licences keep them out of the repository."""
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the real graphs are not on this machine")
    return folder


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
