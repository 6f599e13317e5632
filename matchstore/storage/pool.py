"""A pool of idle connections, which are closed before a fork so that no child inherits them.

SQLAlchemy's pool would work, but checking a connection out and in costs more there than a small
query. If Ctrl-C makes a caller drop a connection, the garbage collector closes it.
"""

import os
import weakref
from collections.abc import Callable
from typing import Any

from matchstore.model.locks import SignalSafeLock

MAX_IDLE = 8

lock = SignalSafeLock()  # held while connections open or close, and during a fork
_pools: "weakref.WeakSet[Pool]" = weakref.WeakSet()


class Pool:
    def __init__(self) -> None:
        self.idle: list[Any] = []
        self.pid = os.getpid()
        with lock:
            _pools.add(self)

    def take(self, connect: Callable[[], Any]) -> Any:
        """Return an idle connection or, if there is none, a new one from `connect`."""
        try:
            return self.idle.pop()
        except IndexError:
            pass
        return connect()

    def put_back(self, connection: Any) -> None:
        if len(self.idle) < MAX_IDLE:
            self.idle.append(connection)
        else:
            self.discard(connection)

    def discard(self, connection: Any) -> None:
        connection.close()

    def close_idle(self) -> None:
        if self.pid == os.getpid():  # a forked child must not close its parent's connections
            with lock:
                while (connection := self.take(lambda: None)) is not None:
                    self.discard(connection)

    def after_fork_in_child(self) -> None:
        """A hook for subclasses, which runs in the child process just after a fork."""


def _before_fork() -> None:
    lock.acquire()
    for pool in _pools:
        pool.close_idle()


def _in_child() -> None:
    for pool in _pools:
        pool.after_fork_in_child()
    _pools.clear()
    lock.release()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_before_fork, after_in_parent=lock.release, after_in_child=_in_child)
