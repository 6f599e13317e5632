"""Tells other servers on the same PostgreSQL database of commits, by LISTEN and NOTIFY.

A notification only saves a feed the wait for its next poll, so losing one does no harm. It is sent
after the commit and on its own connection: inside the commit, it would take a lock on the whole
database until the commit is durable.
"""

import asyncio
import contextlib
import json
import secrets
from collections.abc import Awaitable, Callable
from typing import Any

import psycopg

from matchstore.storage import urls

CHANNEL = "matchstore"

_PAUSE_SECONDS = 0.01  # between two sends, so that one stands for many commits
_RECONNECT_SECONDS = 2
_DEFAULTS: dict[str, Any] = {
    "connect_timeout": 10,
    "keepalives_idle": 10,
    "keepalives_interval": 10,
    "keepalives_count": 3,
    "fallback_application_name": "matchstore notifications",
}
_NOTIFY = (
    f"SELECT set_config('synchronous_commit', 'off', true), pg_notify('{CHANNEL}', payload) "
    "FROM unnest(%s::text[]) AS payload"
)

Connection = psycopg.AsyncConnection[Any]


class Notifications:
    def __init__(self, url: str, on_commit: Callable[[str], None]) -> None:
        """`on_commit` is called with a session's name when another server has written to it."""
        self._conninfo = psycopg.conninfo.make_conninfo(**_DEFAULTS | urls.settings(url))
        self._on_commit = on_commit
        self._sender = secrets.token_hex(8)
        self._unsent: set[str] = set()
        self._wakeup = asyncio.Event()

    def announce(self, name: str) -> None:
        self._unsent.add(name)
        self._wakeup.set()

    async def run(self) -> None:
        """Send and listen until cancelled."""
        await asyncio.gather(self._keep_running(self._send), self._keep_running(self._listen))

    async def _keep_running(self, work: Callable[[], Awaitable[None]]) -> None:
        while True:
            try:
                return await work()
            except (psycopg.Error, OSError):  # also on a replica, until it is promoted
                await asyncio.sleep(_RECONNECT_SECONDS)

    async def _connect(self) -> Connection:
        return await psycopg.AsyncConnection.connect(
            self._conninfo, autocommit=True, prepare_threshold=None
        )

    async def _send(self) -> None:
        await self._wakeup.wait()  # a server that never writes needs no connection
        async with await self._connect() as connection:
            while await self._wakeup.wait():
                self._wakeup.clear()
                names, self._unsent = self._unsent, set()
                await connection.execute(_NOTIFY, [[json.dumps([self._sender, n]) for n in names]])
                await asyncio.sleep(_PAUSE_SECONDS)

    async def _listen(self) -> None:
        async with await self._connect() as connection:
            # A pooler reports a made-up process id. It would pass notifications to other clients.
            cursor = await connection.execute("SELECT pg_backend_pid()")
            if await cursor.fetchone() != (connection.info.backend_pid,):
                return
            await connection.execute(f"LISTEN {CHANNEL}")
            async for notification in connection.notifies():
                with contextlib.suppress(ValueError, TypeError):  # anyone may use the channel
                    sender, name = json.loads(notification.payload)
                    if sender != self._sender:
                        self._on_commit(name)
