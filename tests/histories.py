"""Seeded sessions with every op, awkward names, and odd times and weights."""

import contextlib
from datetime import UTC, datetime, timedelta

from matchstore import ConflictError, InputError, NotFoundError
from matchstore.model.vertices import vertex
from tests.formats.awkward import NAMES

MODES = ("fast", "maximum", "assignment", "weighted")
WEIGHTED = ("assignment", "weighted")
TIMES = [
    datetime(1, 1, 1, tzinfo=UTC),
    datetime(1899, 12, 31, 23, 59, 59, tzinfo=UTC),
    datetime(1969, 12, 31, 23, 59, 59, 999_999, tzinfo=UTC),
    datetime(1970, 1, 1, tzinfo=UTC),
    datetime(2024, 3, 10, 9, tzinfo=UTC),
    datetime(2024, 3, 10, 9, 0, 0, 120_000, tzinfo=UTC),
    datetime(9999, 12, 31, 23, 59, 59, tzinfo=UTC),
]
WEIGHTS = [0, 1, -2.5, 0.000001, 0.1, 100, 999_999_999.999999, -(10**9)]


def random_session(store, rng, name, mode, share=None, steps=60):
    """`share` of its vertices have awkward names, and the rest are integers."""
    share = rng.choice([0, 0.2, 0.6, 1]) if share is None else share
    numbers = [*range(-3, 9), 2**63 - 1, -(2**63), 10**15, 10**15 - 1, 2**53 + 1]
    texts = [*rng.sample(NAMES, 12), "NaN", "NA"]
    pool = {vertex(rng.choice(texts if rng.random() < share else numbers)): 0 for _ in range(16)}
    left, right = list(pool)[::2], list(pool)[1::2]
    sided, timed = mode == "assignment", rng.random() < 0.7
    has_minimums = sided and rng.random() < 0.7
    session = store.session(name, mode=mode, seed=1)
    session.init()

    def update():
        u, v = (rng.choice(left), rng.choice(right)) if sided else rng.sample(list(pool), 2)
        time = rng.choice([None, *TIMES, TIMES[4] + timedelta(seconds=rng.randrange(10**6))])
        time = time if timed else None
        op = rng.choice([*["add"] * 8, "remove", "remove", "join", "leave", "hold", "release"])
        if rng.random() < 0.15:
            op = rng.choice(["forbid", "allow", *["inertia"] * sided])
        if op == "inertia":
            return op, None, None, time, abs(rng.choice(WEIGHTS))
        if op == "allow" and (forbidden := list(session.forbidden())):
            u, v = rng.choice(forbidden)
        if op in ("remove", "hold", "release") and (
            known := session.matching().held if op == "release" else list(session.edges())
        ):
            u, v = rng.choice(known)
        if op == "join" and sided:
            minimum = rng.choice([None, 0, 1, 2]) if has_minimums else None
            return op, u, None, time, rng.choice([None, 0, 2]), minimum
        if op in ("join", "leave"):
            return op, u, None, time
        if op == "add" and mode in WEIGHTED:
            return rng.choice(["add", "add", "weigh"]), u, v, time, rng.choice(WEIGHTS)
        return op, u, v, time

    for _ in range(steps):
        with contextlib.suppress(ConflictError, InputError, NotFoundError):  # as a hold may be
            session.append([update() for _ in range(rng.choice([1, 1, 4]))])
    return session


def has_minimums(session):
    return any(event.minimum is not None for event in session.events())


def typed_events(session, name, start=None):
    """The rows that a typed table of the log should have, where `name` is int or str."""
    others = ["index", "op", "time", "committed_at"]
    others += ["weight", "capacity"] if session.status().mode in WEIGHTED else []
    others += ["minimum"] if has_minimums(session) else []
    return [
        {
            **{column: getattr(event, column) for column in others},
            "u": None if event.u is None else name(event.u),
            "v": None if event.v is None else name(event.v),
            "matched": [{"u": name(u), "v": name(v)} for u, v in event.matched],
            "unmatched": [{"u": name(u), "v": name(v)} for u, v in event.unmatched],
        }
        for event in session.events(start)
    ]
