"""A loopback proxy in front of PostgreSQL that cuts a connection at a chosen point."""

import contextlib
import select
import socket
import threading

_COMMIT = b"COMMIT\0"
_WRITER = b"READ COMMITTED"


class Proxy:
    """A context manager. While `down` is set, it closes every new connection immediately."""

    def __init__(self, server_port):
        self._server = ("127.0.0.1", server_port)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._closing = False
        self._threads = [threading.Thread(target=self._accept)]
        self._plan = None
        self.port = self._listener.getsockname()[1]
        self.down = False
        self.cuts = 0
        self.bytes_left = None  # if set, cut the connection after so many more from the server
        self.round_trips = 0  # how often a client has spoken after its server

    def __enter__(self):
        self._threads[0].start()
        return self

    def __exit__(self, *exception):
        self._closing = True
        for thread in self._threads:
            thread.join()
        self._listener.close()

    def cut(self, when, *, at=_COMMIT, skip=0, then=lambda: None):
        """Cut the connection once, at the statement `at`.

        `when` is "before" the server receives the statement, or "after" the server answers it. The
        first `skip` such statements pass. `then` is called before the client learns of the cut.
        """
        self._plan = {"when": when, "at": at, "skip": skip, "then": then}

    def _accept(self):
        while not self._closing:
            if select.select([self._listener], [], [], 0.05)[0]:
                client, _ = self._listener.accept()
                if self.down:
                    client.close()
                else:
                    self._threads.append(threading.Thread(target=self._serve, args=(client,)))
                    self._threads[-1].start()

    def _serve(self, client):
        with client, contextlib.suppress(OSError):
            with socket.create_connection(self._server) as server:
                plan = self._relay(client, server)
            if plan is not None:
                self.cuts += 1
                plan["then"]()

    def _relay(self, client, server):
        """Return the plan that ended the connection, if one did."""
        for end in (client, server):
            end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        writing, last = False, server
        while not self._closing:
            for source in select.select([client, server], [], [], 0.05)[0]:
                if not (data := source.recv(2**16)):
                    return None
                self.round_trips += source is client and last is server
                last = source
                if source is client and b"BEGIN" in data:
                    writing = _WRITER in data
                if source is client and writing and (plan := self._due(data)):
                    if plan["when"] == "after":
                        server.sendall(data)
                        server.recv(2**16)
                    return plan
                if source is server and (left := self.bytes_left) is not None:
                    self.bytes_left = left - len(data) if left >= len(data) else None
                    if left < len(data):
                        client.sendall(data[:left])
                        return {"then": lambda: None}
                (server if source is client else client).sendall(data)
        return None

    def _due(self, data):
        plan = self._plan
        if plan is None or plan["at"] not in data:
            return None
        plan["skip"] -= 1
        if plan["skip"] >= 0:
            return None
        self._plan = None
        return plan
