"""Protects the server from a client that stalls, or that sends headers without end.

ASGI shows an application neither a request's unfinished headers nor a connection's write buffer,
so this extends uvicorn's protocol.
"""

import asyncio
import re
import time
from collections.abc import Sized
from http import HTTPStatus
from typing import Any, cast

from starlette.types import Scope
from uvicorn.protocols.http.flow_control import FlowControl
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol, RequestResponseCycle

from matchstore.server import departures, problems
from matchstore.server.problems import Refusal

MAX_HEADER_BYTES = 64 * 1024

_CHECKS_PER_TIMEOUT = 4
# Java's client and `curl --http2` offer this upgrade, and the parser would then skip their body.
_HTTP2_OFFER = re.compile(rb"\r\nupgrade: *h2c(?=\r\n)", re.IGNORECASE)


class _PipelineFlow(FlowControl):
    """Reads nothing more while requests wait. uvicorn would, after each answer, without bound."""

    def __init__(self, transport: asyncio.Transport, pipeline: Sized) -> None:
        super().__init__(transport)
        self._pipeline = pipeline

    def resume_reading(self) -> None:
        if not self._pipeline:
            super().resume_reading()


class GuardedConnection(HttpToolsProtocol):
    def __init__(self, *arguments: Any, client_timeout: float, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._timeout = client_timeout
        self._receiving_since: float | None = time.monotonic()  # None between requests
        self._header_bytes: int | None = 0  # None within a body
        self._unsent, self._unsent_since = 0, 0.0  # the write buffer's size, and its last change
        # The request that is being answered. `cycle` is the last one, which may wait behind it.
        self._current: RequestResponseCycle | None = None

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self.flow = _PipelineFlow(transport, self.pipeline)
        self._timer = self.loop.call_later(self._timeout / _CHECKS_PER_TIMEOUT, self._check)

    def connection_lost(self, exc: Exception | None) -> None:
        self._timer.cancel()
        if self._current is not None:
            self._current.disconnected = True
            self._current.message_event.set()
        super().connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        if self._receiving_since is None:
            self._receiving_since = time.monotonic()
        if self._header_bytes is not None:
            if b"h2c" in data:
                head, end, body = data.partition(b"\r\n\r\n")
                data = _HTTP2_OFFER.sub(b"", head + end) + body
            room = MAX_HEADER_BYTES - self._header_bytes
            self._header_bytes += len(data)
            if len(data) > room:  # which is fine if the headers end within `room`
                super().data_received(data[:room])
                if (self._header_bytes or 0) > MAX_HEADER_BYTES:
                    detail = f"The URL and headers are over {MAX_HEADER_BYTES:,} bytes."
                    self._refuse(Refusal(431, "headers_too_large", detail))
                if not self.transport.is_closing():
                    self.data_received(data[room:])
                return
        super().data_received(data)

    def on_headers_complete(self) -> None:
        cast(Scope, self.scope)[departures.KEY] = self.transport.is_closing
        super().on_headers_complete()
        self._header_bytes = None
        if not self.pipeline:
            self._current = self.cycle

    def on_message_complete(self) -> None:
        super().on_message_complete()
        self._receiving_since, self._header_bytes = None, 0

    def on_response_complete(self) -> None:
        if self.pipeline and not self.transport.is_closing():
            self._current, _ = self.pipeline[-1]
            if self._header_bytes is None:  # the time for the rest of a body counts from now
                self._receiving_since = time.monotonic()
        super().on_response_complete()  # type: ignore[no-untyped-call,unused-ignore]

    def send_400_response(self, msg: str) -> None:
        detail = "The request is not valid HTTP; percent-encode any space or non-ASCII in its URL."
        self._refuse(Refusal(400, "malformed_request", detail))

    def shutdown(self) -> None:
        """Wait only for answers that are being worked on, and for clients that read them."""
        super().shutdown()
        self._timeout = min(self._timeout, 2)
        self._timer.cancel()
        self._check()

    def _check(self) -> None:
        now, unsent = time.monotonic(), self.transport.get_write_buffer_size()
        self._timer = self.loop.call_later(self._timeout / _CHECKS_PER_TIMEOUT, self._check)
        if not unsent or unsent != self._unsent:
            self._unsent, self._unsent_since = unsent, now
        elif now - self._unsent_since > self._timeout:
            self.transport.abort()
            return
        if self._receiving_since is None or self._is_answering():
            return
        if now - self._receiving_since > self._timeout:
            detail = f"The request did not arrive within {self._timeout:g} s; send it again."
            self._refuse(Refusal(408, "request_timeout", detail))

    def _is_answering(self) -> bool:
        """Whether a whole request, or one whose answer has begun, is still being served."""
        cycle = self.cycle
        if self.pipeline or cycle is None:
            return bool(self.pipeline)
        return not cycle.response_complete and (cycle.response_started or not cycle.more_body)

    def _refuse(self, refusal: Refusal) -> None:
        """Close the connection, with an answer unless it could be taken for another's."""
        if self.transport.is_closing():
            return
        was_answered = self._header_bytes is None and self.cycle.response_started
        if not (was_answered or self._is_answering()):
            answer = problems.response(refusal)
            lines = [
                f"HTTP/1.1 {refusal.status} {HTTPStatus(refusal.status).phrase}".encode(),
                *(b"%s: %s" % header for header in answer.raw_headers),
                b"connection: close",
            ]
            self.transport.write(b"\r\n".join([*lines, b"", answer.body]))
        if self.cycle is not None:
            self.cycle.disconnected = True  # so that its route writes nothing more
        self.transport.close()
