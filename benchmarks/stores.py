"""Steps that several measurements take on a store."""

import statistics
from collections.abc import Iterable
from functools import partial
from pathlib import Path

import numpy as np

import matchstore
from benchmarks.measuring import timed
from benchmarks.streams import Stream


def in_memory(stream: Iterable[object]) -> matchstore.Matcher:
    matcher = matchstore.Matcher(seed=1)
    matcher.append(stream)
    return matcher


def fill(db: Path | str, stream: Stream, snapshot_every: int | None = None) -> None:
    """Open a new store, commit the stream, and close it: schema and checkpoint included."""
    if isinstance(db, Path):
        db.unlink(missing_ok=True)
    with matchstore.open(db) as store:
        store.session(seed=1, snapshot_every=snapshot_every).append(stream)


def reopen(db: Path) -> None:
    """Open a store and commit an update that changes nothing, which needs the whole engine."""
    with matchstore.open(db) as store:
        store.session().add(0, 0)


def mean_query(db: Path, after: int = 0, query: str = "matching", count: int = 40) -> float:
    """The mean time of a query at random indexes, on a store that is open."""
    with matchstore.open(db) as store:
        session = store.session()
        session.matching()
        indexes = np.random.default_rng(1).integers(after, session.index, count).tolist()
        calls = [partial(getattr(session, query), at=index) for index in indexes]
        return statistics.median(statistics.mean(map(timed, calls)) for _ in range(3))
