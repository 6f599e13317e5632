"""The line of threads that want to write to one session.

Whoever finds the turn free leads, at once, and commits for all who are waiting by then. The others
sleep until their outcome is there, or until it is their turn. Each wakes the next as it leaves:
woken all at once, they would only go back to sleep on the GIL.

Ctrl-C may strike a thread anywhere. So a ticket leaves the line only with its own thread, the turn
is a lock that knows its owner, and a sleeper looks again now and then in case nobody rang.

The main thread leads only for itself, though others may take it along. Signal handlers run in it,
and what one of them raises could not be told from a failure of the call that it was working on.
"""

import threading
import time
from collections.abc import Callable
from typing import Generic, TypeVar

from matchstore.errors import ReentrantWriteError
from matchstore.model.locks import SignalSafeLock
from matchstore.storage.backend import lock_timeout

T = TypeVar("T")

MAX_GROUP_SIZE = 512
_NAP = 0.05


class PendingCall(Generic[T]):
    __slots__ = ("bell", "gone", "is_small", "outcome", "taken", "thread", "work")

    def __init__(self, work: T, is_small: bool) -> None:
        self.work = work
        self.thread = threading.get_ident()
        self.is_small = is_small  # another thread may do it, along with others
        self.outcome: object = None  # its result, or its error
        self.taken = False  # into a transaction, so that it is too late to give up
        self.gone = False  # its thread no longer waits
        self.bell: threading.Lock | None = None

    def takes_others(self) -> bool:
        return self.is_small and self.thread != threading.main_thread().ident

    def ring(self) -> None:
        try:  # noqa: SIM105  `suppress` is slow
            self.bell.release()  # type: ignore[union-attr]
        except (AttributeError, RuntimeError):  # it has not slept yet, or it has been rung
            pass


class CommitQueue(Generic[T]):
    def __init__(self, label: str, timeout: float) -> None:
        self._label, self._timeout = label, timeout
        self._tickets: list[PendingCall[T]] = []
        self._turn = threading.RLock()
        self._taking = SignalSafeLock()  # between taking a ticket and giving it up

    def serve(self, ticket: PendingCall[T], lead: Callable[[PendingCall[T]], None]) -> object:
        """Return the ticket's outcome, or raise it. `lead` is called until it has one."""
        for other in self._tickets[:]:
            if other.thread == ticket.thread and not other.gone:
                raise ReentrantWriteError
        deadline, patient = None, True
        try:
            self._tickets.append(ticket)
            while ticket.outcome is None:
                if self._may_lead(ticket, patient) and self._turn.acquire(False):
                    ticket.bell = None
                    while ticket.outcome is None:
                        lead(ticket)
                elif ticket.bell is None:  # and look once more, since nobody could ring till now
                    deadline = time.monotonic() + self._timeout
                    bell = threading.Lock()
                    bell.acquire()
                    ticket.bell = bell
                elif deadline is not None:
                    patient = self._sleep(ticket, ticket.bell, deadline)
        finally:
            ticket.gone = True
            try:  # noqa: SIM105  `suppress` is slow
                self._turn.release()
            except RuntimeError:  # it did not lead
                pass
            self._leave(ticket)
        if isinstance(ticket.outcome, BaseException):
            raise ticket.outcome
        return ticket.outcome

    def take(self, leader: PendingCall[T]) -> list[PendingCall[T]]:
        """The tickets for the leader's transaction, in the order of their arrival."""
        if len(self._tickets) == 1 or not leader.takes_others():
            return [leader]
        with self._taking:
            waiting = self._tickets[:MAX_GROUP_SIZE]
            group = [t for t in waiting if t.is_small and t.outcome is None and not t.gone]
            for ticket in group:
                ticket.taken = True
        return group if leader in group else [*group, leader]

    def wake_next(self) -> bool:
        """Wake the first sleeper whose outcome is there, if there is one."""
        for ticket in self._tickets[:]:
            if ticket.outcome is not None and ticket.bell is not None and not ticket.gone:
                ticket.ring()
                return True
        return False

    def _may_lead(self, ticket: PendingCall[T], patient: bool) -> bool:
        """It passes only those whom it would take along, so that a busy thread starves nobody.

        While patient, it also lets the last group get away: they may well come back for this one.
        """
        for ahead in self._tickets[:]:
            if ahead is ticket:
                break
            if ahead.outcome is not None:
                if patient and not ahead.gone:
                    return False
            elif not (ahead.is_small and ticket.takes_others()) and not ahead.gone:
                return False
        return True

    def _sleep(self, ticket: PendingCall[T], bell: threading.Lock, deadline: float) -> bool:
        """Return whether it was rung."""
        left = deadline - time.monotonic()
        if left <= 0:
            with self._taking:
                if not ticket.taken and ticket.outcome is None:
                    ticket.gone = True
                    raise lock_timeout(self._label, self._timeout)
        return bell.acquire(True, left if 0 < left < _NAP else _NAP)

    def _leave(self, ticket: PendingCall[T]) -> None:
        if ticket in self._tickets:
            self._tickets.remove(ticket)
        if self._tickets and not self.wake_next():
            for waiting in self._tickets[:]:  # the first of them may lead now
                if waiting.outcome is None and not waiting.gone:
                    waiting.ring()
                    break
