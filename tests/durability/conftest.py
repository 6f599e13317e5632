"""A private PostgreSQL server that tests may stop, and the report of the soak run's totals."""

import pytest

from tests.durability.effort import SOAK, totals
from tests.durability.proxy import Proxy
from tests.postgres import Cluster

pytest.register_assert_rewrite("tests.durability.ledger")


@pytest.fixture(scope="module")
def server():
    with Cluster() as cluster:
        yield cluster


@pytest.fixture(params=["fast", "maximum", "assignment", "weighted"])
def every_mode(request, monkeypatch):
    monkeypatch.setattr("tests.durability.ledger.MODE", request.param)
    return request.param


def pytest_terminal_summary(terminalreporter):
    if SOAK and totals:
        terminalreporter.section("totals")
        for what, count in sorted(totals.items()):
            terminalreporter.line(f"{count:>12,}  {what}")


@pytest.fixture
def direct(postgres):
    return postgres.new_database()


@pytest.fixture
def proxy(postgres):
    with Proxy(postgres.port) as running:
        yield running
    totals["connections cut"] += running.cuts


@pytest.fixture
def proxied(postgres, direct, proxy):
    return postgres.url(direct.rpartition("/")[2], proxy.port)
