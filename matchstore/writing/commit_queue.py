"""The queue of threads that want to write to one session.

There is no writer thread. A caller that finds the leader lock free becomes the *leader*, and
commits for itself and for the calls that are waiting by then. The others sleep until their outcome
is there, or until they can lead. Each wakes the next as it leaves: woken all at once, they would
only go back to sleep on the GIL.

A signal handler, such as that of Ctrl-C, may raise anywhere in the main thread. So:

- a call leaves the queue only through its own thread, in a `finally`;
- the leader lock knows its owner, so that it can be released without knowing if it was acquired;
- a sleeper looks again now and then, in case the thread that should have woken it never did;
- the main thread leads only for itself, though others may commit for it. What a handler raises
  could not be told from a failure of the call that the leader was working on.
"""

import enum
import threading
import time
from collections.abc import Callable, Sequence
from typing import Generic, TypeVar

from matchstore.errors import ReentrantWriteError
from matchstore.model.locks import SignalSafeLock
from matchstore.storage.backend import lock_timeout

T = TypeVar("T")

MAX_GROUP_SIZE = 512
_POLL_SECONDS = 0.05


class CallState(enum.Enum):
    WAITING = enum.auto()  # it may still time out
    TAKEN = enum.auto()  # a leader has it in a transaction, so it is too late to time out
    DONE = enum.auto()  # it has its outcome


WAITING, TAKEN, DONE = CallState


class PendingCall(Generic[T]):
    __slots__ = (
        "batch",
        "can_share",
        "has_left",
        "outcome",
        "payload",
        "state",
        "thread",
        "wakeup",
    )
    outcome: object  # once it is DONE: its result, or the exception to raise

    def __init__(self, payload: T, can_share: bool) -> None:
        self.payload = payload
        self.can_share = can_share  # whether another thread may run it, in a group
        self.batch: Sequence[PendingCall[T]] = ()  # calls outside the queue that it leads as well
        self.thread = threading.get_ident()
        self.state = WAITING
        self.has_left = False  # its thread has stopped waiting, in whichever state
        self.wakeup: threading.Lock | None = None  # made before it first sleeps; released to wake

    def finish(self, outcome: object) -> None:
        self.outcome = outcome
        self.state = DONE

    def requeue(self) -> None:
        if self.state is TAKEN:
            self.state = WAITING

    def needs_leader(self) -> bool:
        return self.state is not DONE and not self.has_left

    def can_lead_others(self) -> bool:
        return self.can_share and self.thread != threading.main_thread().ident

    def notify(self) -> None:
        try:  # noqa: SIM105  `suppress` is slow
            self.wakeup.release()  # type: ignore[union-attr]
        except (AttributeError, RuntimeError):  # it has not slept yet, or was notified already
            pass


class CommitQueue(Generic[T]):
    def __init__(self, label: str, timeout: float) -> None:
        self._label, self._timeout = label, timeout
        self._calls: list[PendingCall[T]] = []  # in order of arrival; iterate over a copy
        self._leader_lock = threading.RLock()
        self._take_lock = SignalSafeLock()  # so that a call is either taken or timed out

    def run(self, call: PendingCall[T], lead: Callable[[PendingCall[T]], None]) -> object:
        """Wait for the call's outcome, and return or raise it.

        If this thread becomes the leader, `lead` is called until the call is done.
        """
        for other in self._calls[:]:
            if other.thread == call.thread and not other.has_left:
                raise ReentrantWriteError
        deadline, defer_to_finished = 0.0, True  # until a sleep ends without a notification
        try:
            self._calls.append(call)
            while call.state is not DONE:
                if self._may_lead(call, defer_to_finished) and self._leader_lock.acquire(False):
                    call.wakeup = None
                    while call.state is not DONE:
                        lead(call)
                elif call.wakeup is None:  # then look once more: nobody could notify it until now
                    deadline = time.monotonic() + self._timeout
                    wakeup = threading.Lock()
                    wakeup.acquire()
                    call.wakeup = wakeup
                else:
                    defer_to_finished = self._sleep(call, call.wakeup, deadline)
        finally:
            call.has_left = True
            try:  # noqa: SIM105  `suppress` is slow
                self._leader_lock.release()
            except RuntimeError:  # it did not lead
                pass
            self._leave(call)
        if isinstance(call.outcome, BaseException):
            raise call.outcome
        return call.outcome

    def take(self, leader: PendingCall[T]) -> list[PendingCall[T]]:
        """The calls for the leader's transaction, its own among them, in order of arrival."""
        if leader.batch:
            return [*(call for call in leader.batch if call.state is not DONE), leader]
        if len(self._calls) == 1 or not leader.can_lead_others():
            return [leader]
        with self._take_lock:
            group = [c for c in self._calls[:MAX_GROUP_SIZE] if c.can_share and c.needs_leader()]
            for call in group:
                call.state = TAKEN
        return group if leader in group else [*group, leader]

    def notify_finished(self) -> bool:
        """Wake the first sleeper that is done. Return whether there was one."""
        for call in self._calls[:]:
            if call.state is DONE and call.wakeup is not None and not call.has_left:
                call.notify()
                return True
        return False

    def _may_lead(self, call: PendingCall[T], defer_to_finished: bool) -> bool:
        """A call overtakes only those that it would commit for, so a busy thread starves nobody.

        At first it also waits for the previous group to leave, since those threads often come
        straight back and can then share its commit.
        """
        for ahead in self._calls[:]:
            if ahead is call:
                break
            if ahead.has_left:
                continue
            if ahead.state is DONE:
                if defer_to_finished:
                    return False
            elif not (ahead.can_share and call.can_lead_others()):
                return False
        return True

    def _sleep(self, call: PendingCall[T], wakeup: threading.Lock, deadline: float) -> bool:
        """Return whether it was notified. Raise if it is still waiting at the deadline."""
        left = deadline - time.monotonic()
        if left <= 0:
            with self._take_lock:
                if call.state is WAITING:
                    call.has_left = True
                    raise lock_timeout(self._label, self._timeout)
        return wakeup.acquire(True, left if 0 < left < _POLL_SECONDS else _POLL_SECONDS)

    def _leave(self, call: PendingCall[T]) -> None:
        if call in self._calls:
            self._calls.remove(call)
        if self._calls and not self.notify_finished():
            for waiting in self._calls[:]:  # the first of them may lead now
                if waiting.needs_leader():
                    waiting.notify()
                    break
