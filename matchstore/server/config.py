"""The server's settings, with their defaults."""

from dataclasses import dataclass, field


@dataclass(frozen=True, kw_only=True)
class Config:
    db: str = field(repr=False)  # a URL may hold a password
    timeout: float  # for a lock
    host: str = "127.0.0.1"
    port: int = 8000
    read_only: bool = False
    token: str | None = field(default=None, repr=False)
    read_token: str | None = field(default=None, repr=False)
    poll: float = 0.25  # seconds between two looks for other writers' commits
    max_body: int = 8 * 2**20  # bytes
    max_nesting: int = 16
    max_pending: int = 1024  # writes that wait to commit, in one session
    max_feeds: int = 10_000
    max_sessions: int = 256
    client_timeout: float = 30.0  # seconds to send a request, or to read more of a response

    @property
    def tokens(self) -> list[str]:
        return [token for token in (self.token, self.read_token) if token is not None]
