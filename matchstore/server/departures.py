"""Lets the work for a request find out that its client has closed the connection."""

from collections.abc import Callable
from contextvars import ContextVar

from starlette.types import Scope

from matchstore.server.problems import Refusal

KEY = "matchstore.has_left"  # in the scope, where `connections.py` puts a function that tells

_has_left: ContextVar[Callable[[], bool]] = ContextVar(KEY)


def watch(scope: Scope) -> None:
    """Say which request the current task serves."""
    _has_left.set(scope[KEY])


def check() -> None:
    """Raise Refusal if nobody is left to read the answer."""
    if _has_left.get()():
        raise Refusal(400, "client_left", "The connection closed before the query began.")
