"""Runs `matchstore serve` in a real process, and talks to it over loopback."""

import contextlib
import http.client
import json
import multiprocessing
import os
import re
import socket
import sys
from typing import NamedTuple
from urllib.parse import urlencode

from prometheus_client.parser import text_string_to_metric_families

from matchstore.cli import main
from tests.durability.workers import HANG_TIMEOUT, wait_until

JSON = {"Content-Type": "application/json"}
TOKEN, READ_TOKEN = "secret-for-writing", "secret-for-reading"
TOKENS = {"MATCHSTORE_TOKEN": TOKEN, "MATCHSTORE_READ_TOKEN": READ_TOKEN}

# Servers are forked from a process that has imported them, so that each starts at once.
_PROCESSES = multiprocessing.get_context("forkserver")
_PROCESSES.set_forkserver_preload(
    ["pytest", "psycopg", "matchstore.cli", "matchstore.server.running", "matchstore.store"]
)


class Answer(NamedTuple):
    status: int
    headers: http.client.HTTPMessage
    text: str

    @property
    def json(self):
        return json.loads(self.text)

    @property
    def problem(self):
        """The status and the code of an error."""
        assert self.headers["Content-Type"] == "application/problem+json", self.text
        assert self.json["status"] == self.status
        return self.status, self.json["code"]


class Server:
    """It runs within a `with`. `prepare` is called in its process first."""

    def __init__(self, db, log, *flags, env=None, prepare=None):
        self.db, self._log, self._flags = db, log, flags
        self._env, self._prepare = env or {}, prepare
        self.headers = bearer(TOKEN) if "MATCHSTORE_TOKEN" in self._env else {}
        self.port, self._starts = 0, 0

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *exception):
        self.kill()
        assert not re.search("Traceback|ERROR|secret", self.log), self.log

    def start(self):
        """After the first time, it listens on the same port again."""
        arguments = ["serve", "--db", self.db, "--port", self.port, *self._flags]
        self._log.touch()
        self.process = _PROCESSES.Process(
            target=_run, args=(arguments, self._log, self._env, self._prepare), daemon=True
        )
        self.process.start()
        self._starts += 1
        wait_until(lambda: len(self._ports()) == self._starts or not self.process.is_alive())
        assert self.process.is_alive(), self.log
        self.port = int(self._ports()[-1])

    def kill(self):
        self.process.kill()
        self.process.join()

    @property
    def url(self):
        return f"http://127.0.0.1:{self.port}"

    @property
    def log(self):
        return self._log.read_text()

    def _ports(self):
        return re.findall(r"^Serving .*:(\d+)\n", self.log, re.MULTILINE)

    def send(self, method, path, body=None, headers=None):
        """Send a request without waiting. A body that is not bytes is encoded as JSON."""
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=HANG_TIMEOUT)
        data = body if body is None or isinstance(body, bytes) else json.dumps(body).encode()
        given = (JSON if data else {}) | self.headers | (headers or {})
        connection.request(method, path, data, {k: v for k, v in given.items() if v is not None})
        return connection

    def request(self, *arguments, **options):
        return answer(self.send(*arguments, **options))

    def get(self, path, **query):
        return self.request("GET", _with_query(path, query))

    def create(self, name="s", **settings):
        created = self.request("PUT", f"/sessions/{name}", settings)
        assert created.status == 201, created.text

    def post(self, *rows, to="s", key=None, **options):
        body = {"updates": rows, **options}
        return self.request("POST", f"/sessions/{to}/updates", body, {"Idempotency-Key": key})

    def commit(self, *rows, **options):
        """Return the receipt of a write that must succeed."""
        done = self.post(*rows, **options)
        assert done.status == 200, done.text
        return done.json

    def feed(self, name="s", last_id=None, **query):
        path = _with_query(f"/sessions/{name}/feed", query)
        return Feed(self.send("GET", path, headers={"Last-Event-ID": last_id}))

    def metric(self, name, **labels):
        families = text_string_to_metric_families(self.get("/metrics").text)
        samples = (sample for family in families for sample in family.samples)
        wanted = (f"matchstore_{name}", labels)
        return next((s.value for s in samples if (s.name, s.labels) == wanted), None)

    def raw(self, data):
        """Return a socket on which these bytes have been sent."""
        client = socket.socket()
        client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        client.settimeout(HANG_TIMEOUT)
        client.connect(("127.0.0.1", self.port))
        client.sendall(data)
        return client


class Feed:
    """Iterating gives the data of each event. `last_id` is as a browser would keep it."""

    def __init__(self, connection):
        self._connection, self._response = connection, connection.getresponse()
        self.status, self.last_id = self._response.status, None
        if self.status == 200:
            assert self._response.headers["Content-Type"] == "text/event-stream"
            self.read_block()

    def __iter__(self):
        return self

    def __next__(self):
        while "data" not in (fields := self.read_block()):
            pass
        data = json.loads(fields["data"])
        assert fields.get("event") == "problem" or int(fields["id"]) == data["index"]
        return data

    def until(self, index):
        found = [next(self)]
        while found[-1]["index"] < index:
            found.append(next(self))
        return found

    def close(self):
        self._response.close()
        self._connection.close()

    def read_block(self):
        fields = {}
        while (line := self._response.readline().decode()) != "\n":
            if not line.endswith("\n"):
                raise StopIteration
            name, _, value = line[:-1].partition(": ")
            fields[name] = value
        self.last_id = fields.get("id", self.last_id)
        return fields


def answer(connection):
    """Read the answer from what `Server.send` or `Server.raw` returned."""
    with contextlib.closing(connection):
        if isinstance(connection, socket.socket):
            (response := http.client.HTTPResponse(connection)).begin()
        else:
            response = connection.getresponse()
        return Answer(response.status, response.headers, response.read().decode())


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


def _with_query(path, query):
    """`start` and `end` stand for the parameters `from` and `to`."""
    renamed = {{"start": "from", "end": "to"}.get(k, k): v for k, v in query.items()}
    return f"{path}?{urlencode(renamed, doseq=True)}" if query else path


def _run(arguments, log, env, prepare):
    output = os.open(log, os.O_WRONLY | os.O_APPEND)
    for stream in (1, 2):
        os.dup2(output, stream)
    for name in [name for name in os.environ if name.startswith("MATCHSTORE_")]:
        del os.environ[name]
    os.environ.update(env)
    if prepare is not None:
        prepare()
    sys.argv = ["matchstore", *map(str, arguments)]
    main()
