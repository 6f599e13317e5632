"""The options that control how `append` reads a file."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated

from typer import Option

_format_option = partial(Option, rich_help_panel="File format")
_column_option = partial(Option, rich_help_panel="Columns")
_time_option = partial(Option, rich_help_panel="Times")
_limit_option = partial(Option, rich_help_panel="Invalid rows and input limits")


@dataclass
class ReadOptions:
    """Each field is passed to `matchstore.read` as the keyword of the same name."""

    format: Annotated[
        str | None,
        _format_option(metavar="NAME", help="File format. Detected from the content by default."),
    ] = None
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
    ignore: Annotated[
        list[str] | None,
        _column_option(metavar="COLUMN", help="Column to leave out. Repeatable."),
    ] = None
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
    max_expansion: Annotated[
        int | None,
        _limit_option(metavar="N", help="Maximum decompression ratio (default 200)."),
    ] = None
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
