"""The `plot` command, which writes a replay page or a still picture."""

from pathlib import Path
from typing import Annotated

from typer import Option

from matchstore import json_output
from matchstore.cli.options import CommonOptions, FirstEvent, LastEvent, PointInHistory
from matchstore.cli.output import print_result


def plot(
    common: CommonOptions,
    point: PointInHistory,
    output: Annotated[
        Path,
        Option("--output", "-o", metavar="FILE", help="File to write: .html, .png, .svg or .pdf."),
    ],
    start: FirstEvent = None,
    end: LastEvent = None,
    around: Annotated[
        str | None, Option(metavar="V", help="Show only this vertex and its neighbours.")
    ] = None,
) -> None:
    """Write an HTML replay of the history, or a still picture.

    The HTML page is a single file that needs no server or network. It opens at the latest index, or
    at --at. It is limited to 200,000 events, 1,000 vertices and 100,000 edges at its first index;
    select part of a larger session with --from, --to and --around.

    A still picture requires matplotlib. It charts the sizes of the graph and the matching over a
    history of any length. With --at or --around it draws the graph itself, up to 500 vertices and
    25,000 edges.

    \b
    Examples:
      matchstore plot -o replay.html
      matchstore plot --around ann --from 100 --to 900 -o ann.html
      matchstore plot -o sizes.png
      matchstore plot --at 20 -o graph.svg
    """
    with common.open() as session:
        session.plot(output, point.index(session), start=start, end=end, around=around)
    print_result(common, json_output.plot(output), f"Wrote {output}.")
