import contextlib
import itertools

import pytest

pytest.register_assert_rewrite("tests.server.harness")

from tests.cli.conftest import cli  # noqa: E402, F401
from tests.pictures.conftest import chromium  # noqa: E402, F401
from tests.server.harness import Server  # noqa: E402


@pytest.fixture
def serve(tmp_path):
    """A function that starts a server, by default on SQLite. Its log must show no error."""

    def started(*flags, db=str(tmp_path / "store.db"), **options):
        log = tmp_path / f"server{next(numbers)}.log"
        return servers.enter_context(Server(db, log, *flags, **options))

    numbers = itertools.count()
    with contextlib.ExitStack() as servers:
        yield started


@pytest.fixture
def api(serve):
    """A server with the empty session "s", in the mode maximum."""
    server = serve()
    server.create(mode="maximum")
    return server
