"""The Node.js example, and the README's lines of curl, run against a real server."""

import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

import matchstore
from tests.server.harness import TOKENS

ROOT = Path(__file__).parents[2]


def program(name):
    return shutil.which(name) or pytest.skip(f"{name} is not on PATH")


def test_the_node_client_gives_each_player_one_close_game_or_none(serve):
    server = serve(env=TOKENS)
    command = [program("node"), ROOT / "examples/matchmaking.mjs", server.url]
    printed = subprocess.check_output(command, text=True, env=os.environ | TOKENS)
    assert sorted(re.findall(r"player-\d+", printed)) == sorted(f"player-{n}" for n in range(40))
    games = re.findall(r"(\S+) \((\d+)\) plays (\S+) \((\d+)\)", printed)
    assert len(games) > 10 and all(abs(int(x) - int(y)) < 100 for _, x, _, y in games)
    with matchstore.open(server.db) as store:
        lobby = store.session("lobby")
        holds = [{event.u, event.v} for event in lobby.events() if event.op == "hold"]
        assert holds == [{a, b} for a, _, b, _ in games]
        assert not lobby.edges() and not lobby.waiting() and lobby.verify()


def test_the_readme_creates_writes_and_follows_with_curl(serve):
    program("curl")
    server = serve()
    lines = re.findall("^curl .*", (ROOT / "README.md").read_text(), re.MULTILINE)
    create, write, follow = (
        ["sh", "-c", "exec " + line.replace("localhost:8000", f"127.0.0.1:{server.port}")]
        for line in lines
    )
    assert json.loads(subprocess.check_output(create))["index"] == 0
    pairs = json.loads(subprocess.check_output(write))["matched"]
    with subprocess.Popen(follow, stdout=subprocess.PIPE, text=True) as feed:
        data = next(line for line in feed.stdout if line.startswith("data: "))
        feed.kill()
    assert json.loads(data.removeprefix("data: "))["matched"] == pairs != []
