"""The options that control how `append` and `add-vertex` read a file."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated

from typer import Option

_format_option = partial(Option, rich_help_panel="File format")
_column_option = partial(Option, rich_help_panel="Columns")
_time_option = partial(Option, rich_help_panel="Times")
_limit_option = partial(Option, rich_help_panel="Invalid rows and input limits")

_Ignore = Annotated[
    list[str] | None, _column_option(metavar="COLUMN", help="Column to leave out. Repeatable.")
]
_Side = Annotated[
    str | None,
    _column_option("--side", metavar="A", help="Prefix listed vertices, so that 7 becomes A:7."),
]
_MaxExpansion = Annotated[
    int | None, _limit_option(metavar="N", help="Maximum decompression ratio (default 200).")
]


@dataclass
class TableOptions:
    """The options for any table. Each field is the keyword of `matchstore.read` of that name."""

    sheet: Annotated[
        str | None,
        _format_option(metavar="NAME", help="Worksheet to read, by name or by number from 1."),
    ] = None
    encoding: Annotated[
        str | None,
        _format_option(
            metavar="NAME", help="Text encoding, such as cp1252, if not UTF-8 or UTF-16."
        ),
    ] = None
    delimiter: Annotated[str | None, _format_option(metavar="CHAR", help="Field delimiter.")] = None
    header: Annotated[
        bool | None,
        _format_option("--header/--no-header", help="Whether the first row is a header."),
    ] = None


@dataclass
class VertexListOptions(TableOptions):
    """The options of `add-vertex --file`."""

    columns: Annotated[
        str | None,
        _column_option(metavar="ROLES", help="Column roles by position, such as name,_,capacity."),
    ] = None
    source: Annotated[str | None, _column_option(metavar="COLUMN", help="Column of names.")] = None
    ignore: _Ignore = None
    side: _Side = None
    max_expansion: _MaxExpansion = None


@dataclass
class ReadOptions(TableOptions):
    """The options of `append`."""

    format: Annotated[
        str | None,
        _format_option(metavar="NAME", help="File format. Detected from the content by default."),
    ] = None
    columns: Annotated[
        str | None,
        _column_option(
            metavar="ROLES", help="Column roles by position, such as u,v,_,time; _ is ignored."
        ),
    ] = None
    source: Annotated[
        str | None, _column_option(metavar="COLUMN", help="Column of the first endpoint.")
    ] = None
    target: Annotated[
        str | None, _column_option(metavar="COLUMN", help="Column of the second endpoint.")
    ] = None
    op: Annotated[
        str | None,
        _column_option(metavar="COLUMN", help="Column of operations, such as add or remove."),
    ] = None
    ignore: _Ignore = None
    action: Annotated[
        str | None,
        _column_option(
            metavar="OP", help="Operation for every row: remove, hold, release, forbid or allow."
        ),
    ] = None
    weight: Annotated[
        str | None,
        _column_option(
            metavar="COLUMN", help="Column of weights. Give any word if there is no header."
        ),
    ] = None
    weight_map: Annotated[
        str | None,
        _column_option(
            metavar="MAP", help="Meanings of weight cells, such as yes=2,no=skip,conflict=forbid."
        ),
    ] = None
    split: Annotated[
        str | None,
        _column_option(metavar="CHAR", help="Separator of several names in the second endpoint."),
    ] = None
    sides: Annotated[
        str | None,
        _column_option(
            metavar="A,B", help="Prefix endpoints by column, so that 7 becomes A:7 or B:7."
        ),
    ] = None
    side: _Side = None
    time: Annotated[str | None, _time_option(metavar="COLUMN", help="Column of event times.")] = (
        None
    )
    time_unit: Annotated[
        str | None,
        _time_option(metavar="UNIT", help="Unit of numeric times: s, ms, us, ns or excel."),
    ] = None
    time_format: Annotated[
        str | None,
        _time_option(metavar="FORMAT", help="strptime pattern for dates, such as %d/%m/%Y."),
    ] = None
    window: Annotated[
        str | None,
        _time_option(
            metavar="SPAN",
            help="For this input alone, remove edges that it does not repeat within SPAN, such as "
            "7d. For a session whose edges always expire, use init --window.",
        ),
    ] = None
    skip_bad: Annotated[
        bool, _limit_option("--skip-bad", help="Skip invalid rows and count them.")
    ] = False
    max_expansion: _MaxExpansion = None
    max_json_size: Annotated[
        int | None,
        _limit_option(
            metavar="MIB", help="Maximum size of a JSON document or graph file (default 256)."
        ),
    ] = None
    max_nesting: Annotated[
        int | None,
        _limit_option(metavar="N", help="Maximum nesting depth of JSON, XML or GML (default 100)."),
    ] = None
