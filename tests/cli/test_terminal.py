"""The commands behave correctly on a real terminal and in real pipes."""

import contextlib
import json
import os
import pty
import subprocess
from subprocess import PIPE

import matchstore
from tests.tools import command


def on_terminal(*arguments):
    controller, terminal = pty.openpty()
    env = os.environ | {"TERM": "xterm", "COLUMNS": "100"}
    with subprocess.Popen(command(*arguments), stdout=terminal, stderr=terminal, env=env):
        os.close(terminal)
        shown = b""
        with contextlib.suppress(OSError):  # Linux ends a terminal's output with EIO
            while data := os.read(controller, 65536):
                shown += data
    os.close(controller)
    return shown.decode()


def test_a_terminal_gets_a_short_table_in_which_names_stay_text(cli):
    cli("add", "[red]x", "\x1b[2J", ":smile:", "two\nlines", *range(200))
    shown = on_terminal("matching")
    for text in ("[red]x", "\\x1b[2J", ":smile:", "two\\nlines", "first 40 rows", "maximal"):
        assert text in shown
    assert "\x1b[2J" not in shown and len(shown.splitlines()) < 50
    assert "maximum: no matching" in on_terminal("matching", "--maximum")


def test_a_terminal_gets_progress_bars(cli, tmp_path):
    (tmp_path / "in.txt").write_text("1 2\n")
    assert "Applying" in on_terminal("append", "in.txt")
    assert "Verifying" in on_terminal("verify")


def test_long_output_ends_quietly_when_the_pipe_closes(cli):
    with matchstore.open() as store:
        store.session().add_edges((v, v + 1) for v in range(30_000))
    for arguments in (["log"], ["edges"], ["log", "-f"], ["log", "-f", "--from", 30_000]):
        with subprocess.Popen(command(*arguments), stdout=PIPE, stderr=PIPE) as process:
            assert process.stdout.readline()
            process.stdout.close()
            assert (process.stderr.read(), process.wait()) == (b"", 0)


def test_a_line_piped_into_a_batched_append_reaches_a_follower(cli):
    cli("init")
    with (
        subprocess.Popen(command("append", "-", "--batch", 1000), stdin=PIPE, text=True) as writer,
        subprocess.Popen(command("log", "-f", "--json", "--to", 2), stdout=PIPE) as follower,
    ):
        for index, op in enumerate(["add", "remove"], 1):
            print(op, "ann bob", file=writer.stdin, flush=True)
            event = json.loads(follower.stdout.readline())
            assert (event["index"], event["op"]) == (index, op)
    assert (writer.returncode, follower.returncode) == (0, 0)
