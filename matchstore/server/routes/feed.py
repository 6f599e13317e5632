"""The route that follows a session's commits."""

from typing import Annotated

from fastapi import APIRouter, Header, Query, Response

from matchstore.model.vertices import vertex
from matchstore.server import feed_stream, parameters
from matchstore.server.fan_out import Subscriber
from matchstore.server.problems import Refusal
from matchstore.server.service import Served, Service
from matchstore.server.sessions import LoadedSession

router = APIRouter(dependencies=[parameters.CHECK_QUERY])


@router.get(
    "/sessions/{name}/feed",
    response_class=Response,
    responses={200: {"content": {feed_stream.MEDIA_TYPE: {"schema": {"type": "string"}}}}},
)
async def feed(
    service: Served,
    name: parameters.Name,
    given: Annotated[parameters.Feed, Query()],
    last_id: Annotated[parameters.Index | None, Header(alias="Last-Event-ID")] = None,
) -> Response:
    """Follow the commits as server-sent events. Each has a `Commit` as data, and its index as id.

    It starts after `Last-Event-ID`, or else at `from`, or else now.
    """
    vertices = frozenset(map(vertex, given.vertex))
    after = last_id if last_id is not None or given.start is None else max(0, given.start - 1)

    async def subscribe(loaded: LoadedSession) -> Response:
        status = await loaded.status()
        if after is not None and after < status.first_index:
            await loaded.query(lambda session: session.commits(after + 1))  # raises: compacted
        # A read-only server may be on a replica, which has yet to receive that commit.
        if last_id is not None and last_id > status.index and not service.config.read_only:
            raise _not_in_log(last_id, status.index)
        _check_room(service)
        start = status.index if after is None else after
        subscriber = Subscriber(start, vertices, given.text_names)
        loaded.fan_out.subscribe(subscriber, status.index)
        service.open_feeds += 1

        def on_close() -> None:
            service.open_feeds -= 1
            loaded.fan_out.unsubscribe(subscriber)

        return feed_stream.FeedStream(loaded, subscriber, after is None, on_close)

    return await service.sessions.use(name, subscribe)


def _not_in_log(last_id: int, end: int) -> Refusal:
    return Refusal(
        409,
        "history_changed",
        f"The `Last-Event-ID` is {last_id}, but the log ends at {end}, as after the session was "
        "created again or recovered from a backup; read the matching, and follow from its index.",
    )


def _check_room(service: Service) -> None:
    if service.is_stopping:
        raise Refusal(503, "stopping", "The server is stopping; try again.")
    if service.open_feeds >= service.config.max_feeds:
        raise Refusal(
            503,
            "too_many_feeds",
            f"The server is at its limit of {service.config.max_feeds:,} open feeds; try again.",
        )
