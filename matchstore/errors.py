"""The errors that matchstore raises. Each has a stable code, and says what would resolve it."""

import inspect
import warnings
from typing import Self

from matchstore import advice


class MatchstoreError(Exception):
    """The base class of every error that matchstore raises.

    Attributes:
        code: A short identifier of the cause, such as "unexpected_index". Messages may be reworded
            in a later release; codes are not.
    """

    code: str = "error"

    def __init__(self, *args: object, code: str | None = None) -> None:
        super().__init__(*args)
        if code is not None:
            self.code = code

    @property
    def remedy(self) -> tuple[str, ...]:
        """The names of the keywords and methods that the message advises, such as ("strict",)."""
        names = (
            name
            for method, keywords in advice.find(str(self))
            for name in ([method, *keywords] if method else keywords)
        )
        return tuple(dict.fromkeys(names))


class InputError(MatchstoreError, ValueError):
    """A vertex, update, time, option or file is not acceptable. Nothing was written."""

    code = "invalid_input"


class InputTypeError(InputError, TypeError):
    """A value has the wrong type, such as a float for a vertex."""

    code = "invalid_type"


class NotFoundError(MatchstoreError, KeyError):
    """There is no such store, session, vertex or file."""

    code = "not_found"
    __str__ = Exception.__str__  # KeyError would put the sentence in quotes


class MissingFileError(NotFoundError, FileNotFoundError):
    """There is no such file."""

    code = "file_not_found"


class MissingPackageError(MatchstoreError, ImportError):
    """An optional package is not installed."""

    code = "missing_package"


class HistoryError(MatchstoreError, IndexError):
    """An index lies past the end of the log, or in history that was compacted away."""

    code = "index_out_of_range"


class ConflictError(MatchstoreError, ValueError):
    """The stored state contradicts the request. Nothing was written.

    The causes are a failed `expect`, a reused key, other settings, a taken name and a hold.
    """

    code = "conflict"


class MissingEdgeError(InputError, ConflictError):
    """The edge to hold does not exist: by mistake, or because another writer removed it."""

    code = "edge_not_found"


class ReentrantWriteError(MatchstoreError, RuntimeError):
    """A write began in a thread whose previous write to the same graph had not returned."""

    code = "reentrant_write"

    def __init__(self, message: str | None = None) -> None:
        super().__init__(
            message
            or "This thread is already in the middle of a write to this graph, so the inner call "
            "was refused; from a signal handler, a callback or a greenlet, write after the outer "
            "call returns or in another thread."
        )


class StorageError(MatchstoreError, OSError):
    """A database or a file could not be read or written."""

    code = "storage_error"


class LockTimeoutError(StorageError, TimeoutError):
    """Another writer held the lock for longer than the timeout. Nothing was written."""

    code = "lock_timeout"


class ConnectionLostError(StorageError, ConnectionError):
    """The database server could not be reached, or went away. Nothing was written."""

    code = "connection_lost"


class CommitUnknownError(StorageError):
    """A commit may or may not have been stored. Retry it only with `key` or `expect`."""

    code = "commit_unknown"


class UnconfirmedSyncError(CommitUnknownError):
    """The disk failed to sync a commit. No look-up can tell whether it would survive a crash."""


class FilesReplacedError(StorageError):
    """A file of an open SQLite database was deleted or replaced."""

    code = "files_replaced"

    @classmethod
    def of(cls, cause: str, is_loss: bool) -> Self:
        """`is_loss` says whether commits that were acknowledged may have gone with the file."""
        return cls(
            f"{cause}, and the latest commits may have gone with it. Run `verify()`, and see where "
            "`events()` ends before you write again."
            if is_loss
            else f"{cause}. Leave that file in place; earlier commits are safe."
        )

    def during_commit(self) -> "FilesReplacedError":
        """The same error for a caller whose own commit may be among those that are gone."""
        if isinstance(self, CommitUnknownError):
            return self
        return _FilesReplacedInCommitError(
            f"{self} Whether this commit was stored is unknown; repeat it only with `key=` or "
            "`expect=`."
        )


class _FilesReplacedInCommitError(CommitUnknownError, FilesReplacedError):
    pass


class NewerFormatError(StorageError):
    """A later release of matchstore wrote this store, session or snapshot."""

    code = "newer_format"


class DamagedError(StorageError):
    """Stored data is altered or missing.

    Attributes:
        index: The first event that is affected, or None if that is not known.
    """

    code = "damaged"

    def __init__(self, message: str, index: int | None = None) -> None:
        super().__init__(message)
        self.index = index


def in_context(context: str, error: MatchstoreError) -> MatchstoreError:
    """A copy of an error about input that starts by saying where, as in "Update 3: ..."."""
    return type(error)(f"{context}: {error}", code=error.code)


def warn(message: str) -> None:
    """Issue a warning that points at the caller's own line."""
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_globals.get("__name__", "").startswith("matchstore."):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, stacklevel=level)
