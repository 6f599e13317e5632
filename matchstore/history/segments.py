"""The segments of a log, and the names of their vertices.

Prunes cut the log into *segments*, each with vertex ids of its own. A segment is identified by the
index of the prune that starts it, or by 0. The prune's row lists the names that it keeps, so the
names of a segment can be read without any earlier row.

Two kinds of document are caches for this: chunks, each of which stores up to CHUNK_NAMES names of
a segment, and a filter of the names of each segment that has ended.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from matchstore.model.names import Names
from matchstore.model.vertices import Vertex
from matchstore.storage import codec, documents, log, name_filter
from matchstore.storage.database import Transaction
from matchstore.storage.documents import Document
from matchstore.storage.heads import Head
from matchstore.storage.rows import LogPosition, Row

if TYPE_CHECKING:
    from matchstore.history.log_reader import LogReader

CHUNK_NAMES = 16_384
_CHUNK_BITS = 17  # enough for the chunks of 2**31 names


class Segment(NamedTuple):
    start: int  # the index of its prune, or 0. It may lie before the stored history
    end: LogPosition  # a position in it, and for the log's last segment the end of the log


def segment_at(tx: Transaction, head: Head, index: int) -> Segment:
    """Return the segment that contains an index, up to that index at least."""
    if index >= head.pruned_at:
        return Segment(head.pruned_at, head.end)
    if index == head.start.at:
        return Segment(log.row_at(tx, head, index + 1).segment_before() if index else 0, head.start)
    row = log.row_at(tx, head, index)
    return Segment(index if row.is_prune() else row.segment_before(), row.end)


def segments_naming(tx: Transaction, head: Head, v: Vertex, after: int, upto: int) -> Iterator[int]:
    """Yield the last index in [after, upto] of each segment that may have `v`, newest first."""
    probes, last = name_filter.probes(v), upto
    start = segment_at(tx, head, last).start
    yield last
    while start > after:
        last = start - 1
        if (found := documents.get(tx, head, "filter", start)) is None:
            if not documents.is_absent(tx, head, "filter", start):
                log.warn_of_damaged_cache(head, "filter of names")
            start = segment_at(tx, head, last).start
            yield last
            continue
        start = found.metadata["segment"]
        if name_filter.may_contain(found.data(), probes):
            yield last


def load_names(reader: "LogReader", segment: Segment, names: Names, count: int) -> None:
    """Extend `names`, in place, to include at least the segment's vertices with ids below `count`.

    The names come from the stored chunks as far as those go, then from the segment's prune or the
    base snapshot, and then from the rows that introduced the vertices.
    """
    tx, head = reader.tx, reader.head
    while len(names) < count:
        number, loaded = divmod(len(names), CHUNK_NAMES)
        position = chunk_position(segment.start, number)
        metadata = documents.metadata(tx, head, "names", position)
        if metadata is None or metadata["count"] <= loaded:
            break
        if (chunk := documents.get(tx, head, "names", position)) is None:
            log.warn_of_damaged_cache(head, "chunk of names")
            break
        names.extend(decode_chunk(chunk).part(loaded))
    if len(names) >= count:
        return
    if segment.start <= head.start.at and len(names) < head.start.vertices:
        names.extend(reader.base_snapshot().names().part(len(names)))
    if len(names) < count and (first := first_row_with(tx, head, segment, len(names))):
        for _, row in reader.merged_rows(first.first_index - 1, segment.end.at):
            extend_names(names, row)
            if len(names) >= count:
                break


def first_row_with(tx: Transaction, head: Head, segment: Segment, v: int) -> Row | None:
    """Return the segment's first stored row after which the id `v` is in use, or None."""
    after = max(segment.start - 1, head.start.at)
    return log.first_above(tx, head, "vertices", v, (after, segment.end))


def index_before_first_use(reader: "LogReader", v: int, index: int) -> int:
    """Return the index before the first stored row that has the id `v` in this index's segment."""
    first = first_row_with(reader.tx, reader.head, reader.segment_at(index), v)
    return index if first is None else first.first_index - 1


def extend_names(names: Names, row: Row) -> None:
    """Append the names that `row` introduces to `names`, unless that would leave a gap in ids."""
    if len(names) < row.vertices:
        more = row.names()
        if (loaded := len(names) - (row.vertices - len(more))) >= 0:
            names.extend(more.part(loaded))


def chunk_position(segment: int, number: int) -> int:
    """Return the position under which a chunk of the segment that starts at `segment` is stored."""
    return (segment << _CHUNK_BITS | number) % 2**63


def chunk_positions(segment: int, count: int) -> list[int]:
    """Return the positions of the chunks that hold a segment's first `count` names."""
    return [chunk_position(segment, number) for number in range(-(-count // CHUNK_NAMES))]


def chunk_names(position: int, names: Names, count: int) -> Names:
    """Return those of a segment's first `count` names that belong in the chunk at a position."""
    start = position % 2**_CHUNK_BITS * CHUNK_NAMES
    return names.part(start, min(start + CHUNK_NAMES, count))


def decode_chunk(chunk: Document) -> Names:
    return codec.unpack_names(codec.unpack(chunk.data()))


def save_chunks(tx: Transaction, head: Head, segment: int, names: Names, count: int) -> int:
    """Write the chunks that lack any of the first `count` names, and return how many there were."""
    written = 0
    for number, position in enumerate(chunk_positions(segment, count)):
        size = min(CHUNK_NAMES, count - number * CHUNK_NAMES)
        metadata = documents.metadata(tx, head, "names", position)
        if metadata is None or metadata["count"] < size:
            data = codec.pack(codec.pack_names(chunk_names(position, names, count)))
            documents.put(tx, head, Document.of("names", position, data, count=size))
            written += 1
    return written


def filter_of(segment: int, next_prune: int, names: Names) -> Document:
    """Return the filter of a segment that has ended, given all its names."""
    return Document.of("filter", next_prune, name_filter.build(names), segment=segment)
