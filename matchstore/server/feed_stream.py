"""Sends one feed to its client as server-sent events."""

import asyncio
from collections.abc import Callable

from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from matchstore import Session, json_output
from matchstore.server import commit_log, problems
from matchstore.server.fan_out import TRANSIENT_ERRORS, Subscriber
from matchstore.server.sessions import LoadedSession

MEDIA_TYPE = "text/event-stream"

_KEEP_ALIVE_SECONDS = 15  # proxies close a connection that stays silent
_RETRY_SECONDS = 0.25
_HEADERS = [
    (b"content-type", MEDIA_TYPE.encode()),
    (b"cache-control", b"no-store"),
    (b"x-accel-buffering", b"no"),  # for nginx
]


class FeedStream(Response):
    def __init__(
        self,
        loaded: LoadedSession,
        subscriber: Subscriber,
        starts_now: bool,
        on_close: Callable[[], None],
    ) -> None:
        super().__init__()
        self._loaded, self._subscriber, self._on_close = loaded, subscriber, on_close
        # An id without data is no event. It tells the client where to resume, even if the
        # connection breaks before the first commit.
        self._opening = f"id: {subscriber.sent}\n\n".encode() if starts_now else b":\n\n"
        self._is_keep_alive_due = False

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def write(data: bytes, more: bool = True) -> None:
            await send({"type": "http.response.body", "body": data, "more_body": more})

        subscriber, ending = self._subscriber, b""
        tasks = list(
            map(asyncio.create_task, (self._end_at_disconnect(receive), self._keep_alive()))
        )
        try:
            await send({"type": "http.response.start", "status": 200, "headers": _HEADERS})
            await write(self._opening)
            while not subscriber.is_ended:
                if data := await (self._from_log() if subscriber.is_behind() else self._live()):
                    await write(data)  # which waits while the client does not read
            if subscriber.error is not None:
                problem = json_output.encode(problems.document(subscriber.error))
                ending = f"event: problem\ndata: {problem}\n\n".encode()
            await write(ending, more=False)
        finally:
            for task in tasks:
                task.cancel()
            self._on_close()

    async def _end_at_disconnect(self, receive: Receive) -> None:
        while (await receive())["type"] != "http.disconnect":
            pass
        self._subscriber.end()

    async def _live(self) -> bytes:
        """Return what is in the buffer, or else wait for a change."""
        subscriber, fan_out = self._subscriber, self._loaded.fan_out
        if data := subscriber.take(fan_out.seen):
            return data
        if self._is_keep_alive_due:
            self._is_keep_alive_due = False
            # A feed that skips commits moves its id on, so that resuming need not reread them.
            # But an id is never past the end of the log, as `from` may be.
            has_id = subscriber.vertices and subscriber.sent <= fan_out.seen
            return f"id: {subscriber.sent}\n\n".encode() if has_id else b":\n\n"
        subscriber.wakeup.clear()
        await subscriber.wakeup.wait()
        return b""

    async def _keep_alive(self) -> None:
        while True:
            await asyncio.sleep(_KEEP_ALIVE_SECONDS)
            self._is_keep_alive_due = True
            self._subscriber.wakeup.set()

    async def _from_log(self) -> bytes:
        subscriber = self._subscriber
        after, upto = subscriber.sent, subscriber.buffered_after

        def read(session: Session) -> tuple[bytes, int]:
            page = commit_log.read_page(session, after, upto)
            frames = (n.frame(subscriber.text_names) for n in page if subscriber.wants(n))
            return b"".join(frames), page[-1].commit.index

        try:
            data, subscriber.sent = await self._loaded.query(read)
            return data
        except TRANSIENT_ERRORS:
            await asyncio.sleep(_RETRY_SECONDS)
        except Exception as error:
            subscriber.end(error)
        return b""
