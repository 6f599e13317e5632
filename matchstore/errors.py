"""The errors that matchstore raises. Each message names the cause and the way out."""

import inspect
import warnings


class MatchstoreError(Exception):
    """The root of every error that matchstore raises."""


class InputError(MatchstoreError, ValueError):
    """A vertex, an update, a time, an option or a file's content is not acceptable."""


class InputTypeError(InputError, TypeError):
    """A value is of the wrong type, such as a float for a vertex."""


class NotFoundError(MatchstoreError, KeyError):
    """There is no such store, session or vertex."""

    __str__ = Exception.__str__  # KeyError would put the sentence in quotes


class MissingFileError(NotFoundError, FileNotFoundError):
    """There is no such file."""


class MissingPackageError(MatchstoreError, ImportError):
    """An optional package is not installed."""


class HistoryError(MatchstoreError, IndexError):
    """An index lies past the end of the log, or in history that was compacted away."""


class ConflictError(MatchstoreError, ValueError):
    """The store contradicts the request: `expect`, a used key, other settings, a hold."""


class MissingEdgeError(InputError, ConflictError):
    """There is no edge to hold: a mistake, or another writer was quicker."""


class ReentrantWriteError(MatchstoreError, RuntimeError):
    """A write began in a thread whose previous write to the same graph had not returned."""

    def __init__(self, message: str | None = None) -> None:
        super().__init__(
            message
            or "This thread is already in the middle of a write to this graph, so the inner call "
            "was refused; from a signal handler, a callback or a greenlet, write after the outer "
            "call returns or in another thread."
        )


class StorageError(MatchstoreError, OSError):
    """A database or a file could not be read or written."""


class LockTimeoutError(StorageError, TimeoutError):
    """Another writer held the lock for longer than the timeout."""


class ConnectionLostError(StorageError, ConnectionError):
    """The database server could not be reached, or went away. Nothing was written."""


class CommitUnknownError(StorageError):
    """The connection broke during a commit, and whether it landed could not be learned."""


class FilesReplacedError(StorageError):
    """A file of an open SQLite database was deleted or replaced."""

    @classmethod
    def of(cls, cause: str, is_loss: bool) -> "FilesReplacedError":
        """`is_loss` says whether commits that were acknowledged may have gone with the file."""
        return cls(
            f"{cause}, and the latest commits may have gone with it. Run `verify`, and see where "
            "`log` ends before you write again."
            if is_loss
            else f"{cause}. Leave that file in place; earlier commits are safe."
        )

    def during_commit(self) -> "FilesReplacedError":
        if isinstance(self, CommitUnknownError):
            return self
        return FilesReplacedInCommitError(
            f"{self} Whether this commit landed is unknown; repeat it only with --key or --expect."
        )


class FilesReplacedInCommitError(FilesReplacedError, CommitUnknownError):
    """That was noticed just after a commit, which may have gone with the file."""


class NewerFormatError(StorageError):
    """A later release of matchstore wrote this."""


class DamagedError(StorageError):
    """Stored data is altered or missing. `index` is the first event affected, where known."""

    def __init__(self, message: str, index: int | None = None) -> None:
        super().__init__(message)
        self.index = index


def warn(doubt: str) -> None:
    """Issue a warning that points at the caller's own line."""
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_globals.get("__name__", "").startswith("matchstore."):
        level, frame = level + 1, frame.f_back
    warnings.warn(doubt, stacklevel=level)
