"""The calls that share one transaction. Each is a commit of its own, with its own outcome."""

import copy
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
from matchstore.history.session_log import SessionLog
from matchstore.live.requests import Request
from matchstore.results import Receipt
from matchstore.storage import keys
from matchstore.storage.database import Database
from matchstore.storage.heads import Head
from matchstore.writing import unknown_outcome
from matchstore.writing.appender import LogAppender
from matchstore.writing.commit_queue import PendingCall

_REFUSALS = (InputError, ConflictError, NotFoundError, DamagedError)


class Call(NamedTuple):
    session: SessionLog
    request: Request


class CommitGroup:
    __slots__ = ("_outcomes", "_records", "sent", "tickets")

    def __init__(self) -> None:
        self.tickets: list[PendingCall[Call]] = []
        self.sent: Head | None = None  # the head that it leaves, from just before COMMIT on
        self._outcomes: list[Receipt | Exception] = []
        self._records: list[keys.KeyRecord] = []

    def apply(self, appender: LogAppender, leader: PendingCall[Call]) -> bool:
        """Return whether there is anything to commit."""
        self._records, accepted = appender.records, False
        for ticket in self.tickets:
            try:
                outcome = _apply(appender, *ticket.work)
            except Exception as error:
                if ticket is leader or isinstance(error, StorageError):
                    raise
                ticket.outcome = error  # it is not the leader's; the others start again without it
                return False
            self._outcomes.append(outcome)
            accepted |= isinstance(outcome, Receipt)
        return accepted

    def is_whole(self) -> bool:
        return len(self._outcomes) == len(self.tickets)

    def publish(self) -> None:
        """Call it once the transaction has ended. A refusal too may rest on an earlier call."""
        if not self.is_whole():
            self._put_back()
            return
        for ticket, outcome in zip(self.tickets, self._outcomes, strict=True):
            if self.sent is not None and isinstance(outcome, Receipt):
                ticket.work.session.id = self.sent.id
            ticket.outcome = outcome

    def fail(self, db: Database, error: StorageError) -> None:
        """COMMIT raised this. Unless it landed all the same, that is everyone's outcome."""
        is_open = isinstance(error, CommitUnknownError) and not isinstance(
            error, FilesReplacedError
        )
        if self.sent is None or not is_open:
            self._outcomes, self.sent = [copy.copy(error) for _ in self.tickets], None
        elif not (landed := unknown_outcome.find_out(db, self.sent, self._records)):
            self._lose(db, self.sent, landed)

    def settle(self, db: Database) -> None:
        """See to those whose leader has left them."""
        if self.sent is not None and any(t.outcome is None and not t.gone for t in self.tickets):
            try:
                landed = unknown_outcome.find_out(db, self.sent, self._records)
            except FilesReplacedError as error:
                self.fail(db, error)
                landed = True
            if landed is None:
                self._lose(db, self.sent, landed)
            if landed is not False:
                self.publish()
        self._put_back()

    def _lose(self, db: Database, sent: Head, landed: bool | None) -> None:
        outcomes: list[Receipt | Exception] = [
            unknown_outcome.error(db, sent, ticket.work.request.options.key, landed)
            for ticket in self.tickets
        ]
        self._outcomes, self.sent = outcomes, None

    def _put_back(self) -> None:
        for ticket in self.tickets:
            ticket.taken = False


def _apply(appender: LogAppender, session: SessionLog, request: Request) -> Receipt | Exception:
    """Make one call's commit, or return the error that refuses it and has changed nothing."""
    live, key, fingerprint = appender.live, request.options.key, b""
    try:
        session.check(appender.locked)
        if key is not None:
            fingerprint = request.fingerprint(live.mode)
            if (earlier := keys.find(appender.tx, appender.locked, key)) is not None:
                if (earlier.key, earlier.request) != (key, fingerprint):
                    raise request.key_conflict()
                return appender.receipt_of(earlier)
            if not session.keys_checked:
                keys.check_complete(appender.tx, appender.locked)
                session.keys_checked = True
        plan = request.plan(live, appender.end.at, appender.now)
    except _REFUSALS as refusal:
        return refusal
    return appender.commit(request, plan, fingerprint)
