"""The commands that read."""

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import matchstore
from matchstore.cli.following import follow_log
from matchstore.cli.messages import counted, say
from matchstore.cli.options import Common, Listing, Point
from matchstore.cli.output import Table, fields, report, show, style_of
from matchstore.model.vertices import vertex

Name = Annotated[str, Argument(metavar="V", help="The vertex.")]

_EVENT_COLUMNS = ("index", "op", "u", "v", "time", "matched", "unmatched")


def matching(
    common: Common,
    listing: Listing,
    point: Point,
    maximum: Annotated[
        bool, Option("--maximum", help="Compute an exact maximum matching of that graph.")
    ] = False,
) -> None:
    """List the matched pairs, now or in the past.

    \b
    Examples:
      matchstore matching --at 1000
      matchstore matching --maximum -o pairs.csv
    """
    with common.open() as session:
        pairs = session.matching(point.index(session), maximum=maximum)
    kind = (
        "maximum: no matching of this graph is larger"
        if maximum
        else "maximal, and at least 2/3 of the largest (see --maximum)"
    )
    record = {"index": pairs.index, "size": len(pairs), "maximum": maximum, "pairs": pairs}
    caption = f"{counted(len(pairs), 'pair')} at index {pairs.index}; {kind}."
    show(Table(("u", "v"), pairs, lambda: [record], caption), common, listing)


def mate(common: Common, point: Point, v: Name) -> None:
    """Show a vertex's partner.

    In a pipe it prints the bare name, or nothing if there is none.

    \b
    Example:
      matchstore mate ann --at 2
    """
    with common.open() as session:
        index = point.index(session)
        index = session.index_at() if index is None else index
        partner = session.mate(v, index)
    record = {"index": index, "vertex": vertex(v), "mate": partner}
    state = "has no partner" if partner is None else f"is matched with {partner}"
    sentence = f"{vertex(v)} {state} at index {index}."
    if common.json or sys.stdout.isatty():
        report(common, record, sentence)
    elif partner is None:
        say(sentence)
    else:
        show(Table(("mate",), [(partner,)], list), common, Listing())


def edges(common: Common, listing: Listing, point: Point) -> None:
    """List the graph's edges, now or in the past.

    \b
    Example:
      matchstore edges --at-time 2024-03-10T09:00 --csv
    """
    with common.open() as session:
        found = session.edges(point.index(session))
    record = {"index": found.index, "size": len(found), "edges": found}
    caption = f"{counted(len(found), 'edge')} at index {found.index}."
    show(Table(("u", "v"), found, lambda: [record], caption), common, listing)


def diff(
    common: Common,
    listing: Listing,
    a: Annotated[int, Argument(metavar="A", help="From this index.")],
    b: Annotated[int | None, Argument(metavar="B", help="To this one, or to the end.")] = None,
) -> None:
    """List the pairs made and broken between two indexes.

    \b
    Example:
      matchstore diff 1000 2000
    """
    with common.open() as session:
        found = session.diff(a, b)
    rows = ((what, *pair) for what in ("unmatched", "matched") for pair in getattr(found, what))
    caption = f"{counted(len(found.matched), 'pair')} made, {len(found.unmatched):,} broken."
    show(Table(("change", "u", "v"), rows, lambda: [found], caption), common, listing)


def history(common: Common, listing: Listing, v: Name) -> None:
    """List every change of a vertex's partner, and its cause.

    \b
    Example:
      matchstore history ann
    """
    with common.open() as session:
        changes = session.history(v)
        if first := session.status().first_index:
            say(f"Note: this session's history starts at index {first}.")
    rows = (tuple(fields(change).values())[:5] for change in changes)
    record = {"vertex": vertex(v), "changes": changes}
    caption = f"{counted(len(changes), 'change')} of partner for {vertex(v)}."
    show(Table(("index", "mate", "op", "u", "v"), rows, lambda: [record], caption), common, listing)


def log(
    common: Common,
    listing: Listing,
    start: Annotated[int | None, Option("--from", metavar="N", help="The first event.")] = None,
    end: Annotated[int | None, Option("--to", metavar="N", help="The last event.")] = None,
    follow: Annotated[
        bool, Option("--follow", "-f", help="Go on printing new events as they come.")
    ] = False,
) -> None:
    """List events, each with its effect on the matching.

    With --json it prints one object a line. `append` reads every form back.

    \b
    Examples:
      matchstore log --from 100 --to 120
      matchstore log --follow --json
    """
    if start is not None and end is not None and start > end:
        raise typer.BadParameter("--from must not be after --to.")
    with common.open() as session:
        if follow:
            follow_log(session, start, end, _table, style_of(common, listing), listing.output)
        else:
            show(_table(session.events(start, end)), common, listing)


def _table(events: Iterable["matchstore.Event"]) -> Table:
    rows = ([getattr(event, column) for column in _EVENT_COLUMNS] for event in events)
    return Table(_EVENT_COLUMNS, rows, lambda: events, hint="use --from N, a pipe or -o FILE")


def status(common: Common, listing: Listing) -> None:
    """Show a session's totals and settings.

    \b
    Example:
      matchstore status --json
    """
    with common.open() as session:
        found = session.status()
    show(Table(("field", "value"), fields(found).items(), lambda: [found]), common, listing)


def sessions(common: Common, listing: Listing) -> None:
    """List the sessions in a store.

    \b
    Example:
      matchstore sessions --db rides.db
    """
    with common.store() as store:
        found = store.sessions()
    if not found:
        say(f"There are no sessions in {common.db}; check --db, or start one with `add`.")
    header = ("session", "index", "edges", "matching_size", "committed_at")
    rows = ([getattr(one, column) for column in header] for one in found)
    show(Table(header, rows, lambda: [{"sessions": found}]), common, listing)


def plot(
    common: Common,
    point: Point,
    output: Annotated[
        Path, Option("--output", "-o", metavar="FILE", help="The picture: .png, .svg or .pdf.")
    ],
) -> None:
    """Draw the sizes over history, or the graph at a point.

    It needs matplotlib.

    \b
    Examples:
      matchstore plot -o sizes.png
      matchstore plot --at 20 -o graph.svg
    """
    with common.open() as session:
        session.plot(output, point.index(session))
    report(common, {"file": str(output)}, f"Wrote {output}.")


COMMANDS = (matching, mate, edges, diff, history, log, status, sessions, plot)
