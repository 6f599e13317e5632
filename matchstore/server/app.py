"""Assembles the routes into an ASGI application."""

import functools
from typing import cast

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.routing import APIRoute
from starlette.exceptions import HTTPException
from starlette.routing import Match
from starlette.types import ASGIApp, Receive, Scope, Send

import matchstore
from matchstore.server import problems, schema
from matchstore.server.access import Access
from matchstore.server.gateway import Gateway
from matchstore.server.routes import feed, monitoring, page, queries, writes
from matchstore.server.service import Service

_ROUTERS = (
    writes.router,
    writes.commits,
    queries.router,
    feed.router,
    monitoring.router,
    page.router,
)


class _DirectRoutes:
    """Calls the routes that commit, for which FastAPI's dispatch costs more than the commit."""

    def __init__(self, app: FastAPI) -> None:
        self._app = app
        self._routes = cast(list[APIRoute], writes.commits.routes)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        for route in self._routes if scope["method"] == "POST" else ():
            if match := route.path_regex.match(scope["path"]):
                scope.update(app=self._app, route=route, path_params=match.groupdict())
                response = await route.endpoint(Request(scope, receive))
                await response(scope, receive, send)
                return
        await self._app(scope, receive, send)


def create(service: Service) -> ASGIApp:
    app = FastAPI(
        title="matchstore",
        version=matchstore.__version__,
        description="A matching of a changing graph: current, durable and queryable at any event.",
        openapi_url=None,  # which also turns off the pages that load scripts from elsewhere
        redirect_slashes=False,
        responses=schema.ERRORS,
        generate_unique_id_function=lambda route: route.name,
        exception_handlers={
            HTTPException: _no_route,
            RequestValidationError: _bad_parameter,
            Exception: _leave_to_gateway,
        },
    )
    app.state.service = service
    for router in _ROUTERS:
        app.include_router(router)
    build = functools.partial(schema.build, app, bool(service.config.tokens))
    app.openapi = functools.cache(build)  # type: ignore[method-assign]
    return Gateway(_DirectRoutes(app), Access(service.config), service.metrics)


async def _leave_to_gateway(_: Request, error: Exception) -> Response:
    raise error


async def _no_route(request: Request, _: Exception) -> Response:
    allowed = ", ".join(
        method
        for method in ("GET", "HEAD", "PUT", "POST")
        for router in _ROUTERS
        for route in router.routes
        if route.matches({**request.scope, "method": method})[0] is Match.FULL
    )
    if not allowed:
        raise problems.Refusal(404, "no_such_route", "There is no such route; see /openapi.json.")
    raise problems.Refusal(
        405, "wrong_method", f"This route takes only {allowed}.", {"Allow": allowed}
    )


async def _bad_parameter(_: Request, error: RequestValidationError) -> Response:
    faults = error.errors()
    place, *path = faults[0]["loc"]
    kind = "header" if place == "header" else "parameter"
    raise problems.invalid({**faults[0], "loc": path}, kind)
