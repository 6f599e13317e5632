"""A fault during a prune leaves the session before it or after it, and readers go on across it."""

import itertools
import random
import time

import pytest

import matchstore
from matchstore import ConnectionLostError, StorageError
from tests.durability import ledger
from tests.durability.effort import rounds, totals
from tests.durability.proxy import Proxy
from tests.durability.test_full_disk import files_limited_to
from tests.durability.test_kills import count_kill, receive_until, results, timed
from tests.durability.workers import Worker, in_child
from tests.postgres import Cluster

pytestmark = pytest.mark.usefixtures("every_mode")
PRUNE = ("prune", None, None)


def visit(number):
    """The same names come and go, each time on the other side. One new pair stays."""
    edges = [(f"p{n}", f"q{n}")[:: -1 if number % 2 else 1] for n in range(12)]
    stays = ("add", f"rider {number}", f"cab {number}")
    return [*(("add", *edge) for edge in edges), stays, *(("remove", *edge) for edge in edges)]


def visits(count):
    return [update for number in range(count) for update in (*visit(number), PRUNE)]


def prune_forever(send, db, name):
    session = matchstore.open(db).session(name, **ledger.settings())
    for number in itertools.count():
        timed(send, "append", lambda number=number: session.append(visit(number)).index)
        timed(send, "prune", lambda: session.prune().index)


def test_a_killed_prune_is_stored_whole_or_not_at_all(db):
    rng, struck = random.Random(1), 0
    for attempt in itertools.count():
        if struck == rounds(2, 40):
            break
        messages = []
        with Worker(prune_forever, db, name := f"run {attempt}") as worker:
            for _ in range(2):
                took = receive_until(worker, messages, "end", "prune")[2]
            receive_until(worker, messages, "begin", "prune")
            time.sleep(rng.uniform(0, took))
            messages += worker.kill()
        struck += count_kill(messages, "prune")
        with matchstore.open(db) as store:
            session = store.session(name)
            index = session.init().index  # takes the lock, and so waits for a COMMIT in progress
            assert index >= max(results(messages, "append") + results(messages, "prune"))
            count = -(-index // len(visits(1)))
            assert index in (len(visits(count)) - 1, len(visits(count)))
            session.prune()
            session.append(visit(count))
            ledger.check(session, [*visits(count), *visit(count)])


@pytest.mark.parametrize("when", ["before", "after"])
def test_a_writer_finds_out_whether_a_cut_prune_was_stored(postgres, when):
    name = postgres.new_database().rpartition("/")[2]
    with Proxy(postgres.port) as proxy, matchstore.open(postgres.url(name, proxy.port)) as store:
        session = store.session(**ledger.settings())
        for number in range(count := rounds(2, 10)):
            session.append(visit(number))
            proxy.cut(when)
            if when == "before":
                with pytest.raises(ConnectionLostError, match="was not stored"):
                    session.prune()
                assert session.status().vertices == 24 + 2 * (number + 1)
            assert session.prune().events_by_op == {"prune": 1}
        assert proxy.cuts == count
        ledger.check(session, visits(count))
    totals["connections cut"] += count


def test_a_prune_on_a_full_disk_fails_whole_or_only_lacks_its_caches(tmp_path, caplog):
    def write():
        session, outcomes = matchstore.open(tmp_path / "store.db").session(**ledger.settings()), []
        for number, pages in enumerate([0, 1, 4, 6, 8]):
            index = session.append(visit(number)).index
            caplog.clear()
            with files_limited_to((tmp_path / "store.db-wal").stat().st_size + 4120 * pages):
                try:
                    session.prune()
                    outcomes.append("no caches" if "commit is safe" in caplog.text else "whole")
                except StorageError:
                    assert session.index == index
                    outcomes.append("nothing")
            assert session.prune().index == index + 1
        ledger.check(session, visits(len(outcomes)))
        return outcomes

    outcomes = in_child(write)
    assert {"nothing", "no caches"} <= set(outcomes)
    totals["full disks"] += len(outcomes)


def test_a_replica_answers_and_follows_across_prunes(server):
    db = server.new_database()
    with matchstore.open(db) as primary:
        source = primary.session(**ledger.settings())
        source.init()
        with (
            Cluster(server) as standby,
            matchstore.open(standby.url(db.rpartition("/")[2])) as replica,
        ):
            session = replica.session()
            feed = session.follow(1, poll=0.01)
            for number in range(4):
                start = source.index + 1
                source.append(visit(number))
                source.prune()
                events = list(source.events(start))
                assert list(itertools.islice(feed, len(events))) == events
                assert session.matching() == source.matching()
                assert session.history("p1") == source.history("p1")
            assert len(session.history("p1")) == 8 and session.verify().problems == []
