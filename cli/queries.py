"""The commands that query a whole graph, its matching, or the sessions in a store."""

from functools import partial
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import matchstore
from matchstore import json_output
from matchstore.cli.messages import pluralize, print_message
from matchstore.cli.options import CommonOptions, ExportOptions, PointInHistory
from matchstore.cli.output import Table, format_value, has_integer_columns, write_table
from matchstore.cli.vertices import format_vertices
from matchstore.model.modes import features
from matchstore.model.vertices import Vertex

if TYPE_CHECKING:
    from matchstore.formats.output.arrow_tables import Batches


def matching(
    common: CommonOptions,
    export: ExportOptions,
    point: PointInHistory,
    maximum: Annotated[
        bool, Option("--maximum", help="Compute an exact maximum matching of the graph.")
    ] = False,
    by: Annotated[
        str | None,
        Option(
            metavar="SIDE", help="List each vertex of one side, left or right, with its partners."
        ),
    ] = None,
) -> None:
    """List the matched pairs, now or in the past.

    With --by, each vertex of that side has one row, even if it has no partner.

    \b
    Examples:
      matchstore matching --at 1000
      matchstore matching --maximum -o pairs.csv
      matchstore matching --by left -o students.xlsx
    """
    if by is not None:  # a mode with sides is optimal already, so --maximum changes nothing
        return _matching_by(common, export, point, by)
    with common.open() as session:
        pairs = session.matching(point.index(session), maximum=maximum)
        status = session.status()
    record = json_output.matching(pairs, maximum=maximum)
    guarantee = _guarantee(pairs, status, maximum)
    held = f", {len(pairs.held):,} held" if pairs.held else ""
    caption = f"{pluralize(len(pairs), 'pair')} at index {pairs.index}{held}; {guarantee}."
    write_table(_table(pairs, record, caption), common, export)


def _matching_by(
    common: CommonOptions, export: ExportOptions, point: PointInHistory, side: str
) -> None:
    with common.open() as session:
        partners = session.matching_by(side, index := point.index_or_latest(session))
        others = session.matching_by("right" if side == "left" else "left", index)
        sideless = [v for v in session.waiting(index) if v not in partners and v not in others]
        numbered = has_integer_columns(session, common, export)
    header = ("vertex", "mates")

    def arrow() -> "Batches":
        from matchstore.formats.output.arrow_tables import of_rows

        return of_rows(header, partners.items(), numbered)

    unmatched = sum(not mates for mates in partners.values())
    table = Table(
        header,
        ((v, _in_one_cell(mates)) for v, mates in partners.items()),
        lambda: [json_output.matching_by(side, partners, index=index)],
        f"{len(partners):,} on the {side} at index {index}, {unmatched:,} without a partner.",
        arrow=arrow,
        size=len(partners),
    )
    write_table(table, common, export)
    if sideless:
        print_message(
            "Note: a vertex that has never had an edge has no side, so this leaves out "
            f"{format_vertices(sideless)}."
        )


def _in_one_cell(mates: list[Vertex]) -> Vertex | None:
    """Join names with semicolons, and quote those that contain one as CSV would."""
    names = [
        '"' + name.replace('"', '""') + '"' if ";" in name or name[0] == '"' else name
        for name in map(str, mates)
    ]
    return mates[0] if len(mates) == 1 and isinstance(mates[0], int) else "; ".join(names) or None


def _guarantee(pairs: "matchstore.Matching", status: "matchstore.Status", maximum: bool) -> str:
    """Describe how close to optimal the matching is known to be."""
    mode = features(status.mode)
    if mode.weighted:
        total = format_value(pairs.total_weight)
        return f"optimal for the goal {status.goal}, with a total weight of {total}"
    if maximum or (mode.exact and not pairs.held):
        return "maximum: no matching of this graph is larger"
    if pairs.held:
        return "the largest matching that includes the held pairs"
    return "maximal, and at least 2/3 of the maximum size (see --maximum)"


def _table(pairs: "matchstore.Edges | matchstore.Matching", record: object, caption: str) -> Table:
    table = partial(
        Table, as_json=lambda: [record], caption=caption, arrow=pairs._arrow, size=len(pairs)
    )
    if (weights := pairs.weights) is None:
        return table(("u", "v"), pairs)
    rows = ((*pair, weight) for pair, weight in zip(pairs, weights, strict=True))
    return table(("u", "v", "weight"), rows)


def edges(common: CommonOptions, export: ExportOptions, point: PointInHistory) -> None:
    """List the graph's edges, now or in the past.

    \b
    Example:
      matchstore edges --at-time 2024-03-10T09:00 --csv
    """
    with common.open() as session:
        found = session.edges(point.index(session))
    record = json_output.edges(found)
    caption = f"{pluralize(len(found), 'edge')} at index {found.index}."
    write_table(_table(found, record, caption), common, export)


def forbidden(common: CommonOptions, export: ExportOptions, point: PointInHistory) -> None:
    """List the forbidden pairs, now or in the past.

    \b
    Example:
      matchstore forbidden -o conflicts.csv
    """
    with common.open() as session:
        found = session.forbidden(point.index(session))
    caption = f"{pluralize(len(found), 'forbidden pair')} at index {found.index}."
    write_table(_table(found, json_output.forbidden(found), caption), common, export)


def diff(
    common: CommonOptions,
    export: ExportOptions,
    a: Annotated[int, Argument(metavar="A", help="Index to compare from.")],
    b: Annotated[
        int | None, Argument(metavar="B", help="Index to compare to (default: the latest).")
    ] = None,
) -> None:
    """List the pairs matched and unmatched between two indexes.

    \b
    Example:
      matchstore diff 1000 2000
    """
    with common.open() as session:
        found = session.diff(a, b)
        integer_vertices = has_integer_columns(session, common, export)
    rows = (
        (change, *pair) for change in ("unmatched", "matched") for pair in getattr(found, change)
    )
    caption = (
        f"{pluralize(len(found.matched), 'pair')} matched, {len(found.unmatched):,} unmatched."
    )
    table = Table(
        ("change", "u", "v"), rows, lambda: [found], caption, integer_vertices=integer_vertices
    )
    write_table(table, common, export)


def status(common: CommonOptions, export: ExportOptions) -> None:
    """Show a session's totals and settings.

    \b
    Example:
      matchstore status --json
    """
    with common.open() as session:
        found = session.status()
    rows = json_output.fields(found) | {
        "capacity": found.capacity and "{},{}".format(*found.capacity),
        "minimum": found.minimum and "{},{}".format(*found.minimum),
    }
    write_table(Table(("field", "value"), rows.items(), lambda: [found]), common, export)


def sessions(common: CommonOptions, export: ExportOptions) -> None:
    """List the sessions in a store.

    \b
    Example:
      matchstore sessions --db rides.db
    """
    with common.store() as store:
        found = store.sessions()
    if not found:
        print_message(
            f"There are no sessions in {common.db}; check --db, or create one with `add`."
        )
    header = ("session", "index", "edges", "matching_size", "committed_at")
    rows = ([getattr(entry, column) for column in header] for entry in found)
    write_table(Table(header, rows, lambda: [json_output.sessions(found)]), common, export)
