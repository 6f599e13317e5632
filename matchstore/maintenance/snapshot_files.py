"""Loading snapshot files. A file is untrusted input, even if its checksum is correct."""

import hashlib

from matchstore.engines import registry
from matchstore.errors import (
    DamagedError,
    InputError,
    MissingFileError,
    NewerFormatError,
    StorageError,
)
from matchstore.live.graph import LiveGraph
from matchstore.live.settings import check_possible
from matchstore.maintenance import snapshots
from matchstore.model import times
from matchstore.model.arguments import random_id
from matchstore.model.databases import is_live_database
from matchstore.model.vertices import vertex
from matchstore.storage import codec
from matchstore.storage.heads import check_format
from matchstore.storage.rows import LogPosition
from matchstore.storage.snapshot_format import SnapshotContents

_MAGIC = codec.pack("matchstore") + codec.pack("snapshot")  # follows the file's first byte


def load(path: str) -> tuple[LiveGraph, LogPosition]:
    """Return the graph in a snapshot file, and the position at which its history starts.

    Raises:
        InputError: The file is not a snapshot.
        DamagedError: It fails its checksum, or describes an invalid state.
        NewerFormatError: A later release wrote it.
        MissingFileError: It does not exist.
        StorageError: It cannot be read.
    """
    data = _read(path)
    if hashlib.sha256(memoryview(data)[:-32]).digest() != data[-32:]:
        raise DamagedError(
            f"The snapshot {path} is cut short or altered; copy it again, or take a new one."
        )
    try:
        contents = SnapshotContents.of(data)
        check_format(contents.tree["format"], f"The snapshot {path}")
        revision = registry.engine_module(contents.settings().mode).REVISION
        check_possible(contents.settings())
        if contents.revision > revision:
            raise NewerFormatError(f"A newer engine wrote {path}; upgrade matchstore.")
        live = snapshots.resume(contents)
        _check_names_and_digest(contents, live)
        return live, _checked_position(contents, live)
    except codec.DECODE_ERRORS as error:
        raise DamagedError(
            f"The snapshot {path} has an invalid state ({str(error)[:100]}); take a new one."
        ) from None


def _read(path: str) -> bytes:
    try:
        if not is_live_database(path):
            with open(path, "rb") as file:
                start = file.read(1 + len(_MAGIC))
                if start[1:] == _MAGIC:
                    return start + file.read()
    except FileNotFoundError:
        raise MissingFileError(f"There is no file {path}; check the path.") from None
    except OSError as error:
        raise StorageError(f"Cannot read {path} ({error.strerror}); check the path.") from None
    raise InputError(f"{path} is not a snapshot; give a file that `snapshot(file=...)` wrote.")


def _check_names_and_digest(contents: SnapshotContents, live: LiveGraph) -> None:
    names = live.names
    if any(
        text and (vertex(text) != text or names.numbers[i]) for i, text in enumerate(names.texts)
    ):
        raise ValueError("a name is not in its canonical form")
    if not live.ids.are_distinct():
        raise ValueError("two vertices share a name")
    resumed = contents.revision == live.engine_module.REVISION
    if resumed and live.digest(live.dump()) != contents.tree["digest"]:
        raise ValueError("its digest is wrong")


def _checked_position(contents: SnapshotContents, live: LiveGraph) -> LogPosition:
    """Return the snapshot's position with a new row id. Raise ValueError if it is impossible."""
    index, committed_at, data_time = (
        contents.tree[k] for k in ("index", "committed_at", "data_time")
    )
    graph = live.engine
    if type(index) is not int or not max(graph.m, graph.n / 2) <= index < 2**62:
        raise ValueError("its index is impossible")
    for time in (committed_at, data_time):
        if type(time) is not int or not (
            time == times.NO_TIME or times.EARLIEST <= time <= times.LATEST
        ):
            raise ValueError("a time is impossible")
    if index == 0:
        return LogPosition()
    return LogPosition(
        at=index,
        vertices=graph.n,
        edges=graph.m,
        pairs=graph.size,
        committed_at=committed_at,
        data_time=data_time,
        row_id=random_id(),
    )
