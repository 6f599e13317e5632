"""The live graph that a writer keeps between transactions."""

from matchstore.history.log_reader import LogReader
from matchstore.live.graph import LiveGraph
from matchstore.maintenance import recovery
from matchstore.maintenance.schedule import MIN_CACHE_WORK
from matchstore.storage import log
from matchstore.storage.rows import LogPosition


class GraphCache:
    """Holds a graph only while it equals the log at a known position.

    An engine cannot undo an update. So whoever is about to change the graph clears the cache first,
    and puts the graph back once the log agrees with it. After any failure in between, the graph is
    simply gone, and the next write recovers it from the store.
    """

    def __init__(self) -> None:
        self._entry: tuple[LiveGraph, LogPosition] | None = None

    def is_empty(self) -> bool:
        return self._entry is None

    def put(self, live: LiveGraph, position: LogPosition) -> None:
        self._entry = (live, position)

    def clear(self) -> None:
        self._entry = None

    def catch_up(self, reader: LogReader) -> LiveGraph:
        """Return the graph at the end of the log, which other processes may have moved."""
        entry, end = self._entry, reader.head.end
        if entry is not None and entry[0].settings != reader.head.settings:
            entry = None  # the session was dropped, and another made under its name
        if entry is not None and entry[1] == end:
            return entry[0]
        self.clear()
        if entry is not None and _can_replay_from(reader, entry[1]):
            recovery.replay(reader, live := entry[0], entry[1].at, end.at)
        else:
            live = recovery.recover(reader, end.at).live
        self.put(live, end)
        return live


def _can_replay_from(reader: LogReader, position: LogPosition) -> bool:
    """Whether this engine can replay all events after it, and sooner than it loads a snapshot."""
    head, end = reader.head, reader.head.end
    replayable_from = recovery.with_current_revision(head, end.at).revision_from
    return (
        position.at >= replayable_from
        and end.at - position.at <= end.edges + MIN_CACHE_WORK
        and log.contains(reader.tx, head, position)
    )
