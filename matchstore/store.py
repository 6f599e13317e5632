"""`Store` and `open`: the public handle on a database of sessions."""

import os
from datetime import timedelta
from typing import Self

from matchstore.history import queries
from matchstore.history.session_ref import SessionRef
from matchstore.live.settings import RequestedSettings
from matchstore.maintenance import lifecycle
from matchstore.model import arguments
from matchstore.results import Status
from matchstore.session import Session
from matchstore.storage import heads
from matchstore.storage.database import Database


class Store:
    """A SQLite file or a PostgreSQL database that holds sessions.

    Get one from `open`. Threads may share it and its sessions. A `with` block closes it.
    """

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
        minimum: tuple[int, int] | None = None,
        inertia: float | None = None,
        window: str | float | timedelta | None = None,
        seed: int | None = None,
        snapshot_every: int | None = None,
        auto_prune: bool | None = None,
    ) -> Session:
        """Get a handle on a session, which need not exist yet.

        The settings are used if a write through this handle creates the session.

        Args:
            name: The session's name, of up to 255 characters.
            mode: "fast" (the default), "maximum", "assignment" or "weighted".
            goal: In a mode with weights: "heaviest" (the default), "lightest" or "profit".
            capacity: In a mode with capacities, the most partners of a vertex on the left and on
                the right. By default (1, 1).
            minimum: In a mode with them, the minimum load of a vertex on the left and on the right.
                By default (0, 0).
            inertia: In a mode with one, the inertia to start with: see `set_inertia`. By default 0.
            window: Edges expire when they are not seen for this long: seconds, a `timedelta`, or
                text such as "10m".
            seed: The seed of an engine that draws random numbers. By default one is drawn.
            snapshot_every: The number of events between automatic snapshots, or 0 for none. By
                default they are spaced by the work that they save.
            auto_prune: End a commit with a `prune` whenever the absent vertices outnumber both the
                present ones and 20,000. By default it is off. `init` changes this and
                `snapshot_every` in a session that exists.

        Returns:
            The handle.

        Raises:
            InputError: A setting is invalid, or the mode does not support it.
            ConflictError: The session exists with other settings.
        """
        requested = RequestedSettings.checked(
            seed=seed,
            mode=mode,
            goal=goal,
            capacity=capacity,
            window=window,
            minimum=minimum,
            inertia=inertia,
        )
        ref = SessionRef(
            self._db,
            arguments.label(name, "A session's name"),
            requested,
            None if snapshot_every is None else arguments.count(snapshot_every, "snapshot_every"),
            None if auto_prune is None else bool(auto_prune),
        )
        if requested != RequestedSettings():
            ref.peek()  # raises if the session exists with other settings
        return Session(ref)

    def sessions(self) -> list[Status]:
        """List the sessions.

        Returns:
            The status of each, in order of name.
        """
        if not self._db.exists():
            return []
        with self._db.read() as tx:
            return [
                queries.status(head) for name in heads.names(tx) if (head := heads.read(tx, name))
            ]

    def restore(self, file: str | os.PathLike[str], *, name: str) -> Session:
        """Create a session from a snapshot file. Its history starts at the snapshot's index.

        Args:
            file: The path of a file that `Session.snapshot` wrote.
            name: The new session's name.

        Returns:
            The new session.

        Raises:
            NotFoundError: There is no such file.
            InputError: The file is not a snapshot.
            DamagedError: The file is truncated or altered.
            ConflictError: The name is taken.
        """
        ref = SessionRef(self._db, arguments.label(name, "A session's name"))
        return Session(ref, lifecycle.import_file(arguments.path(file), ref))


def open(target: str | os.PathLike[str] = "matchstore.db", *, timeout: float = 30.0) -> Store:
    """Open a store. If there is none, the first write creates it.

    Args:
        target: The path of a SQLite file, or a postgresql:// URL.
        timeout: The seconds that a write waits for another writer's lock.

    Returns:
        The store.

    Raises:
        InputError: The target is neither a usable path nor a valid URL.
        StorageError: The database cannot be reached or read, or has a newer format.
    """
    db = Database(arguments.path(target), arguments.seconds(timeout, "The timeout"))
    try:
        db.exists()  # raises now if the store cannot be read, or has a newer format
    except BaseException:
        db.close()
        raise
    return Store(db)
