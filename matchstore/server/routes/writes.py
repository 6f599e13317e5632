"""The routes that create a session and commit to one."""

import asyncio
from collections.abc import Callable
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from matchstore import NotFoundError, Status
from matchstore.live import requests
from matchstore.server import answers, bodies, parameters, problems, response_models, schema
from matchstore.server.parameters import Common, Name
from matchstore.server.request_models import Expiry, Settings, Updates, validated
from matchstore.server.service import Served, Service, service_of
from matchstore.server.sessions import LoadedSession
from matchstore.server.updates import expiry_request, update_request

_SMALL_BODY = 8192  # bytes; a larger one is parsed in a thread

router = APIRouter()
# These take only the request. FastAPI describes them, but `app.py` calls them directly.
commits = APIRouter()


@commits.post(
    "/sessions/{name}/updates",
    response_model=response_models.Receipt,
    openapi_extra=schema.body(Updates, required=True) | schema.WRITE_PARAMETERS,
)
async def updates(request: Request) -> Response:
    """Make one commit, and answer once it is durable."""
    return await _commit(request, update_request)


@commits.post(
    "/sessions/{name}/expire",
    response_model=response_models.Receipt,
    openapi_extra=schema.body(Expiry, required=True) | schema.WRITE_PARAMETERS,
)
async def expire(request: Request) -> Response:
    """Delete the edges that have not been seen for the length of the session's window."""
    return await _commit(request, expiry_request)


async def _commit(
    request: Request, convert: Callable[[object, str | None], requests.Request]
) -> Response:
    service, name = await service_of(request), parameters.session_name(request.path_params["name"])
    text_names = bool(request.scope["query_string"]) and await _wants_text_names(request)
    key, config = _idempotency_key(request), service.config
    body = await bodies.read(request, config.max_body)

    def parse() -> requests.Request:
        return convert(bodies.parse(body, config.max_nesting), key)

    async def commit(loaded: LoadedSession) -> str:
        if loaded.pending_writes >= config.max_pending:
            raise problems.Refusal(
                503,
                "too_many_writes",
                f"The session is at its limit of {config.max_pending:,} writes that wait to "
                "commit, and nothing was written; try again.",
            )
        loaded.pending_writes += 1
        try:
            is_small = len(body) <= _SMALL_BODY
            parsed = parse() if is_small else await service.threads.parsing.run(parse)
            return await loaded.committer.commit(parsed, text_names)
        finally:
            loaded.pending_writes -= 1

    return answers.of_text(await service.sessions.use(name, commit))


async def _wants_text_names(request: Request) -> bool:
    await parameters.check_query(request)
    return validated(Common, dict(request.query_params), kind="parameter").text_names


def _idempotency_key(request: Request) -> str | None:
    keys = [value for name, value in request.scope["headers"] if name == b"idempotency-key"]
    if len(keys) > 1:
        raise problems.Refusal(422, "invalid_header", "Give only one `Idempotency-Key`.")
    return parameters.utf8(keys[0], "The `Idempotency-Key`") if keys else None


@router.put(
    "/sessions/{name}",
    response_model=Status,
    responses={201: {"model": Status, "description": "It was created."}},
    openapi_extra=schema.body(Settings, required=False),
    dependencies=[parameters.CHECK_QUERY],
)
async def create(
    request: Request, service: Served, name: Name, _: Annotated[Common, Query()]
) -> Response:
    """Create a session, unless it exists with these settings.

    Of a session that exists, it changes `snapshot_every` and `auto_prune`.
    """
    body = await bodies.read(request, service.config.max_body)
    parsed = await service.threads.parsing.run(
        bodies.parse, body or b"{}", service.config.max_nesting
    )
    settings = validated(Settings, parsed)
    async with service.creating.setdefault(name, asyncio.Lock()):
        status, is_new = await service.threads.commits.run(_create, service, name, settings)
    return answers.of_record(status, 201 if is_new else 200)


def _create(service: Service, name: str, settings: Settings) -> tuple[Status, bool]:
    session = service.store.session(name, **settings.model_dump(exclude_none=True))
    try:
        session.status()
    except NotFoundError:
        return session.init(), True
    return session.init(), False
