"""Builds the successful answers of routes."""

from collections.abc import Callable

from starlette.responses import Response

from matchstore import Session, json_output
from matchstore.server.parameters import Common
from matchstore.server.service import Service


def of_text(encoded: str, status: int = 200) -> Response:
    return Response(encoded + "\n", status, media_type="application/json")


def of_record(record: object, status: int = 200, *, text_names: bool = False) -> Response:
    return of_text(json_output.encode_in_pieces(record, text_names=text_names), status)


async def of_query(
    service: Service, name: str, given: Common, query: Callable[[Session], object]
) -> Response:
    """Run a query that returns a record, and encode that, both in a thread."""

    def answer(session: Session) -> Response:
        return of_record(query(session), text_names=given.text_names)

    return await service.sessions.use(name, lambda loaded: loaded.query(answer))
