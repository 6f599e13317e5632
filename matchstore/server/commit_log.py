"""Reads commits for feeds, a page at a time and without waiting for new ones."""

from itertools import chain

from matchstore import Commit, Session, json_output
from matchstore.history.feed import CommitTail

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
    page, vertices = [], 0
    for commit in session.commits(after + 1, upto):
        page.append(notice := Notice(commit))
        vertices += len(notice.vertices)
        if len(page) == _PAGE_COMMITS or vertices > _PAGE_VERTICES:
            break
    return page


class LogTail:
    """Reads what has been added to a log. One thread at a time may use it."""

    def __init__(self, session: Session, after: int) -> None:
        self._tail = CommitTail(session._ref, after)

    def read(self) -> tuple[list[Notice], bool]:
        """Return the next page, and whether more follows.

        Raise HistoryError if the log no longer continues what was read.
        """
        commits, has_more = self._tail.read()
        return list(map(Notice, commits)), has_more
