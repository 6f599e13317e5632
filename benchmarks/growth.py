"""What happens to the costs with a longer log, a larger graph, and awkward vertices."""

import statistics
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import matchstore
from benchmarks import stores, streams
from benchmarks.measuring import duration, medians, table, times, within

COMMITS = 100_000


def report(folder: Path) -> None:
    header = ("what", "grown", "at first", "ratio", "target")
    table("Growth", header, _growth(folder))
    table("Growth of an assignment's log", header, _assignment(folder))
    table("Awkward vertices", ("stream", "an update", "against small ids"), _cliffs(folder))


def _growth(folder: Path) -> Iterator[list[str]]:
    base, grown = folder / "base.db", folder / "grown.db"
    stream = streams.sliding_window(updates=20_000_000)
    short = stream[:2_000_000]
    stores.fill(base, short)

    def queries(what: str, after: int) -> Iterator[list[str]]:
        # Both logs are asked about the graph at its full size.
        for query, count in (("matching", 40), ("edges", 10)):
            ours = stores.mean_query(grown, after, query, count)
            first = stores.mean_query(base, 800_000, query, count)
            yield within(f"{what}: `{query}(at=N)`", ours, first, 2)

    stores.fill(grown, stream)
    yield from queries("a log ten times as long", 800_000)
    reopening = medians(partial(stores.reopen, grown), partial(stores.reopen, base))
    yield within("a log ten times as long: reopening", reopening[0], reopening[1], 2)

    stores.fill(grown, short)
    samples = []
    with matchstore.open(grown) as store:
        session = store.session()
        for done, (op, u, v) in enumerate(stream[len(short) :][:COMMITS].tolist(), 1):
            (session.add if op else session.remove)(u, v)
            if done % 5000 == 0:  # the tail after the newest snapshot grows and falls
                both = (partial(stores.reopen, grown), partial(stores.reopen, base))
                samples.append(medians(*both, repeats=3))
    what = f"{COMMITS:,} one-edge commits"
    yield from queries(what, len(short))
    ours, first = zip(*samples, strict=True)
    yield within(f"{what}: reopening, median", statistics.median(ours), statistics.median(first), 2)
    yield within(f"{what}: reopening, worst", max(ours), statistics.median(first), 2)

    large = streams.sliding_window(2_000_000, 8_000_000, 20_000_000)
    both = (partial(stores.in_memory, large), partial(stores.in_memory, short))
    slow, quick = medians(*both, repeats=3)
    per_update = (slow / len(large), quick / len(short))
    yield within("ten times the vertices and updates: an update", *per_update, 2)


def _assignment(folder: Path) -> Iterator[list[str]]:
    def reopen(db: Path) -> None:
        with matchstore.open(db) as store:
            store.session().remove(-1, -2)

    def fill(name: str, updates: int) -> Path:
        stream = streams.sliding_window(10_000, 40_000, updates)
        stream[:, 1:] = np.sort(stream[:, 1:]) + np.array([0, 10_000])
        weights = 1 + stream[:, 1:].prod(axis=1) % 997 / 1000
        with matchstore.open(db := folder / name) as store:
            store.session(mode="assignment", goal="profit").append(stream, weights=weights)
        return db

    base, grown = fill("market.db", 400_000), fill("grown-market.db", 4_000_000)
    what = "a log ten times as long"
    for query in ("matching", "edges", "waiting"):
        ours, first = (stores.mean_query(db, 40_000, query, 20) for db in (grown, base))
        yield within(f"{what}: `{query}(at=N)`", ours, first, 2)
    yield within(f"{what}: reopening", *medians(partial(reopen, grown), partial(reopen, base)), 2)


def _cliffs(folder: Path) -> Iterator[list[str]]:
    small = streams.sliding_window()
    file = folder / "names.txt"
    file.write_text("".join(f"{'-+'[op]} rider-{u} rider-{v}\n" for op, u, v in small.tolist()))
    names = matchstore.read(file)
    cases = {
        "small ids": small,
        "string names, as `read` gives them": names,
        "string names, as a list of tuples": list(names),
        "ids near 2⁶³": small * [1, -1, -1] + [0, 2**63 - 1, 2**63 - 1],
        "multiples of 2³²": small * [1, 2**32, 2**32],
        "a hub of a million neighbours": streams.hub(),
    }
    seconds = medians(*(partial(stores.in_memory, case) for case in cases.values()), repeats=3)
    for name, taken in zip(cases, seconds, strict=True):
        yield [name, duration(taken / len(small)), times(taken / seconds[0])]
