"""Numbered commits, and the check that a session holds exactly those that it should."""

from matchstore import Matcher
from tests.durability.effort import totals
from tests.oracle import as_set, check_guarantee
from tests.tools import churn, mixed

SEED = 7


def commit(number, size=12):
    """Its first update is like no other's, and ends as it began: applied twice, it shows."""
    tag = f"commit {number}"
    middle = churn(str(number), size, name=mixed)
    return [("add", tag, 0), *middle, ("remove", tag, 0)]


def commits(numbers, size=12):
    return [update for number in numbers for update in commit(number, size)]


def play(updates):
    """The updates that are events, and the graph that they leave."""
    events, edges = [], set()
    for op, u, v in updates:
        edge = frozenset((u, v))
        if u != v and (op == "add") != (edge in edges):
            edges ^= {edge}
            events.append((op, u, v))
    return events, edges


def check(session, updates):
    """The session is what one process gets from these updates, and it passes `verify`."""
    events, edges = play(updates)
    status = session.status()
    assert status.index == len(events)
    logged = [(event.index, (event.op, event.u, event.v)) for event in session.events()]
    assert logged == list(enumerate(events, 1))[status.first_index :]
    assert session.verify().problems == []
    assert as_set(session.edges()) == edges
    check_guarantee(edges, list(session.matching()))
    replay = Matcher(seed=SEED)
    replay.append(events, strict=True)
    assert as_set(session.matching()) == as_set(replay.matching())
    assert session.restore().restored.digest == replay.digest()
    totals["comparisons of an acknowledged event with the log"] += len(logged)
