"""The command line, a thin front end over the Python API.

Slow imports, such as numpy and SQLAlchemy, happen inside the commands so that `--help` is quick.
"""

import copy
import gc
import os
import sys
from collections.abc import Callable
from typing import Annotated, cast

import typer

import matchstore
from matchstore.cli import (
    append,
    log,
    maintenance,
    plot,
    queries,
    serve,
    settings,
    vertices,
    writes,
)
from matchstore.cli.registration import RootCommand, register

# The headings and the order of `matchstore --help` and docs/commands.md.
_COMMAND_GROUPS: dict[str, list[Callable[..., None]]] = {
    "Change the graph": [
        writes.add,
        writes.remove,
        append.append,
        writes.add_vertex,
        writes.remove_vertex,
        writes.hold,
        writes.release,
        writes.forbid,
        writes.allow,
        writes.expire,
        settings.set_inertia,
    ],
    "Query the graph, now or in the past": [
        queries.matching,
        queries.edges,
        queries.forbidden,
        vertices.mate,
        vertices.mates,
        vertices.waiting,
        vertices.why,
    ],
    "Inspect the history": [log.log, queries.diff, vertices.history, plot.plot],
    "Manage sessions": [
        settings.init,
        queries.status,
        queries.sessions,
        maintenance.branch,
        maintenance.copy,
        maintenance.drop,
    ],
    "Snapshots and maintenance": [
        maintenance.snapshot,
        maintenance.snapshots,
        maintenance.restore,
        maintenance.verify,
        maintenance.repair,
        writes.prune,
        maintenance.compact,
    ],
    "Serve other programs": [cast(Callable[..., None], serve.serve)],
}

app = typer.Typer(
    cls=RootCommand,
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


for _heading, _commands in _COMMAND_GROUPS.items():
    for _command in _commands:
        register(app, _command, _heading)


def _app_for(arguments: list[str]) -> typer.Typer:
    """Return the app with only the command that is named, since typer builds all that it has."""
    named = [c for c in app.registered_commands if c.name in arguments[:1]]
    if not named:
        return app
    narrowed = copy.copy(app)
    narrowed.registered_commands = named
    return narrowed


def main() -> None:
    # Imports allocate many objects but leave no garbage. Collecting during them, or at exit, would
    # only slow down a short command.
    gc.set_threshold(500_000)
    # Otherwise numpy starts BLAS threads that spin although nothing uses them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        # Arguments such as *, ~ and $X are vertex names, and must not be expanded.
        _app_for(sys.argv[1:])(prog_name="matchstore", windows_expand_args=False)
    finally:
        gc.freeze()
