"""The command that lists the log."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Annotated

import typer
from typer import Option

import matchstore
from matchstore.cli.follow import follow_log
from matchstore.cli.options import CommonOptions, ExportOptions
from matchstore.cli.output import Table, has_integer_columns, output_format, write_table
from matchstore.model.modes import features

_COMMIT_COLUMNS = ("first_index", "index", "committed_at", "matched", "unmatched")


def log(
    common: CommonOptions,
    export: ExportOptions,
    start: Annotated[int | None, Option("--from", metavar="N", help="The first event.")] = None,
    end: Annotated[int | None, Option("--to", metavar="N", help="The last event.")] = None,
    follow: Annotated[
        bool, Option("--follow", "-f", help="Go on printing new events as they come.")
    ] = False,
    commits: Annotated[
        bool, Option("--commits", help="One record for each commit, with its net effect.")
    ] = False,
) -> None:
    """List events, each with its effect on the matching.

    With --json it prints one object a line. `append` reads every form of events back. A program
    that acts on pairs follows --commits: a pair may come and go within a commit.

    \b
    Examples:
      matchstore log --from 100 --to 120
      matchstore log -o log.parquet
      matchstore log --commits --follow --json
    """
    if start is not None and end is not None and start > end:
        raise typer.BadParameter("--from must not be after --to.")
    from matchstore.model.log_page import event_columns

    with common.open() as session:
        weighted = features(session.status().mode).weighted
        table = partial(_table, _COMMIT_COLUMNS if commits else event_columns(weighted))
        style = output_format(common, export).style
        if follow and commits:
            follow_log(session.follow(start, by="commit"), end, table, style, export.output)
        elif follow:
            follow_log(session.follow(start), end, table, style, export.output)
        elif commits:
            integer_vertices = has_integer_columns(session, common, export)
            write_table(
                replace(table(session.commits(start, end)), integer_vertices=integer_vertices),
                common,
                export,
            )
        else:
            events = session.events(start, end)
            whole = replace(
                table(events), log_pages=events._runs(), arrow=events._arrow, size=events._size()
            )
            write_table(whole, common, export)


def _table(
    columns: tuple[str, ...], records: "Iterable[matchstore.Event | matchstore.Commit]"
) -> Table:
    rows = ([getattr(record, column) for column in columns] for record in records)
    return Table(columns, rows, lambda: records, hint="use --from N, a pipe or -o FILE")
