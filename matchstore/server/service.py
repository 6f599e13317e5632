"""The state that all routes share, from the server's start to its end."""

import asyncio
from collections.abc import Callable
from typing import Annotated
from weakref import WeakValueDictionary

from fastapi import Depends, Request

from matchstore import Store
from matchstore.server.config import Config
from matchstore.server.metrics import Metrics
from matchstore.server.sessions import Sessions
from matchstore.server.threads import Threads


class Service:
    def __init__(self, store: Store, config: Config) -> None:
        self.store, self.config = store, config
        self.threads, self.metrics = Threads(), Metrics()
        self.sessions = Sessions(
            store, config, self.threads, self.metrics, lambda name: self._announce(name)
        )
        # By session name, so that only one of two simultaneous PUTs reports a creation.
        self.creating: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()
        self.open_feeds = 0
        self.is_stopping = False
        self._announce: Callable[[str], None] = lambda name: None
        self._notifying: asyncio.Task[None] | None = None

    def start(self) -> None:
        if self.store._db.backend.dialect.name == "postgresql":
            from matchstore.server.notifications import Notifications  # it needs psycopg

            notifications = Notifications(self.config.db, self.sessions.notify)
            self._announce = notifications.announce
            self._notifying = asyncio.create_task(notifications.run())

    def end_feeds(self) -> None:
        self.is_stopping = True
        for loaded in self.sessions.loaded.values():
            loaded.fan_out.end_all()

    def close(self) -> None:
        """Call it once every request has been answered."""
        if self._notifying is not None:
            self._notifying.cancel()
        self.threads.close()


async def service_of(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


Served = Annotated[Service, Depends(service_of)]
