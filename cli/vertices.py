"""The commands that query the state and history of individual vertices."""

import sys
from collections.abc import Iterator, Sequence
from typing import Annotated

from typer import Argument, Option

import matchstore
from matchstore import json_output
from matchstore.cli.messages import pluralize, print_message
from matchstore.cli.options import (
    CommonOptions,
    ExportOptions,
    FirstEvent,
    LastEvent,
    PointInHistory,
    check_range,
)
from matchstore.cli.output import (
    Table,
    format_event,
    format_value,
    has_integer_columns,
    print_result,
    write_table,
)
from matchstore.model.modes import features
from matchstore.model.vertices import Vertex, vertex

VertexArgument = Annotated[str, Argument(metavar="V", help="The vertex.")]

_MAX_LISTED = 10


def mate(common: CommonOptions, point: PointInHistory, v: VertexArgument) -> None:
    """Show a vertex's partner.

    In a pipe it prints only the partner's name, or nothing if the vertex is unmatched.

    \b
    Example:
      matchstore mate ann --at 2
    """
    with common.open() as session:
        index = point.index_or_latest(session)
        partner = session.mate(v, index)
    record = json_output.mate(v, partner, index=index)
    state = "has no partner" if partner is None else f"is matched with {partner}"
    sentence = f"{vertex(v)} {state} at index {index}."
    if common.json or sys.stdout.isatty():
        print_result(common, record, sentence)
    elif partner is None:
        print_message(sentence)
    else:
        write_table(Table(("mate",), [(partner,)], list), common, ExportOptions())


def mates(
    common: CommonOptions, export: ExportOptions, point: PointInHistory, v: VertexArgument
) -> None:
    """List a vertex's partners.

    \b
    Example:
      matchstore mates paper-7
    """
    with common.open() as session:
        found = session.mates(v, index := point.index_or_latest(session))
        integer_vertices = has_integer_columns(session, common, export)
    record = json_output.mates(v, found, index=index)
    caption = f"{vertex(v)} has {pluralize(len(found), 'partner')} at index {index}."
    table = Table(
        ("mate",), zip(found), lambda: [record], caption, integer_vertices=integer_vertices
    )
    write_table(table, common, export)


def waiting(
    common: CommonOptions,
    export: ExportOptions,
    point: PointInHistory,
    short: Annotated[
        bool, Option("--short", help="List only the vertices below their minimum load.")
    ] = False,
    side: Annotated[
        str | None, Option("--side", metavar="SIDE", help="List only one side: left or right.")
    ] = None,
) -> None:
    """List the present vertices that have unused capacity.

    A vertex is present if it has an edge, or has joined through `add-vertex`.

    \b
    Examples:
      matchstore waiting --json
      matchstore waiting --short --side left
    """
    with common.open() as session:
        found = session.waiting(index := point.index_or_latest(session), short=short, side=side)
        integer_vertices = has_integer_columns(session, common, export)
    record = json_output.waiting(found, index=index)
    where = "" if side is None else f" on the {side}"
    caption = f"{len(found):,} {'short' if short else 'waiting'}{where} at index {index}."
    table = Table(
        ("vertex",), zip(found), lambda: [record], caption, integer_vertices=integer_vertices
    )
    write_table(table, common, export)


def why(common: CommonOptions, point: PointInHistory, v: VertexArgument) -> None:
    """Explain why a vertex is matched or unmatched.

    It lists up to ten of the vertex's other neighbours, those with the best weights first.

    \b
    Example:
      matchstore why ann
    """
    with common.open() as session:
        found = session.why(v, point.index(session))
        goal = session.status().goal
    print_result(common, found, *_explanation(found, goal))


def _describe_state(found: "matchstore.Why") -> str:
    """Return the words that complete "the vertex is ..."."""
    not_held = [mate for mate in found.mates if mate not in found.held]
    partners = (("held", found.held), ("paired", not_held))
    if phrases := [f"{how} with {format_vertices(mates)}" for how, mates in partners if mates]:
        return " and ".join(phrases)
    return {
        "absent": "absent: it has no edges and has not joined",
        "no-edges": "present, but has no edges",
        "waiting": "waiting" if found.capacity else "present, but has capacity 0",
    }[found.state]


def _explanation(found: "matchstore.Why", goal: str | None) -> Iterator[str]:
    """Yield the lines that `why` prints: the state, the other neighbours, and the last change."""
    capacity = found.capacity or 0
    usage = (
        f", with capacity {capacity} ({capacity - len(found.mates)} unused)" if capacity > 1 else ""
    )
    yield f"At index {found.index}, {found.vertex} is {_describe_state(found)}{usage}."
    if found.minimum:
        missing = found.minimum - len(found.mates)
        outcome = f"so it is {missing:,} short" if missing > 0 else "which is met"
        yield f"Its minimum is {found.minimum:,}, {outcome}."
    others = [neighbour for neighbour in found.neighbours if neighbour.vertex not in found.mates]
    others.sort(key=lambda neighbour: neighbour.weight or 0, reverse=goal != "lightest")
    for neighbour in others[:_MAX_LISTED]:
        weight = "" if neighbour.weight is None else f" (weight {format_value(neighbour.weight)})"
        state = (
            f"paired with {format_vertices(neighbour.mates)}" if neighbour.mates else "not paired"
        )
        yield f"  Its neighbour {neighbour.vertex}{weight} is {state}."
    if len(others) > _MAX_LISTED:
        yield f"  --json lists {len(others) - _MAX_LISTED:,} more neighbours."
    if found.forbidden:
        yield f"It is forbidden to pair with {format_vertices(found.forbidden)}."
    if found.event is not None:
        yield f"Its pairs last changed at event {found.event.index}: {format_event(found.event)}."


def format_vertices(names: Sequence[Vertex]) -> str:
    more = f" and {len(names) - _MAX_LISTED:,} more" if len(names) > _MAX_LISTED else ""
    return ", ".join(map(str, names[:_MAX_LISTED])) + more


def history(
    common: CommonOptions,
    export: ExportOptions,
    v: VertexArgument,
    start: FirstEvent = None,
    end: LastEvent = None,
) -> None:
    """List every change of a vertex's partners, with its cause.

    \b
    Examples:
      matchstore history ann
      matchstore history ann --from 100 --to 200
    """
    check_range(start, end)
    with common.open() as session:
        changes = session.history(v, start, end)
        integer_vertices = has_integer_columns(session, common, export)
        status = session.status()
        if start is None and (first := status.first_index):
            print_message(
                f"Note: this session's history starts at index {first}, so earlier changes are "
                "not listed."
            )
    header = ["index", "mate", "op", "u", "v"]
    if features(status.mode).capacities:
        header.append("lost")
    rows = ([getattr(change, column) for column in header] for change in changes)
    record = json_output.history(v, changes)
    caption = f"{pluralize(len(changes), 'change')} of partner for {vertex(v)}."
    table = Table(header, rows, lambda: [record], caption, integer_vertices=integer_vertices)
    write_table(table, common, export)
