"""The routes of the page that lists the sessions and replays them."""

import functools
from typing import Annotated

from fastapi import APIRouter, Query, Response
from fastapi.responses import HTMLResponse

from matchstore import Session
from matchstore.model.vertices import vertex
from matchstore.pictures import live
from matchstore.server import answers, parameters
from matchstore.server.service import Served

_HEADERS = {"Content-Security-Policy": "frame-ancestors 'none'", "Cache-Control": "no-cache"}
_shell = functools.cache(live.shell)

# They are left out of the schema: the form of the data belongs to the page, and may change.
router = APIRouter(dependencies=[parameters.CHECK_QUERY], include_in_schema=False)


@router.get("/")
async def page(_: Annotated[parameters.Shell, Query()]) -> Response:
    return HTMLResponse(_shell(), headers=_HEADERS)


@router.get("/sessions/{name}/replay")
async def replay(
    service: Served, name: parameters.Name, given: Annotated[parameters.Replay, Query()]
) -> Response:
    around = None if given.around is None else vertex(given.around)

    def answer(session: Session) -> Response:
        return answers.of_record(live.latest(session._ref, given.last, around, given.layout))

    return await service.sessions.use(name, lambda loaded: loaded.query(answer))
