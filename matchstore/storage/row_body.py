"""The body of a log row: its events, encoded in sections. docs/storage.md specifies it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from matchstore.model.events import Column, Effects, EventArrays, EventList
from matchstore.model.names import Names
from matchstore.model.ops import NO_VALUE
from matchstore.model.times import NO_TIME
from matchstore.storage import codec

_MAX_SECTION_BYTES = 2**30
_FEW = 3 * (codec.SHORT_COLUMN // 2)  # so many numbers of changes still make short columns
# The sections of a row's body. Each is compressed separately, so a reader decodes only what it
# needs. BEFORE, the totals before the first event, is not compressed.
BEFORE, NAMES, UPDATES, TIMES, EFFECTS, VALUES, KEPT = range(7)


def encode(totals: tuple[int, ...], events: EventArrays | EventList) -> bytes:
    """`totals` become the section BEFORE."""
    if type(events) is EventList and len(events.ops) == 1 and len(events.changes) <= _FEW:
        return codec.pack(_encode_one_event(totals, events))
    return codec.pack(_encode_sections(totals, events))


def _encode_sections(totals: tuple[int, ...], events: EventArrays | EventList) -> list[object]:
    names, times, values, compressed = (
        events.names,
        events.times,
        events.values,
        codec.pack_compressed,
    )
    ops, ends, counts, made, change_ends = codec.pack_columns(events.columns())
    sections: list[object] = [
        totals,
        compressed(codec.pack_names(names)) if names else None,
        compressed((ops, ends)),
        None
        if times is None or _is_all_missing(NO_TIME, times)
        else compressed(codec.pack_column(_deltas(times))),
        compressed((counts, made, change_ends)),
    ]
    if values is not None and not _is_all_missing(NO_VALUE, values):
        sections.append(compressed(codec.pack_column(values)))
    elif events.kept is not None:
        sections += [None, compressed(codec.pack_bits(events.kept.view(np.uint8)))]
    return sections


def _encode_one_event(totals: tuple[int, ...], event: EventList) -> list[object]:
    """Return what `_encode_sections` would, for an event whose columns are all short."""
    ops, ends, times, values, counts, changes, names = event
    compressed, change_ends = codec.pack_compressed, changes.copy()
    del change_ends[::3]
    sections: list[object] = [
        totals,
        compressed(codec.pack_names(names)) if names else None,
        compressed((ops, ends)),
        None if times[0] == NO_TIME else compressed(times),
        compressed((counts, changes[::3], change_ends)),
    ]
    return sections if values[0] == NO_VALUE else [*sections, compressed(values)]


def _is_all_missing(missing: int, column: Column) -> bool:
    if isinstance(column, list):
        return column.count(missing) == len(column)
    return bool(column.max() == missing)  # the marker is the lowest possible value


def _decode_section(body: Any, which: int) -> Any:
    packed = body[which]
    return None if packed is None else codec.unpack(codec.decompress(packed, _MAX_SECTION_BYTES))


def decode_names(body: Any) -> Names:
    packed = _decode_section(body, NAMES)
    return Names() if packed is None else codec.unpack_names(packed)


def decode_updates(body: Any) -> tuple[NDArray[np.uint8], NDArray[np.int32]]:
    ops, ends = _decode_section(body, UPDATES)
    return codec.unpack_column(ops, np.uint8), codec.unpack_column(ends, np.int32).reshape(-1, 2)


def _deltas(times: Column) -> Column:
    """Return the differences between consecutive times, which compress better than the times."""
    if isinstance(times, list) and len(times) == 1:
        return times
    return np.diff(np.asarray(times, np.int64), prepend=0)


def decode_times(body: Any) -> NDArray[np.int64] | None:
    packed = _decode_section(body, TIMES)
    return None if packed is None else np.cumsum(codec.unpack_column(packed, np.int64))


def decode_values(body: Any) -> NDArray[np.int64] | None:
    packed = _decode_section(body, VALUES) if len(body) > VALUES else None
    return None if packed is None else codec.unpack_column(packed, np.int64)


def decode_kept(body: Any) -> NDArray[np.bool_] | None:
    if len(body) <= KEPT:
        return None
    return codec.unpack_bits(_decode_section(body, KEPT), body[BEFORE][0]).view(bool)


def decode_effects(body: Any) -> Effects:
    counts, made, ends = (codec.unpack_column(c, np.int32) for c in _decode_section(body, EFFECTS))
    changes = np.empty((len(made), 3), np.int32)
    changes[:, 0], changes[:, 1], changes[:, 2] = made, ends[0::2], ends[1::2]
    return Effects(counts, changes)


def decode_lists(body: Any) -> EventList:
    """Decode all the events into lists."""
    ops, ends, counts, made, change_ends = (
        part if isinstance(part, list) else codec.unpack_column(part, "i4").tolist()
        for part in _decode_section(body, UPDATES) + _decode_section(body, EFFECTS)
    )
    changes = [0] * (3 * len(made))
    changes[::3], changes[1::3], changes[2::3] = made, change_ends[::2], change_ends[1::2]
    times, values, names = decode_times(body), decode_values(body), decode_names(body)
    return EventList(
        ops=ops,
        ends=ends,
        times=[NO_TIME] * len(ops) if times is None else times.tolist(),
        values=[NO_VALUE] * len(ops) if values is None else values.tolist(),
        counts=counts,
        changes=changes,
        names=names.vertices(list(range(len(names)))),
    )
