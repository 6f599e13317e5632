"""A user's program, written against the release of format 1. It prints what it was told.

Neither it nor program.json, its recorded answers, is ever rewritten.
"""

import dataclasses
import inspect
import io
import json
import pickle
import random
import subprocess
import sys
import tempfile
from datetime import datetime
from pathlib import Path

import numpy as np

import matchstore

VARYING = {"committed_at", "created_at", "engine"}


def plain(value):
    if isinstance(value, matchstore.Receipt):
        names = ("index", "added", "removed", "skipped", "skipped_by_reason", "matching_size")
        return {name: plain(getattr(value, name)) for name in (*names, "matched", "unmatched")}
    if isinstance(value, matchstore.Snapshot):
        return {"index": value.index, "digest": value.digest, "kind": value.kind}
    if dataclasses.is_dataclass(value):
        return plain(
            {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
        )
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items() if key not in VARYING}
    if isinstance(value, datetime):
        return value.isoformat()
    if value is None or isinstance(value, str | int | float):
        return value
    return [plain(item) for item in value]


def refusal(action):
    try:
        action()
    except matchstore.MatchstoreError as error:
        public = [getattr(matchstore, name) for name in matchstore.__all__]
        kinds = [k for k in type(error).__mro__ if k in public or k.__module__ == "builtins"]
        return {kind.__name__: True for kind in kinds}
    return "accepted"


def stream(seed, count, vertices):
    rng = random.Random(seed)
    ops = (int(rng.random() < 0.7) for _ in range(count))
    return [(op, int(rng.random() ** 2 * vertices), int(rng.random() * vertices)) for op in ops]


def write_to(graph):
    yield graph.add("ann", "cab-1")
    yield graph.add(" ann ", "7", time="2026-03-02T08:00", expect=1)
    yield graph.add(7, "ann")
    yield graph.add("x", "x")
    yield graph.remove("nobody", "ann")
    yield graph.add("bob", "cab-1", strict=True, key="once")
    yield graph.add("bob", "cab-1", strict=True, key="once")
    yield graph.append([("add", "bob", "cab-1")], key="once")
    yield graph.add_edges([("cy", 7), ("cy", "dee"), {"dee", "eli"}])
    yield graph.add_edges(np.array([[1, 2], [2, 3], [3, 2**62]]))
    yield graph.remove_edges([(2, 1), (9, 9)])
    yield graph.append([("+", 1, 3, 1_800_000_000), ("-", "cy", 7), (1, "é", -4)])
    yield graph.append(matchstore.read(io.StringIO("u,v,t\nf,g,0\ng,h,5\nf,h,20\n"), window=10))
    yield graph.remove_vertex("ann", key="gone")
    yield graph.remove_vertex("ann", key="gone")
    yield graph.remove_vertex("ann")
    yield refusal(lambda: graph.add(1.5, 2))
    yield refusal(lambda: graph.add(True, 2))
    yield refusal(lambda: graph.add(2**63, 2))
    yield refusal(lambda: graph.add(1, 3, strict=True))
    yield refusal(lambda: graph.add(5, 6, expect=0))
    yield refusal(lambda: graph.add(5, 6, key="once"))
    yield refusal(lambda: graph.add(5, 6, time="soon"))
    yield refusal(lambda: graph.remove_vertex("stranger"))
    yield refusal(lambda: graph.remove_vertex("ann", strict=True))
    yield refusal(lambda: graph.mate("stranger"))
    yield [graph.index, graph.mate("bob"), graph.mate("ann"), graph.matching(), graph.edges()]
    yield [graph.matching().to_numpy().tolist(), dict(graph.matching()), "bob" in graph.matching()]
    for op, u, v in stream(1, 300, 40):
        (graph.add if op else graph.remove)(u, v)
    yield [graph.matching(), graph.matching(maximum=True)]


def in_memory():
    matcher = matchstore.Matcher(seed=5)
    yield from write_to(matcher)
    yield [matcher.seed, matcher.digest()]
    for vertices in (30, 700, 20_000):
        matcher = matchstore.Matcher(vertices)
        receipt = matcher.append(np.array(stream(vertices, 150_000, vertices)))
        yield [receipt.index, receipt.matching_size, len(receipt.matched), matcher.digest()]


def stored(folder):
    with matchstore.open(folder / "api.db", timeout=5) as store:
        rides = store.session("rides", seed=5, snapshot_every=0)
        yield from write_to(rides)
        yield [rides.name, rides.status(), rides.index_at(at_time="2026-03-02T09:00")]
        yield [rides.matching(3), rides.mate("ann", 2), rides.edges(at=4), rides.diff(2, 12)]
        yield [rides.history("ann"), rides.events(1, 12), rides.follow(rides.index, timeout=0)]
        yield [rides.snapshot(folder / "file"), rides.snapshots(), rides.verify()]
        yield rides.restore().restored
        trial = rides.restore(at=6, name="trial")
        yield [trial.restored, trial.append(rides.events(start=7)).index, trial.snapshot()]
        yield [store.restore(folder / "file", name="again").restored, trial.compact(10)]
        yield [rides.copy(folder / "copy.db", name="copied"), refusal(lambda: trial.matching(3))]
        trial.drop()
        yield [store.sessions(), refusal(lambda: store.session("rides", seed=6))]
        yield [refusal(store.session("new").matching), store.session("new").index]
        receipt = rides.add("pickled", "receipt")
        again = pickle.loads(pickle.dumps(receipt))
        yield [again, again == receipt, hash(again) == hash(receipt), repr(receipt)]


def commands(folder):
    (folder / "in.csv").write_text("source,target,time\na,b,1\nb,c,2\nc,d,30\n")
    lines = (
        "init --seed 3 --snapshot-every 0",
        "add ann bob bob cy cy -7 --time 2026-01-01 --key k",
        "append in.csv --window 10 --batch 2 --expect 3",
        "remove bob ann --strict",
        "remove-vertex cy",
        "matching --at 3",
        "matching --maximum",
        "mate bob --at 1",
        "edges --at-time 2026-01-02",
        "diff 1 5",
        "history bob",
        "log --from 2 --to 5",
        "status",
        "restore --at 4 --as trial",
        "compact --before 2 --yes",
        "verify",
        "sessions",
        "drop --session trial --yes",
    )
    for line in lines:
        yield [json.loads(record) for record in run(folder, f"{line} --json").splitlines()]
    for line in ("matching", "edges --csv", "log --csv", "history bob", "diff 2", "mate c"):
        yield run(folder, line)


def run(folder, line):
    command = [sys.executable, "-m", "matchstore", *line.split()]
    return subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True).stdout


def signatures():
    """Every public call, with the place and the default of each parameter."""
    calls = {"open": matchstore.open, "read": matchstore.read, "Matcher": matchstore.Matcher}
    for kind in (matchstore.Matcher, matchstore.Session, matchstore.Store, matchstore.Matching):
        for name, member in inspect.getmembers(kind, inspect.isfunction):
            if not name.startswith("_"):
                calls[f"{kind.__name__}.{name}"] = member
    return {
        name: {
            p.name: [None if p.kind == p.KEYWORD_ONLY else place, repr(p.default)]
            for place, p in enumerate(inspect.signature(call).parameters.values())
        }
        for name, call in calls.items()
    }


def answers(folder):
    return {
        "names": dict.fromkeys(matchstore.__all__, True),
        "signatures": signatures(),
        "in memory": plain(in_memory()),
        "stored": plain(stored(folder)),
        "commands": plain(commands(folder)),
    }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print(json.dumps(answers(Path(scratch))))
