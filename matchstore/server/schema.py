"""The parts of the OpenAPI schema that FastAPI cannot derive from the routes' signatures."""

from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi
from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from matchstore.model.arguments import LONGEST_LABEL
from matchstore.server import problems
from matchstore.server.request_models import Expiry, Settings, Updates
from matchstore.server.response_models import Problem

_REFERENCE = "#/components/schemas/{model}"
_LABEL = {"type": "string", "minLength": 1, "maxLength": LONGEST_LABEL}

WRITE_PARAMETERS = {
    "parameters": [
        {"name": "name", "in": "path", "required": True, "schema": _LABEL},
        {"name": "names", "in": "query", "schema": {"type": "string", "enum": ["text"]}},
        {
            "name": "Idempotency-Key",
            "in": "header",
            "description": "A repeated request is applied once, and gets its first receipt.",
            "schema": _LABEL,
        },
    ]
}


def _content(media_type: str, model: type[BaseModel]) -> dict[str, Any]:
    return {"content": {media_type: {"schema": {"$ref": _REFERENCE.format(model=model.__name__)}}}}


def _error(description: str) -> dict[str, Any]:
    return {"description": description} | _content(problems.MEDIA_TYPE, Problem)


ERRORS: dict[int | str, dict[str, Any]] = {
    "4XX": _error("The request was refused, and nothing was written."),
    503: _error("The server or the database is busy or away. Nothing was written; try again."),
    504: _error("A commit may or may not have been stored. Repeat it with its key."),
}


def body(model: type[BaseModel], required: bool) -> dict[str, Any]:
    """Describe the body of a route that reads it by itself."""
    return {"requestBody": {"required": required} | _content("application/json", model)}


def build(app: FastAPI, needs_token: bool) -> dict[str, Any]:
    schema = get_openapi(
        title=app.title, version=app.version, description=app.description, routes=app.routes
    )
    _, unseen = models_json_schema(
        [(model, "validation") for model in (Settings, Updates, Expiry, Problem)],
        ref_template=_REFERENCE,
    )
    schema["components"]["schemas"] |= unseen["$defs"]
    if needs_token:
        schema["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
        schema["security"] = [{"token": []}]
    _tuples_as_arrays(schema)
    return schema


def _tuples_as_arrays(node: object) -> None:
    """Describe a pair as an array of two, since many tools cannot read `prefixItems`."""
    if isinstance(node, dict):
        if (items := node.get("prefixItems")) and all(item == items[0] for item in items):
            node["items"] = node.pop("prefixItems")[0]
        node = list(node.values())
    for child in node if isinstance(node, list) else ():
        _tuples_as_arrays(child)
