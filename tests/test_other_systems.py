"""The code paths for Windows and macOS work when those systems are simulated on Linux."""

import errno
import fcntl
import os
import sys
import types

import pytest
import typer
import typer.core

import matchstore
from matchstore import cli, files
from matchstore.cli import error_handling


def test_windows_leaves_wildcards_in_names_alone(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a file").touch()
    monkeypatch.setattr(typer.core, "os", types.SimpleNamespace(**vars(os) | {"name": "nt"}))
    monkeypatch.setattr(cli, "gc", types.SimpleNamespace(set_threshold=int, freeze=int))
    monkeypatch.setattr(sys, "argv", ["matchstore", "add", "*", "~", "$HOME", "b"])
    with pytest.raises(SystemExit):
        cli.main()
    with matchstore.open() as store:
        assert store.session().edges() == {("*", "~"), ("$HOME", "b")}


@pytest.mark.parametrize(("platform", "status"), [("win32", 0), ("linux", 1)])
def test_a_closed_pipe_is_einval_on_windows(monkeypatch, platform, status):
    def write():
        raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr(error_handling, "sys", types.SimpleNamespace(platform=platform))
    monkeypatch.setattr(error_handling, "_discard_output", int)
    with pytest.raises(typer.Exit) as ended:
        error_handling._handle_errors(write)
    assert ended.value.exit_code == status


@pytest.mark.parametrize("platform", ["linux", "darwin"])
def test_a_file_is_synced_before_its_rename_and_its_directory_after(
    tmp_path, monkeypatch, platform
):
    def record_sync(descriptor, *command):
        synced.append((os.path.isdir(descriptor), target.exists(), *command))

    synced, target = [], tmp_path / "out"
    monkeypatch.setattr(files, "sys", types.SimpleNamespace(platform=platform))
    monkeypatch.setattr(fcntl, "F_FULLFSYNC", 51, raising=False)
    monkeypatch.setattr(fcntl, "fcntl", record_sync)
    monkeypatch.setattr(os, "fsync", record_sync)
    with files.replacing(target) as file:
        file.write(b"data")
    full = (51,) if platform == "darwin" else ()
    assert synced == [(False, False, *full), (True, True, *full)]
