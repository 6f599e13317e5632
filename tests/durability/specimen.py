"""A small session that has every kind of stored row, and a query of every kind about it."""

import itertools
import random
from unittest import mock

import matchstore
from matchstore import MatchstoreError
from tests.durability import ledger
from tests.tools import mixed

COMMITS = 140  # enough rows for a span
KEYED = range(0, COMMITS, 20)
START = 9  # the index at which the history starts, if it is compacted


def updates(number):
    return [(*row[:3], 1_700_000_000 + number, *row[4:]) for row in ledger.commit(number, 2)]


def build(db, compacted=False):
    """Write the session. Ids and the clock are fixed, so that every run damages the same bytes."""
    with (
        mock.patch("secrets.randbits", random.Random(1).getrandbits),
        mock.patch("matchstore.model.times.now", itertools.count(1_700_000_000 * 10**6).__next__),
        matchstore.open(db) as store,
    ):
        session = store.session(snapshot_every=200, **ledger.settings())
        for number in range(COMMITS):
            session.append(updates(number), key=f"key {number}" if number in KEYED else None)
            if compacted and number == 5:
                session.compact(START)


def _questions(store):
    def ask():
        return store.session()  # a new handle has an empty cache

    yield "status", lambda: ask().status()
    for at in (START, 150, 290, None):
        yield f"matching at {at}", lambda at=at: list(ask().matching(at))
        yield f"edges at {at}", lambda at=at: list(ask().edges(at))
    for second in (30, 100):
        yield f"index at {second} s", lambda s=second: ask().index_at(at_time=1_700_000_000 + s)
    yield "diff", lambda: ask().diff(50, 250)
    yield "mate", lambda: ask().mates(mixed(1))
    yield "waiting", lambda: ask().waiting(150)
    yield "weights", lambda: ask().matching(290).weights
    yield "history", lambda: ask().history(mixed(3))
    yield "events", lambda: list(ask().events())


def answers(db):
    """Return each query's answer or its MatchstoreError. Any other exception propagates."""
    with matchstore.open(db) as store:
        return {name: outcome(question) for name, question in _questions(store)}


def retries(db):
    """Send each keyed commit again, and return the receipts or errors."""
    with matchstore.open(db) as store:
        session = store.session()
        return [outcome(lambda n=n: session.append(updates(n), key=f"key {n}")) for n in KEYED]


def outcome(action):
    try:
        return action()
    except MatchstoreError as error:
        return error


def errors_among(found, correct):
    """Return the errors in `found`, after checking that every other answer is correct."""
    errors = [answer for answer in found.values() if isinstance(answer, MatchstoreError)]
    wrong = [q for q, answer in found.items() if answer not in errors and answer != correct[q]]
    if wrong:
        raise AssertionError(f"wrong answers to {wrong}")
    return errors
