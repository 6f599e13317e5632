"""Turns any error into a problem document (RFC 9457), worded in the terms of the HTTP API."""

import json
import logging
import re
import time
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from starlette.responses import Response

from matchstore import advice, errors, json_output
from matchstore.model.ops import OP_NAMES
from matchstore.model.passwords import hide_passwords

MEDIA_TYPE = "application/problem+json"

_STATUS_FOR_CODE = {"history_compacted": 410, "history_changed": 409, "read_only": 403}
_STATUS_FOR_CLASS = (  # the first that fits
    (errors.CommitUnknownError, 504),
    (errors.StorageError, 503),
    (errors.ConflictError, 409),
    (errors.NotFoundError, 404),
    (errors.InputError | errors.HistoryError, 422),
)
_FIELD_FOR = {"start": "from", "end": "to", "of": "replace", "key": "Idempotency-Key"}
_ROUTE_FOR = {
    "sessions": "GET /sessions",
    "session": "PUT /sessions/{name}",
    "status": "GET /sessions/{name}",
    **{
        query: f"GET /sessions/{{name}}/{query}"
        for query in ("matching", "edges", "waiting", "forbidden", "mates", "events", "commits")
    },
}
_OP_FOR = {"set_inertia": "inertia", "add_vertex": "join", "remove_vertex": "leave"} | {
    name: name for name in OP_NAMES
}
# Advice that has no counterpart here. Only the operator can change the server's settings.
_PHRASES = {
    ", or raise `timeout=`": "",
    ", and a first write creates one": ", and `session()` creates one",
    "read them with `sides=`": "give each side's names a prefix",
    " after this handle was made; ask the store for the session again": (
        "; if it is created again, start from its new matching"
    ),
}
_ROW_NUMBER = re.compile(r"^Update (\d+)")  # which counts from 1

_QUIET_SECONDS = 10  # between two lines in the log for one kind of failure

_logger = logging.getLogger("matchstore.server")
_logged_at: dict[str, float] = {}  # by code


class Refusal(Exception):
    """A request that the server itself turns down, before anything is written."""

    def __init__(
        self, status: int, code: str, detail: str, headers: Mapping[str, str] | None = None
    ) -> None:
        super().__init__(detail)
        self.status, self.code, self.headers = status, code, dict(headers or {})


def invalid(fault: Mapping[str, Any], kind: str, within: str = "") -> Refusal:
    """Word a fault of pydantic's about a "field", "parameter" or "header", without its value."""
    place = fault["loc"]
    path = within + "".join(f"[{p}]" if isinstance(p, int) else f".{p[:60]}" for p in place)
    subject = f"The {kind} `{path.lstrip('.')}`" if path else "The body"
    if fault["type"] == "extra_forbidden":
        return Refusal(422, f"unknown_{kind}", f"{subject} is unknown; see /openapi.json.")
    if fault["type"] == "missing":
        return Refusal(422, f"missing_{kind}", f"{subject} is required; add it.")
    cause = "should be an object" if fault["type"] == "model_type" else fault["msg"]
    cause = cause.removeprefix("Input ")
    verb = "" if cause.startswith("should") else "is invalid: "
    return Refusal(422, f"invalid_{kind}", f"{subject} {verb}{cause}.")


def document(error: Exception) -> json_output.Record:
    """The problem for an error. One that nobody expected is logged, and not described."""
    if isinstance(error, Refusal):
        status, code, detail = error.status, error.code, str(error)
    elif isinstance(error, errors.MatchstoreError):
        by_class = next((n for kind, n in _STATUS_FOR_CLASS if isinstance(error, kind)), 500)
        status, code = _STATUS_FOR_CODE.get(error.code, by_class), error.code
        detail = reworded(str(error))
        log_failure(error)
    else:
        _logger.error("A request failed unexpectedly.", exc_info=error)
        status, code = 500, "internal_error"
        detail = "matchstore failed unexpectedly; the server's log has the cause."
    title = HTTPStatus(status).phrase
    return {"title": title, "status": status, "code": code, "detail": hide_passwords(detail)}


def log_failure(error: Exception) -> None:
    """Tell the operator of a failure of the store. The library raises some of them only once."""
    if isinstance(error, errors.StorageError):
        now, last = time.monotonic(), _logged_at.get(error.code)
        if last is None or now - last > _QUIET_SECONDS:
            _logged_at[error.code] = now
            _logger.warning("%s", reworded(str(error)))


def response(error: Exception) -> Response:
    problem = document(error)
    headers = error.headers if isinstance(error, Refusal) else {}
    if problem["status"] == 503:
        headers = headers | {"Retry-After": "1"}
    return Response(json_output.encode(problem) + "\n", problem["status"], headers, MEDIA_TYPE)


def reworded(message: str) -> str:
    """Return a library's message with each keyword or method replaced by its field or route."""
    for phrase, replacement in _PHRASES.items():
        message = message.replace(phrase, replacement)
    message = _ROW_NUMBER.sub(lambda match: f"`updates[{int(match[1]) - 1}]`", message)
    return advice.reword(message, _spell)


def _spell(reference: advice.Advice) -> str:
    given = " and ".join(_field(*keyword) for keyword in reference.keywords.items())
    if (method := reference.method) is None:
        return given
    if method in _OP_FOR:
        return f"the op `{_OP_FOR[method]}`"
    if (route := _ROUTE_FOR.get(method)) is not None:
        return f"`{route}` with {given}" if given else f"`{route}`"
    flags = "".join(f" --{k} {v}" for k, v in reference.keywords.items() if v is not ...)
    return f"`matchstore {(method + flags).replace('_', '-')}`"


def _field(keyword: str, value: object) -> str:
    name = _FIELD_FOR.get(keyword, keyword)
    return f"`{name}`" if value is ... else f'`"{name}": {json.dumps(value, default=str)}`'
