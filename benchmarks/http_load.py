"""A load generator on bare sockets, which is light enough to share two cores with a server."""

import asyncio
import itertools
import re
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

PLAYERS = 1024

_HEAD = (
    b"POST %s HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\n"
    b"Content-Length: %d\r\n\r\n"
)
_INDEX = re.compile(rb'"index": ?(\d+)')
_EVENT_ID = re.compile(rb"id: (\d+)\ndata")
_guests = itertools.count(PLAYERS)


@dataclass
class Run:
    seconds: float = 0.0
    waits: list[float] = field(default_factory=list)  # from each request to its answer
    sent_at: dict[int, float] = field(default_factory=dict)  # by the commit's index
    arrived_at: dict[int, float] = field(default_factory=dict)  # in a feed, by the same

    @property
    def rate(self) -> float:
        return len(self.waits) / self.seconds

    def delays(self) -> list[float]:
        """The times from a request to its commit's arrival in a feed."""
        return [at - self.sent_at[index] for index, at in self.arrived_at.items()]


async def run(port: int, path: str, clients: int, requests: int, feeds: list[str]) -> Run:
    """Send about this many requests to `path`, each client one at a time, with `feeds` open.

    A feed is the path of its request. All commits must arrive in one before the run ends.
    """
    loop, result = asyncio.get_running_loop(), Run()
    visits = max(1, requests // clients // 2)

    async def connect(make: Callable[[], "_Connection"]) -> "_Connection":
        return (await loop.create_connection(make, "127.0.0.1", port))[1]

    readers = [await connect(lambda feed=feed: _Reader(feed, result)) for feed in feeds]
    await asyncio.gather(*(reader.done for reader in readers))
    start = time.perf_counter()
    writers = [
        await connect(lambda c=c: _Writer(_requests(path.encode(), c, clients, visits), result))
        for c in range(clients)
    ]
    await asyncio.gather(*(writer.done for writer in writers))
    async with asyncio.timeout(60):
        while feeds and len(result.arrived_at) < len(result.sent_at):
            await asyncio.sleep(0.001)
    result.seconds = time.perf_counter() - start
    for connection in readers + writers:
        connection.transport.close()
    return result


def _requests(path: bytes, client: int, clients: int, visits: int) -> Iterator[bytes]:
    """Give one of the client's players an edge to a new vertex, and then remove it.

    So every request changes one player's pair, and leaves a name for a prune to forget.
    """
    for player in itertools.islice(itertools.cycle(range(client, PLAYERS, clients)), visits):
        guest = next(_guests)
        for op in (b"add", b"remove"):
            body = b'{"updates": [{"op": "%s", "u": %d, "v": %d}]}' % (op, player, guest)
            yield _HEAD % (path, len(body)) + body


class _Connection(asyncio.Protocol):
    transport: asyncio.Transport

    def __init__(self, result: Run) -> None:
        self.result, self.received = result, b""
        self.done = asyncio.get_running_loop().create_future()

    def connection_lost(self, error: Exception | None) -> None:
        if not self.done.done():
            self.done.set_exception(RuntimeError(f"The server answered {self.received!r}"))


class _Writer(_Connection):
    """It is done when all its requests have been answered with 200."""

    def __init__(self, requests: Iterator[bytes], result: Run) -> None:
        super().__init__(result)
        self._requests = requests

    def connection_made(self, transport: asyncio.Transport) -> None:
        self.transport = transport
        self._send_next()

    def data_received(self, data: bytes) -> None:
        self.received += data
        if not self.received.startswith(b"HTTP/1.1 200"):
            self.transport.close()
        elif data.endswith((b"}", b"}\n")):
            self.result.waits.append(time.perf_counter() - self._sent_at)
            self.result.sent_at[int(_INDEX.search(self.received)[1])] = self._sent_at
            self._send_next()

    def _send_next(self) -> None:
        if (request := next(self._requests, None)) is None:
            self.done.set_result(None)
        else:
            self.received, self._sent_at = b"", time.perf_counter()
            self.transport.write(request)


class _Reader(_Connection):
    """It is done once its feed has begun, and then goes on reading."""

    def __init__(self, path: str, result: Run) -> None:
        super().__init__(result)
        self._path = path

    def connection_made(self, transport: asyncio.Transport) -> None:
        self.transport = transport
        transport.write(f"GET {self._path} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())

    def data_received(self, data: bytes) -> None:
        events, _, self.received = (self.received + data).rpartition(b"\n\n")
        now = time.perf_counter()
        for index in _EVENT_ID.findall(events):
            self.result.arrived_at[int(index)] = now
        if events and not self.done.done():
            self.done.set_result(None)
