"""One reader for each session passes its new commits to all of that session's feeds."""

import asyncio
import contextlib
import logging
from collections.abc import Set

from matchstore import ConnectionLostError, LockTimeoutError, Session
from matchstore.model.vertices import Vertex
from matchstore.server.commit_log import LogTail, Notice
from matchstore.server.threads import Pool

BUFFER_BYTES = 256 * 1024  # for each feed, unless a single commit is larger
TRANSIENT_ERRORS = (ConnectionLostError, LockTimeoutError)

_logger = logging.getLogger("matchstore.server")


class Subscriber:
    """One feed's place in the log, and the new commits that it has not yet sent.

    The buffer has every commit of interest after `buffered_after` that the reader has seen. If
    `sent` is lower than that, the feed must first read the commits in between from the log. So a
    full buffer can simply be emptied, and a slow client costs no memory and misses nothing.
    """

    def __init__(self, after: int, vertices: Set[Vertex], text_names: bool) -> None:
        self.vertices = vertices  # empty for every commit
        self.text_names = text_names
        self.sent = after  # nothing up to this index is still to be sent
        self.buffered_after = after
        self.wakeup = asyncio.Event()
        self.is_ended = False
        self.error: Exception | None = None  # why it was ended, unless the server is stopping
        self._frames: list[bytes] = []
        self._size = 0

    def is_behind(self) -> bool:
        return self.sent < self.buffered_after

    def wants(self, notice: Notice) -> bool:
        return not self.vertices or not self.vertices.isdisjoint(notice.vertices)

    def push(self, notice: Notice) -> None:
        commit = notice.commit
        if commit.index <= self.sent:
            return
        if not self._frames and not self.is_behind():  # no commit in between was of interest
            self.sent = max(self.sent, commit.first_index - 1)
        frame = notice.frame(self.text_names)
        if self._frames and self._size + len(frame) > BUFFER_BYTES:
            self._frames, self._size, self.buffered_after = [], 0, commit.index
        else:
            self._frames.append(frame)
            self._size += len(frame)
        self.wakeup.set()

    def take(self, seen: int) -> bytes:
        """Empty the buffer, unless it `is_behind`. The reader has seen the log up to `seen`."""
        frames, self._frames, self._size = self._frames, [], 0
        self.sent = max(self.sent, seen)
        return b"".join(frames)

    def end(self, error: Exception | None = None) -> None:
        self.is_ended, self.error = True, error
        self.wakeup.set()


class FanOut:
    """Its reader runs only while there are subscribers."""

    def __init__(self, session: Session, pool: Pool, poll: float) -> None:
        self._session, self._pool, self._poll = session, pool, poll
        self.seen = 0  # the reader has passed on every commit up to this index
        self.subscribers: set[Subscriber] = set()
        self._by_vertex: dict[Vertex | None, set[Subscriber]] = {}  # None stands for any commit
        self._wakeup = asyncio.Event()
        self._reader: asyncio.Task[None] | None = None

    def subscribe(self, subscriber: Subscriber, end: int) -> None:
        """`end` is an index at which the log has ended lately."""
        if self._reader is None:
            self.seen = end
            self._reader = asyncio.create_task(self._read(LogTail(self._session, end)))
        subscriber.buffered_after = self.seen
        self.subscribers.add(subscriber)
        for v in subscriber.vertices or [None]:
            self._by_vertex.setdefault(v, set()).add(subscriber)

    def unsubscribe(self, subscriber: Subscriber) -> None:
        if subscriber not in self.subscribers:
            return
        self.subscribers.remove(subscriber)
        for v in subscriber.vertices or [None]:
            self._by_vertex[v].remove(subscriber)
            if not self._by_vertex[v]:
                del self._by_vertex[v]
        if not self.subscribers and self._reader is not None:
            self._reader.cancel()
            self._reader = None

    def notify(self) -> None:
        """Say that the log may have grown."""
        self._wakeup.set()

    def end_all(self, error: Exception | None = None) -> None:
        for subscriber in list(self.subscribers):
            subscriber.end(error)
            self.unsubscribe(subscriber)

    async def _read(self, tail: LogTail) -> None:
        is_connected = True
        while True:
            self._wakeup.clear()
            try:
                page, has_more = await self._pool.run(tail.read)
                is_connected = True
            except TRANSIENT_ERRORS as error:
                if is_connected:
                    _logger.warning("%s Feeds will go on once it answers.", error)
                page, has_more, is_connected = [], False, False
            except Exception as error:
                self.end_all(error)
                return
            for notice in page:
                self._publish(notice)
            if not has_more:
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(self._poll):
                        await self._wakeup.wait()

    def _publish(self, notice: Notice) -> None:
        watched = self._by_vertex
        interested = set(watched.get(None, ()))
        for v in watched.keys() & notice.vertices:
            interested |= watched[v]
        for subscriber in interested:
            subscriber.push(notice)
        self.seen = notice.commit.index
