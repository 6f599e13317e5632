"""Who may read and who may write: by bearer token or, without any, by being on this machine."""

import hashlib
import hmac
import ipaddress
import re
from collections.abc import Mapping
from functools import lru_cache

from matchstore.server.config import Config
from matchstore.server.problems import Refusal

PUBLIC_PATHS = ("/healthz", "/")  # these reveal nothing of the store
_HOST = re.compile(rb"(?:\[([0-9a-f:.]+)\]|([a-z0-9.]+))(?::[0-9]+)?", re.IGNORECASE)


class Access:
    def __init__(self, config: Config) -> None:
        self._read_only = config.read_only
        self._needs_token = bool(config.tokens)
        self._write, self._read = (
            b"" if token is None else _digest(token.encode())
            for token in (config.token, config.read_token)
        )

    def check(self, method: str, path: str, headers: Mapping[bytes, bytes]) -> None:
        """Raise Refusal unless the request may go on."""
        writes = method not in ("GET", "HEAD")
        if not self._needs_token:
            _check_local(headers)
        elif writes or path not in PUBLIC_PATHS:
            self._check_token(headers.get(b"authorization", b""), writes)
        if writes and self._read_only:
            raise Refusal(403, "read_only", "This server is read-only; write through another.")

    def _check_token(self, authorization: bytes, writes: bool) -> None:
        scheme, _, token = authorization.partition(b" ")
        if scheme.lower() != b"bearer":
            raise _unauthorized("token_required", "Send a token, as `Authorization: Bearer TOKEN`.")
        given = _digest(token.strip())
        may_write, may_read = (hmac.compare_digest(given, own) for own in (self._write, self._read))
        if not (may_write or may_read):
            raise _unauthorized("wrong_token", "The token is not one of this server's; check it.")
        if writes and not may_write:
            raise Refusal(403, "read_only_token", "This token only reads; use the one that writes.")


def _digest(token: bytes) -> bytes:
    """Digests have one length, so comparing them does not reveal a token's."""
    return hashlib.sha256(token).digest()


def _unauthorized(code: str, detail: str) -> Refusal:
    return Refusal(401, code, detail, {"WWW-Authenticate": "Bearer"})


def _check_local(headers: Mapping[bytes, bytes]) -> None:
    """A web page can reach loopback: directly, or by pointing its own host name there."""
    host, origin = headers.get(b"host", b""), headers.get(b"origin")
    way_out = "or start the server with MATCHSTORE_TOKEN set."
    if not _is_loopback(host):
        raise Refusal(
            403, "foreign_host", f"The `Host` is not a loopback address; use localhost, {way_out}"
        )
    if origin is not None and origin.lower() != b"http://" + host.lower():
        raise Refusal(
            403, "foreign_origin", f"The `Origin` is another site's; leave it out, {way_out}"
        )


@lru_cache(maxsize=16)
def _is_loopback(host: bytes) -> bool:
    if (match := _HOST.fullmatch(host)) is None:
        return False
    name = (match[1] or match[2]).decode().lower()
    try:
        return name == "localhost" or ipaddress.ip_address(name).is_loopback
    except ValueError:
        return False
