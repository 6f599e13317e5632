"""Collects the writes to one session, and commits those that are waiting as one group.

One group is in a thread at a time. The writes that arrive meanwhile make up the next.
"""

import asyncio
import logging
import time
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from matchstore import MatchstoreError, Receipt, Session, json_output
from matchstore.live.requests import Request
from matchstore.server.metrics import Metrics
from matchstore.server.threads import Pool

_MAX_GROUP_SIZE = 256

_logger = logging.getLogger("matchstore.server")


class _Write(NamedTuple):
    request: Request
    text_names: bool
    queued_at: float
    answer: asyncio.Future[str]


class Committer:
    def __init__(
        self,
        session: Session,
        counts_short: bool,
        pool: Pool,
        metrics: Metrics,
        on_commit: Callable[[], None],
    ) -> None:
        """`session` must have been read, so that a write after a drop cannot create it again."""
        self._session, self._counts_short = session, counts_short
        self._pool, self._metrics, self._on_commit = pool, metrics, on_commit
        self._waiting: deque[_Write] = deque()
        self._task: asyncio.Task[None] | None = None

    def commit(self, request: Request, text_names: bool) -> asyncio.Future[str]:
        """Queue a request. The future gets its receipt as JSON once it is durable."""
        answer = asyncio.get_running_loop().create_future()
        self._waiting.append(_Write(request, text_names, time.perf_counter(), answer))
        if self._task is None:
            self._task = asyncio.create_task(self._commit_waiting())
        return answer

    async def _commit_waiting(self) -> None:
        while self._waiting:
            group = self._take_group()
            try:
                outcomes = await self._pool.run(self._commit_group, group)
            except Exception as error:
                outcomes = [error] * len(group)
            self._on_commit()
            self._metrics.group_size.observe(len(group))
            now = time.perf_counter()
            for write, outcome in zip(group, outcomes, strict=True):
                self._metrics.commit_seconds.observe(now - write.queued_at)
                if write.answer.cancelled():
                    continue
                if isinstance(outcome, str):
                    write.answer.set_result(outcome)
                else:
                    write.answer.set_exception(outcome)
        self._task = None

    def _take_group(self) -> list[_Write]:
        """A large request goes alone, so that the small ones before it need not wait for it."""
        group = [self._waiting.popleft()]
        while self._waiting and len(group) < _MAX_GROUP_SIZE:
            if not (group[0].request.can_share and self._waiting[0].request.can_share):
                break
            group.append(self._waiting.popleft())
        return group

    def _commit_group(self, group: list[_Write]) -> list[str | Exception]:
        outcomes = self._session._commit_all([write.request for write in group])
        short = self._count_short({one.index for one in outcomes if isinstance(one, Receipt)})

        def encoded(receipt: Receipt, text_names: bool) -> str:
            record = json_output.receipt(receipt, short=short.get(receipt.index))
            return json_output.encode_in_pieces(record, text_names=text_names)

        return [
            encoded(outcome, write.text_names) if isinstance(outcome, Receipt) else outcome
            for write, outcome in zip(group, outcomes, strict=True)
        ]

    def _count_short(self, indexes: set[int]) -> dict[int, int]:
        """The vertices below their minimum at each index, in a mode with minimum loads.

        The writes are durable by now. An error would make their clients repeat them.
        """
        if not (self._counts_short and indexes):
            return {}
        try:
            if (head := self._session._ref.peek()) is not None and not head.has_minimums():
                return dict.fromkeys(indexes, 0)
            return {at: len(self._session.waiting(at, short=True)) for at in sorted(indexes)}
        except MatchstoreError as error:
            _logger.warning("A write is committed, but minimums were not checked. %s", error)
            return {}
