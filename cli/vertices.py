"""The commands that tell how vertices stand."""

import sys
from collections.abc import Iterator, Sequence
from typing import Annotated

from typer import Argument

import matchstore
from matchstore.cli.messages import counted, say
from matchstore.cli.options import Common, Listing, Point
from matchstore.cli.output import Table, fields, is_numbered, report, show, shown, told
from matchstore.model.modes import features
from matchstore.model.vertices import Vertex, vertex

Name = Annotated[str, Argument(metavar="V", help="The vertex.")]

_MOST_SHOWN = 10


def mate(common: Common, point: Point, v: Name) -> None:
    """Show a vertex's partner.

    In a pipe it prints the bare name, or nothing if there is none.

    \b
    Example:
      matchstore mate ann --at 2
    """
    with common.open() as session:
        index = point.fixed(session)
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


def mates(common: Common, listing: Listing, point: Point, v: Name) -> None:
    """List a vertex's partners.

    \b
    Example:
      matchstore mates paper-7
    """
    with common.open() as session:
        found = session.mates(v, index := point.fixed(session))
        numbered = is_numbered(session, common, listing)
    record = {"index": index, "vertex": vertex(v), "mates": found}
    caption = f"{vertex(v)} has {counted(len(found), 'partner')} at index {index}."
    table = Table(("mate",), zip(found), lambda: [record], caption, numbered=numbered)
    show(table, common, listing)


def waiting(common: Common, listing: Listing, point: Point) -> None:
    """List those who are present and have a spare seat.

    A vertex is present if it has joined, or has an edge.

    \b
    Example:
      matchstore waiting --json
    """
    with common.open() as session:
        found = session.waiting(index := point.fixed(session))
        numbered = is_numbered(session, common, listing)
    record = {"index": index, "size": len(found), "vertices": found}
    caption = f"{len(found):,} waiting at index {index}."
    table = Table(("vertex",), zip(found), lambda: [record], caption, numbered=numbered)
    show(table, common, listing)


def why(common: Common, point: Point, v: Name) -> None:
    """Tell why a vertex is paired as it is, or is not.

    \b
    Example:
      matchstore why ann
    """
    with common.open() as session:
        found = session.why(v, point.index(session))
    report(common, fields(found), *_sentences(found))


def _sentences(found: "matchstore.Why") -> Iterator[str]:
    loose = [mate for mate in found.mates if mate not in found.held]
    ties = (("held", found.held), ("paired", loose))
    state = " and ".join(f"{how} with {_listed(mates)}" for how, mates in ties if mates) or {
        "absent": "absent: it has no edges, and has not joined",
        "no-edges": "present, but has no edges",
        "waiting": "waiting" if found.capacity else "present, but has capacity 0",
    }.get(found.state)
    seats = found.capacity or 0
    spare = f", with {seats - len(found.mates)} of {seats} seats spare" if seats > 1 else ""
    yield f"At index {found.index}, {found.vertex} is {state}{spare}."
    others = [near for near in found.neighbours if near.vertex not in found.mates]
    for near in others[:_MOST_SHOWN]:
        weight = "" if near.weight is None else f" (weight {shown(near.weight)})"
        taken = f"paired with {_listed(near.mates)}" if near.mates else "not paired"
        yield f"  Its neighbour {near.vertex}{weight} is {taken}."
    if len(others) > _MOST_SHOWN:
        yield f"  --json lists {len(others) - _MOST_SHOWN:,} more neighbours."
    if found.event is not None:
        yield f"Its pairs last changed at event {found.event.index}: {told(found.event)}."


def _listed(names: Sequence[Vertex]) -> str:
    more = f" and {len(names) - _MOST_SHOWN:,} more" if len(names) > _MOST_SHOWN else ""
    return ", ".join(map(str, names[:_MOST_SHOWN])) + more


def history(common: Common, listing: Listing, v: Name) -> None:
    """List every change of a vertex's partners, and its cause.

    \b
    Example:
      matchstore history ann
    """
    with common.open() as session:
        changes = session.history(v)
        numbered = is_numbered(session, common, listing)
        status = session.status()
        if first := status.first_index:
            say(f"Note: this session's history starts at index {first}.")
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
    caption = f"{counted(len(changes), 'change')} of partner for {vertex(v)}."
    table = Table(header, rows, lambda: [record], caption, numbered=numbered)
    show(table, common, listing)


COMMANDS = (mate, mates, waiting, why, history)
