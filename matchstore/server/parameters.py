"""The parameters in a request's path and query. An unknown one is refused."""

from collections import Counter
from typing import Annotated, Literal
from urllib.parse import unquote_to_bytes

from fastapi import Depends, Path, Request
from pydantic import BaseModel, ConfigDict, Field

from matchstore import Session
from matchstore.model import arguments
from matchstore.server.problems import Refusal

Index = Annotated[int, Field(ge=0, le=2**63 - 1)]


class Common(BaseModel):
    model_config = ConfigDict(extra="forbid")

    names: Literal["text"] | None = Field(None, description="Give every vertex as a string.")

    @property
    def text_names(self) -> bool:
        return self.names is not None


class Point(Common):
    at: Index | None = Field(None, description="Use the state after this many events.")
    at_time: str | None = Field(None, description="Use the state at this event time.")
    as_of: str | None = Field(None, description="Use the state after the commits made by then.")

    def index(self, session: Session) -> int:
        """The index that the parameters select, which is the end of the log by default."""
        if self.at is None:
            return session.index_at(at_time=self.at_time, as_of=self.as_of)
        if self.at_time is not None or self.as_of is not None:
            raise Refusal(422, "invalid_input", "Give only one of `at`, `at_time` and `as_of`.")
        return self.at


class MatchingAt(Point):
    maximum: bool = Field(False, description="Compute an exact maximum matching of the graph.")


class WaitingAt(Point):
    short: bool = Field(False, description="List only those below their minimum load.")
    side: Literal["left", "right"] | None = None


class VertexAt(Point):
    vertex: str


class Range(Common):
    start: Index | None = Field(None, alias="from", description="The first event's index.")
    end: Index | None = Field(None, alias="to", description="The last event's index.")


class History(Range):
    vertex: str


class Difference(Common):
    start: Index = Field(alias="from")
    end: Index | None = Field(None, alias="to", description="By default, the end of the log.")


class Page(Range):
    limit: int = Field(1000, ge=1, le=10_000, description="The most that one page holds.")


class Feed(Common):
    start: Index | None = Field(None, alias="from", description="The first event's index.")
    vertex: list[str] = Field([], description="Keep only commits that change the pairs of these.")


class Picture(Common):
    around: str | None = Field(None, description="Keep only this vertex and its neighbours.")
    last: int = Field(1000, ge=0, le=200_000, description="The most events to replay.")


class Shell(Picture):
    session: str | None = None


class Replay(Picture):
    layout: bool = Field(True, description="Compute positions for a graph without sides.")


def session_name(encoded: str) -> str:
    """Decode a name from the path, which `gateway.py` has left as it was sent."""
    return arguments.label(utf8(unquote_to_bytes(encoded), "A session's name"), "A session's name")


def utf8(text: bytes, what: str) -> str:
    try:
        return text.decode()
    except UnicodeDecodeError:
        raise Refusal(400, "wrong_encoding", f"{what} must be in UTF-8.") from None


async def _decoded_name(name: Annotated[str, Path(description="Percent-encoded.")]) -> str:
    return session_name(name)


Name = Annotated[str, Depends(_decoded_name)]


async def check_query(request: Request) -> None:
    """Refuse what FastAPI would silently change: bad UTF-8, and all but the last of repeats."""
    if not (query := request.scope["query_string"]):
        return
    utf8(unquote_to_bytes(query), "The query")
    for key, count in Counter(key for key, _ in request.query_params.multi_items()).items():
        if count > 1 and (key, request.scope["route"].name) != ("vertex", "feed"):
            raise Refusal(
                422, "invalid_parameter", f"The parameter `{key[:60]}` is repeated; give it once."
            )


CHECK_QUERY = Depends(check_query)
