"""Bringing an engine to an index: the newest sound snapshot, and a replay of the rest."""

from typing import NamedTuple

from matchstore.engines.paper import algorithm, state
from matchstore.errors import DamagedError, NewerFormatError
from matchstore.history.past import Past
from matchstore.live.graph import Live
from matchstore.model.names import Names
from matchstore.storage import codec, log
from matchstore.storage.heads import Head
from matchstore.upkeep import snapshots


class Recovered(NamedTuple):
    live: Live
    snapshot: int | None
    replayed: int


def taken_over(head: Head, index: int) -> Head:
    """The head as this revision of the engine sees it, going on from `index`.

    Events of an older revision cannot be replayed. The engine adopts the graph and the matching
    where they end, and `revision_from` records that place.
    """
    if head.revision > algorithm.REVISION:
        raise NewerFormatError(
            f"A newer engine (revision {head.revision}) wrote session {head.name!r}, so this "
            "release can only read it; upgrade matchstore."
        )
    if head.revision < algorithm.REVISION or index < head.revision_from:
        return head._replace(revision=algorithm.REVISION, revision_from=index)
    return head


def recover(past: Past, index: int) -> Recovered:
    origin = taken_over(past.head, index).revision_from
    live, at, snapshot = None, origin, None
    for document in past.sound("snapshot", origin, index):
        if document.note["revision"] == algorithm.REVISION:
            try:
                live = snapshots.contents(document).live()
            except codec.MALFORMED:
                log.warn_of_cache(past.head, "snapshot")
                continue
            at = snapshot = document.position
            break
    if live is None:
        if origin < past.head.start.at:
            raise past.damaged_base()
        live = adopt(past, origin)
    replay(past, live, at, index)
    return Recovered(live, snapshot, index - at)


def adopt(past: Past, index: int) -> Live:
    seed = past.head.seed
    if index == 0:
        return Live(seed)
    n, names = past.mark(index).vertices, Names()
    past.load_names(names, n)
    try:
        engine = state.adopt(past.edges(index), past.mates(index)[:n], seed)
    except ValueError as error:
        raise DamagedError(
            f"At index {index} of session {past.head.name!r}, {error}; run `verify`.", index
        ) from None
    return Live(seed, engine, names.part(0, n))


def replay(past: Past, live: Live, after: int, upto: int) -> None:
    for at, row in past.runs(after, upto):
        if (place := live.replay(row.events(at, upto))) >= 0:
            raise log.damaged(past.head, at + place + 1, "disagrees with a replay")
