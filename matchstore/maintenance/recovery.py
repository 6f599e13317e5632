"""Rebuilding an engine's state at an index, from the newest intact snapshot and a replay.

An engine's revision is its version. Another revision may choose other pairs, so an engine can
resume only its own revision's snapshots and replay only its own revision's events. Otherwise it
"adopts" the recorded graph and matching, by building a new internal state around them.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from matchstore.engines import registry
from matchstore.errors import DamagedError, NewerFormatError
from matchstore.history.log_reader import LogReader
from matchstore.live.graph import LiveGraph, by_key
from matchstore.maintenance import snapshots
from matchstore.model.events import new_ids
from matchstore.storage import codec, log
from matchstore.storage.heads import Head
from matchstore.storage.snapshot_format import SnapshotContents


class Recovered(NamedTuple):
    live: LiveGraph
    snapshot: int | None  # the index of the snapshot that was loaded, if any
    replayed: int  # the number of events


def revision_for(head: Head) -> int:
    """Return the revision of this release's engine for the session's mode."""
    return registry.engine_module(head.settings.mode).REVISION


def with_current_revision(head: Head, index: int) -> Head:
    """Return the head with which this release's engine would continue from `index`.

    If an older revision wrote the events up to there, the engine must adopt the state at `index`,
    and the returned `revision_from` records that. Raise NewerFormatError if a newer revision wrote
    the session.
    """
    revision = revision_for(head)
    if head.revision > revision:
        raise NewerFormatError(
            f"A newer engine (revision {head.revision}) wrote session {head.name!r}, so this "
            "release can only read it; upgrade matchstore."
        )
    if head.revision < revision or index < head.revision_from:
        return head._replace(revision=revision, revision_from=index)
    return head


def recover(reader: LogReader, index: int) -> Recovered:
    """Return the live graph at an index, and how it was recovered.

    Damaged snapshots are skipped. Raise DamagedError if the base snapshot or a row that is needed
    is damaged, and NewerFormatError if a newer revision wrote the session.
    """
    head = with_current_revision(reader.head, index)
    live, at, snapshot = None, head.revision_from, None
    for document in reader.valid_documents("snapshot", at, index):
        if document.metadata["revision"] == head.revision:
            try:
                live = snapshots.resume(SnapshotContents.of(document.data()))
            except codec.DECODE_ERRORS:
                log.warn_of_damaged_cache(head, "snapshot")
                continue
            at = snapshot = document.position
            break
    if live is None:
        if at < head.start.at:
            raise reader.damaged_base_error()
        live = adopt(reader, at)
    replay(reader, live, at, index)
    return Recovered(live, snapshot, index - at)


def adopt(reader: LogReader, index: int) -> LiveGraph:
    """Build a live graph around the recorded graph and matching at an index.

    Raise DamagedError if the matching does not satisfy the mode's guarantee.
    """
    settings = reader.head.settings
    if index == 0:
        return LiveGraph(settings)
    names, graph = reader.names_at(index), reader.graph_at(index)
    pairs = reader.matching(index).pairs()
    try:
        live = snapshots.adopt(settings, names, graph, pairs, _expiry_times(reader, index))
    except ValueError as error:
        raise DamagedError(
            f"At index {index} of session {reader.head.name!r}, {error}; run `verify()`.", index
        ) from None
    live.has_pruned = reader.segment_at(index).start > 0
    return live


def replay(reader: LogReader, live: LiveGraph, after: int, upto: int) -> None:
    """Apply the events in (after, upto] to `live`, which must be at index `after`.

    Raise DamagedError at the first event whose effect differs from the recorded one.
    """
    for at, row in reader.merged_rows(after, upto):
        if (offset := live.replay(row.events(at, upto))) >= 0:
            raise log.damaged_error(reader.head, at + offset + 1, "disagrees with a replay")


def _expiry_times(reader: LogReader, index: int) -> NDArray[np.int64]:
    """Return the time at which each edge leaves the window, as sorted rows of (edge key, time)."""
    if reader.head.settings.window is None:
        return by_key({})
    at, found = reader.nearest_snapshot(0, index)
    due = {} if found is None else dict(found.table("due", np.int64).tolist())
    tracker = LiveGraph(reader.head.settings, due=due)  # its engine stays empty
    for after, row in reader.merged_rows(at, index):
        if (events := row.events(after, index)).kept is None:
            tracker.track_all(events)
        else:
            tracker.renumber_window(new_ids(events.kept))
    return tracker.window.rows() if tracker.window else by_key({})
