"""Reads Arrow IPC files and streams, one record batch at a time."""

import io
from collections.abc import Callable, Iterator
from typing import IO, Any

import numpy as np
import pyarrow as pa

from matchstore.errors import InputError
from matchstore.formats.libraries import library_errors_as_damage
from matchstore.formats.limits import ROW_BYTES, ExpansionBudget, Limits
from matchstore.formats.tables.arrow_tables import Batches, in_one_pass

_FRAMES = (0x184D2204, 0xFD2FB528)  # the magic numbers of LZ4 and zstd frames


def file_batches(file: IO[bytes], name: str, limits: Limits) -> Batches:
    budget = ExpansionBudget(limits, f"The Arrow data in {name}")
    with library_errors_as_damage(name, "Arrow"):
        reader = pa.ipc.open_file(_Metered(file, budget), options=_in_this_thread())
        schema = _validated_schema(reader.schema)

    def batches() -> Iterator[Any]:
        with library_errors_as_damage(name, "Arrow"):
            for number in range(reader.num_record_batches):
                yield _checked(reader.get_batch(number), budget)

    return in_one_pass("Arrow", schema, batches(), budget)


def stream_batches(
    chunks: Iterator[bytes], name: str, limits: Limits, warn: Callable[[str], None]
) -> Batches:
    budget = ExpansionBudget(limits, f"The Arrow data in {name}")
    pipe = _Pipe(chunks)

    def start() -> Any:
        return pa.ipc.open_stream(_Metered(pipe, budget), options=_in_this_thread())

    with library_errors_as_damage(name, "Arrow"):
        first = start()
        schema = _validated_schema(first.schema)

    def batches() -> Iterator[Any]:
        reader = first
        with library_errors_as_damage(name, "Arrow"):
            while True:
                for batch in reader:
                    yield _checked(batch, budget)
                    if pipe.is_silent():
                        yield None
                if pipe.ended:
                    warn(
                        "the stream has no end-of-stream marker; if it was truncated, fetch it "
                        "again"
                    )
                while pipe.is_silent():
                    yield None
                if pipe.ended:
                    return
                reader = start()  # streams may be concatenated
                if reader.schema != schema:
                    raise InputError(
                        f"{name} concatenates streams with different columns; append them "
                        "separately."
                    )

    return in_one_pass("an Arrow stream", schema, batches(), budget)


def _in_this_thread() -> Any:
    return pa.ipc.IpcReadOptions(use_threads=False)


def _validated_schema(schema: Any) -> Any:
    """Fail early on an undecodable name or type, which pyarrow would only decode on demand."""
    for field in schema:
        str(field.type), field.name
    return schema


def _checked(batch: Any, budget: ExpansionBudget) -> Any:
    budget.charge(ROW_BYTES * len(batch))  # null and run-length rows take no bytes
    batch.validate(full=True)  # pyarrow trusts offsets, and a damaged one would crash it
    return batch


class _Pipe:
    """Presents an iterator of chunks as a file."""

    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks = chunks
        self._rest = memoryview(b"")
        self.ended = False

    def is_silent(self) -> bool:
        """Fetch a chunk if none is buffered, and return whether it was a pause marker."""
        if self._rest or self.ended:
            return False
        chunk = next(self._chunks, None)
        self._rest, self.ended = memoryview(chunk or b""), chunk is None
        return chunk == b""

    def read(self, size: int) -> bytes:
        parts = []
        while size and not self.ended:
            self.is_silent()
            parts.append(self._rest[:size])
            self._rest, size = self._rest[size:], size - len(parts[-1])
        return b"".join(parts)


class _Metered(io.RawIOBase):
    """Charges the budget for compressed buffers before pyarrow decompresses a whole batch.

    Each buffer starts at a multiple of 8 bytes with its uncompressed size, followed by the codec's
    frame.
    """

    def __init__(self, file: Any, budget: ExpansionBudget) -> None:
        self._file = file
        self._budget = budget

    def readable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0) -> int:
        return int(self._file.seek(offset, whence))

    def tell(self) -> int:
        return int(self._file.tell())

    def read(self, size: int = -1) -> bytes:
        data: bytes = self._file.read(size)
        words = np.frombuffer(data, "<i8", len(data) // 8)
        sizes, frames = words[:-1], words[1:]
        starts = np.isin(frames & 0xFFFFFFFF, _FRAMES) & (frames >> 32 != 0) & (sizes > 0)
        self._budget.credit(len(data))
        self._budget.charge(sum(sizes[starts].tolist()))
        return data
