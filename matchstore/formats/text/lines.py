"""Decodes raw chunks into numbered blocks of whole lines."""

import codecs
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

from matchstore.errors import InputError
from matchstore.formats.limits import Limits
from matchstore.formats.text.streams import peek

MAX_LINE_LENGTH = 1 << 20
# A whole graph, as `edges --json` writes it.
GRAPH_DOCUMENT = re.compile(r'\s*\{(?:[^\["]|"(?:[^"\\]|\\.)*+")*?"(?:edges|pairs)"\s*:\s*\[')
# Only these lines may exceed the maximum length: such a graph, a JSON list of edges, node-link JSON
# and GML.
_DOCUMENT = re.compile(
    GRAPH_DOCUMENT.pattern + r'|\s*\[\s*[\[{]|\s*\{.*?"(?:nodes|links)"\s*:\s*\[|\s*graph *\['
)

_BOMS = {
    codecs.BOM_UTF32_LE: "utf-32-le",  # before UTF-16, whose BOM is a prefix of this one
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_BINARY_FORMATS = {
    rb"\xd0\xcf\x11\xe0": "an old .xls workbook or one with a password; save it as plain .xlsx",
    rb"(?s).{257}ustar[\0 ][0 ][0\0]": "a tar archive; unpack it and name the file inside",
    rb"(?s)PARE.{1,3}\0": "encrypted Parquet; export it without encryption",
    rb"(?s)FEA1.{0,8}\0": "Feather of version 1; save it again as version 2",
    rb"\x93NUMPY": "a numpy array; load it in Python and pass it to add_edges",
    rb"SQLite format 3\0": "a database; export its edges as CSV",
    rb"%PDF-[0-9]": "a PDF; export the edges as CSV",
}
_CONTROLS = re.compile("[\0-\x08\x0e-\x19]")


@dataclass(frozen=True)
class Block:
    """Whole lines, each ending in a line feed. An empty block signals a pause."""

    first: int  # the number of its first line
    text: str

    @cached_property
    def lines(self) -> list[str]:
        return self.text.split("\n")[:-1]

    def line(self, number: int) -> str:
        return self.lines[number - self.first]

    def since(self, number: int) -> "Block":
        """Return the lines from `number` on."""
        if number <= self.first:
            return self
        pieces = self.text.split("\n", number - self.first)
        return Block(number, pieces[-1])


def decode(
    source: Iterator[bytes], encoding: str | None, name: str, limits: Limits
) -> Iterator[Block]:
    """Yield the text in blocks, with line endings normalized.

    Raises `InputError` for binary data, a wrong encoding or an overlong line.
    """
    start, source = peek(source, 512)
    encoding = encoding_of(start[:4096], encoding)
    _refuse_binary(start[:4096], encoding, name)
    decoder = codecs.getincrementaldecoder(encoding)()
    newlines = io.IncrementalNewlineDecoder(None, translate=True)
    number = 1
    pieces: list[str] = []  # the parts of the current, unfinished line
    length = 0
    for chunk in chain(source, [None]):
        if chunk == b"":
            yield Block(number, "")
            continue
        try:
            text = newlines.decode(decoder.decode(chunk or b"", not chunk), not chunk)
        except UnicodeError as error:
            raise _undecodable(error, encoding, name, number) from None
        if chunk is None and length:
            text += "\n"
        end = text.find("\n")
        grown = length + (len(text) if end < 0 else end)
        if length <= MAX_LINE_LENGTH < grown and not _DOCUMENT.match("".join(pieces)):
            raise InputError(
                f"{name}, line {number} is over 1 MiB long; give a text file with one edge per "
                "line.",
                code="limit_exceeded",
            )
        limits.check_json_size(grown, name)
        if end < 0:
            pieces.append(text)
            length = grown
            continue
        whole, _, rest = text.rpartition("\n")
        lines = "".join([*pieces, whole, "\n"])
        pieces, length = [rest], len(rest)
        # Concatenated files have a byte-order mark at the start of each part.
        yield Block(number, lines.lstrip("\ufeff").replace("\n\ufeff", "\n"))
        number += lines.count("\n")


def encoding_of(start: bytes, given: str | None) -> str:
    """Choose the encoding by the byte-order mark, then by `given`, then by the content."""
    for bom, encoding in _BOMS.items():
        if start.startswith(bom):
            return encoding
    if given and codecs.lookup(given).name != "utf-16":
        return given
    # In UTF-16 without a BOM, digits, delimiters and line feeds make every other byte zero.
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) >= max(3, len(start) // 10, 8 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-16-le" if given else "utf-8"


def _refuse_binary(start: bytes, encoding: str, name: str) -> None:
    for magic, what in _BINARY_FORMATS.items():
        if re.match(magic, start):
            raise InputError(f"{name} is binary, {what}.", code="unsupported_format")
    try:
        text = start.decode(encoding, "replace")
    except UnicodeError:
        return  # `decode` reports the error
    controls = len(_CONTROLS.findall(text))
    damaged = controls > 1 and "\0" in text and "\ufffd" in text
    if damaged or controls >= max(8, len(text) // 25):
        raise InputError(
            f"{name} is a binary file; give a text file, and `encoding=` if it has an unusual one.",
            code="unsupported_format",
        )


def _undecodable(error: UnicodeError, encoding: str, name: str, number: int) -> InputError:
    if isinstance(error, UnicodeDecodeError):
        before = error.object[: error.start].decode(encoding, "replace")
        number += len(re.findall("\r\n?|\n", before))
    return encoding_error(f"{name}, line {number}", encoding)


def encoding_error(where: str, encoding: str) -> InputError:
    return InputError(
        f"{where} is not {encoding.upper()} text; name the file's encoding with "
        "`encoding=`, such as cp1252 for a file saved on Windows in Western Europe.",
        code="wrong_encoding",
    )
