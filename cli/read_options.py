"""The options that control how `append` reads a file."""

from dataclasses import dataclass
from typing import Annotated

from typer import Option


@dataclass
class ReadOptions:
    """Each field is passed to `matchstore.read` as the keyword of the same name."""

    format: Annotated[
        str | None,
        Option(metavar="NAME", help="File format. Detected from the content by default."),
    ] = None
    sheet: Annotated[
        str | None, Option(metavar="NAME", help="Worksheet to read, by name or by number from 1.")
    ] = None
    encoding: Annotated[
        str | None,
        Option(metavar="NAME", help="Text encoding, such as cp1252, if not UTF-8 or UTF-16."),
    ] = None
    delimiter: Annotated[str | None, Option(metavar="CHAR", help="Field delimiter.")] = None
    header: Annotated[
        bool | None, Option("--header/--no-header", help="Whether the first row is a header.")
    ] = None
    columns: Annotated[
        str | None,
        Option(metavar="ROLES", help="Column roles by position, such as u,v,_,time; _ is ignored."),
    ] = None
    source: Annotated[
        str | None, Option(metavar="COLUMN", help="Column of the first endpoint.")
    ] = None
    target: Annotated[
        str | None, Option(metavar="COLUMN", help="Column of the second endpoint.")
    ] = None
    op: Annotated[
        str | None, Option(metavar="COLUMN", help="Column of operations, such as add or remove.")
    ] = None
    weight: Annotated[
        str | None,
        Option(metavar="COLUMN", help="Column of weights. Give any word if there is no header."),
    ] = None
    sides: Annotated[
        str | None,
        Option(metavar="A,B", help="Prefix endpoints by column, so that 7 becomes A:7 or B:7."),
    ] = None
    time: Annotated[str | None, Option(metavar="COLUMN", help="Column of event times.")] = None
    time_unit: Annotated[
        str | None, Option(metavar="UNIT", help="Unit of numeric times: s, ms, us, ns or excel.")
    ] = None
    time_format: Annotated[
        str | None, Option(metavar="FORMAT", help="strptime pattern for dates, such as %d/%m/%Y.")
    ] = None
    window: Annotated[
        str | None,
        Option(
            metavar="SPAN",
            help="Remove edges that this input does not repeat within SPAN, such as 7d.",
        ),
    ] = None
    skip_bad: Annotated[bool, Option("--skip-bad", help="Skip invalid rows and count them.")] = (
        False
    )
    max_expansion: Annotated[
        int | None,
        Option(metavar="N", help="Maximum decompression ratio (default 200)."),
    ] = None
    max_json_size: Annotated[
        int | None,
        Option(metavar="MIB", help="Maximum size of a JSON document or graph file (default 256)."),
    ] = None
    max_nesting: Annotated[
        int | None,
        Option(metavar="N", help="Maximum nesting depth of JSON, XML or GML (default 100)."),
    ] = None
