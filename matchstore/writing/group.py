"""Group commit: calls that share one transaction, each a commit of its own with its own outcome."""

import copy
import enum
from typing import NamedTuple

from matchstore.errors import (
    CommitUnknownError,
    ConflictError,
    DamagedError,
    FilesReplacedError,
    InputError,
    NotFoundError,
    StorageError,
)
from matchstore.history.session_ref import SessionRef
from matchstore.live.requests import Request
from matchstore.results import Receipt
from matchstore.storage import keys
from matchstore.storage.database import Database
from matchstore.storage.heads import Head
from matchstore.writing import unknown_outcome
from matchstore.writing.appender import LogAppender
from matchstore.writing.commit_queue import PendingCall

_REFUSALS = (InputError, ConflictError, NotFoundError, DamagedError)


class Write(NamedTuple):
    session: SessionRef  # the caller's own handle
    request: Request


class GroupState(enum.Enum):
    """APPLYING leads to ABORTED, REFUSED or COMMITTING, and COMMITTING to COMMITTED or FAILED.

    A leader that is interrupted leaves its group in any state, for the next leader to finish. If
    that finds a COMMITTING group's transaction missing, the group is ABORTED.
    """

    APPLYING = enum.auto()  # nothing is durable yet
    ABORTED = enum.auto()  # nothing was stored, and the calls must be applied again
    REFUSED = enum.auto()  # every call was refused, so neither the log nor the graph has changed
    COMMITTING = enum.auto()  # COMMIT may have been sent; only the database knows the result
    COMMITTED = enum.auto()  # the transaction is durable
    FAILED = enum.auto()  # COMMIT failed or its result is unknown, and every call gets that error


APPLYING, ABORTED, REFUSED, COMMITTING, COMMITTED, FAILED = GroupState


class CommitGroup:
    __slots__ = ("_keys", "_outcomes", "calls", "head", "state")
    head: Head  # as the transaction leaves it; set on entering COMMITTING

    def __init__(self) -> None:
        self.calls: list[PendingCall[Write]] = []
        self.state = APPLYING
        self._outcomes: list[Receipt | Exception] = []
        self._keys: list[keys.KeyRecord] = []  # the idempotency keys that the transaction stores

    def apply(self, appender: LogAppender, leader: PendingCall[Write]) -> None:
        """Apply the calls in order, and write their rows and the new head in the transaction."""
        any_accepted = False
        for call in self.calls:
            try:
                outcome = _apply(appender, *call.payload)
            except Exception as error:  # not a refusal, so the graph may be half changed
                if call is leader or isinstance(error, StorageError):
                    raise
                call.finish(error)
                self.state = ABORTED
                return
            self._outcomes.append(outcome)
            any_accepted |= isinstance(outcome, Receipt)
        if any_accepted:
            self.head, self._keys = appender.finish(), appender.key_records
        self.state = COMMITTING if any_accepted else REFUSED

    def commit_raised(self, db: Database, error: StorageError) -> None:
        """Leave COMMITTING after an error. If the connection broke, it may have committed."""
        if type(error) is CommitUnknownError:  # its subclasses are beyond any look-up
            self._look_up_result(db, retry_if_absent=False)
        else:
            self._fail([copy.copy(error) for _ in self.calls])

    def leader_interrupted(self, db: Database) -> None:
        """Leave COMMITTING if the leader did not, as long as any call still needs to know."""
        if self.state is COMMITTING and any(call.needs_leader() for call in self.calls):
            self._look_up_result(db, retry_if_absent=True)

    def deliver(self) -> None:
        """Give each call its outcome or, if there is none, put it back in the queue.

        Call it only after the transaction has ended. Even a refusal may depend on an earlier call
        of the group, and so holds only if that was stored.
        """
        if self.state not in (COMMITTED, REFUSED, FAILED):
            for call in self.calls:
                call.requeue()
            return
        for call, outcome in zip(self.calls, self._outcomes, strict=True):
            if isinstance(outcome, Receipt):
                call.payload.session.id = self.head.id
            call.finish(outcome)

    def _look_up_result(self, db: Database, retry_if_absent: bool) -> None:
        try:
            was_stored = unknown_outcome.was_stored(db, self.head, self._keys)
        except FilesReplacedError as error:
            self._fail([copy.copy(error.during_commit()) for _ in self.calls])
            return
        if was_stored:
            self.state = COMMITTED
        elif was_stored is False and retry_if_absent:
            self.state = ABORTED
        else:
            call_keys = [call.payload.request.options.key for call in self.calls]
            self._fail([unknown_outcome.error(db, self.head, k, was_stored) for k in call_keys])

    def _fail(self, errors: list[Receipt | Exception]) -> None:
        self._outcomes, self.state = errors, FAILED


def _apply(appender: LogAppender, session: SessionRef, request: Request) -> Receipt | Exception:
    """Append one call's events, or return the error that refuses it without changing anything."""
    live, key, fingerprint = appender.live, request.options.key, b""
    try:
        session.check(appender.locked_head)
        if key is not None:
            fingerprint = request.fingerprint(live.features)
            if (earlier := _find_key(appender, session, key)) is not None:
                if (earlier.key, earlier.request) != (key, fingerprint):
                    raise request.key_conflict()
                return appender.receipt_of(earlier)
        plan = request.plan(live, appender.end.at, appender.now)
    except _REFUSALS as refusal:
        return refusal
    return appender.append_request(request, plan, fingerprint)


def _find_key(appender: LogAppender, session: SessionRef, key: str) -> keys.KeyRecord | None:
    found = keys.find(appender.tx, appender.locked_head, key)
    if found is None and not session.keys_checked:  # its row may have been lost to damage
        keys.check_complete(appender.tx, appender.locked_head)
        session.keys_checked = True
    return found
