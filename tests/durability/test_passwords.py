"""No error, traceback, repr or output shows a password, however awkward it is."""

import traceback
from urllib.parse import quote

import psycopg
import pytest
from typer.testing import CliRunner

import matchstore
from matchstore import MatchstoreError
from matchstore.cli import app
from matchstore.model.passwords import hide_passwords
from tests.postgres import PASSWORD
from tests.tools import run, sql

SECRET = "zq7"
AWKWARD = [
    *(f"{SECRET}{mark}{SECRET}" for mark in "@:/?#%&=' \"\\\n\té[]"),
    *(f"{mark}{SECRET}" for mark in "\\/@:'"),
    *(f"{SECRET}%ff", f"{SECRET}%00", f"{SECRET}password={SECRET}", f"'{SECRET}'{SECRET}"),
]


def spellings(password, port):
    host, encoded = f"127.0.0.1:{port}", quote(password, safe="")
    for typed in (password, encoded):
        yield f"postgresql://postgres:{typed}@{host}/postgres"
        yield f"postgres://:{typed}@{host}/postgres?user=postgres"
        yield f"postgresql+psycopg2://postgres:{typed}@{host}/postgres?sslmode=nonsense"
        yield f"postgresql:/postgres:{typed}@{host}/postgres"
        yield f"mysql://postgres:{typed}@{host}/postgres"
        yield f"postgresql://postgres@{host}/postgres?password={typed}"
    yield f"postgresql://postgres@{host}/postgres?pass%77ord={encoded}"
    yield f"postgresql://postgres@{host}/postgres?sslpassword={encoded}"
    yield f"host=127.0.0.1 port={port} password={encoded}"


def shown(error):
    return f"{error!r} {''.join(traceback.format_exception(error))}"


def test_a_failure_to_open_shows_no_password(postgres):
    leaks = []
    for password in AWKWARD:
        for url in spellings(password, postgres.port):
            with pytest.raises(MatchstoreError) as caught:
                matchstore.open(url)
            leaks += [url] if SECRET in shown(caught.value) else []
    assert leaks == []


def test_a_command_that_quotes_its_arguments_shows_no_password(postgres, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    matchstore.open().session().add(1, 2)
    leaks = []
    for password in AWKWARD:
        url = f"postgresql://postgres:{password}@127.0.0.1:{postgres.port}/postgres"
        for arguments in (["status", "--db"], ["copy", "--to"], ["status"], ["append"], []):
            result = CliRunner().invoke(app, [*arguments, url])
            assert result.exit_code in (1, 2) and result.output
            leaks += [(*arguments, url)] if SECRET in result.output else []
    assert leaks == []


@pytest.mark.parametrize("password", [f"{SECRET} @/?%'é\n{SECRET}", f"\\{SECRET}"])
def test_an_awkward_password_works_and_is_never_shown(postgres, password, caplog):
    database = postgres.new_database().rpartition("/")[2]
    literal = password.replace("'", "''").replace("%", "%%")
    role = f"owner_of_{database}"
    escaped = quote(password, safe="\\'")
    with psycopg.connect(postgres.url(), autocommit=True) as connection:
        connection.execute(f"CREATE ROLE {role} SUPERUSER LOGIN PASSWORD '{literal}'", ())
    host = f"127.0.0.1:{postgres.port}/{database}"
    for url in (
        f"postgres://{role}:{escaped}@{host}",
        f"postgres://{role}@{host}?password={escaped}",
    ):
        with matchstore.open(url) as store:
            session = store.session()
            session.add(1, 2)
            texts = [repr(store), repr(session), repr(session.status()), caplog.text]
            with pytest.raises(MatchstoreError) as missing:
                store.session("none").matching()
            with pytest.raises(MatchstoreError) as taken:
                session.copy(url)
        with pytest.raises(MatchstoreError) as closed:
            session.add(3, 4)
        texts += [shown(caught.value) for caught in (missing, taken, closed)]
        assert database in texts[0] and SECRET not in "".join(texts)


def test_the_output_of_commands_shows_no_password(postgres, monkeypatch):
    db = postgres.new_database()
    monkeypatch.setenv("MATCHSTORE_DB", db)
    commands = [
        ("matching",),
        ("add", 1, 2),
        ("status", "--help"),
        ("copy", "--to", db, "--as", "twin"),
    ]
    results = [run(*arguments) for arguments in commands]
    assert [result.returncode for result in results] == [1, 0, 0, 0]
    assert PASSWORD not in "".join(result.stdout + result.stderr for result in results)
    assert sql(db, "SELECT count(*) FROM matchstore_sessions") == [(2,)]


@pytest.mark.parametrize(
    "text", ["postgresql://ann@localhost/rides", "sqlite:///C:\\mail@home\\store.db", "a@b.db"]
)
def test_text_without_a_password_is_unchanged(text):
    assert hide_passwords(text) == text
