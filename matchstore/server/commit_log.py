"""Reads commits for feeds, a page at a time and without waiting for new ones."""

from collections.abc import Iterator
from datetime import datetime
from itertools import chain

from matchstore import Commit, HistoryError, Session, json_output

_PAGE_COMMITS = 512
_PAGE_VERTICES = 20_000
_MANY_VERTICES = 500


class Notice:
    """A commit as feeds send it. All feeds share it, so it is encoded only once."""

    __slots__ = ("_frames", "commit", "vertices")

    def __init__(self, commit: Commit) -> None:
        self.commit = commit
        self.vertices = {v for pair in chain(commit.matched, commit.unmatched) for v in pair}
        self._frames: dict[bool, bytes] = {}
        if len(self.vertices) > _MANY_VERTICES:  # too slow to leave to the event loop
            self.frame(False), self.frame(True)

    def frame(self, text_names: bool) -> bytes:
        """The server-sent event."""
        if (frame := self._frames.get(text_names)) is None:
            data = json_output.encode_in_pieces(self.commit, text_names=text_names)
            frame = self._frames[text_names] = f"id: {self.commit.index}\ndata: {data}\n\n".encode()
        return frame


def read_page(session: Session, after: int, upto: int) -> list[Notice]:
    """The first of the commits that end in (after, upto]."""
    return _page(session.commits(after + 1, upto))


class LogTail:
    """Reads what has been added to a log. One thread at a time may use it."""

    def __init__(self, session: Session, after: int) -> None:
        self._session, self._after = session, after
        self._committed_at: datetime | None = None  # of the last commit that was read

    def read(self) -> tuple[list[Notice], bool]:
        """Return the next page, and whether more follows.

        Raise HistoryError if the log no longer continues what was read.
        """
        if (end := self._session.index) <= self._after:  # a replica may even be behind
            return [], False
        page = _page(self._new_commits(end))
        self._after, self._committed_at = page[-1].commit.index, page[-1].commit.committed_at
        return page, self._after < end

    def _new_commits(self, end: int) -> Iterator[Commit]:
        """Read the last commit again, to notice a log that was replaced by a backup."""
        if self._committed_at is None:
            return self._session.commits(self._after + 1, end)
        try:
            commits = self._session.commits(self._after, end)
        except HistoryError:  # it was compacted away, which matters only if later ones were too
            return self._session.commits(self._after + 1, end)
        last = next(commits)
        if (last.index, last.committed_at) != (self._after, self._committed_at):
            raise HistoryError(
                f"The log no longer contains event {self._after} as it was sent, which can happen "
                "after a recovery from a backup; read the session again.",
                code="history_changed",
            )
        return commits


def _page(commits: Iterator[Commit]) -> list[Notice]:
    page, vertices = [], 0
    for commit in commits:
        page.append(notice := Notice(commit))
        vertices += len(notice.vertices)
        if len(page) == _PAGE_COMMITS or vertices > _PAGE_VERTICES:
            break
    return page
