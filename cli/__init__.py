"""The command line. Heavy imports wait inside the commands, so that `--help` is quick."""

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


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"matchstore {matchstore.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Keep a large matching of a changing graph, and ask what it was at any past event.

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
    # Importing makes many objects and no garbage. Tracing them, also at exit, would only slow
    # a short command down.
    gc.set_threshold(500_000)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # numpy's would spin, with nothing to do
    try:
        app(prog_name="matchstore", windows_expand_args=False)  # *, ~ and $X are names here
    finally:
        gc.freeze()
