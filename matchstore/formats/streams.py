"""From a path, a pipe or an open file to raw chunks, decompressed."""

import bz2
import io
import lzma
import os
import queue
import re
import select
import sys
import threading
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import chain
from typing import IO, Any

from matchstore.errors import InputError, InputTypeError, MissingFileError, StorageError
from matchstore.formats.spelling import visible
from matchstore.model.databases import is_live_database

CHUNK = 1 << 17  # small enough that a chunk and what is made of it stay in the processor's cache
SILENCE = 0.1  # seconds without input after which a pipe counts as silent

_FREE_EXPANSION = 16 << 20  # bytes that any file may expand to, however small it is
_MOST_HELD = 512  # chunks
_COMPRESSIONS = {
    "gzip": re.compile(rb"\x1f\x8b"),
    "bzip2": re.compile(rb"BZh[1-9](1AY&SY|\x17rE8P\x90)"),
    "xz": re.compile(rb"\xfd7zXZ\0"),
    "zstd": re.compile(rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18"),
}


def name_of(file: object) -> str:
    """Return what messages call a file."""
    if isinstance(file, str) and file == "-":
        return "standard input"
    name = file if isinstance(file, str | os.PathLike) else getattr(file, "name", None)
    return visible(os.fsdecode(name)) if isinstance(name, str | os.PathLike) else "the input"


@contextmanager
def opened(file: object) -> Iterator[IO[Any]]:
    """Open a path, or borrow a file that is open already, and word the system's errors."""
    name = name_of(file)
    try:
        if isinstance(file, str) and file == "-":
            if sys.stdin is None:
                raise InputError("Standard input is closed; name a file instead.")
            yield getattr(sys.stdin, "buffer", sys.stdin)
        elif isinstance(file, str | os.PathLike):
            if "\0" in os.fsdecode(file):
                raise FileNotFoundError
            if is_live_database(file):
                raise InputError(f"{name} is binary, a database; export its edges as CSV.")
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
        raise InputError(f"{name} is cut short or damaged; fetch it again.") from error


def is_text(stream: IO[Any]) -> bool:
    return isinstance(stream.read(0), str)


def chunks(stream: IO[Any], live: bool, on_progress: Callable[[int], None]) -> Iterator[bytes]:
    """Yield the content as it comes, text as UTF-8. If `live`, `b""` marks each silence."""
    text = is_text(stream)
    live = live and not (hasattr(stream, "seekable") and stream.seekable())
    read = stream.readline if text and live else getattr(stream, "read1", stream.read)
    # A text file hides lines in its own buffer, so waiting on its descriptor would stall them.
    patience = 0 if text else SILENCE
    if live and isinstance(stream, io.BufferedReader) and _needs_thread(stream):
        for data in _read_ahead(stream):
            on_progress(len(data))
            yield data
        return
    while data := _next_chunk(read, name_of(stream)):
        raw = data.encode("utf-8", "surrogatepass") if text else data
        on_progress(len(raw))
        yield raw
        if live and not _has_more(stream, patience):
            yield b""


def _next_chunk(read: Callable[[int], Any], name: str) -> Any:
    try:
        return read(CHUNK)
    except UnicodeError:
        raise InputError(
            f"{name} is not in the encoding that it was opened with; pass its path and --encoding."
        ) from None


def _has_more(stream: IO[Any], patience: float) -> bool:
    try:
        return bool(select.select([stream], [], [], patience)[0])
    except (OSError, ValueError, TypeError):
        return False  # there is no asking this stream, and the next read may block


def _needs_thread(stream: io.BufferedReader) -> bool:
    """Is this a pipe that `select` refuses, as it does all of them on Windows?"""
    try:
        select.select([stream], [], [], 0)
    except (OSError, ValueError):
        return isinstance(stream.raw, io.FileIO)
    return False


def _read_ahead(stream: io.BufferedReader) -> Iterator[bytes]:
    """Like `chunks`, with a thread that does the waiting."""
    arrived: queue.SimpleQueue[bytes | Exception] = queue.SimpleQueue()

    def fetch() -> None:
        # Past the buffer, as a thread that waits inside its lock would abort Python's exit.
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
        while data is None:  # in short waits, which Ctrl-C can end on any system
            try:
                data = arrived.get(timeout=SILENCE)
            except queue.Empty:
                if not silent:
                    silent = True
                    yield b""


def peek(source: Iterator[bytes], size: int) -> tuple[bytes, Iterator[bytes]]:
    """Return the first `size` bytes or more (fewer if a line ends in silence), and everything."""
    start = b""
    for chunk in source:
        start += chunk
        if not chunk and b"\n" in start:
            return start, chain([start, b""], source)
        if len(start) >= size:
            break
    return start, chain([start] if start else [], source)


def decompressed(
    source: Iterator[bytes], name: str, max_expansion: int
) -> tuple[str | None, Iterator[bytes]]:
    """Tell a compression by its first bytes, and return its name and the content."""
    start, source = peek(source, 10)
    for kind, magic in _COMPRESSIONS.items():
        if magic.match(start):
            start, content = peek(_expand(source, kind, name, max_expansion), 10)
            if any(inner.match(start) for inner in _COMPRESSIONS.values()):
                raise InputError(
                    f"{name} is compressed twice, and the limit is once; unpack the outer {kind}."
                )
            return kind, content
    return None, source


def _expand(source: Iterator[bytes], kind: str, name: str, most: int) -> Iterator[bytes]:
    """Each compressed byte earns `most` bytes of content, and little of that can be saved up.

    So the limit holds for every stretch of a file, and an honest start excuses nothing after it.
    """
    import zstandard  # slow to import, and most files are plain

    makers: dict[str, Callable[[], Any]] = {
        "gzip": lambda: zlib.decompressobj(wbits=31),
        "bzip2": bz2.BZ2Decompressor,
        "xz": lzma.LZMADecompressor,
        "zstd": lambda: zstandard.ZstdDecompressor(max_window_size=1 << 31).decompressobj(),
    }
    member = makers[kind]()
    credit = _FREE_EXPANSION
    for data in source:
        if not data:
            yield b""
        credit = min(credit, _FREE_EXPANSION) + most * len(data)
        held: list[bytes] = []  # so that a refusal comes before any time is spent on parsing
        while data or not (member.eof or getattr(member, "needs_input", True)):
            if member.eof:  # archives may be joined end to end, or padded with zeros
                if not (data := data.lstrip(b"\0")):
                    break
                member = makers[kind]()
            try:
                content, data = _step(member, kind, data)
            except (OSError, zlib.error, lzma.LZMAError, zstandard.ZstdError) as error:
                if "memory" in str(error):
                    raise InputError(
                        f"The {kind} data in {name} needs more memory than there is; "
                        "compress it again with a smaller window."
                    ) from None
                raise InputError(f"The {kind} data in {name} is damaged; fetch it again.") from None
            if (credit := credit - len(content)) < 0:
                raise InputError(
                    f"The {kind} data in {name} expands past the limit of {most:,} times its "
                    "size; if you trust the file, raise the limit with --max-expansion."
                )
            held += (content[start : start + CHUNK] for start in range(0, len(content), CHUNK))
            if len(held) > _MOST_HELD:
                yield from held
                held = []
        yield from held
    if not member.eof:
        raise InputError(f"The {kind} data in {name} is truncated; fetch the whole file again.")


def _step(member: Any, kind: str, data: bytes) -> tuple[bytes, bytes]:
    """Expand a bounded amount, however well it was packed. Return it and the input left."""
    if kind in ("bzip2", "xz"):
        content, rest = member.decompress(data, CHUNK), b""
    else:  # these expand by at most 1,032 and 32,768 to one
        size = 1 << 14 if kind == "gzip" else 1 << 10
        content, rest = member.decompress(data[:size]), data[size:]
    return content, member.unused_data + rest if member.eof else rest
