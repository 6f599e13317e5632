"""A user's program, written against the release of format 2: the modes, and what came with them.

Neither it nor program.json, its recorded answers, is ever rewritten.
"""

import json
import random
import runpy
import tempfile
from pathlib import Path

import matchstore

FIRST = runpy.run_path(str(Path(__file__).parents[1] / "format-1/program.py"))
plain, refusal, run = FIRST["plain"], FIRST["refusal"], FIRST["run"]

SETTINGS = {
    "quick": {"seed": 1, "window": 40},
    "lobby": {"mode": "maximum", "window": "1m"},
    "cabs": {"mode": "assignment", "goal": "lightest"},
    "papers": {"mode": "assignment", "capacity": (2, 3)},
    "trades": {"mode": "assignment", "goal": "profit", "capacity": (1, 2)},
}


def use(graph, sided):
    rng = random.Random(1)
    yield graph.add_vertices(["l0", "idle"]).events_by_op
    for second in range(400):
        u, v = (f"{side}{int(rng.random() * 14)}" for side in ("l", "r" if sided else "l"))
        weight = round(rng.random() * 9 - 2, 1) if sided else None
        if (dice := rng.random()) < 0.7:
            graph.add(u, v, weight=weight, time=second)
        elif dice < 0.8:
            graph.remove(v, u)
        elif dice < 0.9:
            yield refusal(lambda u=u, v=v: graph.hold(u, v))
        elif dice < 0.95:
            yield refusal(lambda u=u: graph.add_vertex(u, capacity=2))
        else:
            graph.remove_vertices([u], missing_ok=True, time=second)
    yield [refusal(lambda: graph.expire(420)), refusal(lambda: graph.release("l1", "l2"))]
    found = graph.matching()
    yield [found, found.held, found.weights, found.total_weight, graph.edges().weights]
    yield [graph.waiting(), graph.mates("l1"), graph.why("l1"), graph.why("idle")]


def stored(folder):
    with matchstore.open(folder / "api.db") as store:
        for name, settings in SETTINGS.items():
            session, matcher = store.session(name, **settings), matchstore.Matcher(**settings)
            sided = matcher.mode == "assignment"
            yield [list(use(matcher, sided))[-2:], matcher.digest()]
            yield [list(use(session, sided)), session.snapshot(), session.status()]
            yield [session.commits(90, 95), session.events(90, 95), session.history("l2")[:5]]
            yield [session.waiting(50), session.follow(session.index, by="commit", timeout=0)]


def commands(folder):
    (folder / "in.csv").write_text("paper,reviewer,score\np,a,0.5\np,b,2\nq,a,1\n")
    lines = (
        "init --mode assignment --goal heaviest --capacity 2,1 --window 1h",
        "append in.csv --weight score",
        "add q b --weight 3",
        "hold b p",
        "add-vertex a c --capacity 2",
        "matching",
        "edges --at 3",
        "mates p",
        "waiting",
        "release p b",
        "remove-vertex c x --missing-ok",
        "log --commits",
        "history b",
        "why c",
        "expire --time 9999-01-01",
    )
    for line in lines:
        yield [json.loads(record) for record in run(folder, f"{line} --json").splitlines()]


def answers(folder):
    return {
        "names": dict.fromkeys(matchstore.__all__, True),
        "signatures": FIRST["signatures"](),
        "stored": plain(stored(folder)),
        "commands": plain(commands(folder)),
    }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print(json.dumps(answers(Path(scratch))))
