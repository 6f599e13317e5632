"""A user's program, written against the release of format 3: replace, forbid, minimums, inertia.

Once that is released, neither it nor program.json, its recorded answers, is ever rewritten.
"""

import json
import random
import runpy
import tempfile
from pathlib import Path

import matchstore

FIRST = runpy.run_path(str(Path(__file__).parents[1] / "format-1/program.py"))
plain, run = FIRST["plain"], FIRST["run"]

SETTINGS = {
    "quick": {"seed": 1},
    "cabs": {"mode": "assignment", "goal": "lightest", "inertia": 0.5},
    "papers": {"mode": "assignment", "capacity": (2, 3), "minimum": (2, 1)},
}


def code(action):
    try:
        action()
    except matchstore.MatchstoreError as error:
        return [error.code, error.remedy]
    return "accepted"


def use(graph, weighted):
    rng = random.Random(1)

    def pick(side):
        return f"{side}{int(rng.random() * 9)}"

    def edge(v):
        return pick("l"), v, round(rng.random() * 9, 1) if weighted else None

    graph.add_vertices([f"{side}{n}" for side in "lr" for n in range(8)])
    yield graph.replace_edges([edge(pick("r")) for _ in range(40)])
    for _ in range(60):
        v, dice = pick("r"), rng.random()
        if dice < 0.6:
            graph.replace_edges([edge(v) for _ in range(4)], of=[v], joined_only=True)
        elif dice < 0.8:
            graph.forbid(v, pick("l"))
        elif dice < 0.9:
            yield code(lambda v=v: graph.add_vertex(v, minimum=2))
        else:
            yield code(lambda: graph.set_inertia(round(rng.random(), 1)))
    pair = next(iter(graph.forbidden()))
    yield [graph.add(*pair), code(lambda: graph.hold(*pair)), graph.allow(*pair)]
    yield [code(lambda: graph.replace_edges([])), code(lambda: graph.waiting(short=True))]
    yield [graph.matching(), graph.forbidden(), graph.why("r1")]
    if weighted:
        yield [graph.waiting(short=True), graph.waiting(side="right")]


def stored(folder):
    with matchstore.open(folder / "api.db") as store:
        for name, settings in SETTINGS.items():
            session, matcher = store.session(name, **settings), matchstore.Matcher(**settings)
            yield [list(use(matcher, "mode" in settings))[-2:], matcher.digest()]
            yield [list(use(session, "mode" in settings)), session.snapshot(), session.status()]
            yield [session.forbidden(150), session.branch(f"{name} then", 150).restored]
            yield session.repair()


def commands(folder):
    (folder / "in.csv").write_text("paper,reviewer,score\np,a,0.5\np,b,2\nq,a,1\nq,b,3\n")
    (folder / "conflicts.csv").write_text("paper,reviewer\nq,b\n")
    lines = (
        "init --mode assignment --capacity 1,2 --minimum 1,1 --inertia 0.25",
        "append in.csv --weight score --replace",
        "append conflicts.csv --action forbid",
        "append in.csv --weight score --replace --of p --of q --joined-only",
        "forbid a p",
        "forbidden",
        "add-vertex c --capacity 2 --minimum 2",
        "add r c --joined-only",
        "set-inertia 1",
        "allow p a",
        "waiting --short",
        "waiting --side right",
        "why q",
        "log --from 5",
        "branch trial --at 4",
        "repair",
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
