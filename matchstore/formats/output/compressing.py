"""Compresses an export while it is written."""

from contextlib import AbstractContextManager, nullcontext
from typing import Any, BinaryIO


def compressing(file: BinaryIO, ending: str | None) -> AbstractContextManager[Any]:
    """Wrap `file` in the compressor for `ending`. Exiting completes it and leaves `file` open."""
    if ending == ".gz":
        import gzip

        return gzip.GzipFile("", "wb", 6, file, mtime=0)
    if ending == ".bz2":
        import bz2

        return bz2.BZ2File(file, "wb")
    if ending == ".xz":
        import lzma

        return lzma.LZMAFile(file, "wb")
    if ending == ".zst":
        import zstandard

        return zstandard.ZstdCompressor(write_checksum=True).stream_writer(file, closefd=False)
    return nullcontext(file)
