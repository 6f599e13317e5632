"""The threads that call the library, so that the event loop never waits for it."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")


class Pool:
    def __init__(self, name: str, size: int) -> None:
        self._executor = ThreadPoolExecutor(size, name)

    def run(self, work: Callable[P, T], *args: P.args, **options: P.kwargs) -> asyncio.Future[T]:
        return asyncio.wrap_future(self._executor.submit(work, *args, **options))

    def close(self) -> None:
        self._executor.shutdown(cancel_futures=True)


class Threads:
    """A pool for each kind of work, so that no kind can starve another.

    A thread uses one connection at a time, and a session only a few threads of each pool.
    """

    def __init__(self) -> None:
        self.commits = Pool("commit", 16)
        self.queries = Pool("query", 16)
        self.feeds = Pool("feed", 4)
        self.lookups = Pool("lookup", 4)  # reads of a session's head, which are always quick
        self.parsing = Pool("parse", 2)

    def close(self) -> None:
        for pool in vars(self).values():
            pool.close()
