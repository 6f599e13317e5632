"""Bringing an engine to an index: the newest sound snapshot, and a replay of the rest."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from matchstore.engines import modes
from matchstore.errors import DamagedError, NewerFormatError
from matchstore.history.log_reader import Past
from matchstore.live.graph import Live, by_key
from matchstore.maintenance import snapshots
from matchstore.model.names import Names
from matchstore.storage import codec, log
from matchstore.storage.heads import Head
from matchstore.storage.snapshot_format import Contents


class Recovered(NamedTuple):
    live: Live
    snapshot: int | None
    replayed: int


def revision_for(head: Head) -> int:
    """That of this release's engine for the session."""
    return modes.family(head.settings.mode).REVISION


def taken_over(head: Head, index: int) -> Head:
    """The head as this revision of the engine sees it, going on from `index`.

    Events of an older revision cannot be replayed. The engine adopts the graph and the matching
    where they end, and `revision_from` records that place.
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


def recover(past: Past, index: int) -> Recovered:
    head = taken_over(past.head, index)
    live, at, snapshot = None, head.revision_from, None
    for document in past.sound("snapshot", at, index):
        if document.note["revision"] == head.revision:
            try:
                live = snapshots.resume(Contents.of(document.data()))
            except codec.MALFORMED:
                log.warn_of_cache(head, "snapshot")
                continue
            at = snapshot = document.position
            break
    if live is None:
        if at < head.start.at:
            raise past.damaged_base()
        live = adopt(past, at)
    replay(past, live, at, index)
    return Recovered(live, snapshot, index - at)


def adopt(past: Past, index: int) -> Live:
    settings = past.head.settings
    if index == 0:
        return Live(settings)
    n, names = past.mark(index).vertices, Names()
    past.load_names(names, n)
    scene, pairs = past.scene(index), past.matching(index).pairs()
    try:
        return snapshots.adopt(settings, names.part(0, n), scene, pairs, _due(past, index))
    except ValueError as error:
        raise DamagedError(
            f"At index {index} of session {past.head.name!r}, {error}; run `verify`.", index
        ) from None


def replay(past: Past, live: Live, after: int, upto: int) -> None:
    for at, row in past.runs(after, upto):
        if (place := live.replay(row.events(at, upto))) >= 0:
            raise log.damaged(past.head, at + place + 1, "disagrees with a replay")


def _due(past: Past, index: int) -> NDArray[np.int64]:
    if past.head.settings.window is None:
        return by_key({})
    at, found = past.nearest_snapshot(0, index)
    due = {} if found is None else dict(found.rows("due", np.int64).tolist())
    clock = Live(past.head.settings, due=due)  # its engine stays empty
    for after, row in past.runs(at, index):
        clock.note_all(row.events(after, index))
    return by_key(clock.window.due if clock.window else {})
