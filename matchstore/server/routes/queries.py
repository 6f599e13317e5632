"""The routes that read. Each answers with what the command of its name prints as JSON."""

from itertools import islice
from typing import Annotated

from fastapi import APIRouter, Query, Response

from matchstore import Diff, Session, Status, Why, json_output
from matchstore.server import answers, parameters, response_models
from matchstore.server.parameters import Name
from matchstore.server.service import Served

Common = Annotated[parameters.Common, Query()]
Point = Annotated[parameters.Point, Query()]
VertexAt = Annotated[parameters.VertexAt, Query()]
Page = Annotated[parameters.Page, Query()]

router = APIRouter(dependencies=[parameters.CHECK_QUERY])


@router.get("/sessions", response_model=response_models.Sessions)
async def sessions(service: Served, _: Common) -> Response:
    """List the sessions."""
    return await service.threads.queries.run(
        lambda: answers.of_record(json_output.sessions(service.store.sessions()))
    )


@router.get("/sessions/{name}", response_model=Status)
async def status(service: Served, name: Name, _: Common) -> Response:
    """Get a session's totals and settings."""
    return answers.of_record(await service.sessions.use(name, lambda loaded: loaded.status()))


@router.get("/sessions/{name}/matching", response_model=response_models.Matching)
async def matching(
    service: Served, name: Name, given: Annotated[parameters.MatchingAt, Query()]
) -> Response:
    """List the matched pairs, now or in the past."""

    def query(session: Session) -> object:
        pairs = session.matching(given.index(session), maximum=given.maximum)
        return json_output.matching(pairs, maximum=given.maximum)

    return await answers.of_query(service, name, given, query)


@router.get("/sessions/{name}/edges", response_model=response_models.Edges)
async def edges(service: Served, name: Name, given: Point) -> Response:
    """List the graph's edges, now or in the past."""
    return await answers.of_query(
        service, name, given, lambda s: json_output.edges(s.edges(given.index(s)))
    )


@router.get("/sessions/{name}/forbidden", response_model=response_models.Edges)
async def forbidden(service: Served, name: Name, given: Point) -> Response:
    """List the forbidden pairs, now or in the past."""
    return await answers.of_query(
        service, name, given, lambda s: json_output.forbidden(s.forbidden(given.index(s)))
    )


@router.get("/sessions/{name}/waiting", response_model=response_models.Waiting)
async def waiting(
    service: Served, name: Name, given: Annotated[parameters.WaitingAt, Query()]
) -> Response:
    """List the present vertices that have unused capacity, now or in the past."""

    def query(session: Session) -> object:
        found = session.waiting(index := given.index(session), short=given.short, side=given.side)
        return json_output.waiting(found, index=index)

    return await answers.of_query(service, name, given, query)


@router.get("/sessions/{name}/mate", response_model=response_models.Mate)
async def mate(service: Served, name: Name, given: VertexAt) -> Response:
    """Get a vertex's one partner, now or in the past."""

    def query(session: Session) -> object:
        found = session.mate(given.vertex, index := given.index(session))
        return json_output.mate(given.vertex, found, index=index)

    return await answers.of_query(service, name, given, query)


@router.get("/sessions/{name}/mates", response_model=response_models.Mates)
async def mates(service: Served, name: Name, given: VertexAt) -> Response:
    """List a vertex's partners, now or in the past."""

    def query(session: Session) -> object:
        found = session.mates(given.vertex, index := given.index(session))
        return json_output.mates(given.vertex, found, index=index)

    return await answers.of_query(service, name, given, query)


@router.get("/sessions/{name}/why", response_model=Why)
async def why(service: Served, name: Name, given: VertexAt) -> Response:
    """Explain why a vertex is matched or unmatched, now or in the past."""
    return await answers.of_query(
        service, name, given, lambda s: s.why(given.vertex, given.index(s))
    )


@router.get("/sessions/{name}/history", response_model=response_models.History)
async def history(
    service: Served, name: Name, given: Annotated[parameters.History, Query()]
) -> Response:
    """List every change of a vertex's partners, with its cause.

    If earlier changes were compacted away, the header `Matchstore-First-Index` says up to where.
    """

    def answer(session: Session) -> Response:
        changes = session.history(given.vertex, given.start, given.end)
        record = json_output.history(given.vertex, changes)
        response = answers.of_record(record, text_names=given.text_names)
        if given.start is None and (first := session.status().first_index):
            response.headers["Matchstore-First-Index"] = str(first)
        return response

    return await service.sessions.use(name, lambda loaded: loaded.query(answer))


@router.get("/sessions/{name}/diff", response_model=Diff)
async def diff(
    service: Served, name: Name, given: Annotated[parameters.Difference, Query()]
) -> Response:
    """List the pairs matched and unmatched between two indexes."""
    return await answers.of_query(service, name, given, lambda s: s.diff(given.start, given.end))


@router.get("/sessions/{name}/events", response_model=response_models.Events)
async def events(service: Served, name: Name, given: Page) -> Response:
    """List a page of events, with their effects on the matching."""
    return await answers.of_query(service, name, given, lambda s: _page(s, "events", given))


@router.get("/sessions/{name}/commits", response_model=response_models.Commits)
async def commits(service: Served, name: Name, given: Page) -> Response:
    """List a page of the whole commits that hold those events, each with its net effect."""
    return await answers.of_query(service, name, given, lambda s: _page(s, "commits", given))


def _page(session: Session, kind: str, given: parameters.Page) -> object:
    end = session.index_at() if given.end is None else given.end
    found = list(islice(getattr(session, kind)(given.start, end), given.limit))
    following = found[-1].index + 1 if found and found[-1].index < end else None
    return json_output.log_page(kind, found, following=following)
