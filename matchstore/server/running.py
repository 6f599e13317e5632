"""Runs the server: binds its socket, and stops in order at SIGTERM or Ctrl-C."""

import contextlib
import functools
import gc
import ipaddress
import signal
import socket
import sys
from collections.abc import Callable
from typing import Any, cast

import uvicorn

import matchstore
from matchstore.errors import InputError
from matchstore.server import app, logs
from matchstore.server.config import Config
from matchstore.server.connections import GuardedConnection
from matchstore.server.service import Service
from matchstore.storage.sqlite import SQLite

_BACKLOG = 2048
_KEEP_ALIVE_SECONDS = 75  # longer than most clients and proxies keep an idle connection


def serve(config: Config, on_ready: Callable[[str], None]) -> None:
    """Serve until a signal. `on_ready` is called with the URL once requests are accepted.

    Raise InputError if the address cannot or must not be used, and whatever `open` raises.
    """
    with _listen(config) as listener, matchstore.open(config.db, timeout=config.timeout) as store:
        _check_folder(store)
        logs.configure(config.tokens)
        host, port = listener.getsockname()[:2]
        url = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
        server = _Server(Service(store, config), lambda: on_ready(url))
        # uvicorn passes a signal on once it has stopped. By default that would kill the process.
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: setattr(server, "should_exit", True))
        _tune_process()
        server.run([listener])


class _Server(uvicorn.Server):
    def __init__(self, service: Service, on_ready: Callable[[], None]) -> None:
        timeout = service.config.client_timeout
        config = uvicorn.Config(
            app.create(service),
            http=cast(Any, functools.partial(GuardedConnection, client_timeout=timeout)),
            ws="none",
            lifespan="off",
            log_config=None,
            access_log=False,
            proxy_headers=False,
            server_header=False,
            backlog=_BACKLOG,
            timeout_keep_alive=_KEEP_ALIVE_SECONDS,
        )
        super().__init__(config)
        self._service, self._on_ready = service, on_ready

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        self._service.start()
        await super().startup(sockets)
        self._on_ready()

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self._service.end_feeds()
        await super().shutdown(sockets)  # which waits for the answers that are under way
        self._service.close()


def _listen(config: Config) -> socket.socket:
    try:
        found = socket.getaddrinfo(config.host, config.port, type=socket.SOCK_STREAM)
        family, *_, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
        if config.tokens or ipaddress.ip_address(address[0]).is_loopback:
            listener = socket.create_server(address, family=family, backlog=_BACKLOG)
            listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            return listener
    except (OSError, UnicodeError) as error:
        cause = str(getattr(error, "strerror", None) or error).partition(" (")[0]
        raise InputError(
            f"Cannot listen on {config.host}, port {config.port} ({cause}); choose another."
        ) from None
    raise InputError(
        f"Without a token, anyone who can reach {config.host} could change the store; set "
        "MATCHSTORE_TOKEN or MATCHSTORE_READ_TOKEN, or listen on 127.0.0.1."
    )


def _check_folder(store: matchstore.Store) -> None:
    """The library finds out only at the first write, and until then the server seems healthy."""
    backend = store._db.backend
    if isinstance(backend, SQLite) and not backend.path.parent.is_dir():
        backend.prepare()  # which raises the error that a write would


def _tune_process() -> None:
    # The event loop needs the GIL back after every system call, also while a query computes.
    sys.setswitchinterval(0.001)
    gc.freeze()
    gc.set_threshold(20_000)
    with contextlib.suppress(ImportError, ValueError, OSError):  # each feed is an open file
        import resource

        _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
        resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
