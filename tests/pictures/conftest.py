import pytest

import matchstore
from tests.pictures.browser import Browser


@pytest.fixture
def local(tmp_path):
    """A SQLite store, for tests that do not depend on the database."""
    with matchstore.open(tmp_path / "store.db") as opened:
        yield opened


@pytest.fixture(scope="session")
def chromium(tmp_path_factory):
    browser = Browser(tmp_path_factory.mktemp("profile"))
    yield browser
    browser.driver.quit()


@pytest.fixture
def page(chromium, tmp_path):
    """A function that writes and opens a session's page. The console must stay empty."""

    def opened(session, *point, width=1280, **options):
        session.plot(tmp_path / "page.html", *point, **options)
        chromium.open(tmp_path / "page.html", width)
        return chromium

    yield opened
    assert chromium.console_messages() == []
