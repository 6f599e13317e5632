"""The command that draws."""

from pathlib import Path
from typing import Annotated

from typer import Option

from matchstore.cli.options import Common, Point
from matchstore.cli.output import report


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
