"""Servers and databases are killed under load. No acknowledged commit is lost or doubled."""

import contextlib
import http.client
import itertools
import json
import random
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import matchstore
from matchstore import json_output
from tests.durability.effort import rounds, totals
from tests.durability.workers import HANG_TIMEOUT, wait_until
from tests.postgres import PASSWORD, Cluster
from tests.tools import sql

BROKEN = (OSError, http.client.HTTPException)
LAST = ["last", "one"]


class Load:
    """Clients that write with keys until each write is acknowledged, and others that follow."""

    def __init__(self):
        self.acknowledged = {}  # the index in each receipt, by key
        self.retries = 0
        self.is_running, self._is_finishing = True, False
        self._pool, self._writers, self._followers = ThreadPoolExecutor(32), [], []

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.is_running = False
        self._pool.shutdown(wait=False)

    def write(self, attempt):
        """`attempt` takes rows and a key, and returns their index, or None to be called again."""
        self._writers.append(self._pool.submit(self._write, attempt, len(self._writers)))

    def follow(self, commits):
        self._followers.append(self._pool.submit(_up_to_the_last, commits))

    def advance(self, commits):
        target = len(self.acknowledged) + commits
        clients = self._writers + self._followers
        wait_until(lambda: len(self.acknowledged) >= target or any(c.done() for c in clients))
        assert [client.result() for client in clients if client.done()] == []

    def check(self, db):
        """Stop, and compare what the clients saw with the log."""
        self._is_finishing = True
        for writer in self._writers:
            writer.result()
        with matchstore.open(db) as store:
            session = store.session("s")
            logged = [(event.index, event.op, event.u) for event in session.events()]
            # A second application of any request would add events, since it undoes itself.
            assert logged == sorted(
                (index - 2 + place, row[0], row[1])
                for key, index in self.acknowledged.items()
                for place, row in enumerate(_rows(key))
            )
            session.add(*LAST)
            commits = json.loads(json_output.encode(session.commits()))
            assert [follower.result() for follower in self._followers] == [commits] * len(
                self._followers
            )
            assert session.verify().ok

    def _write(self, attempt, client):
        for key in (f"{client}/{number}" for number in itertools.count()):
            while (index := attempt(_rows(key), key)) is None:
                self.retries += 1
                time.sleep(0.02)
                if not self.is_running:
                    return
            self.acknowledged[key] = index
            if self._is_finishing or not self.is_running:
                return


def _rows(key):
    return [("join", f"guest {key}"), ("leave", f"guest {key}"), ("add", key, f"mate {key}")]


def _up_to_the_last(commits):
    seen = []
    for commit in commits:
        seen.append(commit)
        if commit["matched"] == [LAST]:
            break
    return seen


def over_http(server, rows, key):
    try:
        done = server.post(*rows, key=key)
    except BROKEN:
        return None
    assert done.status in (200, 503, 504) and PASSWORD not in done.text, done.text
    return done.json.get("index")


def resuming(server, load):
    """Follow a feed as a browser does."""
    last_id = None
    while load.is_running:
        with contextlib.suppress(*BROKEN):
            feed = server.feed(start=1, last_id=last_id)
            for commit in feed:
                last_id = feed.last_id
                yield commit
        time.sleep(0.02)


def test_a_server_is_killed_again_and_again(serve, db):
    server, rng, kills = serve("--poll", 0.05, db=db), random.Random(1), rounds(8, 150)
    server.create(snapshot_every=200)
    with Load() as load:
        for _ in range(8):
            load.write(partial(over_http, server))
        for _ in range(3):
            load.follow(resuming(server, load))
        for _ in range(kills):
            load.advance(rng.randrange(5, 60))
            server.kill()
            server.start()
        load.check(db)
    assert load.retries >= kills
    totals["SIGKILLs of a server under load"] += kills
    totals["commits acknowledged by those servers"] += len(load.acknowledged)


def through_the_library(session, rows, key):
    with contextlib.suppress(matchstore.ConnectionLostError, matchstore.CommitUnknownError):
        return session.append(rows, key=key).index


def test_the_primary_is_killed_and_its_synchronous_standby_promoted(serve):
    with Cluster() as primary, Cluster(primary) as standby, Load() as load:
        sql(primary.url(), "ALTER SYSTEM SET synchronous_standby_names = '*'")
        sql(primary.url(), "SELECT pg_reload_conf()")
        states = "SELECT sync_state FROM pg_stat_replication"
        wait_until(lambda: sql(primary.url(), states) == [("sync",)])
        hosts = f"127.0.0.1:{standby.port},127.0.0.1:{primary.port}"
        db = f"postgresql://postgres:{PASSWORD}@{hosts}/postgres?target_session_attrs=read-write"
        servers = [serve(db=db), serve(db=db)]
        servers[0].create()
        replica = serve("--read-only", db=standby.url())
        wait_until(lambda: replica.get("/sessions/s").status == 200)
        for server in servers * 3:
            load.write(partial(over_http, server))
        for server in [*servers, replica]:
            load.follow(server.feed(start=1))  # which must never end
        with matchstore.open(db) as store:
            load.write(partial(through_the_library, store.session("s")))
            commits = store.session("s").follow(by="commit", timeout=HANG_TIMEOUT)
            load.follow(json.loads(json_output.encode(commit)) for commit in commits)
            load.advance(100)
            primary.stop("immediate")
            for server in servers:
                assert server.get("/healthz").problem == (503, "connection_lost")
                refused = server.get("/sessions/s/matching")
                assert refused.problem == (503, "connection_lost") and PASSWORD not in refused.text
            standby.run("pg_ctl", "promote", "-w", "-D", standby.data)
            load.advance(100)
            load.check(db)
        assert [server.get("/healthz").status for server in servers] == [200, 200]
