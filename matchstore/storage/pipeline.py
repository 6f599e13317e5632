"""Running several statements on PostgreSQL in one round trip, with libpq's pipeline mode.

psycopg has a pipeline mode of its own, which sends each statement as it comes and is slow to enter.
This module uses its wrapper of libpq instead. It leaves to psycopg the connecting, the waiting,
which cancels a statement on Ctrl-C, and the decoding of rows and errors.
"""

import functools
import hashlib
import select
import time
from collections.abc import Generator, Iterator, Sequence
from typing import Any

import numpy as np
import psycopg
from psycopg.adapt import Transformer
from psycopg.pq import ConnStatus, ExecStatus, Format, TransactionStatus
from psycopg.pq.abc import PGresult
from psycopg.waiting import Wait

from matchstore.storage.backend import Query, Result

_FAILED = (ExecStatus.FATAL_ERROR, ExecStatus.PIPELINE_ABORTED)
_TEXT, _BINARY = Format.TEXT, Format.BINARY
_READ, _READ_OR_WRITE = Wait.R, Wait.RW
_INTEGERS = (int, np.integer)
_ROLLBACK = Query("ROLLBACK")
_LONG_SILENCE = 0.25  # seconds; after so long, one more round trip adds little

_Waiting = Generator[Wait, Any, None]  # yields what the socket must be ready for


class Pipeline:
    """One connection, on which statements can be queued to go out with the next one that is run."""

    def __init__(self, settings: dict[str, Any]) -> None:
        self.driver = psycopg.connect(psycopg.conninfo.make_conninfo(**settings), autocommit=True)
        self.may_prepare = False  # whether a prepared statement would last
        self.queue: list[tuple[Query, Sequence[Any]]] = []  # each with its parameters
        self._pgconn = self.driver.pgconn
        self._decoder = Transformer(self.driver)
        self._has_pipeline_mode = psycopg.capabilities.has_pipeline()  # from libpq 14
        self._prepared: set[bytes] = set()  # their names
        # An interrupt may leave replies unread, which must not pass for those of later statements.
        self._in_exchange = False
        self._replied_at = time.monotonic()

    def run(self, query: Query, values: Sequence[Any] = ()) -> Result:
        """Run the queued statements and then this one, and return its result."""
        self.queue.append((query, values))
        reply = self.flush()
        rows = []
        if reply.ntuples:
            self._decoder.set_pgresult(reply)
            rows = self._decoder.load_rows(0, reply.ntuples, tuple)
            self._decoder.set_pgresult(None)
        return rows, reply.command_tuples or 0

    def flush(self) -> PGresult:
        """Run the queued statements. If one fails, skip the rest and raise its error."""
        if self._in_exchange:
            self.driver.close()
            raise psycopg.OperationalError("a statement was interrupted")
        replies: list[PGresult] = []
        try:
            self.driver.wait(self._exchange(replies))
        except psycopg.OperationalError:
            self.driver.close()
            _raise_first_error(replies)  # the server may have said why it hung up
            raise
        self._replied_at = time.monotonic()
        _raise_first_error(replies)
        return replies[-1]

    def rollback(self) -> None:
        self.queue.clear()
        if self._in_exchange or self._pgconn.transaction_status != TransactionStatus.IDLE:
            self.run(_ROLLBACK)

    def is_lost(self) -> bool:
        return self._pgconn.status == ConnStatus.BAD

    def may_be_lost(self) -> bool:
        """Whether the server has long been silent, or has spoken unasked, as when it hangs up."""
        if time.monotonic() - self._replied_at > _LONG_SILENCE:
            return True
        if not hasattr(select, "poll"):  # on Windows
            return bool(select.select([self._pgconn.socket], [], [], 0)[0])
        poll = select.poll()  # unlike `select`, it takes descriptors above 1023
        poll.register(self._pgconn.socket, select.POLLIN)
        return bool(poll.poll(0))

    def _exchange(self, replies: list[PGresult]) -> _Waiting:
        self._in_exchange = True
        if self._has_pipeline_mode:
            self._pgconn.enter_pipeline_mode()
            requests = list(self._send_queue())
            self._pgconn.pipeline_sync()
            yield from self._receive(requests, replies)
            yield from self._wait_for_reply()
            self._pgconn.get_result()  # the reply to the sync
            self._pgconn.exit_pipeline_mode()
        else:
            for request in self._send_queue():
                yield from self._receive([request], replies)
                if replies[-1].status in _FAILED:
                    break
        self.queue.clear()
        self._in_exchange = False

    def _send_queue(self) -> Iterator[bytes | None]:
        """Send one request at a time. After each, yield the name that it prepares, or None."""
        for query, values in self.queue:
            data, formats = _encode(values)
            if query.prepare and self.may_prepare:
                if (name := _name_of(query.sql)) not in self._prepared:
                    self._pgconn.send_prepare(name, query.sql.encode())
                    self._prepared.add(name)
                    yield name
                self._pgconn.send_query_prepared(name, data, formats, _BINARY)
            else:
                self._pgconn.send_query_params(query.sql.encode(), data, None, formats, _BINARY)
            yield None

    def _receive(self, requests: list[bytes | None], replies: list[PGresult]) -> _Waiting:
        pgconn = self._pgconn
        while pgconn.flush():
            yield _READ_OR_WRITE
            pgconn.consume_input()  # or the server might wait for us while we wait for it
        for name in requests:
            while True:
                if pgconn.is_busy():
                    yield from self._wait_for_reply()
                if (reply := pgconn.get_result()) is None:  # which ends each request's replies
                    break
                replies.append(reply)
            if name is not None and replies[-1].status in _FAILED:
                self._prepared.discard(name)

    def _wait_for_reply(self) -> _Waiting:
        while self._pgconn.is_busy():
            yield _READ
            self._pgconn.consume_input()


def _encode(values: Sequence[Any]) -> tuple[list[Any], list[Format]]:
    """Return the parameters as bytes, and the format of each. The server infers their types.

    Numbers go as text, which suits an integer of any width. Strings go as binary, since libpq would
    cut a text short at a NUL.
    """
    data, formats = [], []
    for value in values:
        if isinstance(value, _INTEGERS):
            data.append(b"%d" % value)
            formats.append(_TEXT)
        else:
            data.append(value.encode() if isinstance(value, str) else value)
            formats.append(_BINARY)
    return data, formats


@functools.cache
def _name_of(sql: str) -> bytes:
    return b"matchstore_" + hashlib.sha256(sql.encode()).hexdigest()[:16].encode()


def _raise_first_error(replies: list[PGresult]) -> None:
    for reply in replies:
        if reply.status in _FAILED:
            raise psycopg.errors.error_from_result(reply)
