"""What surrounds every route: access, the answer to an error, and the request's metrics."""

import time

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from matchstore.server import departures, problems
from matchstore.server.access import Access
from matchstore.server.metrics import Metrics


class Gateway:
    def __init__(self, app: ASGIApp, access: Access, metrics: Metrics) -> None:
        self._app, self._access, self._metrics = app, access, metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        began, has_answered = time.perf_counter(), False

        async def send_and_count(message: Message) -> None:
            nonlocal has_answered
            if message["type"] == "http.response.start":
                has_answered = True
                route = getattr(scope.get("route"), "name", "none")
                self._metrics.count_request(route, message["status"], time.perf_counter() - began)
            await send(message)

        # Route on the path as it was sent, so that an encoded slash can be part of a name.
        scope["path"] = scope["raw_path"].decode("latin-1")
        departures.watch(scope)
        try:
            self._access.check(scope["method"], scope["path"], dict(scope["headers"]))
            await self._app(scope, receive, send_and_count)
        except Exception as error:
            if has_answered:
                raise
            await problems.response(error)(scope, receive, send_and_count)
