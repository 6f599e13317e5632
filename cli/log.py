"""The `log` command, which lists events or commits."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Annotated

from typer import Option

import matchstore
from matchstore.cli.follow import follow_log
from matchstore.cli.options import CommonOptions, ExportOptions, FirstEvent, LastEvent, check_range
from matchstore.cli.output import Table, has_integer_columns, output_format, write_table
from matchstore.errors import InputError

_COMMIT_COLUMNS = ("first_index", "index", "committed_at", "matched", "unmatched")


def log(
    common: CommonOptions,
    export: ExportOptions,
    start: FirstEvent = None,
    end: LastEvent = None,
    follow: Annotated[
        bool, Option("--follow", "-f", help="Keep printing new events as they are committed.")
    ] = False,
    commits: Annotated[
        bool, Option("--commits", help="List commits, each with its net effect.")
    ] = False,
) -> None:
    """List events and their effects on the matching.

    With --json it prints one object per line. `append` can read events back from every output
    format. A program that acts on pairs should follow --commits, because a pair can be matched and
    unmatched again within one commit.

    \b
    Examples:
      matchstore log --from 100 --to 120
      matchstore log -o log.parquet
      matchstore log --commits --follow --json
    """
    check_range(start, end)
    with common.open() as session:
        table = partial(_table, _COMMIT_COLUMNS)
        style = output_format(common, export).style
        if follow and commits:
            follow_log(session.follow(start, by="commit"), end, table, style, export.output)
        elif follow:
            followed = partial(_followed_table, session.events()._columns, style)
            follow_log(session.follow(start), end, followed, style, export.output)
        elif commits:
            integer_vertices = has_integer_columns(session, common, export)
            write_table(
                replace(table(session.commits(start, end)), integer_vertices=integer_vertices),
                common,
                export,
            )
        else:
            events = session.events(start, end)
            columnar = replace(
                _table(events._columns, events),
                log_pages=events._pages(),
                arrow=events._arrow,
                size=events._size(),
            )
            write_table(columnar, common, export)


def _table(
    columns: tuple[str, ...], records: "Iterable[matchstore.Event | matchstore.Commit]"
) -> Table:
    rows = ([getattr(record, column) for column in columns] for record in records)
    return Table(columns, rows, lambda: records, hint="use --from N, a pipe or -o FILE")


def _followed_table(
    columns: tuple[str, ...], style: str, events: "Iterable[matchstore.Event]"
) -> Table:
    """Like `_table`, for events that may bring the session's first minimum.

    Bare rows gain its column from there on. CSV stops instead, because its header is printed.
    """

    def rows(columns: tuple[str, ...]) -> Iterator[list[object]]:
        for event in events:
            if event.minimum is not None and "minimum" not in columns:
                if style == "csv":
                    raise InputError(
                        f"Event {event.index} sets the session's first minimum, and the CSV header "
                        f"has no column for it; follow again with --from {event.index}."
                    )
                columns = (*columns, "minimum")
            yield [getattr(event, column) for column in columns]

    return Table(columns, rows(columns), lambda: events)
