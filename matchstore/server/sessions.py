"""The sessions that the server keeps in memory, with their engines and query caches."""

import asyncio
from collections import OrderedDict
from collections.abc import Awaitable, Callable
from typing import TypeVar

from matchstore import NotFoundError, Session, Status, Store
from matchstore.model.modes import features
from matchstore.server import departures
from matchstore.server.committer import Committer
from matchstore.server.config import Config
from matchstore.server.fan_out import FanOut
from matchstore.server.metrics import Metrics
from matchstore.server.problems import Refusal
from matchstore.server.threads import Threads

T = TypeVar("T")

_CONCURRENT_QUERIES = 3  # of one session
_GONE = ("session_dropped", "session_not_found", "store_not_found")


def _another_handle(store: Store, bound: Session) -> Session:
    """A handle on the same session, and not on a later one that has taken its name."""
    handle = store.session(bound.name)
    handle._ref.id = bound._ref.id
    return handle


class LoadedSession:
    """The queries on one handle take turns, so writes, feeds and each query have their own."""

    def __init__(
        self, store: Store, handle: Session, committer: Committer, fan_out: FanOut, threads: Threads
    ) -> None:
        self.committer, self.fan_out = committer, fan_out
        self.requests = 0  # that are using it now
        self.pending_writes = 0
        self._store, self._handle, self._threads = store, handle, threads
        self._idle_handles: list[Session] = []
        self._query_slots = asyncio.Semaphore(_CONCURRENT_QUERIES)

    def is_idle(self) -> bool:
        return not self.requests and not self.fan_out.subscribers

    async def status(self) -> Status:
        return await self._threads.lookups.run(self._handle.status)

    async def query(self, work: Callable[[Session], T]) -> T:
        """Call `work` in a thread, with a handle that no other thread is using."""
        async with self._query_slots:
            departures.check()  # or clients that time out and retry would grow the queue for ever
            idle = self._idle_handles
            handle = idle.pop() if idle else _another_handle(self._store, self._handle)
            try:
                return await self._threads.queries.run(work, handle)
            finally:
                idle.append(handle)


class Sessions:
    """Loads a session at its first use, and unloads the least recently used idle one for it."""

    def __init__(
        self,
        store: Store,
        config: Config,
        threads: Threads,
        metrics: Metrics,
        announce: Callable[[str], None],
    ) -> None:
        """`announce` is called with a session's name after this server has written to it."""
        self._store, self._config, self._threads = store, config, threads
        self._metrics, self._announce = metrics, announce
        self.loaded: OrderedDict[str, LoadedSession] = OrderedDict()

    async def use(self, name: str, work: Callable[[LoadedSession], Awaitable[T]]) -> T:
        """Await `work` on a session, which stays loaded meanwhile.

        If it finds the session dropped, `work` is repeated on any new session of that name.
        """
        while True:
            loaded = self.loaded.get(name) or await self._load(name)
            self.loaded.move_to_end(name)
            loaded.requests += 1
            try:
                return await work(loaded)
            except NotFoundError as error:
                if error.code not in _GONE:
                    raise
                loaded.fan_out.end_all(error)
                if self.loaded.get(name) is loaded:
                    del self.loaded[name]
            finally:
                loaded.requests -= 1

    def notify(self, name: str) -> None:
        """Say that a session's log may have grown."""
        if (loaded := self.loaded.get(name)) is not None:
            loaded.fan_out.notify()

    async def _load(self, name: str) -> LoadedSession:
        def on_commit() -> None:
            self.notify(name)
            self._announce(name)

        writes = self._store.session(name)
        try:  # a first read binds a handle to the session that now has the name
            status = await self._threads.lookups.run(writes.status)
        except NotFoundError:
            raise Refusal(
                404,
                "session_not_found",
                f"There is no session {name!r}; create it with `PUT /sessions/{{name}}`.",
            ) from None
        if name not in self.loaded:  # else another request has loaded it meanwhile
            self._make_room()
            threads, counts_short = self._threads, features(status.mode).minimums
            committer = Committer(writes, counts_short, threads.commits, self._metrics, on_commit)
            fan_out = FanOut(_another_handle(self._store, writes), threads.feeds, self._config.poll)
            self.loaded[name] = LoadedSession(self._store, writes, committer, fan_out, threads)
        return self.loaded[name]

    def _make_room(self) -> None:
        if len(self.loaded) < self._config.max_sessions:
            return
        idle = next((name for name, loaded in self.loaded.items() if loaded.is_idle()), None)
        if idle is None:
            raise Refusal(
                503,
                "too_many_sessions",
                f"The server is at its limit of {len(self.loaded):,} sessions in memory, and all "
                "are in use; try again.",
            )
        del self.loaded[idle]
