"""A link that fails silently, on the loopback of a network namespace created for the test."""

import contextlib
import ctypes
import fcntl
import os
import socket
import struct
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import matchstore
from matchstore import ConnectionLostError
from tests.durability.bouncer import PGBOUNCER, pgbouncer
from tests.durability.effort import SOAK, totals
from tests.durability.workers import HANG_TIMEOUT, in_child
from tests.postgres import PASSWORD, Cluster
from tests.tools import sql

CLONE_NEWNET, SIOCSIFFLAGS = 0x40000000, 0x8914
# The soak run uses the default timeouts.
SHORT_TIMEOUTS = "" if SOAK else "?tcp_user_timeout=2000&keepalives_idle=1&keepalives_interval=1"


def set_loopback(up):
    with socket.socket() as handle:
        fcntl.ioctl(handle, SIOCSIFFLAGS, struct.pack("16sH22x", b"lo", up))


def vanish(pooled):
    if ctypes.CDLL(None).unshare(CLONE_NEWNET):
        return None
    set_loopback(up=True)
    inside, leave = threading.Event(), threading.Event()

    def stall(done, total):
        inside.set()
        leave.wait(HANG_TIMEOUT)

    with Cluster() as server, contextlib.ExitStack() as stack:
        url = stack.enter_context(pgbouncer(server)) if pooled else server.new_database()
        database = url.rpartition("/")[2]
        local = f"postgresql://postgres:{PASSWORD}@:{server.port}/{database}?host={server.folder}"
        writer, reader = (matchstore.open(url + SHORT_TIMEOUTS).session() for _ in range(2))
        writer.add(1, 2)
        reader.status()
        pool = stack.enter_context(ThreadPoolExecutor())
        stack.callback(leave.set)
        stalled = pool.submit(writer.append, [("add", 3, 4)], progress=stall)
        assert inside.wait(HANG_TIMEOUT)
        set_loopback(up=False)
        asked = pool.submit(reader.status)
        index = matchstore.open(local, timeout=70).session().add(5, 6).index
        leave.set()
        return index, [type(call.exception(70)) for call in (asked, stalled)]


@pytest.mark.parametrize("pooled", [False, True], ids=["direct", "pgbouncer"])
def test_client_and_server_time_out_when_the_peer_vanishes(pooled):
    if os.geteuid() != 0 or (pooled and PGBOUNCER is None):
        pytest.skip("it needs root and PgBouncer")
    if (outcome := in_child(vanish, pooled)) is None:
        pytest.skip("making a network namespace is not allowed here")
    assert outcome == (2, [ConnectionLostError] * 2)
    totals["links that went down in silence"] += 1


def test_the_default_tcp_timeouts_are_under_a_minute(postgres):
    with matchstore.open(db := postgres.new_database()) as store, store._db.write(True) as tx:
        ours = tx._connection.pipeline.driver.info.get_parameters()["tcp_user_timeout"]
        (theirs,) = tx.one("SELECT current_setting('tcp_user_timeout')")
    assert 0 < int(ours) == int(theirs) <= 50_000
    assert sql(db, "SHOW tcp_user_timeout") == [("0",)]
