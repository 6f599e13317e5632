"""Running an operation: replacing a graph's edges, and what inertia does for moving cabs."""

import itertools
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

import matchstore
from benchmarks.measuring import duration, table, timed, verdict, within

EDGES, A_SIDE, CHANGED = 300_000, 30_000, 0.02
CABS, ROUNDS, IN_RANGE, STEP = 500, 10, 10, 0.03  # a step is a share of the range
CITIES = 5  # the pairs broken differ by a factor of two between random cities


def report(folder: Path) -> None:
    table(
        f"Replacing {EDGES:,} edges from a file, of which {CHANGED:.0%} have changed",
        ("mode", "replace", "loading into a new session", "ratio", "target", "events"),
        (_replace(folder, mode) for mode in ("fast", "maximum", "assignment")),
    )
    table(
        f"{CABS} cabs that each move by {STEP:.0%} of their range in a round",
        ("inertia, of the range", "pairs broken", "ratio", "distance", "a move", "target"),
        _moving_cabs(),
    )


def _replace(folder: Path, mode: str) -> list[str]:
    """Both sides read their file and open their store, as a nightly job does."""
    rng, changed = np.random.default_rng(1), int(EDGES * CHANGED)
    lefts, rights = np.divmod(rng.choice(A_SIDE**2, EDGES + changed, replace=False), A_SIDE)
    rows = np.column_stack([lefts, A_SIDE + rights, rng.integers(1, 10**6, len(lefts))])
    old, new = folder / "old.csv", folder / "new.csv"
    for file, part in ((old, rows[:EDGES]), (new, rng.permutation(rows[changed:]))):
        np.savetxt(file, part, "%d", ",", header="u,v,weight", comments="")
    # Under `profit` the search is cheapest, so loading is quickest and the ratio least flattering.
    settings: dict[str, Any] = {"goal": "profit"} if mode == "assignment" else {}

    def write(db: Path, file: Path, method: str) -> None:
        with matchstore.open(db) as store:
            edges = matchstore.read(file, weight="weight" if settings else None)
            receipts.append(getattr(store.session(mode=mode, **settings), method)(edges))

    receipts: list[matchstore.Receipt] = []
    rounds = []
    for repeat in range(5):
        db = folder / f"replace-{mode}-{repeat}.db"
        loading = timed(lambda db=db: write(db, old, "add_edges"))
        rounds.append((timed(lambda db=db: write(db, new, "replace_edges")), loading))
    events = receipts[-1].events_by_op
    minimal = events == {"add": changed, "remove": changed}
    replacing, loading = np.median(rounds, axis=0)
    return [*within(mode, replacing, loading, 2), f"{sum(events.values()):,}{verdict(minimal)}"]


def _moving_cabs() -> Iterator[list[str]]:
    results = {
        share: np.mean([_drive(share, seed) for seed in range(1, CITIES + 1)], axis=0)
        for share in (0, 0.02, 0.05, 0.25)
    }
    restless, shortest, _ = results[0]
    for share, (broken, distance, seconds) in results.items():
        met = broken <= restless / 4 and distance < 1.01 * shortest
        yield [
            f"{share:g}",
            f"{broken:.0f}",
            f"{broken / restless:.3f}×",
            f"{distance / shortest - 1:+.2%}",
            duration(seconds),
            f"≤ 0.25×, < 1%{verdict(met)}" if share == 0.05 else "",
        ]


def _drive(share: float, seed: int) -> tuple[float, float, float]:
    """The pairs that a round's commits break, the total distance after it, and the time of a move.

    Each is the mean over the rounds. Every inertia sees the same riders and the same moves.
    """
    rng, reach = np.random.default_rng(seed), math.sqrt(IN_RANGE / (math.pi * CABS))
    riders, cabs = KDTree(rng.random((CABS, 2))), rng.random((CABS, 2))

    def offers(cab: int, point: NDArray[np.float64]) -> list[tuple[int, int, float]]:
        near = riders.query_ball_point(point, reach, return_sorted=True)
        return [(r, CABS + cab, math.dist(riders.data[r], point) / reach) for r in near]

    city = matchstore.Matcher(mode="assignment", goal="lightest")
    city.add_edges(itertools.chain.from_iterable(itertools.starmap(offers, enumerate(cabs))))
    city.set_inertia(share)
    receipts: list[matchstore.Receipt] = []
    distance = seconds = 0.0
    for _ in range(ROUNDS):
        angles = rng.uniform(0, 2 * math.pi, CABS)
        cabs += STEP * reach * np.column_stack([np.cos(angles), np.sin(angles)])
        for cab, point in enumerate(cabs):
            move = {"edges": offers(cab, point), "of": [CABS + cab]}
            seconds += timed(lambda move=move: receipts.append(city.replace_edges(**move)))
        distance += city.matching().total_weight or 0
    broken = sum(len(receipt.unmatched) for receipt in receipts)
    return broken / ROUNDS, distance / ROUNDS, seconds / len(receipts)
