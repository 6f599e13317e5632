"""Reads raw chunks from a path, a pipe or an open file."""

import io
import lzma
import os
import queue
import select
import stat
import sys
import threading
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import chain
from typing import IO, Any

from matchstore.errors import InputError, InputTypeError, MissingFileError, StorageError
from matchstore.formats.text.cell_syntax import visible
from matchstore.model.databases import is_live_database, main_file

CHUNK = 1 << 17  # small enough that a chunk and its parsed form stay in the CPU cache
SILENCE = 0.1  # seconds without input after which a pipe counts as silent
MAX_WAIT = 1.0  # the most seconds for which input from a busy pipe is buffered


class FlushTimer:
    """Decides when to flush a pipe that never falls silent.

    Every stage of the reader passes on its buffered rows at a pause marker. Emitting that marker on
    a timer therefore bounds both the look-ahead of detection and the age of a batch.
    """

    def __init__(self) -> None:
        self._started: float | None = None
        self.fired = False  # whether the latest marker came from the timer, not from a silence

    def start(self) -> None:
        """Note that input has arrived. The oldest input that is not flushed sets the deadline."""
        if self._started is None:
            self._started = time.monotonic()

    def restart(self) -> None:
        """Note that a full batch was consumed, so that a slow commit shortens no later batch."""
        if self._started is not None:
            self._started = time.monotonic()

    def is_due(self) -> bool:
        return self._started is not None and time.monotonic() - self._started >= MAX_WAIT

    def stop(self, fired: bool) -> None:
        self._started, self.fired = None, fired


def name_of(file: object) -> str:
    """Return the name of a file for use in messages."""
    if isinstance(file, str) and file == "-":
        return "standard input"
    name = file if isinstance(file, str | os.PathLike) else getattr(file, "name", None)
    return visible(os.fsdecode(name)) if isinstance(name, str | os.PathLike) else "the input"


@contextmanager
def opened(file: object) -> Iterator[IO[Any]]:
    """Open a path or borrow an open file, and translate the operating system's errors."""
    name = name_of(file)
    try:
        if isinstance(file, str) and file == "-":
            if sys.stdin is None:
                raise InputError("Standard input is closed; name a file instead.")
            yield getattr(sys.stdin, "buffer", sys.stdin)
        elif isinstance(file, str | os.PathLike):
            if "\0" in os.fsdecode(file):
                raise FileNotFoundError
            if is_live_database(file) and os.path.exists(main_file(file)):
                raise InputError(
                    f"{name} is binary, a database; export its edges as CSV.",
                    code="unsupported_format",
                )
            with open(file, "rb") as stream:
                yield stream
        elif hasattr(file, "read"):
            if getattr(file, "closed", False):
                raise InputError(f"Cannot read {name}, which is closed; pass an open file.")
            yield file  # type: ignore[misc]
        else:
            raise InputTypeError(
                f"Cannot read a {type(file).__name__}; pass a path, an open file or a DataFrame."
            )
    except FileNotFoundError:
        raise MissingFileError(f"There is no file {name}; check the path.") from None
    except IsADirectoryError:
        raise StorageError(f"{name} is a folder; name the files in it.") from None
    except OSError as error:
        reason = error.strerror or error
        raise StorageError(f"Cannot read {name}: {reason}; check the file and retry.") from error
    except (EOFError, zlib.error, lzma.LZMAError) as error:  # from a caller's own gzip.open
        raise InputError(
            f"{name} is truncated or damaged; fetch it again.", code="damaged_input"
        ) from error


def is_text(stream: IO[Any]) -> bool:
    return isinstance(stream.read(0), str)


def is_whole_file(stream: IO[Any]) -> bool:
    """Return whether this is a plain binary file at offset 0, in which a library may seek."""
    plain = isinstance(stream, io.BufferedReader | io.BufferedRandom | io.BytesIO)
    return plain and stream.seekable() and stream.tell() == 0


def may_block(file: object) -> bool:
    """Return whether opening or reading may wait for another process, as a pipe does."""
    try:
        if isinstance(file, str) and file == "-":
            file = sys.stdin
        elif isinstance(file, str | os.PathLike):
            return not stat.S_ISREG(os.stat(file).st_mode)
        return hasattr(file, "read") and not _is_seekable(file)
    except (OSError, ValueError):
        return False  # opening it will report the error


def _is_seekable(stream: Any) -> bool:
    return hasattr(stream, "seekable") and bool(stream.seekable())


def chunks(
    stream: IO[Any], timer: FlushTimer | None, on_progress: Callable[[int], None]
) -> Iterator[bytes]:
    """Yield the content as it arrives. The content of a text stream is encoded as UTF-8.

    With a `timer`, a pipe yields the pause marker `b""` at each silence and whenever the timer is
    due. A seekable file never does, so its batches are the same on every run.
    """
    if timer is None or _is_seekable(stream):
        yield from _chunks(stream, False, on_progress)
        return
    for chunk in _chunks(stream, True, on_progress):
        if chunk:
            timer.start()
        else:
            timer.stop(fired=False)
        yield chunk
        if timer.is_due():
            timer.stop(fired=True)
            yield b""


def _chunks(stream: IO[Any], live: bool, on_progress: Callable[[int], None]) -> Iterator[bytes]:
    """Yield chunks and, if `live`, `b""` at each silence.

    Data that an earlier reader left in a pipe's buffer is yielded when more input arrives or the
    pipe closes.
    """
    text = is_text(stream)
    read = stream.readline if text and live else getattr(stream, "read1", stream.read)
    # A text file hides lines in its own buffer, so waiting on its descriptor would stall them.
    timeout = 0 if text else SILENCE
    if live and isinstance(stream, io.BufferedReader) and _needs_thread(stream):
        for data in _read_ahead(stream):
            on_progress(len(data))
            yield data
        return
    polled = _can_poll(stream)
    while True:
        # Python runs signal handlers between bytecodes. A Ctrl-C that arrives just before a
        # blocking read does not interrupt it, and would go unhandled until more input came.
        # Short waits return to the interpreter, and the read after them does not block.
        while polled and not _has_more(stream, SILENCE):
            pass
        if not (data := _next_chunk(read, name_of(stream))):
            return
        raw = data.encode("utf-8", "surrogatepass") if text else data
        on_progress(len(raw))
        yield raw
        if live and not _has_more(stream, timeout):
            yield b""


def _next_chunk(read: Callable[[int], Any], name: str) -> Any:
    try:
        return read(CHUNK)
    except UnicodeError:
        raise InputError(
            f"{name} is not in the encoding that it was opened with; pass its path and "
            "`encoding=`.",
            code="wrong_encoding",
        ) from None


def _has_more(stream: IO[Any], timeout: float) -> bool:
    try:
        return bool(select.select([stream], [], [], timeout)[0])
    except (OSError, ValueError, TypeError):
        return False  # the stream cannot be polled, so the next read may block


def _can_poll(stream: IO[Any]) -> bool:
    """Return whether `select` can tell when a read from this pipe or terminal will not block."""
    # Other streams, such as an HTTP response, may hold their last bytes in a buffer of their own
    # while the descriptor stays open and never becomes readable again.
    if not (isinstance(stream, io.BufferedReader) and isinstance(stream.raw, io.FileIO)):
        return False
    return not stream.seekable() and not _needs_thread(stream)


def _needs_thread(stream: io.BufferedReader) -> bool:
    """Return whether this is a pipe that `select` rejects, as it rejects all on Windows."""
    try:
        select.select([stream], [], [], 0)
    except (OSError, ValueError):
        return isinstance(stream.raw, io.FileIO)
    return False


def _read_ahead(stream: io.BufferedReader) -> Iterator[bytes]:
    """Yield chunks like `_chunks`, with a background thread for the blocking reads."""
    arrived: queue.SimpleQueue[bytes | Exception] = queue.SimpleQueue()

    def fetch() -> None:
        # Bypass the buffer: a thread that blocks while holding the buffer's lock aborts Python at
        # exit.
        try:
            arrived.put(stream.raw.read(CHUNK) or b"")
        except (OSError, ValueError) as error:
            arrived.put(error)

    data: bytes | Exception | None = stream.read1(-1)  # this empties the buffer
    while data:
        if isinstance(data, Exception):
            raise data
        yield data
        threading.Thread(target=fetch, daemon=True).start()
        data, silent = None, False
        while data is None:  # use short waits, which Ctrl-C can interrupt on any system
            try:
                data = arrived.get(timeout=SILENCE)
            except queue.Empty:
                if not silent:
                    silent = True
                    yield b""


def peek(source: Iterator[bytes], size: int) -> tuple[bytes, Iterator[bytes]]:
    """Return at least the first `size` bytes, and an iterator over the whole content.

    The start is shorter if the content is, or if a pause follows a complete line.
    """
    start = b""
    for chunk in source:
        start += chunk
        if not chunk and b"\n" in start:
            return start, chain([start, b""], source)
        if len(start) >= size:
            break
    return start, chain([start] if start else [], source)
