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
        worth = {event.weight for event in lobby.events() if event.op == "add"}
        assert lobby.status().goal == "profit" and len(worth) > 10 and min(worth) > 0


def test_an_accepted_ride_is_never_reshuffled(tmp_path):
    rides = re.findall(r"(\S+) fetches (\S+),", run_example("dispatch.py", tmp_path))
    assert len({name for ride in rides for name in ride}) == 2 * len(rides) > 30
    with matchstore.open(tmp_path / "city.db") as store:
        city = store.session("city")
        for hold in (event for event in city.events() if event.op == "hold"):
            later = [change for change in city.history(hold.u) if change.index > hold.index]
            assert [(c.op, c.lost) for c in later] in ([], [("remove", hold.v)])
        assert city.verify()


def test_a_moving_cab_brings_back_neither_a_declined_ride_nor_anyone_who_left(tmp_path):
    printed = run_example("dispatch.py", tmp_path)
    assert int(re.search(r"Skipped (\d+) late edges", printed)[1]) > 0
    with matchstore.open(tmp_path / "city.db") as store:
        city = store.session("city")
        events, gone, declined = list(city.events()), set(), set()
        assert city.status().inertia == 0.15 and "weigh" in {event.op for event in events}
    for event in events:
        assert not gone & {event.u, event.v} and (event.u, event.v) not in declined
        if event.op == "leave":
            gone.add(event.u)
        if event.op == "forbid":
            declined.add((event.u, event.v))
    assert {(cab, rider) for rider, cab in declined} == set(
        re.findall(r"(\S+) declines (\S+)", printed)
    )
    assert gone and declined


def test_every_paper_has_three_reviewers(tmp_path):
    printed = run_example("reviewers.py", tmp_path)
    assert printed.startswith("60 reviews") and re.search(r"paper-2:.* reviewer-3\b", printed)
    with matchstore.open(tmp_path / "conference.db") as store:
        reviews = store.session("reviews")
        assert {len(reviews.mates(f"paper-{n}")) for n in range(20)} == {3}
        assert len(reviews.mates("reviewer-1")) <= 2 and len(store.sessions()) == 1


def test_new_scores_keep_the_conflict_the_withdrawal_and_the_minimums(tmp_path):
    assert "Short of their minimum: nobody" in run_example("reviewers.py", tmp_path)
    with matchstore.open(tmp_path / "conference.db") as store:
        reviews = store.session("reviews")
        (conflict,) = reviews.forbidden()
        assert conflict not in list(reviews.edges())
        loads = [len(reviews.mates(f"reviewer-{n}")) for n in range(18)]
        assert loads.pop(7) == 0 and min(loads) >= 2
        last = list(reviews.commits())[-1]
        assert {(e.op, e.u) for e in reviews.events(last.first_index)} == {("weigh", "paper-4")}
        assert reviews.verify()
