"""The options that say how a file is read."""

from dataclasses import dataclass
from typing import Annotated

from typer import Option


@dataclass
class ReadOptions:
    """The keywords of `matchstore.read`."""

    format: Annotated[
        str | None, Option(metavar="NAME", help="The format, if its content does not tell.")
    ] = None
    sheet: Annotated[
        str | None, Option(metavar="NAME", help="Of a workbook, by name or number from 1.")
    ] = None
    encoding: Annotated[
        str | None, Option(metavar="NAME", help="If not UTF-8 or UTF-16, such as cp1252.")
    ] = None
    delimiter: Annotated[str | None, Option(metavar="CHAR", help="What parts the fields.")] = None
    columns: Annotated[
        str | None, Option(metavar="ROLES", help="Roles by position, such as u,v,_,time.")
    ] = None
    source: Annotated[str | None, Option(metavar="COLUMN", help="The column of one end.")] = None
    target: Annotated[str | None, Option(metavar="COLUMN", help="The column of the other.")] = None
    time: Annotated[str | None, Option(metavar="COLUMN", help="The column of times.")] = None
    op: Annotated[str | None, Option(metavar="COLUMN", help="The column of add or remove.")] = None
    weight: Annotated[
        str | None,
        Option(metavar="COLUMN", help="The column of weights; any word, if columns have no names."),
    ] = None
    header: Annotated[
        bool | None, Option("--header/--no-header", help="Whether the first row names the columns.")
    ] = None
    sides: Annotated[
        str | None,
        Option(metavar="A,B", help="The columns number different things: 7 is A:7 or B:7."),
    ] = None
    time_unit: Annotated[
        str | None, Option(metavar="UNIT", help="Of numeric times: s, ms, us, ns or excel.")
    ] = None
    time_format: Annotated[
        str | None, Option(metavar="FORMAT", help="Of other times, such as %d/%m/%Y.")
    ] = None
    window: Annotated[
        str | None,
        Option(metavar="SPAN", help="Remove an edge not seen for this long, such as 7d."),
    ] = None
    skip_bad: Annotated[bool, Option("--skip-bad", help="Count bad rows and go on.")] = False
    max_expansion: Annotated[
        int | None,
        Option(metavar="N", help="How many times over compressed input may grow; 200 by default."),
    ] = None
    max_json_size: Annotated[
        int | None,
        Option(metavar="MIB", help="The largest file held whole; 256 by default."),
    ] = None
    max_nesting: Annotated[
        int | None, Option(metavar="N", help="The most levels of JSON, XML or GML; 100 by default.")
    ] = None
