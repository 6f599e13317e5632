"""The commands that commit updates given as arguments."""

from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from matchstore.cli.messages import print_message
from matchstore.cli.options import (
    CommonOptions,
    EventTime,
    JoinedOnly,
    ModeSettings,
    SessionSettings,
    WriteOptions,
    parse_number,
)
from matchstore.cli.read_options import VertexListOptions
from matchstore.cli.receipts import print_receipt
from matchstore.model.vertices import vertex

Endpoints = Annotated[list[str], Argument(metavar="U V", help="The two endpoints of each edge.")]


def add(
    common: CommonOptions,
    write_options: WriteOptions,
    settings: SessionSettings,
    endpoints: Endpoints,
    weight: Annotated[
        str | None,
        Option(metavar="W", help="Weight of each edge, in a mode with weights (default 1)."),
    ] = None,
    time: EventTime = None,
    joined_only: JoinedOnly = False,
) -> None:
    """Add edges in one commit.

    In assignment mode, U is the left endpoint and V is the right endpoint.

    \b
    Examples:
      matchstore add ann bob bob cy
      matchstore add ann bob --mode weighted --goal lightest --weight 35
      matchstore add ann cab-1 --mode assignment --goal lightest --weight 2.5
    """
    number = None if weight is None else parse_number(weight, "weight")
    _commit_edges(
        common,
        write_options,
        "add",
        endpoints,
        time,
        weight=number,
        settings=settings,
        joined_only=joined_only,
    )


def remove(
    common: CommonOptions, write_options: WriteOptions, endpoints: Endpoints, time: EventTime = None
) -> None:
    """Remove edges in one commit.

    \b
    Example:
      matchstore remove ann bob
    """
    _commit_edges(common, write_options, "remove", endpoints, time)


def hold(
    common: CommonOptions, write_options: WriteOptions, endpoints: Endpoints, time: EventTime = None
) -> None:
    """Pin edges in the matching until they are released.

    All the holds form one commit. A hold lasts until `release`, or until its edge is removed. It
    fails if other holds already use the whole capacity of an endpoint. Every mode but fast has
    holds.

    \b
    Example:
      matchstore hold ann cab-1
    """
    _commit_edges(common, write_options, "hold", endpoints, time)


def release(
    common: CommonOptions, write_options: WriteOptions, endpoints: Endpoints, time: EventTime = None
) -> None:
    """Release holds in one commit, keeping the edges.

    \b
    Example:
      matchstore release ann cab-1
    """
    _commit_edges(common, write_options, "release", endpoints, time)


def forbid(
    common: CommonOptions,
    write_options: WriteOptions,
    settings: SessionSettings,
    endpoints: Endpoints,
    time: EventTime = None,
) -> None:
    """Remove edges and keep them out until they are allowed.

    All the pairs form one commit. A later attempt to add one of them is skipped. The endpoints may
    be in either order, and neither the edge nor its endpoints need to exist yet.

    \b
    Example:
      matchstore forbid paper-7 ada
    """
    _commit_edges(common, write_options, "forbid", endpoints, time, settings=settings)


def allow(
    common: CommonOptions, write_options: WriteOptions, endpoints: Endpoints, time: EventTime = None
) -> None:
    """Let forbidden pairs be added again.

    All the pairs form one commit. This does not add their edges.

    \b
    Example:
      matchstore allow paper-7 ada
    """
    _commit_edges(common, write_options, "allow", endpoints, time)


def add_vertex(
    common: CommonOptions,
    write_options: WriteOptions,
    settings: ModeSettings,
    list_options: VertexListOptions,
    names: Annotated[list[str] | None, Argument(metavar="V", help="The vertices.")] = None,
    capacity: Annotated[
        int | None, Option(metavar="N", help="Maximum partners per vertex, in assignment mode.")
    ] = None,
    minimum: Annotated[
        int | None, Option(metavar="N", help="Minimum load per vertex, in assignment mode.")
    ] = None,
    file: Annotated[
        Path | None,
        Option(
            "--file",
            metavar="FILE",
            help="File of vertices, with optional capacities and minimums.",
        ),
    ] = None,
    time: EventTime = None,
) -> None:
    """Add vertices, or change their capacity or minimum, in one commit.

    An added vertex has joined the session, and is present even while it has no edges. Add it again
    to change its capacity or its minimum; whichever is left out stays as it was.

    \b
    Examples:
      matchstore add-vertex ann bob
      matchstore add-vertex reviewer-7 --capacity 2 --minimum 1
      matchstore add-vertex --file loads.csv --side reviewer
    """
    if bool(names) == (file is not None):
        raise typer.BadParameter("give either vertices or --file.")
    if file is not None and (capacity, minimum, time) != (None, None, None):
        raise typer.BadParameter("--capacity, --minimum and --time cannot be combined with --file.")
    side = list_options.side
    if file is None and list_options != VertexListOptions(side=side):
        raise typer.BadParameter("the options that describe a file need --file.")
    with common.open(settings) as session:
        if file is None:
            prefixed = (vertex(f"{side}:{vertex(v)}" if side else v) for v in names or ())
            updates: Iterable[object] = [
                ("join", v, None, time, capacity, minimum) for v in prefixed
            ]
        else:
            from matchstore.formats.reading import Reader

            options = asdict(list_options)
            reader = Reader([str(file)], on_note=print_message, format="vertices", **options)
            updates = reader.read_all()
        print_receipt(common, session, session.append(updates, **asdict(write_options)))


def remove_vertex(
    common: CommonOptions,
    write_options: WriteOptions,
    names: Annotated[list[str], Argument(metavar="V", help="The vertices.")],
    missing_ok: Annotated[
        bool, Option("--missing-ok", help="Ignore vertices that the session has never seen.")
    ] = False,
    time: EventTime = None,
) -> None:
    """Remove vertices and all their edges in one commit.

    \b
    Example:
      matchstore remove-vertex ann cab-1
    """
    with common.open() as session:
        receipt = session.remove_vertices(
            names, missing_ok=missing_ok, time=time, **asdict(write_options)
        )
        print_receipt(common, session, receipt)


def expire(
    common: CommonOptions,
    write_options: WriteOptions,
    time: Annotated[
        str | None, Option("--time", metavar="TIME", help="Expire as of this time instead of now.")
    ] = None,
) -> None:
    """Remove edges that are older than the session's window.

    \b
    Example:
      matchstore expire --time 2024-03-10T18:00
    """
    with common.open() as session:
        receipt = session.expire(time, expect=write_options.expect, key=write_options.key)
        print_receipt(common, session, receipt)


def prune(common: CommonOptions, write_options: WriteOptions, time: EventTime = None) -> None:
    """Forget the absent vertices, so that they cost nothing.

    A vertex is absent if it has no edge and has not joined. No pair moves, and the history stays
    whole. `init --auto-prune` does this whenever it pays.

    \b
    Example:
      matchstore prune
    """
    with common.open() as session:
        print_receipt(common, session, session.prune(time=time, **asdict(write_options)))


def _commit_edges(
    common: CommonOptions,
    write_options: WriteOptions,
    op: str,
    endpoints: list[str],
    time: str | None,
    *,
    weight: float | None = None,
    settings: SessionSettings | None = None,
    joined_only: bool = False,
) -> None:
    """Commit one update of the kind `op` for each two endpoints, and print the receipt."""
    if len(endpoints) % 2:
        raise typer.BadParameter(
            f"an edge needs two endpoints, but {endpoints[-1]!r} is left over."
        )
    names = iter(map(vertex, endpoints))
    updates = [(op, u, v, time, weight) for u, v in zip(names, names, strict=True)]
    with common.open(settings) as session:
        receipt = session.append(updates, joined_only=joined_only, **asdict(write_options))
        print_receipt(common, session, receipt)
