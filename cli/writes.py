"""The commands that make one small commit."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from matchstore.cli.messages import pluralize, print_message
from matchstore.cli.options import CommonOptions, EventTime, SessionSettings, WriteOptions
from matchstore.cli.output import fields, print_result
from matchstore.cli.receipts import print_receipt
from matchstore.errors import InputError
from matchstore.model.modes import features
from matchstore.model.vertices import vertex

Endpoints = Annotated[list[str], Argument(metavar="U V", help="The two ends of each edge.")]


def init(
    common: CommonOptions,
    settings: SessionSettings,
    window: Annotated[
        str | None,
        Option(metavar="SPAN", help="An edge not seen for this long expires, such as 10m."),
    ] = None,
    snapshot_every: Annotated[
        int | None,
        Option(metavar="N", help="Events between snapshots; 0 for none. By default, by work."),
    ] = None,
) -> None:
    """Create a session with chosen settings.

    This is optional: the first write creates a session too. Its settings are then fixed, but for
    --snapshot-every.

    \b
    Examples:
      matchstore init --session lobby --mode maximum --window 10m
      matchstore init --session rides --mode assignment --goal lightest
    """
    with common.store() as store:
        asked = {**fields(settings), "window": window, "snapshot_every": snapshot_every}
        status = store.session(common.session, **asked).init()
    has = [f"seed {status.seed}" if features(status.mode).seeded else f"mode {status.mode}"]
    if status.goal is not None:
        has.append(f"goal {status.goal}")
    if status.capacity is not None:
        has.append("capacity {},{}".format(*status.capacity))
    if status.window is not None:
        has.append(f"a window of {status.window:.15g} s")
    every = status.snapshot_every
    spacing = f", with a snapshot every {pluralize(every, 'event')}" if every else ""
    sentence = f"Session {status.session!r} has {', '.join(has)} and is at index {status.index}"
    print_result(common, fields(status), f"{sentence}{spacing}.")


def add(
    common: CommonOptions,
    write_options: WriteOptions,
    settings: SessionSettings,
    endpoints: Endpoints,
    weight: Annotated[
        str | None, Option(metavar="W", help="Of each edge, in an assignment; else 1.")
    ] = None,
    time: EventTime = None,
) -> None:
    """Insert edges, as one commit.

    In an assignment U is on the left and V on the right.

    \b
    Examples:
      matchstore add ann bob bob cy
      matchstore add ann cab-1 --mode assignment --goal lightest --weight 2.5
    """
    try:
        number = None if weight is None else float(weight)
    except ValueError:
        raise InputError(f"The weight {weight!r} is no number; give one such as 2.5.") from None
    _commit_edges(common, write_options, "add", endpoints, time, number, settings)


def remove(
    common: CommonOptions, write_options: WriteOptions, endpoints: Endpoints, time: EventTime = None
) -> None:
    """Delete edges, as one commit.

    \b
    Example:
      matchstore remove ann bob
    """
    _commit_edges(common, write_options, "remove", endpoints, time)


def hold(
    common: CommonOptions, write_options: WriteOptions, endpoints: Endpoints, time: EventTime = None
) -> None:
    """Make edges pairs, and keep them so, as one commit.

    A hold lasts until `release`, or until its edge is removed. It fails where an end has no seat
    that is free of holds. It needs the mode maximum or assignment.

    \b
    Example:
      matchstore hold ann cab-1
    """
    _commit_edges(common, write_options, "hold", endpoints, time)


def release(
    common: CommonOptions, write_options: WriteOptions, endpoints: Endpoints, time: EventTime = None
) -> None:
    """End holds, as one commit. The edges stay.

    \b
    Example:
      matchstore release ann cab-1
    """
    _commit_edges(common, write_options, "release", endpoints, time)


def add_vertex(
    common: CommonOptions,
    write_options: WriteOptions,
    names: Annotated[list[str] | None, Argument(metavar="V", help="The vertices.")] = None,
    capacity: Annotated[
        int | None, Option(metavar="N", help="The most partners of each, in an assignment.")
    ] = None,
    file: Annotated[
        Path | None,
        Option("--file", metavar="FILE", help="A name and an optional capacity on each row."),
    ] = None,
    time: EventTime = None,
) -> None:
    """Let vertices join, as one commit: they are present even without edges.

    Again with another capacity, it changes that.

    \b
    Examples:
      matchstore add-vertex ann bob
      matchstore add-vertex reviewer-7 --capacity 2
      matchstore add-vertex --file loads.csv
    """
    if bool(names) == (file is not None):
        raise typer.BadParameter("give either vertices or --file.")
    if file is not None and (capacity, time) != (None, None):
        raise typer.BadParameter("--capacity and --time go with named vertices, not with --file.")
    from matchstore.formats.reading import Reader

    with common.open() as session:
        if file is None:
            rows = [("join", v, None, time, capacity) for v in map(vertex, names or ())]
            print_receipt(common, session.append(rows, **fields(write_options)))
        else:
            read = Reader([str(file)], on_note=print_message, vertices=True).read_all()
            print_receipt(common, session.append(read, **fields(write_options)))


def remove_vertex(
    common: CommonOptions,
    write_options: WriteOptions,
    names: Annotated[list[str], Argument(metavar="V", help="The vertices.")],
    missing_ok: Annotated[
        bool, Option("--missing-ok", help="Pass over a vertex that no event has named.")
    ] = False,
    time: EventTime = None,
) -> None:
    """Delete all edges of vertices and let them leave, as one commit.

    \b
    Example:
      matchstore remove-vertex ann cab-1
    """
    with common.open() as session:
        receipt = session.remove_vertices(
            names, missing_ok=missing_ok, time=time, **fields(write_options)
        )
    print_receipt(common, receipt)


def expire(
    common: CommonOptions,
    write_options: WriteOptions,
    time: Annotated[
        str | None, Option("--time", metavar="TIME", help="By this time, and not by now.")
    ] = None,
) -> None:
    """Remove the edges that have outlasted the session's window.

    \b
    Example:
      matchstore expire --time 2024-03-10T18:00
    """
    with common.open() as session:
        print_receipt(
            common, session.expire(time, expect=write_options.expect, key=write_options.key)
        )


def _commit_edges(
    common: CommonOptions,
    write_options: WriteOptions,
    op: str,
    endpoints: list[str],
    time: str | None,
    weight: float | None = None,
    settings: SessionSettings | None = None,
) -> None:
    if len(endpoints) % 2:
        raise typer.BadParameter(f"an edge has two ends, and {endpoints[-1]!r} lacks the other.")
    names = iter(map(vertex, endpoints))
    updates = [(op, u, v, time, weight) for u, v in zip(names, names, strict=True)]
    with common.open(settings) as session:
        print_receipt(common, session.append(updates, **fields(write_options)))


COMMANDS = (init, add, remove, hold, release, add_vertex, remove_vertex, expire)
