"""Detects and opens the formats that are not lines of text."""

import re
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from itertools import chain, islice
from typing import IO

from matchstore.errors import InputError
from matchstore.formats.detection import parse
from matchstore.formats.graphs.xml_graphs import TITLES, xml_graph
from matchstore.formats.libraries import library
from matchstore.formats.limits import ExpansionBudget
from matchstore.formats.options import Options
from matchstore.formats.parsed import Parsed, Rows
from matchstore.formats.text.lines import encoding_of
from matchstore.formats.text.streams import peek

_MAGIC = {
    "parquet": re.compile(rb"PAR1[\0\x15]"),
    "arrow": re.compile(rb"ARROW1\0\0|\xff\xff\xff\xff"),
    "xlsx": re.compile(rb"PK\x03\x04"),
}
_SHEET_FORMATS = ("edges", "updates", "matrix", "choices", "adjlist", "sif")
_XML = re.compile(r"\ufeff?\s*<(?:\?xml |!--[^\t]*?-->|!DOCTYPE |(?:graphml|gexf)(?:>|\s+\w+[:=]))")
_XML_GRAPH = re.compile(r"<(?:!DOCTYPE |\w+:)?(graphml|gexf)[\s>]|<!ENTITY ")


@dataclass(frozen=True)
class Source:
    """The decompressed content of a file, and the context needed to parse it."""

    name: str
    chunks: Iterator[bytes]
    file: IO[bytes] | None  # the same content, if it is available as a seekable file
    stack: ExitStack  # closes whatever the parser opens
    options: Options
    note: Callable[[str], None]
    warn: Callable[[str], None]
    reached: Callable[[int], None]  # reports progress as a position in `file`


def identify(chunks: Iterator[bytes], name: str, options: Options) -> tuple[str, Iterator[bytes]]:
    """Return the format ("" for lines of text) and an iterator over all the chunks.

    Raises `InputError` if the options contradict the file's signature.
    """
    start, chunks = peek(chunks, 8)
    kind = next((kind for kind, magic in _MAGIC.items() if magic.match(start)), "")
    if not kind and options.format in TITLES:
        kind = options.format
    elif not (kind or options.format or options.delimiter):
        kind, chunks = _xml_kind(chunks, options.encoding)
    if options.format in _MAGIC and options.format != kind:
        raise InputError(
            f"{name} does not start as {options.format} files do; leave out `format=`, or fetch "
            "it again.",
            code="invalid_option",
        )
    if options.sheet is not None and kind != "xlsx":
        raise InputError(
            f"{name} is not an .xlsx workbook, so it has no sheets; leave out `sheet=`.",
            code="invalid_option",
        )
    return kind, chunks


def _xml_kind(chunks: Iterator[bytes], encoding: str | None) -> tuple[str, Iterator[bytes]]:
    """Detect GraphML or GEXF before lines are split: XML may be one line, in any encoding."""
    for size in (512, 1 << 16):
        start, chunks = peek(chunks, size)
        try:
            text = start[:size].decode(encoding_of(start[:4096], encoding), "replace")
        except UnicodeError:
            break  # the text decoder reports the error
        if not _XML.match(text):
            break
        if root := _XML_GRAPH.search(text):
            return root[1] or "graphml", chunks
    return "", chunks


def parse_container(kind: str, source: Source) -> Parsed:
    """Start the parser for a format that `identify` returned."""
    if kind == "xlsx":
        return _parse_workbook(source)
    if kind not in TITLES:
        return _parse_columnar(kind, source)
    if source.options.vertices:
        raise InputError(
            f"{source.name} is {kind}; give a list of vertices as a table.",
            code="unsupported_format",
        )
    return xml_graph(kind, source.chunks, source.name, source.options, source.warn)


def _parse_workbook(source: Source) -> Parsed:
    from matchstore.formats.tables.sheets import Sheet
    from matchstore.formats.tables.workbooks import open_workbook, pick_sheet

    name, options, file = source.name, source.options, _seekable(source)
    budget = ExpansionBudget(options.limits, f"The sheet in {name}", file.seek(0, 2))
    workbook = open_workbook(file, name, options.limits)
    source.stack.callback(workbook.close)
    if options.format not in (None, "xlsx", *_SHEET_FORMATS):
        raise InputError(
            f"{name} is a workbook, not {options.format}; leave out `format=`.",
            code="invalid_option",
        )
    sheet = Sheet(pick_sheet(workbook, options.sheet, name), name, budget, source.note, source.warn)
    as_csv = replace(
        options, delimiter=",", format="csv" if options.format in (None, "xlsx") else options.format
    )
    blocks = sheet.blocks(options.placed_columns)
    if options.sheet is None and (count := len(workbook.worksheets)) > 1:
        first = list(islice(blocks, 1))
        blocks = chain(first, blocks)
        if first:
            source.note(f"has {count} sheets; `sheet=` selects another")
        else:
            source.warn(f"the first of its {count} sheets is empty; select another with `sheet=`")
    parsed = parse(blocks, name, as_csv, source.note, source.warn)
    return _with_progress(sheet.restored(parsed), source)


def _parse_columnar(kind: str, source: Source) -> Parsed:
    name, options = source.name, source.options
    title = kind.capitalize()
    if options.format not in (None, kind, "matrix", "choices"):
        raise InputError(
            f"{name} is {title}, not {options.format}; leave out `format=`.", code="invalid_option"
        )
    library("pyarrow.parquet" if kind == "parquet" else "pyarrow", title)
    from matchstore.formats.tables.arrow_files import file_batches, stream_batches
    from matchstore.formats.tables.arrow_tables import parse_batches

    start, chunks = peek(source.chunks, 8)
    source = replace(source, chunks=chunks)
    if is_stream := start.startswith(b"\xff"):
        batches = stream_batches(chunks, name, options.limits, source.warn)
    elif kind == "parquet":
        from matchstore.formats.tables.parquet import parquet_batches

        batches = parquet_batches(_seekable(source), name, options.limits)
    else:
        batches = file_batches(_seekable(source), name, options.limits)
    parsed = parse_batches(batches, name, options, source.warn)
    return parsed if is_stream else _with_progress(parsed, source)


def _seekable(source: Source) -> IO[bytes]:
    """Return the content as a seekable file, copying it to a temporary file if necessary.

    Parquet, Arrow files and workbooks store their index at the end.
    """
    if source.file:
        return source.file
    copy = source.stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    copy.writelines(source.chunks)
    return copy


def _with_progress(parsed: Parsed, source: Source) -> Parsed:
    def row_batches(file: IO[bytes]) -> Iterator[Rows]:
        for rows in parsed.row_batches:
            source.reached(file.tell())
            yield rows
        source.reached(file.seek(0, 2))

    return replace(parsed, row_batches=row_batches(source.file)) if source.file else parsed
