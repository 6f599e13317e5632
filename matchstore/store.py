"""A database of sessions."""

import os
from datetime import timedelta
from typing import Self

from matchstore.history import queries
from matchstore.history.session_log import SessionLog
from matchstore.live.settings import RequestedSettings
from matchstore.maintenance import lifecycle
from matchstore.model import arguments
from matchstore.results import Status
from matchstore.session import Session
from matchstore.storage import heads
from matchstore.storage.database import Database


class Store:
    """Get one from `matchstore.open`. Threads may share it and its sessions."""

    def __init__(self, db: Database) -> None:
        self._db = db

    def __repr__(self) -> str:
        return f"<Store {self._db.label}>"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the connections. Every acknowledged write is durable already."""
        self._db.close()

    def session(
        self,
        name: str = "default",
        *,
        mode: str | None = None,
        goal: str | None = None,
        capacity: tuple[int, int] | None = None,
        window: str | float | timedelta | None = None,
        seed: int | None = None,
        snapshot_every: int | None = None,
    ) -> Session:
        """A handle on a session, which keeps its engine between writes: hold on to it.

        The settings apply when it is new; asking an existing one for others is a conflict.
        `mode` is "fast" (the default), "maximum" or "assignment". The last takes a `goal`
        ("heaviest", "lightest" or "profit") and the `capacity` of a vertex on each side. With a
        `window`, an edge that is not seen for that long expires. `snapshot_every` is a count of
        events, 0 for never; by default snapshots are spaced by the work that they save.
        """
        requested = RequestedSettings.checked(
            seed=seed, mode=mode, goal=goal, capacity=capacity, window=window
        )
        log = SessionLog(
            self._db,
            arguments.label(name, "A session's name"),
            requested,
            None if snapshot_every is None else arguments.count(snapshot_every, "snapshot_every"),
        )
        if requested != RequestedSettings():
            log.peek()
        return Session(log)

    def sessions(self) -> list[Status]:
        """The status of every session, by name."""
        if not self._db.exists():
            return []
        with self._db.read() as tx:
            return [
                queries.status(head) for name in heads.names(tx) if (head := heads.read(tx, name))
            ]

    def restore(self, file: str | os.PathLike[str], *, name: str) -> Session:
        """A new session from a snapshot file. Its history starts at the snapshot's index."""
        log = SessionLog(self._db, arguments.label(name, "A session's name"))
        return Session(log, lifecycle.import_file(arguments.path(file), log))


def open(target: str | os.PathLike[str] = "matchstore.db", *, timeout: float = 30.0) -> Store:
    """Open the store at a SQLite path or a PostgreSQL URL. The first write creates it.

    A writer waits up to `timeout` seconds for another.
    """
    db = Database(arguments.path(target), arguments.seconds(timeout, "The timeout"))
    try:
        db.exists()
    except BaseException:
        db.close()
        raise
    return Store(db)
