"""The pairs in the receipt of a keyed commit, when a prune has changed the ids since."""

from matchstore.history.log_reader import LogReader
from matchstore.history.query_cache import QueryCache
from matchstore.model.named_changes import Changes, NamedChanges
from matchstore.model.names import Names
from matchstore.storage import log
from matchstore.storage.keys import KeyRecord


def changes_of(reader: LogReader, record: KeyRecord) -> tuple[Changes, Names]:
    """Return a commit's changes to the matching, and the names that their ids refer to.

    A record holds no names, so that compaction erases those that a prune forgot. If it has, there
    are no changes to return.
    """
    head, cache, others = reader.head, QueryCache(), record.others or {}
    after = record.at - record.added - record.removed - sum(others.values())
    changes = NamedChanges()
    if "prune" not in others:
        index = max(record.at, head.start.at)
        if reader.segment_at(index).start <= record.at:
            changes.add(record.changes, cache.names(reader, index))
    elif after >= head.start.at:
        for row in log.rows(reader.tx, head, after, record.at):
            changes.add(row.effects(after, record.at).changes, cache.names_after(reader, row, None))
    return changes.combined()
