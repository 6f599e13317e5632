"""Decompresses gzip, bzip2, xz and zstd, within the expansion limit."""

import bz2
import lzma
import re
import zlib
from collections.abc import Callable, Iterator
from typing import Any

from matchstore.errors import InputError
from matchstore.formats.limits import ExpansionBudget, Limits
from matchstore.formats.text.streams import CHUNK, peek

_MAX_BUFFERED = 512  # chunks
_COMPRESSIONS = {
    "gzip": re.compile(rb"\x1f\x8b"),
    "bzip2": re.compile(rb"BZh[1-9](1AY&SY|\x17rE8P\x90)"),
    "xz": re.compile(rb"\xfd7zXZ\0"),
    "zstd": re.compile(rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18"),
}


def decompressed(
    source: Iterator[bytes], name: str, limits: Limits
) -> tuple[str | None, Iterator[bytes]]:
    """Detect compression by its signature. Return its name (or None) and the content.

    Raises `InputError` if the data is damaged, is compressed twice or expands too far.
    """
    start, source = peek(source, 10)
    for kind, magic in _COMPRESSIONS.items():
        if magic.match(start):
            start, content = peek(_decompress(source, kind, name, limits), 10)
            if any(inner.match(start) for inner in _COMPRESSIONS.values()):
                raise InputError(
                    f"{name} is compressed twice, and the limit is once; unpack the outer {kind}.",
                    code="limit_exceeded",
                )
            return kind, content
    return None, source


def _decompress(source: Iterator[bytes], kind: str, name: str, limits: Limits) -> Iterator[bytes]:
    import zstandard  # slow to import, and most files are not compressed

    decompressors: dict[str, Callable[[], Any]] = {
        "gzip": lambda: zlib.decompressobj(wbits=31),
        "bzip2": bz2.BZ2Decompressor,
        "xz": lzma.LZMADecompressor,
        "zstd": lambda: zstandard.ZstdDecompressor(max_window_size=1 << 31).decompressobj(),
    }
    member = decompressors[kind]()
    budget = ExpansionBudget(limits, f"The {kind} data in {name}")
    for data in source:
        if not data:
            yield b""
        budget.credit(len(data))
        buffered: list[bytes] = []  # so that a bomb is rejected before any of it is parsed
        while data or not (member.eof or getattr(member, "needs_input", True)):
            if member.eof:  # archives may be concatenated, or padded with zeros
                if not (data := data.lstrip(b"\0")):
                    break
                member = decompressors[kind]()
            try:
                content, data = _step(member, kind, data)
            except (OSError, zlib.error, lzma.LZMAError, zstandard.ZstdError) as error:
                if "memory" in str(error):
                    raise InputError(
                        f"The {kind} data in {name} needs more memory than is available; compress "
                        "it again with a smaller window."
                    ) from None
                raise InputError(
                    f"The {kind} data in {name} is damaged; fetch it again.", code="damaged_input"
                ) from None
            budget.charge(len(content))
            buffered += (content[start : start + CHUNK] for start in range(0, len(content), CHUNK))
            if len(buffered) > _MAX_BUFFERED:
                yield from buffered
                buffered = []
        yield from buffered
    if not member.eof:
        raise InputError(
            f"The {kind} data in {name} is truncated; fetch the whole file again.",
            code="damaged_input",
        )


def _step(member: Any, kind: str, data: bytes) -> tuple[bytes, bytes]:
    """Decompress a bounded amount at any ratio. Return the content and the remaining input."""
    if kind in ("bzip2", "xz"):
        content, rest = member.decompress(data, CHUNK), b""
    else:  # gzip expands at most 1,032 times, and zstd 32,768 times
        size = 1 << 14 if kind == "gzip" else 1 << 10
        content, rest = member.decompress(data[:size]), data[size:]
    return content, member.unused_data + rest if member.eof else rest
