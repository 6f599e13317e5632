"""The fields and types of the bodies that clients send. The library checks their values."""

from typing import Annotated, Any, TypeVar

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    GetPydanticSchema,
    SkipValidation,
    ValidationError,
    WithJsonSchema,
)

from matchstore.model.modes import MODES
from matchstore.model.ops import OP_NAMES
from matchstore.model.settings import GOALS
from matchstore.server import problems

Model = TypeVar("Model", bound=BaseModel)


def _one_fault(expected: str) -> GetPydanticSchema:
    """Make a union report one fault, and not one for each of its members."""
    fault = {"custom_error_type": "union", "custom_error_message": f"should be {expected}"}
    return GetPydanticSchema(lambda source, handler: handler(source) | fault)  # type: ignore[arg-type,return-value,operator,unused-ignore]


def _one_of(words: Any) -> WithJsonSchema:
    return WithJsonSchema({"type": "string", "enum": list(words)})


Vertex = Annotated[int | str, _one_fault("an integer or a string")]
Time = Annotated[int | float | str, _one_fault("a number of seconds or a string")]
Count = Annotated[int, Field(ge=0)]
PerSide = Annotated[list[Count], Field(min_length=2, max_length=2)]
Replace = Annotated[bool | list[Vertex], _one_fault("true, false or a list of vertices")]
RowAsArray = Annotated[list[int | float | str | None], Field(min_length=1, max_length=6)]
FromLog = Annotated[Any, Field(description="Ignored, so that events can be sent as they came.")]


class _Strict(BaseModel):
    model_config = ConfigDict(strict=True, extra="forbid")


class Settings(_Strict):
    """The settings of a session, by their Python keywords."""

    mode: Annotated[str, _one_of(MODES)] | None = None
    goal: Annotated[str, _one_of(GOALS)] | None = None
    capacity: PerSide | None = None
    minimum: PerSide | None = None
    inertia: float | None = None
    window: Time | None = None
    seed: Count | None = None
    snapshot_every: Count | None = None
    auto_prune: bool | None = None


class Row(_Strict):
    """One update. A join or a leave has only `u`, and an op on the whole graph has no vertex."""

    op: Annotated[str, _one_of(OP_NAMES)] = "add"
    u: Vertex | None = None
    v: Vertex | None = None
    time: Time | None = None
    weight: float | None = None
    capacity: Count | None = None
    minimum: Count | None = None
    inertia: float | None = None
    index: FromLog = None
    matched: FromLog = None
    unmatched: FromLog = None
    committed_at: FromLog = None


class Updates(_Strict):
    """One commit. A row is an object, `[u, v]`, or an array that starts with its op."""

    # The rows are checked one by one, so that other threads can run in between.
    updates: list[SkipValidation[Row | RowAsArray]]
    expect: Count | None = None
    strict: bool = False
    joined_only: bool = False
    replace: Replace = False


class Expiry(_Strict):
    """A move of the window's clock, which is to now by default."""

    time: Time | None = None
    expect: Count | None = None


def validated(model: type[Model], value: object, within: str = "", kind: str = "field") -> Model:
    """Raise a Refusal that names the faulty field, as a part of `within`."""
    try:
        return model.model_validate(value)
    except ValidationError as error:
        raise problems.invalid(error.errors()[0], kind, within) from None
