"""The command line, a thin front end over the Python API.

Slow imports, such as numpy and SQLAlchemy, happen inside the commands so that `--help` is quick.
"""

import gc
import os
from typing import Annotated

import typer

import matchstore
from matchstore.cli import append, log, maintenance, plot, queries, vertices, writes
from matchstore.cli.error_handling import ErrorHandlingGroup
from matchstore.cli.options import register

app = typer.Typer(
    cls=ErrorHandlingGroup,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _show_version(requested: bool) -> None:
    if requested:
        print(f"matchstore {matchstore.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Maintain a matching of a changing graph, and query it at any past event.

    \b
    Example:
      matchstore add ann bob bob cy
      matchstore matching --at 1
    """


for _command in (
    *writes.COMMANDS,
    append.append,
    *queries.COMMANDS,
    *vertices.COMMANDS,
    log.log,
    plot.plot,
    *maintenance.COMMANDS,
):
    register(app, _command)


def main() -> None:
    # Imports allocate many objects but leave no garbage. Collecting during them, or at exit, would
    # only slow down a short command.
    gc.set_threshold(500_000)
    # Otherwise numpy starts BLAS threads that spin although nothing uses them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        # Arguments such as *, ~ and $X are vertex names, and must not be expanded.
        app(prog_name="matchstore", windows_expand_args=False)
    finally:
        gc.freeze()
