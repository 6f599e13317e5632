"""Reads a request's body as JSON, within the limits on its size and nesting."""

import json
import reprlib
from typing import Any, NoReturn

from starlette.requests import Request

from matchstore.errors import InputError
from matchstore.formats.limits import Limits
from matchstore.server.problems import Refusal


async def read(request: Request, limit: int) -> bytes:
    """Return the body. Unless it is empty, it must be declared as JSON."""
    if int(request.headers.get("content-length", 0)) > limit:
        raise _too_large(limit)
    body, more = bytearray(), True
    while more:
        message = await request.receive()
        if message["type"] == "http.disconnect":
            raise Refusal(400, "incomplete_body", "The connection closed before the body ended.")
        body += message.get("body", b"")
        more = message.get("more_body", False)
        if len(body) > limit:
            raise _too_large(limit)
    media_type = request.headers.get("content-type", "").partition(";")[0].strip().lower()
    if body and media_type != "application/json":
        raise Refusal(
            415, "not_json", "A write must be JSON; send `Content-Type: application/json`."
        )
    return bytes(body)


def parse(body: bytes, max_nesting: int) -> Any:
    try:
        text = body.decode("utf-8-sig" if body.startswith(b"\xef") else "utf-8")
        if len(text) > max_nesting:
            Limits(max_nesting=max_nesting).check_nesting(text, "The body")
        return _DECODER.decode(text)
    except InputError:
        raise Refusal(
            400,
            "nesting_too_deep",
            f"The body nests deeper than the limit of {max_nesting} levels; flatten it.",
        ) from None
    except UnicodeDecodeError as error:
        _malformed(f"byte {error.start + 1} is not UTF-8")
    except json.JSONDecodeError as error:
        _malformed(f"{error.msg}: line {error.lineno}, column {error.colno}")
    except ValueError:
        _malformed("a number has thousands of digits")


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Being Python, this also lets other threads run while a large body is parsed."""
    found = dict(pairs)
    if len(found) < len(pairs):
        seen = set()
        for key, _ in pairs:
            if key in seen:
                _malformed(f"an object has the key {reprlib.repr(key)} twice")
            seen.add(key)
    return found


def _malformed(cause: str) -> NoReturn:
    raise Refusal(400, "malformed_json", f"The body is not valid JSON ({cause}); correct it.")


def _too_large(limit: int) -> Refusal:
    return Refusal(
        413,
        "body_too_large",
        f"The body is over the limit of {limit:,} bytes; split it into several commits.",
    )


_DECODER = json.JSONDecoder(
    object_pairs_hook=_object, parse_constant=lambda word: _malformed(f"{word} is not a number")
)
