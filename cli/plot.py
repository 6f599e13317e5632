"""The command that draws."""

from pathlib import Path
from typing import Annotated

from typer import Option

from matchstore.cli.options import CommonOptions, PointInHistory
from matchstore.cli.output import print_result


def plot(
    common: CommonOptions,
    point: PointInHistory,
    output: Annotated[
        Path,
        Option("--output", "-o", metavar="FILE", help="A page, .html, or .png, .svg or .pdf."),
    ],
    start: Annotated[int | None, Option("--from", metavar="N", help="The first event.")] = None,
    end: Annotated[int | None, Option("--to", metavar="N", help="The last event.")] = None,
    around: Annotated[
        str | None, Option(metavar="V", help="Only this vertex and its neighbours.")
    ] = None,
) -> None:
    """Replay the history in a page, or draw a still picture.

    A page is one file that needs no server and no network. It opens at the end, or at --at. It
    holds 200,000 events, 1,000 vertices and 100,000 edges at its start: choose a part of a larger
    session with --from, --to and --around.

    A still picture needs matplotlib. It shows the sizes over a history of any length or, with --at
    or --around, a graph of up to 500 vertices and 25,000 edges.

    \b
    Examples:
      matchstore plot -o replay.html
      matchstore plot --around ann --from 100 --to 900 -o ann.html
      matchstore plot -o sizes.png
      matchstore plot --at 20 -o graph.svg
    """
    with common.open() as session:
        session.plot(output, point.index(session), start=start, end=end, around=around)
    print_result(common, {"file": str(output)}, f"Wrote {output}.")
