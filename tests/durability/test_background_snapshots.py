"""After a large commit, a second thread encodes the snapshot while the first one syncs."""

import threading

import pytest

from matchstore import Matcher, StorageError
from matchstore.maintenance import snapshots
from matchstore.storage.database import Transaction
from tests.durability.workers import HANG_TIMEOUT

EDGES = [(u, (7 * u + 1) % 500) for u in range(500)]


@pytest.fixture
def session(store, monkeypatch):
    monkeypatch.setattr("matchstore.maintenance.caches.BULK_EVENTS", 100)
    session = store.session(seed=1, snapshot_every=100)
    session.init()
    return session


def in_background(monkeypatch, first):
    """Call `first` whenever a thread other than this one is about to encode a snapshot."""
    document, main = snapshots.document, threading.current_thread()

    def patched(*arguments):
        if threading.current_thread() is not main:
            first()
        return document(*arguments)

    monkeypatch.setattr(snapshots, "document", patched)


def check_snapshot(session, edges):
    matcher = Matcher(seed=1)
    matcher.add_edges(edges)
    assert [(s.index, s.digest) for s in session.snapshots()] == [(matcher.index, matcher.digest())]
    assert session.verify().problems == []


def test_the_commit_does_not_wait_for_it_but_the_call_does(session, monkeypatch):
    committed, waits, commit = threading.Event(), [], Transaction._commit
    monkeypatch.setattr(
        Transaction, "_commit", lambda tx: (commit(tx), tx.writes and committed.set())
    )
    in_background(monkeypatch, lambda: waits.append(committed.wait(HANG_TIMEOUT)))
    session.add_edges(EDGES)
    assert waits == [True]
    check_snapshot(session, EDGES)


def test_if_the_thread_fails_the_caller_encodes_it(session, monkeypatch):
    failures = []

    def fail():
        failures.append(1)
        raise MemoryError

    in_background(monkeypatch, fail)
    session.add_edges(EDGES)
    assert failures == [1]
    check_snapshot(session, EDGES)


def test_after_a_failed_commit_its_snapshot_is_never_stored(session, monkeypatch):
    def fail(tx):
        if tx.writes:
            raise StorageError("The disk is full.")
        commit(tx)

    commit = Transaction._commit
    with monkeypatch.context() as patch, pytest.raises(StorageError, match="full"):
        patch.setattr(Transaction, "_commit", fail)
        session.add_edges(EDGES)
    assert (session.index, session.snapshots()) == (0, [])
    session.add_edges(EDGES[::-1])
    check_snapshot(session, EDGES[::-1])
