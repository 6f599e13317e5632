"""The types of the answers, for the schema alone: `json_output` builds the answers themselves."""

from pydantic import BaseModel, Field

from matchstore import results
from matchstore.model.vertices import Pair, Vertex


class Problem(BaseModel):
    """An error. Its `code` is stable, whereas its `detail` may be reworded."""

    title: str
    status: int
    code: str
    detail: str


class Health(BaseModel):
    ok: bool


class Sessions(BaseModel):
    sessions: list[results.Status]


class Receipt(BaseModel):
    """What one commit did. The log ended at `index` after it."""

    index: int
    added: int
    removed: int
    skipped: int
    skipped_by_reason: dict[str, int]
    matching_size: int
    events_by_op: dict[str, int]
    short: int = Field(0, description="Vertices below their minimum, only in a mode with them.")
    unmatched: list[Pair]
    matched: list[Pair]


class Matching(BaseModel):
    index: int
    size: int
    maximum: bool
    pairs: list[Pair]
    held: list[Pair]
    weights: list[float] | None
    total_weight: float | None


class Edges(BaseModel):
    index: int
    size: int
    edges: list[Pair]
    weights: list[float] | None


class Waiting(BaseModel):
    index: int
    size: int
    vertices: list[Vertex]


class Mate(BaseModel):
    index: int
    vertex: Vertex
    mate: Vertex | None


class Mates(BaseModel):
    index: int
    vertex: Vertex
    mates: list[Vertex]


class History(BaseModel):
    vertex: Vertex
    changes: list[results.Change]


class Events(BaseModel):
    events: list[results.Event]
    next: int | None = Field(description="The `from` of the next page, if there is one.")


class Commits(BaseModel):
    commits: list[results.Commit]
    next: int | None = Field(description="The `from` of the next page, if there is one.")
