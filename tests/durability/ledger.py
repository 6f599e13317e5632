"""Reproducible numbered commits, and a check that a session contains exactly the expected ones."""

import zlib

from matchstore import Matcher
from tests.durability.effort import totals
from tests.oracle import as_set
from tests.tools import churn, mixed
from tests.world import World

SEED = 7
PRUNE_EVERY = 4
MODE = "fast"  # the fixture `every_mode` sets it


def settings():
    return {"seed": SEED, "mode": MODE} | ({"capacity": (1, 2)} if MODE == "assignment" else {})


def commit(number, size=12):
    """Return the updates of a numbered commit.

    It adds a unique edge and removes it again, so applying it twice shows in the log. Some commits
    have a prune in the middle, after which forgotten names come back.
    """
    tag = f"commit {number}"
    middle = churn(str(number), size, name=mixed)
    if MODE == "assignment":
        middle = [(op, f"left {u}", v) for op, u, v in middle]
    if MODE in ("assignment", "weighted"):
        middle = [(*row, None, len(str(row)) % 5) if row[0] == "add" else row for row in middle]
    if zlib.crc32(tag.encode()) % PRUNE_EVERY == 0:
        middle.insert(len(middle) // 2, ("prune", None, None))
    held = [] if MODE == "fast" else [("hold", tag, -100)]
    if MODE == "assignment":
        middle = [("inertia", None, None, None, 2), *middle, ("inertia", None, None, None, 0)]
    return [("add", tag, -100), *held, ("forbid", tag, -101), *middle, ("remove", tag, -100)]


def commits(numbers, size=12):
    return [update for number in numbers for update in commit(number, size)]


def play(updates):
    """Return the updates that become events, and the model graph that results."""
    events, world = [], World(MODE, "heaviest", settings().get("capacity", (1, 1)))
    for update in updates:
        if world.events_of(*(*update, None, None)[:5]):
            events.append(update)
    return events, world


def check(session, updates):
    """Assert that the session equals the result of applying `updates` in order, and verifies."""
    events, world = play(updates)
    status = session.status()
    assert (status.index, status.mode) == (len(events), MODE)
    logged = [(event.index, (event.op, event.u, event.v)) for event in session.events()]
    assert logged == [(n, event[:3]) for n, event in enumerate(events, 1)][status.first_index :]
    assert session.verify().problems == []
    assert as_set(session.edges()) == world.edges.keys()
    world.check(session.matching())
    replay = Matcher(**settings())
    replay.append(events, strict=True)
    assert as_set(session.matching()) == as_set(replay.matching())
    assert session.repair().digest == replay.digest()
    totals["comparisons of an acknowledged event with the log"] += len(logged)
