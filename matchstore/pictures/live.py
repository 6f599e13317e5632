"""The server's page: a shell without any data, and the latest events of a session for it."""

from matchstore.errors import InputError
from matchstore.history.session_ref import SessionRef
from matchstore.model.vertices import Vertex
from matchstore.pictures import excerpts, page
from matchstore.pictures.choice import PAGE

_LIMITS = PAGE._replace(
    message="This picture needs {}, but a page can hold at most 1,000 vertices and 100,000 "
    "edges; choose one vertex with `around=`."
)


def shell() -> str:
    policy = "connect-src 'self'; img-src data:; "
    return page.render("Sessions", "", scripts=["live.js"], styles=["live.css"], policy=policy)


def latest(
    ref: SessionRef, events: int, around: Vertex | None, with_layout: bool
) -> dict[str, object]:
    """Return the page's data for the last `events` events, or for fewer if those do not fit.

    Raise InputError if even the current graph alone is too large.
    """
    with ref.querying() as (reader, cache):
        upto = reader.head.end.at
        events = min(events, upto - reader.head.start.at)
        while True:
            try:
                excerpt = excerpts.read(reader, cache, upto - events, upto, around, _LIMITS)
                break
            except InputError:
                if not events:
                    raise
                events //= 4
    return page.data(excerpt, upto, with_layout)
