"""An internal error ends in one sentence, and its traceback is available on request."""

import pytest

import matchstore


def fail_with(monkeypatch, message):
    def broken_open(*arguments, **options):
        try:
            raise ValueError(message)
        except ValueError as cause:
            raise RuntimeError(message) from cause

    monkeypatch.setattr(matchstore, "open", broken_open)


@pytest.mark.parametrize("value", [None, "", "0"])
def test_an_internal_error_says_how_to_get_its_traceback(cli, monkeypatch, value):
    fail_with(monkeypatch, "a bug")
    if value is not None:
        monkeypatch.setenv("MATCHSTORE_TRACEBACK", value)
    (line,) = cli("status", status=1).stderr.splitlines()
    assert "a bug" in line and "MATCHSTORE_TRACEBACK=1" in line


@pytest.mark.parametrize(
    "message",
    [
        "postgresql://ann:zq7@localhost/rides",
        "postgresql://ann:zq7\nzq7@localhost/rides",
        "password='zq7 zq7' dbname=rides \x1b[2J",
    ],
)
def test_the_traceback_has_every_frame_and_no_password(cli, monkeypatch, message):
    fail_with(monkeypatch, message)
    monkeypatch.setenv("MATCHSTORE_TRACEBACK", "1")
    result = cli("status", status=1)
    lines = result.stderr.splitlines()
    assert lines.count("Traceback (most recent call last):") == 2
    assert sum(line.endswith("in broken_open") for line in lines) == 2
    assert lines[-2].startswith("RuntimeError: ") and "rides" in lines[-2]
    assert lines[-1].startswith("Error: ") and result.stdout == ""
    assert "zq7" not in result.stderr and "\x1b" not in result.stderr
