"""The commands that tell how vertices stand."""

import sys
from collections.abc import Iterator, Sequence
from typing import Annotated

from typer import Argument

import matchstore
from matchstore.cli.messages import pluralize, print_message
from matchstore.cli.options import CommonOptions, ExportOptions, PointInHistory
from matchstore.cli.output import (
    Table,
    fields,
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

    In a pipe it prints the bare name, or nothing if there is none.

    \b
    Example:
      matchstore mate ann --at 2
    """
    with common.open() as session:
        index = point.index_or_latest(session)
        partner = session.mate(v, index)
    record = {"index": index, "vertex": vertex(v), "mate": partner}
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
    record = {"index": index, "vertex": vertex(v), "mates": found}
    caption = f"{vertex(v)} has {pluralize(len(found), 'partner')} at index {index}."
    table = Table(
        ("mate",), zip(found), lambda: [record], caption, integer_vertices=integer_vertices
    )
    write_table(table, common, export)


def waiting(common: CommonOptions, export: ExportOptions, point: PointInHistory) -> None:
    """List those who are present and have a spare seat.

    A vertex is present if it has joined, or has an edge.

    \b
    Example:
      matchstore waiting --json
    """
    with common.open() as session:
        found = session.waiting(index := point.index_or_latest(session))
        integer_vertices = has_integer_columns(session, common, export)
    record = {"index": index, "size": len(found), "vertices": found}
    caption = f"{len(found):,} waiting at index {index}."
    table = Table(
        ("vertex",), zip(found), lambda: [record], caption, integer_vertices=integer_vertices
    )
    write_table(table, common, export)


def why(common: CommonOptions, point: PointInHistory, v: VertexArgument) -> None:
    """Tell why a vertex is paired as it is, or is not.

    \b
    Example:
      matchstore why ann
    """
    with common.open() as session:
        found = session.why(v, point.index(session))
    print_result(common, fields(found), *_explanation(found))


def _explanation(found: "matchstore.Why") -> Iterator[str]:
    loose = [mate for mate in found.mates if mate not in found.held]
    ties = (("held", found.held), ("paired", loose))
    state = " and ".join(
        f"{how} with {_format_vertices(mates)}" for how, mates in ties if mates
    ) or {
        "absent": "absent: it has no edges, and has not joined",
        "no-edges": "present, but has no edges",
        "waiting": "waiting" if found.capacity else "present, but has capacity 0",
    }.get(found.state)
    seats = found.capacity or 0
    spare = f", with {seats - len(found.mates)} of {seats} seats spare" if seats > 1 else ""
    yield f"At index {found.index}, {found.vertex} is {state}{spare}."
    others = [near for near in found.neighbours if near.vertex not in found.mates]
    for near in others[:_MAX_LISTED]:
        weight = "" if near.weight is None else f" (weight {format_value(near.weight)})"
        taken = f"paired with {_format_vertices(near.mates)}" if near.mates else "not paired"
        yield f"  Its neighbour {near.vertex}{weight} is {taken}."
    if len(others) > _MAX_LISTED:
        yield f"  --json lists {len(others) - _MAX_LISTED:,} more neighbours."
    if found.event is not None:
        yield f"Its pairs last changed at event {found.event.index}: {format_event(found.event)}."


def _format_vertices(names: Sequence[Vertex]) -> str:
    more = f" and {len(names) - _MAX_LISTED:,} more" if len(names) > _MAX_LISTED else ""
    return ", ".join(map(str, names[:_MAX_LISTED])) + more


def history(common: CommonOptions, export: ExportOptions, v: VertexArgument) -> None:
    """List every change of a vertex's partners, and its cause.

    \b
    Example:
      matchstore history ann
    """
    with common.open() as session:
        changes = session.history(v)
        integer_vertices = has_integer_columns(session, common, export)
        status = session.status()
        if first := status.first_index:
            print_message(f"Note: this session's history starts at index {first}.")
    header = (
        "index",
        "mate",
        "op",
        "u",
        "v",
        *(["lost"] if features(status.mode).capacities else []),
    )
    rows = ([getattr(change, column) for column in header] for change in changes)
    record = {"vertex": vertex(v), "changes": changes}
    caption = f"{pluralize(len(changes), 'change')} of partner for {vertex(v)}."
    table = Table(header, rows, lambda: [record], caption, integer_vertices=integer_vertices)
    write_table(table, common, export)


COMMANDS = (mate, mates, waiting, why, history)
