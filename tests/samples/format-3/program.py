"""A user's program, written against the release of format 3.

It uses replace, forbid, minimums, inertia, prunes, the weighted mode, sheets and the HTTP routes.
Once that is released, neither it nor program.json, its recorded answers, is ever rewritten.
"""

import io
import json
import random
import runpy
import subprocess
import sys
import tempfile
from http.client import HTTPConnection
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


def pool(folder):
    rng = random.Random(2)
    with matchstore.open(folder / "pool.db") as store:
        for goal in ("heaviest", "lightest", "profit"):
            settings = {"mode": "weighted", "goal": goal, "auto_prune": True}
            session, matcher = store.session(goal, **settings), matchstore.Matcher(**settings)
            for player in range(30):
                others = range(max(0, player - 6), player)
                rows = [("add", player, v, None, int(rng.random() * 40) - 9) for v in others]
                for graph in (session, matcher):
                    graph.append([*rows, ("leave", player - 9)])
                    if player % 10 == 9:
                        yield graph.prune()
            yield [matcher.matching(), matcher.digest(), matcher.mate(0), session.snapshot()]
            yield [session.history(15, start=100, end=200), session.diff(50), session.why(25)]
            yield session.compact(older_than=0, drop_keys=True)


def sheets():
    for text, options in (
        ("name,first,second\nann,x,y\nbob,y,\n", {"format": "choices", "weight_map": "1=5,2=1"}),
        ("paper,who,bid\np,a,yes\np,b,no\n", {"weight": "bid", "weight_map": "yes=2,no=skip"}),
        ("name,likes,note\nann,x;y,late\n", {"split": ";", "ignore": "note"}),
    ):
        matcher = matchstore.Matcher(mode="assignment")
        matcher.append(matchstore.read(io.StringIO(text), **options))
        yield [matcher.edges(), matcher.edges().weights, matcher.matching_by("right")]


def routes(folder):
    command = [sys.executable, "-m", "matchstore", "serve", "--db", "served.db", "--port", "0"]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as server:
        try:
            port = int(server.stdout.readline().rpartition(":")[2])
            yield from requests(HTTPConnection("127.0.0.1", port))
        finally:
            server.terminate()


def requests(connection):
    def call(method, path, body=None, **headers):
        headers["Content-Type"] = "application/json"
        connection.request(method, f"/sessions{path}", body and json.dumps(body), headers)
        response = connection.getresponse()
        answer = json.load(response)
        return [response.status, answer if response.status < 400 else answer["code"]]

    rows = [{"op": "join", "u": "r1"}, {"op": "add", "u": "r1", "v": 7, "weight": 2.5}]
    for settings in (
        {"mode": "assignment", "goal": "lightest"},
        {"goal": "lightest"},
        {"mode": "fast"},
    ):
        yield call("PUT", "/city", settings)
    for _ in range(2):
        yield call(
            "POST", "/city/updates", {"updates": rows, "expect": 0}, **{"Idempotency-Key": "k"}
        )
    yield call("POST", "/city/updates", {"updates": [["r2", 7]], "replace": [7], "strict": True})
    yield call("POST", "/city/updates", {"updates": [["r3", 7]], "joined_only": True})
    yield call("POST", "/city/updates", {"updates": [["forbid", "r1", 7]], "expect": 1})
    yield call("POST", "/none/updates", {"updates": rows})
    yield [call("GET", ""), call("GET", "/city")]
    for query in (
        *("matching?at=2", "edges?names=text", "waiting", "forbidden", "diff?from=2&to=4"),
        *("mate?vertex=7", "mates?vertex=7", "why?vertex=r1", "history?vertex=7&from=3"),
        *("events?from=2&limit=1", "commits", "matching?at=9", "matching?when=9"),
    ):
        yield call("GET", f"/city/{query}")
    connection.request("GET", "/sessions/city/feed", headers={"Last-Event-ID": "2"})
    with connection.getresponse() as feed:
        yield json.loads(next(line for line in feed if line.startswith(b"data:"))[5:])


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
        "matching --by right",
        "remove-vertex c",
        "prune",
        "init --auto-prune",
        "history q --from 2 --to 9",
        "compact --older-than 0s --drop-keys --yes",
    )
    for line in lines:
        yield [json.loads(record) for record in run(folder, f"{line} --json").splitlines()]


def answers(folder):
    return {
        "names": dict.fromkeys(matchstore.__all__, True),
        "signatures": FIRST["signatures"](),
        "stored": plain(stored(folder)),
        "pool": plain(pool(folder)),
        "sheets": plain(sheets()),
        "routes": plain(routes(folder)),
        "commands": plain(commands(folder)),
    }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print(json.dumps(answers(Path(scratch))))
