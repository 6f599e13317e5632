"""Random histories that contain every kind of event that their mode supports."""

import itertools
import random
from contextlib import suppress

from matchstore import ConflictError

SETTINGS = {
    "fast": {},
    "fast-window": {"window": 20},
    "maximum": {"mode": "maximum"},
    "maximum-window": {"mode": "maximum", "window": 20},
    "heaviest": {"mode": "assignment", "capacity": (2, 1)},
    "lightest-window": {"mode": "assignment", "goal": "lightest", "window": 20},
    "profit": {"mode": "assignment", "goal": "profit", "capacity": (1, 3)},
    "pool-window": {"mode": "weighted", "goal": "lightest", "window": 20},
    "pool-decisions": {"mode": "weighted", "goal": "profit"},
    "fast-decisions": {},
    "minimums-decisions": {
        "mode": "assignment",
        "capacity": (3, 2),
        "minimum": (2, 1),
        "inertia": 1,
    },
}


def random_decision(session, rng, u, v, is_assignment, time):
    """Forbid or allow a pair or, in an assignment, change a minimum or the inertia."""
    forbidden, roll = list(session.forbidden()), rng.randrange(6 if is_assignment else 3)
    if roll == 0 and forbidden:
        session.allow(*rng.choice(forbidden), time=time)
    elif roll < 3:
        session.forbid(v, rng.choice([u, u, "stranger"]), time=time)
    elif roll == 3:
        session.set_inertia(rng.randrange(9) / 2, time=time)
    else:
        session.add_vertex(u, capacity=rng.randint(2, 3), minimum=rng.randrange(3), time=time)


def random_history(store, kind, events=70):
    session, rng = store.session(kind, **SETTINGS[kind]), random.Random(kind)
    mode = session.init().mode
    is_assignment, has_weights = mode == "assignment", mode in ("assignment", "weighted")
    left, right = [f"v{i}" for i in range(5)], list(range(6))
    session.add("v0", 0, time=1000)
    clock = itertools.count(1001)
    while session.index < events:
        time = next(clock)
        u, v = (
            (rng.choice(left), rng.choice(right)) if is_assignment else rng.sample(left + right, 2)
        )
        edges, held, roll = list(session.edges()), session.matching().held, rng.random()
        with suppress(ConflictError):
            if kind.endswith("decisions") and rng.random() < 0.3:
                random_decision(session, rng, u, v, is_assignment, time)
            elif roll < 0.6 or not edges:
                session.add(
                    u, v, weight=rng.randint(-8, 40) / 4 if has_weights else None, time=time
                )
            elif roll < 0.68:
                session.remove(*rng.choice(edges), time=time)
            elif roll < 0.76:
                session.add_vertex(
                    u, capacity=rng.randrange(3) if is_assignment else None, time=time
                )
            elif roll < 0.8:
                session.remove_vertex(v, missing_ok=True, time=time)
            elif roll < 0.85 and held:
                session.release(*rng.choice(held), time=time)
            elif mode != "fast":
                session.hold(*rng.choice(edges), time=time)
    return session
