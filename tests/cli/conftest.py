"""A fixture that runs commands in the test's own process, in an empty directory."""

import json

import pytest
from typer.testing import CliRunner

from matchstore.cli import app


class Cli:
    def __call__(self, *arguments, status=0, input=None):
        """Run a command, assert its exit status, and return the result."""
        result = CliRunner().invoke(app, list(map(str, arguments)), input=input)
        assert result.exit_code == status, result.output
        return result

    def json(self, *arguments):
        return json.loads(self(*arguments, "--json").stdout)


@pytest.fixture
def cli(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Cli()
