"""The `serve` command, which starts the HTTP server."""

import os
import re
from dataclasses import asdict, dataclass
from functools import partial
from importlib.util import find_spec
from typing import Annotated

from typer import Option

from matchstore.cli.messages import sanitize
from matchstore.cli.options import COMMON_HEADING, CommonOptions
from matchstore.errors import InputError, MissingPackageError
from matchstore.server.config import Config

_PACKAGES = ("fastapi", "httptools", "prometheus_client", "uvicorn")

_common_option = partial(Option, rich_help_panel=COMMON_HEADING)
_limit_option = partial(Option, rich_help_panel="Limits", metavar="N", min=1)


@dataclass
class ServerLimits:
    """Each field is one of the server's `Config`."""

    max_body: Annotated[int, _limit_option(help="Bytes in a request's body.")] = Config.max_body
    max_nesting: Annotated[int, _limit_option(min=3, max=500, help="Levels of JSON in a body.")] = (
        Config.max_nesting
    )
    max_pending: Annotated[int, _limit_option(help="Writes waiting to commit, per session.")] = (
        Config.max_pending
    )
    max_feeds: Annotated[int, _limit_option(min=0, help="Open feeds.")] = Config.max_feeds
    max_sessions: Annotated[int, _limit_option(help="Sessions kept in memory.")] = (
        Config.max_sessions
    )
    client_timeout: Annotated[
        float,
        _limit_option(
            metavar="SECONDS", min=0.1, help="Time to send a request, or to resume reading."
        ),
    ] = Config.client_timeout


def serve(
    limits: ServerLimits,
    host: Annotated[
        str, Option(metavar="ADDRESS", help="Address to listen on. Only loopback needs no token.")
    ] = Config.host,
    port: Annotated[
        int, Option(metavar="N", min=0, max=65535, help="Port to listen on, or 0 for a free one.")
    ] = Config.port,
    read_only: Annotated[bool, Option("--read-only", help="Refuse every write.")] = False,
    poll: Annotated[
        float,
        Option(metavar="SECONDS", min=0.001, help="How often feeds look for other writers."),
    ] = Config.poll,
    db: Annotated[
        str,
        _common_option(
            envvar="MATCHSTORE_DB", metavar="PATH_OR_URL", help="SQLite file or PostgreSQL URL."
        ),
    ] = CommonOptions.db,
    timeout: Annotated[
        float,
        _common_option(
            envvar="MATCHSTORE_TIMEOUT", metavar="SECONDS", help="How long to wait for a lock."
        ),
    ] = CommonOptions.timeout,
) -> None:
    """Serve the sessions over HTTP, with live feeds and pages.

    If MATCHSTORE_TOKEN (for everything) or MATCHSTORE_READ_TOKEN (for reads) is set, requests need
    it as a bearer token. SIGTERM or Ctrl-C finishes the commits under way, and then stops it.

    \b
    Examples:
      matchstore serve
      matchstore serve --db postgresql://replica/matches --port 8001 --read-only
    """
    from matchstore.model.arguments import seconds

    token, read_token = _token("MATCHSTORE_TOKEN"), _token("MATCHSTORE_READ_TOKEN")
    if token is not None and token == read_token:
        raise InputError("MATCHSTORE_READ_TOKEN equals MATCHSTORE_TOKEN; give each its own value.")
    if missing := [package for package in _PACKAGES if find_spec(package) is None]:
        raise MissingPackageError(
            f"The server needs {missing[0]}; install the extra: pip install 'matchstore[server]'"
        )
    from matchstore.server import running

    seconds(limits.client_timeout, "--client-timeout")
    config = Config(
        db=db,
        timeout=timeout,
        host=host,
        port=port,
        read_only=read_only,
        token=token,
        read_token=read_token,
        poll=seconds(poll, "--poll"),
        **asdict(limits),
    )
    running.serve(config, lambda url: print(f"Serving {sanitize(db)} at {url}", flush=True))


def _token(variable: str) -> str | None:
    """An empty one is refused: it is more likely a failed look-up than a wish for open access."""
    token = os.environ.get(variable)
    if token is not None and not re.fullmatch("[!-~]+", token):
        raise InputError(f"{variable} must be printable ASCII without spaces; change or unset it.")
    return token
