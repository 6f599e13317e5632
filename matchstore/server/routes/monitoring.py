"""The routes that describe the server itself."""

import asyncio
import contextlib
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from matchstore import MatchstoreError, Status
from matchstore.server import answers, parameters, problems, response_models
from matchstore.server.metrics import MEDIA_TYPE
from matchstore.server.problems import Refusal
from matchstore.server.service import Served

_WAIT_SECONDS = 5  # for the database

Common = Annotated[parameters.Common, Query()]

router = APIRouter(dependencies=[parameters.CHECK_QUERY])


@router.head("/healthz", include_in_schema=False)
@router.get("/healthz", response_model=response_models.Health, openapi_extra={"security": []})
async def healthz(service: Served, _: Common) -> Response:
    """Say whether the database answers."""
    try:
        async with asyncio.timeout(_WAIT_SECONDS):
            await service.threads.lookups.run(lambda: service.store.session("healthz").index)
    except (MatchstoreError, TimeoutError) as error:
        problems.log_failure(error)
        # The error's own message names the database, and this route needs no token.
        code = getattr(error, "code", "connection_lost")
        raise Refusal(503, code, "The database does not answer.") from None
    return answers.of_record({"ok": True})


@router.get(
    "/metrics",
    response_class=Response,
    responses={200: {"content": {"text/plain": {"schema": {"type": "string"}}}}},
)
async def metrics(service: Served, _: Common) -> Response:
    """Get the metrics, in Prometheus's text format."""
    loaded, gauges = dict(service.sessions.loaded), service.metrics
    statuses: dict[str, Status] = {}
    with contextlib.suppress(TimeoutError):  # the other metrics matter most when it is down
        async with asyncio.timeout(_WAIT_SECONDS):
            for name, session in loaded.items():
                try:
                    statuses[name] = await session.status()
                except MatchstoreError as error:
                    problems.log_failure(error)
    gauges.pending.set(sum(session.pending_writes for session in loaded.values()))
    gauges.feeds.set(service.open_feeds)
    gauges.sessions.set(len(loaded))
    return Response(gauges.exposition(statuses), media_type=MEDIA_TYPE)


@router.get("/openapi.json", include_in_schema=False)
async def openapi(request: Request, service: Served, _: Common) -> Response:
    return answers.of_record(await service.threads.parsing.run(request.app.openapi))
