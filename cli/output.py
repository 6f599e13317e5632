"""Outputs results: a table on a terminal, bare rows in a pipe, or the requested file format."""

import contextlib
import io
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import islice
from typing import TYPE_CHECKING, BinaryIO, Literal, TextIO

import typer

import matchstore
from matchstore import json_output
from matchstore.cli.messages import print_message
from matchstore.cli.options import CommonOptions, ExportOptions
from matchstore.files import replacing
from matchstore.formats.output import endings
from matchstore.formats.output.compressing import compressing
from matchstore.formats.output.exports import visible, write_rows
from matchstore.model.times import iso

if TYPE_CHECKING:
    from matchstore.formats.output.arrow_tables import Batches
    from matchstore.model.log_page import LogPage

TERMINAL_ROWS = 40


def print_result(common: CommonOptions, record: object, *sentences: str) -> None:
    """Print a result that is not a table: the record with --json, otherwise the sentences."""
    print(json_output.encode(record) if common.json else "\n".join(map(visible, sentences)))


def format_value(value: object) -> str:
    """Format a value for display on a terminal. A list is taken to contain pairs."""
    if value is None:
        return ""
    if isinstance(value, datetime):
        return iso(value.replace(microsecond=0))
    if isinstance(value, list):
        return ", ".join(f"{format_value(u)} – {format_value(v)}" for u, v in value)
    if isinstance(value, float):
        return f"{value:.6f}".rstrip("0").rstrip(".")
    return visible(str(value))


def format_event(event: "matchstore.Event") -> str:
    """Format an event as its operation and arguments, such as "add ann bob"."""
    words = (event.op, event.u, event.v, event.weight, event.capacity)
    text = " ".join(format_value(word) for word in words if word is not None)
    return text if event.minimum is None else f"{text} (minimum {event.minimum})"


@dataclass
class Table:
    """A tabular result, with what each output format needs. Only one form is ever consumed."""

    header: Sequence[str]
    rows: Iterable[Sequence[object]]
    as_json: Callable[[], Iterable[object]]  # returns the values to print, one per line
    caption: str = ""  # shown below the table on a terminal
    hint: str = "use a pipe or -o FILE to get them all"  # shown when a terminal omits rows
    log_pages: "Iterable[LogPage] | None" = None  # the same rows in columns, which write faster
    arrow: "Callable[[], Batches] | None" = None  # builds Arrow batches without using the rows
    integer_vertices: bool = False  # see `has_integer_columns`
    size: int = 0  # the number of rows, or 0 if that is unknown


def output_format(common: CommonOptions, export: ExportOptions) -> endings.OutputFormat:
    """Choose the format from the flags, the file name and whether the output is a terminal."""
    if common.json and export.csv:
        raise typer.BadParameter("give only one of --csv and --json.")
    requested = "csv" if export.csv else "json" if common.json else None
    if export.output is None:
        return endings.OutputFormat(requested or ("terminal" if sys.stdout.isatty() else "tsv"))
    return endings.export_format(export.output, requested)


def has_integer_columns(
    session: "matchstore.Session", common: CommonOptions, export: ExportOptions
) -> bool:
    """Whether vertex columns are integers: the format is typed, and every vertex is an integer."""
    return (
        output_format(common, export).style in ("parquet", "arrow") and session.events()._numbered()
    )


def write_table(table: Table, common: CommonOptions, export: ExportOptions) -> None:
    """Write a table to the destination and in the format that the options select."""
    chosen = output_format(common, export)
    style = chosen.style
    if style == "terminal":
        _print_table(table)
    elif export.output is None or style in endings.TEXT_STYLES:
        with _open_text_output(export, chosen.compression) as out:
            write_text(out, table, style)
    else:
        with replacing(export.output) as file:
            _write_binary(file, table, style)
    if chosen.warning:
        print_message(f"Warning: {chosen.warning}")


def write_text(out: TextIO, table: Table, style: str) -> None:
    """Write a table in the style "json", "csv" or "tsv"."""
    if style == "json":
        for value in table.as_json():
            out.write(json_output.encode(value) + "\n")
    elif table.log_pages is None:
        write_rows(out, table.header, table.rows, "csv" if style == "csv" else "tsv")
    else:
        from matchstore.formats.output.log_text import write_log

        write_log(out, table.header, table.log_pages, "csv" if style == "csv" else "tsv")


def _write_binary(file: BinaryIO, table: Table, style: str) -> None:
    if style == "xlsx":
        from matchstore.formats.output.sheets import write_sheet

        write_sheet(file, table.header, table.rows, table.size)
        return
    from matchstore.formats.output.arrow_files import write_arrow, write_parquet
    from matchstore.formats.output.arrow_tables import of_rows

    batches = (
        table.arrow() if table.arrow else of_rows(table.header, table.rows, table.integer_vertices)
    )
    (write_parquet if style == "parquet" else write_arrow)(file, batches)


@contextlib.contextmanager
def _open_text_output(export: ExportOptions, compression: str | None) -> Iterator[TextIO]:
    """Yield standard output, or a file that replaces the target only once it is complete."""
    if export.output is None or str(export.output) in ("-", "/dev/stdout"):
        yield sys.stdout
        return
    with replacing(export.output) as file, compressing(file, compression) as compressed:
        text = io.TextIOWrapper(compressed, "utf-8", newline="")
        try:
            yield text
        finally:
            text.detach()


def _print_table(table: Table) -> None:
    """Print the first rows for a terminal, omitting columns that are empty in all of them."""
    import rich.box
    import rich.console
    import rich.table

    rows = list(islice(table.rows, TERMINAL_ROWS + 1))
    console = rich.console.Console(markup=False, emoji=False, highlight=False)
    if rows:
        used = [i for i in range(len(table.header)) if any(format_value(row[i]) for row in rows)]
        rendered = rich.table.Table(
            box=rich.box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True
        )
        for i in used:
            numeric = all(isinstance(row[i], int | float | None) for row in rows)
            has_times = any(isinstance(row[i], datetime) for row in rows)
            align: Literal["left", "right"] = "right" if numeric else "left"
            rendered.add_column(table.header[i], justify=align, overflow="fold", no_wrap=has_times)
        for row in rows[:TERMINAL_ROWS]:
            rendered.add_row(*(format_value(row[i]) for i in used))
        console.print(rendered)
    if len(rows) > TERMINAL_ROWS:
        print(f"… showing only the first {TERMINAL_ROWS} rows; {table.hint}.")
    if table.caption or not rows:
        print(visible(table.caption or "No rows."))
