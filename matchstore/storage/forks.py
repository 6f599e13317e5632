"""Keeping connections from crossing a fork.

SQLite tracks its file locks per process. A child that inherits an open connection believes that
it holds locks which it does not, even on connections of its own, and can lose commits. So idle
connections are closed before a fork, and a child refuses a file that was in use at that moment.

The pool is emptied and not replaced, so that a connection which is out comes back within reach.
"""

import os
import threading
import weakref

from matchstore.errors import StorageError
from matchstore.storage.backend import Backend
from matchstore.storage.sqlite import SQLite

_lock = threading.RLock()  # held during a fork
_backends: weakref.WeakSet[Backend] = weakref.WeakSet()
_in_use: list[Backend] = []
_unsafe_files: set[os.PathLike[str]] = set()


class InUse:
    """Marks the time during which a backend may have a connection out of its pool."""

    def __init__(self, backend: Backend) -> None:
        self._backend = backend

    def __enter__(self) -> None:
        with _lock:
            _in_use.append(self._backend)

    def __exit__(self, *exception: object) -> None:
        with _lock:
            _in_use.remove(self._backend)


def watch(backend: Backend) -> None:
    if isinstance(backend, SQLite) and backend.path in _unsafe_files:
        raise StorageError(
            f"This process was forked while {backend.label} was in use, which makes SQLite's "
            "locks unsafe; start it with the 'spawn' or 'forkserver' method."
        )
    with _lock:
        _backends.add(backend)


def close_idle(backend: Backend, pid: int) -> None:
    if pid == os.getpid():
        with InUse(backend):
            backend.engine.pool.dispose()


def _before_fork() -> None:
    _lock.acquire()
    for backend in _backends:
        backend.engine.pool.dispose()


def _in_child() -> None:
    _unsafe_files.update(backend.path for backend in _in_use if isinstance(backend, SQLite))
    _backends.clear()  # their connections are the parent's to close
    _lock.release()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_before_fork, after_in_parent=_lock.release, after_in_child=_in_child
    )
