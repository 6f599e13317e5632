"""What a session with `auto_prune` costs after a million riders, against after 50,000."""

import itertools
import multiprocessing
import random
import statistics
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import matchstore
from benchmarks import stores, streams
from benchmarks.measuring import duration, medians, table, timed, times, verdict, within
from benchmarks.memory import resident

YOUNG, OLD = 50_000, 1_000_000  # riders
WAITING = CABS = 4_000  # present at any time
IN_RANGE, RIDERS_A_COMMIT = 4, 250


class Life(NamedTuple):
    """What was measured while a session was written."""

    memory: int  # the most that its writer held between commits
    commits: list[float]  # the times of those without a prune
    prunes: list[float]


def report(folder: Path) -> None:
    lives = {}
    for mode, riders in itertools.product(("fast", "assignment"), (YOUNG, OLD)):
        lives[mode, riders] = _in_new_process(_write, folder / f"{mode}-{riders}.db", mode, riders)
    for mode in ("fast", "assignment"):
        table(
            f"Aging in {mode} mode, with {WAITING + CABS:,} vertices present",
            ("what", f"after {OLD:,} riders", f"after {YOUNG:,}", "ratio", "target"),
            _rows(folder, mode, lives[mode, OLD], lives[mode, YOUNG]),
        )
    old = {mode: life for (mode, riders), life in lives.items() if riders == OLD}
    table(
        f"Commits of {RIDERS_A_COMMIT} riders, with their caches",
        ("mode", "without a prune", "prunes", "with one, median", "with one, longest"),
        (
            [
                mode,
                duration(statistics.median(life.commits)),
                len(life.prunes),
                *(duration(pick(life.prunes)) for pick in (statistics.median, max)),
            ]
            for mode, life in old.items()
        ),
    )
    table(
        "One prune of the uniform stream's graph, against one snapshot",
        ("what", "a prune", "a snapshot", "ratio", "target"),
        [_large_prune(folder / "large.db")],
    )


def _large_prune(db: Path) -> list[str]:
    stores.fill(db, streams.sliding_window())
    with matchstore.open(db) as store:
        session, rounds = store.session(), []
        for _ in range(5):
            session.append([("add", -1, -2), ("remove", -1, -2)])
            rounds.append((timed(session.snapshot), timed(session.prune)))
        status = session.status()
    snapshot, prune = np.median(rounds, axis=0)
    return within(f"{status.vertices:,} vertices, {status.edges:,} edges", prune, snapshot, None)


def _rows(folder: Path, mode: str, old: Life, young: Life) -> Iterator[list[str]]:
    files = {riders: folder / f"{mode}-{riders}.db" for riders in (OLD, YOUNG)}

    def memory(what: str, ours: int, first: int) -> list[str]:
        sizes = (f"{size / 2**20:.1f} MiB" for size in (ours, first))
        return [what, *sizes, times(ours / first), f"≤ 2×{verdict(ours <= 2 * first)}"]

    def compare(what: str, call: Callable[[matchstore.Session, int], Any], goal: int) -> list[str]:
        def with_new_handle(riders: int) -> None:
            with matchstore.open(files[riders]) as store:
                call(store.session(), riders)

        ours, first = medians(*(partial(with_new_handle, riders) for riders in files), repeats=9)
        return within(what, ours, first, goal)

    yield memory("memory of a long-running writer", old.memory, young.memory)
    yield memory("memory of a fresh writer", *(_in_new_process(_fresh, s) for s in files.values()))
    yield compare("reopening", lambda session, _: session.remove(-1, -2), 2)
    yield compare("a recent rider's `history`", lambda s, n: s.history(f"rider-{n - 100}"), 3)
    yield within("`matching(at=N)`, mean", *map(_mean_matching, files.values()), 3)
    with matchstore.open(files[OLD]) as one, matchstore.open(files[YOUNG]) as other:
        snapshots = (partial(_new_snapshot, store.session()) for store in (one, other))
        yield within("a snapshot", *medians(*snapshots, repeats=9), 2)


def _write(db: Path, mode: str, riders: int) -> Life:
    """Riders arrive near a few cabs each, and as many of the longest waiting leave."""
    before = _baseline(db)
    rng, memory = np.random.default_rng(1), 0
    seconds: dict[bool, list[float]] = {False: [], True: []}
    with matchstore.open(db) as store:
        settings: dict[str, Any] = {"goal": "profit"} if mode == "assignment" else {}
        session = store.session(mode=mode, seed=1, auto_prune=True, **settings)
        receipts: list[matchstore.Receipt] = []
        for first in range(0, riders, RIDERS_A_COMMIT):
            rows: list[tuple[Any, ...]] = []
            for rider in range(first, first + RIDERS_A_COMMIT):
                for cab in rng.integers(CABS, size=IN_RANGE).tolist():
                    weight = 1 + (rider * cab) % 97 if settings else None
                    rows.append(("add", f"rider-{rider}", f"cab-{cab}", None, weight))
                if rider >= WAITING:
                    rows.append(("leave", f"rider-{rider - WAITING}"))
            taken = timed(lambda rows=rows: receipts.append(session.append(rows)))
            seconds["prune" in receipts.pop().events_by_op].append(taken)
            memory = max(memory, resident() - before)
    return Life(memory, seconds[False], seconds[True])


def _fresh(db: Path) -> int:
    before = _baseline(db)
    with matchstore.open(db) as store:
        (session := store.session()).remove("nobody", "cab-0")
        held = resident() - before
    del session
    return held


def _baseline(db: Path) -> int:
    """Return the resident set once all the code for a write has been loaded."""
    with matchstore.open(db.with_suffix(".warm")) as store:
        for mode in ("fast", "assignment"):
            store.session(mode, mode=mode).add("a", "b")
    return resident()


def _mean_matching(db: Path) -> float:
    """Each query is for a random index once the city has filled, through a new handle."""
    with matchstore.open(db) as store:
        end, rng = store.session().index, random.Random(1)
        indexes = [rng.randint(WAITING * IN_RANGE, end) for _ in range(100)]
        return statistics.mean(timed(partial(store.session().matching, n)) for n in indexes)


def _new_snapshot(session: matchstore.Session) -> None:
    session.add(f"late-{session.index}", "cab-0")  # or there would be nothing new to store
    session.snapshot()


def _in_new_process(call: Callable[..., Any], *arguments: Any) -> Any:
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(call, arguments)
