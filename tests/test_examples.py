"""The example programs run, and their stores agree with what they print."""

import re
import subprocess
import sys
from pathlib import Path

import matchstore

EXAMPLES = Path(__file__).parents[1] / "examples"


def run_example(name, folder):
    assert len((EXAMPLES / name).read_text().splitlines()) < 60
    return subprocess.check_output([sys.executable, EXAMPLES / name], cwd=folder, text=True)


def test_every_player_plays_once_or_still_waits(tmp_path):
    printed = run_example("matchmaking.py", tmp_path)
    assert sorted(re.findall(r"player-\d+", printed)) == sorted(f"player-{n}" for n in range(40))
    with matchstore.open(tmp_path / "lobby.db") as store:
        lobby = store.session("lobby")
        holds = [f"{e.u} plays {e.v}" for e in lobby.events() if e.op == "hold"]
        assert holds == printed.splitlines()[:-1] and len(holds) > 10
        assert not lobby.edges() and lobby.verify()


def test_an_accepted_ride_is_never_reshuffled(tmp_path):
    rides = re.findall(r"(\S+) fetches (\S+),", run_example("dispatch.py", tmp_path))
    assert len({name for ride in rides for name in ride}) == 2 * len(rides) > 30
    with matchstore.open(tmp_path / "city.db") as store:
        city = store.session("city")
        for hold in (event for event in city.events() if event.op == "hold"):
            later = [change for change in city.history(hold.u) if change.index > hold.index]
            assert [(c.op, c.lost) for c in later] in ([], [("remove", hold.v)])
        assert city.verify()


def test_every_paper_has_three_reviewers(tmp_path):
    printed = run_example("reviewers.py", tmp_path)
    assert printed.startswith("60 reviews") and re.search(r"paper-2:.* reviewer-3\b", printed)
    with matchstore.open(tmp_path / "conference.db") as store:
        reviews = store.session("reviews")
        assert {len(reviews.mates(f"paper-{n}")) for n in range(20)} == {3}
        assert len(reviews.mates("reviewer-1")) <= 2 and len(store.sessions()) == 1
